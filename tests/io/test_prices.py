"""A catalogue's prices and pack sizes."""

import pytest

import sbfast
from robot_helpers import written
from sbfast import Price


def catalog(folder, headings, *cells, mark=","):
    heading = "Part,Free length (mm),Rate (N/mm),Max length (mm),".replace(",", mark) + headings
    rows = [mark.join([f"A{row}", "50", "2", "90", own]) for row, own in enumerate(cells)]
    return sbfast.load_catalog(written(folder, "springs.csv", "\n".join([heading, *rows])))


@pytest.mark.parametrize(
    ("headings", "cells", "mark", "price", "for_six"),
    [
        ("Price", "$4.50", ",", Price("A0", 4.5, "$"), 27),
        ("Unit price (USD),Pack qty", "4.50,5", ",", Price("A0", 4.5, "USD", 5, "piece"), 45),
        ("Price per pack,Pack size", "£9,5 pcs", ",", Price("A0", 9, "£", 5, "pack"), 18),
        ("Stückpreis;VPE", "1.204,50 €;1", ";", Price("A0", 1204.5, "€", 1, "piece"), 7227),
        ("Price,Pkg. qty.", "9.20,5", ",", Price("A0", 9.2, None, 5), None),
        ("Pack", "10", ",", Price("A0", pack=10), None),
    ],
)
def test_prices_are_read_as_vendors_give_them(tmp_path, headings, cells, mark, price, for_six):
    assert catalog(tmp_path, headings, cells, mark=mark).prices == {"A0": price}
    assert price.total(6) == for_six


@pytest.mark.parametrize("cells", ["on request,1", "2-3,1", "-4,1", "4,2.5", "4,0", "4 per 100,1"])
def test_a_price_in_doubt_is_noted_and_its_part_is_kept(tmp_path, cells):
    read = catalog(tmp_path, "Price,Pack size", "3,1", cells, ",")
    assert len(read) == 3 and list(read.prices) == ["A0"]
    assert "No price or pack size is kept for 1 row: in line 3" in read.notes[-1]
