"""The kit's parts as they are made, alone and drawn apart in their order of assembly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from sbfast.figures.colours import BAD, INK, LINKS, MUTED, PLATE_FACE, ROD, WHEEL
from sbfast.figures.paper import Paper
from sbfast.figures.posing import upward
from sbfast.figures.shading import Shading
from sbfast.figures.sketch import HARDWARE, SCENERY, Piece
from sbfast.figures.style import new_figure
from sbfast.figures.triangles import Skin
from sbfast.kit.hardware.records import Fastened, Made
from sbfast.kit.hardware.solids import frame_along
from sbfast.kit.plan import Plan
from sbfast.kit.steps import hole_numbers
from sbfast.mechanics.rotations import about
from sbfast.model.values import Array

_PIXELS = 2.4  # to a point
_MARGIN = 22.0  # points, for the labels
_COLOURS = {"plate": PLATE_FACE, "spacer": "#8fb4dc", "rod": "#8fb4dc", "pulley": WHEEL}
_STEEL = "#79828c"
_APART = 2.2  # diameters of the screw, between two layers that are drawn apart
_AROUND = 0.12  # of the hardware's size: how much of its link is in view around it


class Shown(NamedTuple):
    triangles: Array
    colour: str
    label: str = ""
    rank: int = HARDWARE


def _drawn(
    shown: Sequence[Shown],
    view: Array,
    width: float,
    tallest: float,
    marks: Sequence[tuple[str, Array]] = (),
    lines: Sequence[Array] = (),
) -> Figure:
    """`view` has the rows right, up and out. Scenery may run out of the picture."""
    framed = np.vstack([x.triangles.reshape(-1, 3) for x in shown if x.rank > SCENERY]) @ view.T
    low, high = framed.min(axis=0), framed.max(axis=0)
    spare = _AROUND * (high - low)[:2].max() * any(each.rank == SCENERY for each in shown)
    scale = ((np.array([width, tallest]) * 72 - 2 * _MARGIN) / (high - low + 2 * spare)[:2]).min()
    height = ((high - low + 2 * spare)[1] * scale + 2 * _MARGIN) / 72
    figure = new_figure(width, height, automatic=False)
    paper = Paper(figure.add_axes((0, 0, 1, 1)))
    corner = np.array([paper.width / 2, paper.height / 2, 0]) - (low + high) / 2 * scale

    def seen(at: Array) -> complex:
        return complex(*(corner + view @ at * scale)[:2])

    size = round(paper.width * _PIXELS), round(paper.height * _PIXELS)
    shading, spots = Shading(*size, 1.0), np.vstack([corner, corner + view.T * scale]) * _PIXELS
    for each in sorted(shown, key=lambda each: each.rank):
        corners = each.triangles.reshape(-1, 3)
        skin = Skin(corners, np.arange(len(corners)).reshape(-1, 3))
        shading.draw(
            Piece("", (), each.colour, each.rank, form="mesh", skin=skin), each.colour, spots, 1.0
        )
    extent = 0, size[0] / _PIXELS, 0, size[1] / _PIXELS
    paper.axes.imshow(
        shading.image(), origin="lower", extent=extent, interpolation="none", zorder=0
    )
    y, x = np.nonzero(shading.rank[::6, ::6] > SCENERY)
    paper.occupy_points((x + 1j * y) * 6 / _PIXELS)
    for line in lines:
        paper.line([*map(seen, line)], MUTED, 0.5, ls=(0, (6, 2, 1, 2)), zorder=1)
    for text, at in marks:
        paper.label(text, seen(at), seen(at), 7.0, BAD)
    for each in (each for each in shown if each.label):
        corners = each.triangles.reshape(-1, 3)
        middle = seen((corners.min(axis=0) + corners.max(axis=0)) / 2)
        paper.label(each.label, middle, middle, 3.0, INK, leader=True)
    return figure


def part_figure(plan: Plan, made: Made) -> Figure:
    """A plate square on, as its DXF has it; the others lying down, with their foot in view."""
    kind = plan.hardware.mechanism.brackets[made.row].kind
    shown, marks, view = [Shown(made.solid.triangles, _COLOURS[kind])], [], np.eye(3)
    if kind == "plate":
        marks = [
            (str(number), x.at) for number, x in zip(hole_numbers(made), made.holes, strict=True)
        ]
    else:
        view = np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]])
        view = about(np.eye(3)[0], np.radians(15)) @ about(np.eye(3)[1], np.radians(35)) @ view
    return _drawn(shown, view, 3.9, 1.5, marks)


def exploded_figure(plan: Plan, group: list[Fastened]) -> Figure:
    """Every piece moves out along the screws, the further the more lie under it."""
    hardware, first = plan.hardware, group[0].stack
    out = next((x.stack.frame[3] for x in group if x.stack.seated), first.frame[3])
    rows = sorted({layer.row for each in group for layer in each.stack.layers if not layer.owner})
    shown = [
        Shown(
            hardware.made[row].solid.on_link,
            _COLOURS[hardware.mechanism.brackets[row].kind],
            f"B{row + 1}",
        )
        for row in rows
    ]
    bought = [each for fastened in group for each in fastened.bought]
    labels = {hardware.tags[each.key]: index for index, each in enumerate(bought)}
    loose = [x.kind in ("nut", "washers") for x in bought]
    pieces = [
        Shown(
            each.solid.on_link,
            ROD if nut else _STEEL,
            hardware.tags[each.key] * (index in labels.values()),
        )
        for index, (each, nut) in enumerate(zip(bought, loose, strict=True))
    ]
    stacked = [*shown, *(piece for piece, nut in zip(pieces, loose, strict=True) if nut)]
    levels = np.unique([round(_middle(each, out), 4) for each in stacked])
    step = _APART * max(each.thread.diameter for each in group)

    def lifted(height: float) -> float:
        return step * (1 + float(np.searchsorted(levels, height - 1e-4)))

    apart = [x._replace(triangles=x.triangles + out * lifted(_middle(x, out))) for x in stacked]
    for each, piece in zip(bought, pieces, strict=True):
        heights = piece.triangles @ out
        if each.kind == "screw":  # it is drawn out through its head, and clear of its hole
            back = -np.sign(each.solid.frame[3] @ out)
            head = heights.max() if back > 0 else heights.min()
            shift = lifted(head - back * each.solid.triangles[..., 0].max() / 2) + back * (
                np.ptp(heights) + step / 2
            )
        elif each.kind in ("nut", "washers"):
            continue
        else:
            shift = (
                0.0
                if each.kind == "band"
                else lifted(heights.mean() if each.kind == "bearing" else heights.min())
            )
        apart.append(piece._replace(triangles=piece.triangles + out * shift))
    lines = [_centre_line(each, apart, out) for each in group]
    if (skin := hardware.skin(first.body)) is not None:
        apart.append(Shown(skin, LINKS[1], rank=SCENERY))
    return _drawn(apart, _view(plan, first.body, out), 7.2, 6.0, lines=lines)


def _middle(shown: Shown, along: Array) -> float:
    heights = shown.triangles @ along
    return float(heights.min() + heights.max()) / 2


def _centre_line(fastened: Fastened, apart: list[Shown], out: Array) -> Array:
    """From its seat, or its lowest piece, to its highest."""
    origin, reach = fastened.stack.frame[0], fastened.thread.head
    offsets = np.vstack([each.triangles.reshape(-1, 3) for each in apart]) - origin
    heights = offsets[np.linalg.norm(np.cross(offsets, out), axis=1) < reach] @ out
    heights = np.append(heights, [0.0] if fastened.stack.seated or not len(heights) else [])
    return np.asarray(origin + np.outer([heights.min(), heights.max()], out))


def _view(plan: Plan, body: int, out: Array) -> Array:
    """From outside and a little above, turned so far that the layers part."""
    up = (
        upward(plan.design) @ plan.subject.pose.rotation[body, 0]
        if plan.design.spatial
        else np.eye(3)[1]
    )
    square_on = frame_along((0, 0, 0), out, np.cross(up, out))[1:]
    return np.asarray(
        about(np.eye(3)[0], np.radians(20)) @ about(np.eye(3)[1], np.radians(52)) @ square_on
    )
