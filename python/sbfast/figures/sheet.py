"""One drawing of holes, dimensioned from their link's joint in ordinate style."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox, BboxBase, TransformedBbox

from sbfast.figures.colours import BEFORE, BODY, INK, MUTED, OUTLINE
from sbfast.figures.paper import LINE_HEIGHT, Paper, text_width
from sbfast.figures.skeleton import Bar, Hole, Skeleton, reaching
from sbfast.figures.style import shortened
from sbfast.figures.subject import Subject
from sbfast.model import boxes
from sbfast.model.values import Array

WIDTH = 302.0  # points, as are the rest
_HEADING = 20.0
_ABOVE = 26.0
_AROUND = 20.0
_JOG = 13.0
_TALLEST = 150.0
_LETTERS = "xyz"


class Sheet:
    """One body in one view, or in two where its holes are not in a plane. Both have one scale.

    Given a `close_up`, it shows at least that length, and may leave the joint off the paper. The
    view takes in a `margin` round the holes, and `datum` names the origin if it is not the body's.
    """

    def __init__(
        self,
        subject: Subject,
        body: int,
        title: str,
        bars: list[Bar],
        drilled: list[Hole],
        notes: Sequence[str] = (),
        close_up: float = 0.0,
        margin: float = 0.0,
        datum: str = "",
    ) -> None:
        own = Skeleton(drilled, bars, [bar for hole in drilled for bar in reaching(bars, hole.at)])
        self.units, self.body, self.title, self.own = subject.units, body, title, own
        self.notes, self.heading = notes, _HEADING + LINE_HEIGHT * len(notes)
        self.datum = datum or ("its joint" if body else "the origin")
        self.size = boxes.reach(subject.mechanism)
        holes = np.array([np.zeros(3), *(hole.at for hole in own.holes)])
        used = [axis for axis in range(3) if len({*map(self._written, holes[:, axis])}) > 1]
        self.far = 0 < 3 * close_up < np.ptp(holes, axis=0).max()
        self.marked = holes = holes[int(self.far) :]
        points = np.vstack([holes, *own.bars, *own.brackets])
        self.low, self.extent = points.min(axis=0) - margin, np.ptp(points, axis=0) + 2 * margin
        self.values = [{self._written(x): x for x in column} for column in holes.T]
        self.views = [(0, 1)]
        if len(used) == 3:
            along = int(self.extent.argmax())  # the paper is wider than a view is high
            self.views = [(along, up) for up in range(3) if up != along]
        elif 2 in used:
            self.views = [next(pair for pair in combinations(range(3), 2) if {*used} <= {*pair})]
        longest = [max(map(text_width, values)) for values in self.values]
        self.left = max(longest[up] for _, up in self.views) + _JOG + _AROUND + 12
        self.below = longest[self.views[0][0]] + _JOG + _AROUND + 4
        room = np.full(3, _TALLEST / len(self.views) ** 0.5)
        room[self.views[0][0]] = WIDTH - self.left - 34
        self.scale = float(
            (room / self.extent.clip(max(close_up * self.far, 1e-4 * self.size))).min()
        )
        self.heights = [
            max(self.extent[up] * self.scale, LINE_HEIGHT * (len(self.values[up]) - 1))
            for _, up in self.views
        ]
        self.height = self.heading + sum(_ABOVE + own + self.below for own in self.heights)

    def _written(self, value: float) -> str:
        return self.units.point([value], self.size)[1:-1].replace("-", "\N{MINUS SIGN}")

    def draw(self, axes: Axes) -> None:
        paper = Paper(axes)
        top = paper.height - _HEADING
        unit = self.units.symbol("length")
        note = f"{'inches' if unit == 'in' else unit} from {self.datum}"
        paper.text(complex(6, top + 9), self.title, INK, ha="left", size=10, weight="bold")
        paper.text(complex(WIDTH - 8, top + 9), note, MUTED, ha="right")
        for line in self.notes:
            top -= LINE_HEIGHT
            paper.text(complex(6, top + 7), line, INK, ha="left")
        paper.reserve(complex(WIDTH / 2, top + self.heading / 2), WIDTH, self.heading)
        for view, height in zip(self.views, self.heights, strict=True):
            self._draw_view(paper, view, top - _ABOVE - height, height)
            top -= _ABOVE + height + self.below

    def _draw_view(self, paper: Paper, view: tuple[int, int], bottom: float, height: float) -> None:
        spare = np.array([WIDTH - self.left - 34, height]) - self.extent[[*view]] * self.scale
        corner = complex(self.left + spare[0] / 2 * (spare[0] > 60), bottom + spare[1] / 2)

        def seen(at: Array) -> complex:
            return corner + complex(*(at - self.low)[[*view]]) * self.scale

        frame = Bbox(
            [[self.left - _AROUND + 5, bottom - _AROUND + 5], [WIDTH - 10, bottom + height + 18]]
        )
        self._draw_body(paper, seen, TransformedBbox(frame, paper.axes.transData))
        edges = complex(corner.real - _AROUND, bottom - _AROUND)
        limits = ((edges.real + 8, WIDTH - 24), (bottom, bottom + height))
        for side, axis in enumerate(view):
            marks: dict[str, list[complex]] = defaultdict(list)
            for point in self.marked[np.argsort(self.marked[:, axis])]:
                marks[self._written(point[axis])].append(seen(point))
            _dimension(paper, marks, _LETTERS[axis], edges, limits[side], upright=bool(side))
        _mark_holes(paper, [(seen(hole.at), hole) for hole in self.own.holes])

    def _draw_body(self, paper: Paper, seen: Callable[[Array], complex], frame: BboxBase) -> None:
        """Nothing may show outside the `frame`."""
        pieces = [(bar, 13.0) for bar in self.own.bars] + [(bar, 8.5) for bar in self.own.brackets]
        for colour, extra in ((OUTLINE if self.body else BEFORE, 1.4), (BODY, 0.0)):
            for (start, end), width in pieces:
                ends = [seen(start), seen(end) + 0.01]
                paper.line(ends, colour, width + extra, zorder=1, snap=False)
        for bar, width in pieces:
            paper.occupy(np.array([seen(end) for end in bar]), width)


def _mark_holes(paper: Paper, holes: list[tuple[complex, Hole]]) -> None:
    """Holes that cannot be told apart on the paper share a label."""
    clusters: dict[complex, list[Hole]] = defaultdict(list)
    for at, hole in holes:
        size, rim = (7.5, 0.9) if hole.kind == "joint" else (4.6, 1.3)
        marker = "+" if hole.kind == "bend" else "o"
        paper.line(
            [at], hole.colour, 0, marker=marker, ms=size, mew=rim, mfc="white", zorder=12 - size
        )
        paper.reserve(at, 8, 8)
        clusters[next((other for other in clusters if abs(other - at) < 2), at)].append(hole)
    for at, own in clusters.items():
        tags, colours = [shortened(hole.tag, 20) for hole in own], {hole.colour for hole in own}
        text = ", ".join(tags if len(tags) < 5 else [*tags[:3], f"{len(tags) - 3} more"])
        paper.label(text, at, at, 8.0, colours.pop() if len(colours) == 1 else INK)


def _dimension(
    paper: Paper,
    marks: dict[str, list[complex]],
    letter: str,
    edges: complex,
    limits: tuple[float, float],
    *,
    upright: bool,
) -> None:
    """Lead each hole's line to its value, at the left edge if `upright`, else at the lower one."""

    def placed(along: float, out: float) -> complex:
        return complex(out, along) if upright else complex(along, out)

    def split(at: complex) -> tuple[float, float]:
        return (at.imag, at.real) if upright else (at.real, at.imag)

    edge = split(edges)[1]
    true = np.array([split(own[0])[0] for own in marks.values()])
    moved = spread(true, LINE_HEIGHT, *limits)
    style: dict[str, Any] = {"ha": "right"} if upright else {"va": "top", "rotation": 90}
    for (text, own), at, shown in zip(marks.items(), true, moved, strict=True):
        farthest = max(split(mark)[1] for mark in own)
        corners = [
            (at, farthest),
            (at, edge + 4),
            (shown, edge - _JOG + 6),
            (shown, edge - _JOG + 2),
        ]
        line = np.array([placed(*corner) for corner in corners])
        paper.line(line, MUTED, 0.45, zorder=2)
        paper.occupy(line)
        paper.text(placed(shown, edge - _JOG), text, INK, **style)
        size = placed(LINE_HEIGHT, text_width(text))
        paper.reserve(placed(shown, edge - _JOG - text_width(text) / 2), size.real, size.imag)
    name = placed(moved[-1] + 12, edge - _JOG - 4)
    paper.text(name, letter, MUTED, style="italic")
    paper.reserve(name, 8, 10)


def spread(positions: Array, gap: float, low: float, high: float) -> Array:
    """Rising positions, moved as little as need be to lie `gap` apart between `low` and `high`."""
    steps = gap * np.arange(len(positions))
    slack = positions - steps
    level = (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    return np.maximum(np.minimum(level, high - steps[-1]), low) + steps
