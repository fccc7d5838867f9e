"""The kit's page: the report, with the steps of assembly after the moving robot."""

from typing import Any

import numpy as np

from sbfast.figures.mechanism import small_picture
from sbfast.figures.style import styled
from sbfast.io.display_units import percent
from sbfast.kit import drilling
from sbfast.kit.hardware.records import Hole, Made
from sbfast.kit.hooking import hooking
from sbfast.kit.order import Line
from sbfast.kit.parts import stem
from sbfast.kit.pictures import exploded_figure, part_figure
from sbfast.kit.plan import Plan
from sbfast.kit.steps import Step, Words, hole_numbers
from sbfast.kit.template_sheets import Sheet
from sbfast.model.balancers import Elastic
from sbfast.page.document import page
from sbfast.page.markup import Picture, inline
from sbfast.page.tables import Table

_MOST_PICTURES = 48  # of parts. The page is to stay under 10 MB
_MOST_SCENES = 8  # of each kind of step


@styled()
def kit_page(
    plan: Plan,
    lines: list[Line],
    sheets: list[Sheet],
    files: list[str],
    cautions: list[str],
    facts: list[str],
) -> str:
    words, hardware = Words(plan, [sheet.template for sheet in sheets]), plan.hardware
    made = {line.tag: line for line in lines if line.action == "make"}
    steps = [_drilling(plan, sheet, index < _MOST_SCENES) for index, sheet in enumerate(sheets)]
    for index, group in enumerate(hardware.groups):
        picture = inline(exploded_figure(plan, group)) if index < _MOST_SCENES else None
        steps.append(_step(words.mounting(group), picture))
    steps += _balancers(plan, words)
    assembly = {
        "cautions": cautions,
        "facts": facts,
        "to_buy": _to_buy(plan, lines),
        "parts": [
            _part(plan, own, made[own.tag], files, index < _MOST_PICTURES)
            for index, own in enumerate(hardware.made.values())
        ],
        "steps": [*steps, _step(_trial(plan))],
        "files": [
            name for name in files if not name.startswith(("parts/B", "meshes/", "templates/D"))
        ],
    }
    return page(plan.subject, assembly=assembly)


def _step(
    step: Step, picture: Picture | None = None, table: Table | None = None, pose: Any = None
) -> dict[str, Any]:
    return step._asdict() | {"picture": picture, "table": table, "pose": pose}


def _to_buy(plan: Plan, lines: list[Line]) -> Table:
    headings = [
        "tag",
        "item",
        "size",
        "part number",
        plan.units.heading("cut to", "length"),
        "quantity",
        "price",
    ]
    rows = [
        [
            x.tag,
            x.what,
            x.size,
            x.part or "",
            plan.length(x.cut) if x.cut else "",
            str(x.quantity),
            _price(x),
        ]
        for x in lines
        if x.action == "buy"
    ]
    used = [index for index in range(len(headings)) if any(row[index] for row in rows)]
    cells = [[row[index] for index in used] for row in (headings, *rows)]
    return Table("", cells[0], cells[1:], left=sum(index < 4 for index in used))


def _price(line: Line) -> str:
    if not (price := line.price):
        return ""
    packs = f"{price.packs(line.quantity)} \N{MULTIPLICATION SIGN} pack of {price.pack}" * (
        price.pack > 1
    )
    total = price.total(line.quantity)
    amount = (
        f"{total:.2f}"
        if total is not None
        else f"listed at {price.amount:.2f}"
        if price.amount
        else ""
    )
    return ", ".join(filter(None, [packs, f"{amount} {price.currency or ''}".strip()]))


def _part(plan: Plan, made: Made, line: Line, files: list[str], pictured: bool) -> dict[str, Any]:
    name, is_plate = (
        stem(plan.hardware, made),
        plan.hardware.mechanism.brackets[made.row].kind == "plate",
    )
    if is_plate:
        holes = sorted(zip(hole_numbers(made), made.holes, strict=True), key=lambda each: each[0])
        texts = [
            f"{n} at ({plan.length(x.at[0])}, {plan.length(x.at[1])}): {_hole(plan, x, ('front', 'back'))}"
            for n, x in holes
        ]
    else:
        texts = [f"{_hole(plan, x, ('top', 'foot'))}{_off_centre(plan, x)}" for x in made.holes]
        texts = [
            f"{texts.count(x)} \N{MULTIPLICATION SIGN} {x}".removeprefix(
                "1 \N{MULTIPLICATION SIGN} "
            )
            for x in dict.fromkeys(texts)
        ]
    return {
        "title": f"{made.tag}: {line.what}" + f", {made.count} pieces" * (made.count > 1),
        "size": line.size,
        "picture": inline(part_figure(plan, made)) if pictured else None,
        "holes": texts,
        "files": [file for file in files if file.startswith(name + ".")],
    }


def _hole(plan: Plan, hole: Hole, faces: tuple[str, str]) -> str:
    face, size = faces[bool(hole.from_below)], f"Ø{plan.length(hole.diameter)}"
    if hole.tapped:
        return f"{size}, {plan.length(hole.depth)} deep from the {face}, tap {hole.thread.name}"
    if hole.countersink:
        return f"{size}, countersunk 90° to Ø{plan.length(hole.countersink)} on the {face}"
    return f"{size} through"


def _off_centre(plan: Plan, hole: Hole) -> str:
    offset = float(np.hypot(*hole.at[:2]))
    return f", {plan.length(offset)} off centre" if hole.stack and offset > 1e-6 else ""


def _drilling(plan: Plan, sheet: Sheet, pictured: bool) -> dict[str, Any]:
    template = sheet.template
    headings, rows = drilling.table_of(plan, template)
    link, marks = plan.link(template.body), template.marks
    lines = [
        f"Print sheet {template.tag} of templates/templates.pdf at 100%, and line it up with "
        + (
            "the link's outline and its joints."
            if template.skin is not None
            else "the joint's axis."
        ),
        drilling.legend(plan, template),
    ]
    if any(mark.fastened.fastening in ("screws", "from behind") for mark in marks):
        lines.append(
            "Look for wires, gears and electronics behind each hole before you drill. In wood, use wood "
            "screws of the same size; in a printed or thin link, a threaded insert or a nut behind."
        )
    if any(mark.fastened.count > 1 for mark in marks):
        lines.append("Mark the opposite side too, as its mirror image.")
    picture = inline(sheet.figure()) if pictured else None
    return _step(
        Step(f"Mark {link} from template {template.tag}", lines),
        picture,
        Table("", headings, rows, left=2),
    )


def _balancers(plan: Plan, words: Words) -> list[dict[str, Any]]:
    """Weights go on first, since an arm with its springs on could rise under them."""
    steps = [_step(words.weight(own)) for own in plan.fitted if not isinstance(own.item, Elastic)]
    for index, own in enumerate(plan.fitted):
        if isinstance(own.item, Elastic):
            hooked = hooking(plan, own.item)
            picture = (
                inline(small_picture(plan.subject.in_pose(hooked.driven)))
                if index < _MOST_SCENES
                else None
            )
            steps.append(_step(words.hook(own, hooked), picture, pose=hooked.driven.tolist()))
    return steps


def _trial(plan: Plan) -> Step:
    checked = plan.subject.checked
    left = "It should stay wherever you put it."
    if not checked.balanced:
        left = f"Up to {percent(checked.peak_left)} of the peak load is left for you or the motors to hold."
    return Step(
        "Try it by hand",
        [
            "Keep hold of it as you take the props away, with any payload in place: it may rise as well as fall.",
            f"Move each joint slowly through its range, and see that nothing touches. {left}",
            "Put thread-locker on every screw and nut that is to stay.",
        ],
    )
