"""A dimensioned drawing of each rod, on the shapes of the body that carries it."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from matplotlib.transforms import BboxBase

from sbfast.figures.colours import BEFORE, BRACKET, GRID, INK
from sbfast.figures.paper import Paper
from sbfast.figures.sheet import Sheet
from sbfast.figures.skeleton import Hole
from sbfast.figures.style import shortened
from sbfast.figures.subject import Subject
from sbfast.mechanics.room import shape_solids
from sbfast.model.values import Array

_FACES = np.array(
    [
        np.roll([(far, 0, 0), (far, 1, 0), (far, 1, 1), (far, 0, 1)], turn, axis=1)
        for turn in range(3)
        for far in (0, 1)
    ]
)


class BracketSheet(Sheet):
    """`anchors` are the balancers' holes on its link."""

    def __init__(self, subject: Subject, row: int, anchors: list[Hole]) -> None:
        self.subject, self.bracket = subject, subject.mechanism.brackets[row]
        link, points = self.bracket.link, np.array(self.bracket.points)
        holes = [Hole(x, "anchor", "bend" if i else "foot") for i, x in enumerate(points[:-1])]
        holes += [x for x in anchors if x.is_at(points[-1])] or [Hole(points[-1], "anchor", "end")]
        title, legs = f"B{row + 1} on {shortened(link, 18)}", list(itertools.pairwise(points))
        notes = [shortened(line, 66) for line in _notes(subject, row, points)]
        own = max(float(np.ptp(points, axis=0).max()), 12 * self.bracket.radius)
        super().__init__(subject, subject.mechanism.body(link), title, legs, holes, notes, own)

    def _draw_body(self, paper: Paper, seen: Callable[[Array], complex], frame: BboxBase) -> None:
        draw_shapes(self, self.subject, paper, seen, frame)
        rod = np.array([seen(np.array(point)) for point in self.bracket.points])
        rod, width = rod + np.linspace(0, 0.01, len(rod)), 2 * self.bracket.radius * self.scale
        for colour, across in ((BRACKET, width), (BEFORE, width - 1.4)):
            paper.line(rod, colour, max(across, 0.5), zorder=1, snap=False)
        paper.occupy(rod, width)
        if not self.far:
            paper.line([seen(np.zeros(3))], INK, 0, marker="+", ms=9, mew=0.7, zorder=3)


def draw_shapes(
    sheet: Sheet, subject: Subject, paper: Paper, seen: Callable[[Array], complex], frame: BboxBase
) -> None:
    """The sheet's body in grey. `seen` puts a point of that body on the paper."""
    outlines, widths = [], []
    for points, radius in _shapes(subject, sheet.body):
        path = np.array([seen(point) for point in points]) + np.linspace(0, 0.01, len(points))
        outlines.append(Path(np.column_stack([path.real, path.imag])))
        widths.append(2 * radius * sheet.scale)
    look: dict[str, Any] = {"color": GRID, "capstyle": "round", "snap": False, "zorder": 0}
    shapes = PathCollection(outlines, linewidths=widths, **look)
    paper.axes.add_collection(shapes, autolim=False).set_clip_box(frame)


def _shapes(subject: Subject, link: int) -> Iterator[tuple[Array, float]]:
    """Each capsule's ends and radius, and each box's faces, in the link's frame."""
    mechanism, pose = subject.mechanism, subject.pose
    turn, origin = pose.rotation[link, 0], pose.origin[link, 0]
    for solid in shape_solids(mechanism):
        if mechanism.rigid_heads[body := solid.bodies[0]] != mechanism.rigid_heads[link]:
            continue
        outlines = solid.ends[None]
        if solid.axes is not None:
            edges = solid.axes * (solid.axes @ (solid.ends[1] - solid.ends[0]))[:, None]
            outlines = solid.ends[0] + _FACES @ edges
        for own in outlines @ pose.rotation[body, 0].T + pose.origin[body, 0]:
            yield (own - origin) @ turn, solid.radius


def _notes(subject: Subject, row: int, points: Array) -> Iterator[str]:
    """What to cut and bend, and what its foot must bear."""
    units, bracket = subject.units, subject.mechanism.brackets[row]
    across, length = (units.text(x, "length") for x in (2 * bracket.radius, bracket.length))
    yield f"Rod Ø{across}, {length} long, {units.text(bracket.mass, 'mass')}"
    if len(legs := np.diff(points, axis=0)) > 1:
        sines = np.linalg.norm(np.cross(legs[:-1], legs[1:]), axis=1)
        bends = np.degrees(np.arctan2(sines, (legs[:-1] * legs[1:]).sum(axis=1)))
        lengths = ", ".join(units.number(x, "length") for x in np.linalg.norm(legs, axis=1))
        yield f"Legs from the foot: {lengths}; bent by {', '.join(f'{x:.0f}°' for x in bends)}"
    if subject.assembly and (
        force := subject.assembly.supports.bracket_forces(subject.samples)[row]
    ):
        moment = units.text(force * float(np.linalg.norm(points[-1] - points[0])), "torque")
        yield f"Its foot bears up to {units.text(force, 'force')} and {moment}"
