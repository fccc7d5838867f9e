"""Strokes and labels pinned to a mechanism's bodies, so that they serve for any pose and view."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from sbfast.figures import glyphs
from sbfast.figures.colours import WHITE
from sbfast.figures.triangles import Skin
from sbfast.model.balancers import Spring
from sbfast.model.values import Array, xyz

BACKDROP, BASE, MOVING, MARKS = range(4)
# A solid shows through those of a lower rank: a spacer, which is a fitting, through its plate.
SCENERY, LINK, HARDWARE, FITTING, BALANCER = range(5)
EDGE = 0.13  # pens

Ends = tuple[int, int]
Stretch = tuple[float, float | None]
"""The part of a line that something covers, in metres from its start. None is the line's end."""
WHOLE: Stretch = (0.0, None)


class Spot(NamedTuple):
    """A point of `body`, moved by an `offset` that turns with the body `frame`."""

    body: int
    at: Array
    frame: int
    offset: Array


class Stroke(NamedTuple):
    """An outline between two spots. Within a layer, strokes are sorted by the depth of `anchor`."""

    ends: Ends
    outline: glyphs.Outline
    colour: str
    width: float  # pens
    fill: str | None
    layer: int
    anchor: Ends
    stretch: Stretch


class Piece(NamedTuple):
    """A rod or a coil lies between two spots. A box has its centre and the middles of three faces.

    A slab takes in all within `radius` of a flat path. Its spots are that path, midway between its
    faces, and then the point of one face over the first. With a path of one point it is a cylinder.
    A mesh has the origin of its `skin`, and the points a metre along each axis.
    """

    name: str  # by which a collision knows it
    spots: tuple[int, ...]
    colour: str
    rank: int
    radius: float = 0.0  # metres
    stretch: Stretch = WHOLE
    turns: int = 0
    form: Literal["rod", "box", "slab", "mesh"] = "rod"
    hollow: float = 0.0  # metres: what it hides by no more may be inside it, and shows clearly
    skin: Skin | None = None


class Cable(NamedTuple):
    """Spots that are pinned to no body, but lie along a routed spring: see `cable_points`."""

    spring: Spring
    length: float
    spots: list[int]


class Label(NamedTuple):
    """Text to set beside the line between two spots, at least `clearance` pens from it."""

    text: str
    ends: Ends
    colour: str
    clearance: float
    detail: str = ""  # follows the text where there is room


class Sketch:
    """Widths are in pens, a pen being the width of a link."""

    def __init__(self) -> None:
        self.spots: list[Spot] = []
        self.strokes: list[Stroke] = []
        self.pieces: list[Piece] = []
        self.cables: list[Cable] = []
        self.labels: list[Label] = []
        self.room: dict[int, float] = {}  # the pens to keep in view around each spot

    def _spot(self, body: int, at: Iterable[float], room: float | None = 2.6) -> int:
        self.spots.append(Spot(body, xyz(at), 0, np.zeros(3)))
        if room is not None:
            self.room[len(self.spots) - 1] = room
        return len(self.spots) - 1

    def _dot(self, body: int, at: Iterable[float]) -> Ends:
        spot = self._spot(body, at)
        return spot, spot

    def _between(self, body: int, start: Array, end: Array) -> Ends:
        return self._spot(body, start), self._spot(body, end)

    def _draw(
        self,
        ends: Ends,
        colour: str,
        width: float,
        outline: glyphs.Outline = glyphs.LINE,
        *,
        fill: str | None = None,
        layer: int = MOVING,
        anchor: Ends | None = None,
        stretch: Stretch = WHOLE,
    ) -> None:
        stroke = Stroke(ends, outline, colour, width, fill, layer, anchor or ends, stretch)
        self.strokes.append(stroke)

    def _ring(
        self, ends: Ends, edge: str, width: float, rim: float = 0.16, core: str = WHITE
    ) -> None:
        self._draw(ends, edge, width, layer=MARKS)
        self._draw(ends, core, width - 2 * rim, layer=MARKS)
