import json

import pytest

from helpers import example_path, judge
from sbfast import load


def test_json(cli):
    result = cli("enumerate", "--dof", 4, "--decide", "--json")
    assert (result.status, result.err, result.json["count"]) == (0, "", 4)
    last = result.json["layouts"][-1]
    assert last["springs"] == [[1, 4], [1, 5], [2, 4], [2, 5], [3, 5]]
    assert (last["robustness"], last["verdict"]) == (19, "impossible")


def test_rows_go_to_standard_output_alone(cli):
    result = cli("enumerate", "--dof", 4, "--best", 1)
    assert result.out == "1-3 1-5 2-4 2-5 3-5  18\n"
    assert "1 layout of 5 springs" in result.err


def test_counts(cli, tmp_path):
    assert "7,108,735,260 layouts" in cli("enumerate", "--dof", 9, "--count").out
    found = cli("enumerate", "--dof", 4, "--histogram", "--json", "-o", tmp_path / "n").json
    assert json.loads((tmp_path / "n").read_text()) == found
    assert (found["count"], found["histogram"]) == (4, {"18": 1, "19": 3})
    tally = cli("enumerate", "--dof", 5, "--count", "--decide", "--json").json
    assert tally["verdicts"]["solvable"] == 108


def test_nothing_fits(cli):
    result = cli("enumerate", "--dof", 5, "--max-index", 28, "--json")
    assert (result.status, result.json["count"], result.json["layouts"]) == (1, 0, [])
    assert cli("enumerate", "--dof", 30, "--max-span", 3).status == 1


def test_one_layout(cli, tmp_path):
    result = cli("enumerate", "--dof", 4, "--layout", "1-3,1-5,2-5,3-5,4-5")
    assert result.status == 1
    assert "4-5; there must be none" in result.out
    arm, path = example_path("lin-arm-open"), tmp_path / "root.toml"
    result = cli("enumerate", arm, "--layout", "1-3 1-4 2-4", "--decide", "-o", path, "--json")
    assert (result.status, result.json["verdict"]) == (0, "solvable")
    assert judge(load(path))["imbalance"] < 1e-9


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "--dof"),
        ("--dof 11", "250,699,366,199,184 layouts are past the limit"),
        ("--dof 11 --json", "use --count, --best K or --sample K"),
        ("--dof 9", "-o NAME.bin"),
        ("--dof 9 --decide", "--cluster"),
        ("--dof 30", "use --best K"),
        ("--dof 100 --springs 2000", "about"),
        ("--dof 30 --count", "about"),
        ("--dof 12 --histogram", "past the limit"),
        ("--dof 101", "1 to 100"),
        ("--dof 51 --best 2 --decide", "limit of 50"),
        ("--dof 51 --best 2 --solvable", "limit of 50"),
        ("--dof 9 --count --solvable", "to decide"),
        ("--dof 9 --histogram --solvable", "to decide"),
        ("--dof 50 --sample 5000 --solvable", "draw fewer"),
        ("--dof 5 --least-energy", "give a mechanism file"),
        ("--dof 5 --margin 1m", "--least-energy"),
        ("--dof 5 --best 0", "from 1"),
        ("--dof 5 --sample 0", "from 1"),
        ("--dof 5 --best 2 --sample 2", "do not go together"),
        ("--dof 5 --require 1-9", "1 to 6"),
        ("--dof 5 --cluster nowhere", "HOST:PORT"),
        ("--dof 5 -o missing/folder/x.csv", "cannot write"),
    ],
)
def test_refusals(cli, arguments, words):
    result = cli("enumerate", *arguments.split())
    assert (result.status, result.out) == (2, "")
    assert words in result.err


def test_a_file_must_be_a_chain_of_that_size(cli):
    assert "four-bar.toml: layouts are for" in cli("enumerate", example_path("four-bar")).err
    assert "has 3 DOF" in cli("enumerate", example_path("lin-arm"), "--dof", 4).err
