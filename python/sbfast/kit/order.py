"""All that is to be bought or made, as the lines of an order sheet."""

import csv
import io
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbfast.io.mounting_words import noun_of
from sbfast.kit.hardware.records import Made
from sbfast.kit.hardware.stacks import weight_size
from sbfast.kit.parts import stem
from sbfast.kit.plan import Fitted, Plan
from sbfast.model.materials import material_name
from sbfast.model.prices import Price
from sbfast.support.plain_text import csv_cell

_KERF = 0.004  # metres of sheet or bar that each part takes beyond its own size
_TIMES = " \N{MULTIPLICATION SIGN} "


class Line(NamedTuple):
    tag: str
    action: str  # buy or make
    quantity: int
    what: str
    size: str = ""
    part: str | None = None  # the vendor's number
    cut: float | None = None  # the length of each piece
    price: Price | None = None
    file: str = ""


def order(plan: Plan) -> list[Line]:
    lines = [*_balancers(plan), *(line for own in plan.fitted for line in _for_cable(plan, own))]
    return [
        *lines,
        *_fasteners(plan),
        *_stock(plan),
        *(_made(plan, x) for x in plan.hardware.made.values()),
    ]


def _balancers(plan: Plan) -> Iterator[Line]:
    """Those of one part number share a line, since they come from the same packs."""
    prices, alike = {price.part: price for price in plan.design.prices}, defaultdict(list)
    for own in plan.fitted:
        alike[own.figures.part or specification(plan, own)].append(own)
    for every in alike.values():
        figures, tags = every[0].figures, ", ".join(own.tags for own in every)
        count, what = sum(own.figures.count for own in every), noun_of(figures).capitalize()
        what = "Extension spring" if what == "Spring" else what
        size, price = specification(plan, every[0]), prices.get(figures.part or "")
        yield Line(
            tags,
            "buy",
            count,
            what + ", to order" * (not figures.part),
            size,
            figures.part,
            None,
            price,
        )


def specification(plan: Plan, own: Fitted) -> str:
    part, units, length, force = own.figures, plan.units, plan.measured, plan.amount
    if part.kind == "counterweight":
        diameter, height = weight_size(plan.design, part.mass or 0.0)
        return f"{force(part.mass or 0.0, 'mass')}: Ø{plan.length(diameter)}{_TIMES}{length(height)}, drilled for its pin"
    if part.kind == "torsion_spring":
        twist = force(max(map(abs, part.twist or (0.0,))), "angle")
        return f"{units.text(part.k or 0.0, 'torsion_rate')}, {part.hand} hand, to twist {twist}"
    if part.kind == "gas_strut":
        sizes = [
            f"{force(part.rated_force or 0.0)} extended",
            f"{length(part.free_length or 0.0)} between eyes",
            f"stroke {length(part.stroke or 0.0)}",
        ]
        if held := plan.holder((own.table, own.row), 0):
            sizes.append(f"eyes for {held[0].thread.name}")
    elif not part.k:
        sizes = [f"{force(part.initial_tension or 0.0)}, to draw out {length(part.stretch or 0.0)}"]
    else:
        sizes = [units.text(part.k, "rate")]
        sizes += (
            [f"free length {length(part.free_length)} inside hooks"] if part.free_length else []
        )
        sizes += [f"initial tension {force(part.initial_tension)}"] if part.initial_tension else []
        sizes.append(
            f"to stretch {length(part.stretch or 0.0)} at {force((part.force or (0, 0))[1])}"
        )
    return ", ".join(sizes + [f"Ø{length(part.diameter)} at most"] if part.diameter else sizes)


def _for_cable(plan: Plan, own: Fitted) -> Iterator[Line]:
    count, most = own.figures.count, plan.amount((own.figures.force or (0, 0))[1])
    if cable := own.cable:
        size = f"Ø{plan.measured(cable.diameter)}"
        yield Line(
            own.tags,
            "buy",
            count,
            "Steel wire rope, 7 x 19",
            f"{size}, to pull {most}",
            cut=cable.cut,
        )
        yield Line(own.tags, "buy", 2 * count, "Crimp sleeve", f"for rope of {size}")
    mounts = plan.hardware.supports.mounts.get((own.table, own.row), [])
    for via, mount in zip(own.item.pulleys, mounts[1:], strict=False):
        if via.radius and mount.pulley is None:
            size = f"Ø{plan.measured(2 * via.radius)} at the rope's centre, for twice {most}"
            yield Line(own.tags, "buy", count, "Pulley on a ball bearing", size)
        elif not via.radius:
            yield Line(own.tags, "buy", count, "Eyelet", "smooth, and well rounded")
    if own.figures.mounting == "eyelet" and not own.item.pulleys:
        yield Line(own.tags, "buy", count, "Eyelet", "smooth, and well rounded")


def _fasteners(plan: Plan) -> Iterator[Line]:
    counts: Counter[tuple[str, float | None]] = Counter()
    for fastened in plan.hardware.fastened:
        for bought in fastened.bought:
            counts[bought.key] += fastened.count
    for (name, length), tag in plan.hardware.tags.items():
        yield Line(tag, "buy", counts[name, length], name, cut=length)


def _extent(made: Made) -> np.ndarray:
    return np.ptp(made.solid.triangles.reshape(-1, 3), axis=0)


def _stock(plan: Plan) -> Iterator[Line]:
    """Sheet for the plates, laid side by side; and bar for the spacers and rods."""
    hardware, groups = plan.hardware, defaultdict(list)
    material = material_name(plan.design.limits.material)
    for made in hardware.made.values():
        bracket = hardware.mechanism.brackets[made.row]
        if bracket.kind != "pulley":
            groups[bracket.kind == "plate", bracket.thickness or 2 * bracket.radius].append(made)
    for (flat, size), parts in sorted(groups.items()) if material.islower() else ():
        tags = ", ".join(made.tag for made in parts)
        extents = np.array([_extent(made) + _KERF for made in parts for _ in range(made.count)])
        if flat:
            piece = (
                f"{plan.length(extents[:, 0].max())}{_TIMES}{plan.measured(extents[:, 1].sum())}"
            )
            yield Line(
                tags, "buy", 1, f"Sheet, {material}", f"{plan.measured(size)} thick, {piece}"
            )
        else:
            lengths = [
                hardware.mechanism.brackets[made.row].length + size + _KERF for made in parts
            ]
            yield Line(
                tags,
                "buy",
                1,
                f"Round bar, {material}",
                f"Ø{plan.measured(size)}",
                cut=sum(lengths),
            )
    if groups and not material.islower():
        volume = sum(x.solid.volume * x.count for parts in groups.values() for x in parts)
        mass = plan.amount(volume * plan.design.limits.bracket_material.density, "mass")
        yield Line("", "buy", 1, f"Filament, {material}", f"{mass}, printed solid")


def _made(plan: Plan, made: Made) -> Line:
    bracket, file = plan.hardware.mechanism.brackets[made.row], stem(plan.hardware, made)
    material = (
        "acetal or aluminium"
        if bracket.kind == "pulley"
        else material_name(plan.design.limits.material)
    )
    file += ".dxf" if bracket.kind == "plate" and material.islower() else ".stl"
    return Line(
        made.tag,
        "make",
        made.count,
        f"{bracket.kind.capitalize()}, {material}",
        size_of(plan, made),
        file=file,
    )


def size_of(plan: Plan, made: Made) -> str:
    bracket, (long, wide, _) = plan.hardware.mechanism.brackets[made.row], _extent(made)
    if bracket.thickness:
        return f"{plan.length(long)}{_TIMES}{plan.length(wide)}{_TIMES}{plan.measured(bracket.thickness)}"
    size = f"Ø{plan.length(2 * bracket.radius)}{_TIMES}{plan.measured(bracket.length)}"
    return size + ", with a shaped foot" * made.shaped_foot


def to_csv(plan: Plan, lines: list[Line]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    cut = plan.units.heading("cut length", "length")
    headings = [
        "tag",
        "action",
        "quantity",
        "item",
        "size",
        cut,
        "part number",
        "pack size",
        "packs",
    ]
    writer.writerow([*headings, "price", "price per", "total", "currency", "file"])
    for line in lines:
        cells = [line.tag, line.action, line.quantity, line.what, line.size]
        cells += [line.cut and plan.length(line.cut), line.part, *_priced(line), line.file]
        writer.writerow(csv_cell(cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue().encode("utf-8-sig")  # spreadsheets read Ø rightly only after that mark


def _priced(line: Line) -> list[str | float | None]:
    if not (price := line.price):
        return [None] * 6
    total = price.total(line.quantity)
    packs = price.packs(line.quantity)
    return [price.pack, packs, price.amount, price.per, total and round(total, 2), price.currency]
