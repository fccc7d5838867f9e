"""Solids as a few shapes that are added and cut away. STL, DXF and STEP are all made from these.

A frame is (4, 3): an origin, and then three axes. Lengths are in metres.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sbfast.model.values import Array

IDENTITY = np.eye(4, 3, -1)
TO_MM = 1000.0
_SIDES = 64  # a polygon of so many strays from its circle by 0.12% of the radius
_SLIVER = 2e-3  # mm: corners this near would merge in an STL's single precision, and open it


class Turned(NamedTuple):
    """A closed profile of (radius, height), turned about z."""

    frame: Array
    profile: Array


class Prism(NamedTuple):
    """The outer ring, then any inner ones, between two heights.

    A ring's rows are x, y and the bulge of the edge that starts there, as in DXF: the tangent of a
    quarter of its angle, anticlockwise.
    """

    frame: Array
    rings: list[Array]
    low: float
    high: float


class Relief(NamedTuple):
    """All that lies under a square grid of heights, which reaches `half` to each side."""

    frame: Array
    half: float
    heights: Array


class Ball(NamedTuple):
    frame: Array
    radius: float


Shape = Turned | Prism | Relief | Ball


@dataclass(eq=False)
class Solid:
    """Its shapes and its `frame` are in the frame of its link. Its files are drawn in `frame`."""

    frame: Array
    added: list[Shape]
    cut: list[Shape] = field(default_factory=list)

    @cached_property
    def triangles(self) -> Array:
        """In its own frame. Ask only once all is cut."""
        from manifold3d import Manifold, OpType

        def joined(shapes: list[Shape]) -> Any:
            return Manifold.batch_boolean([_manifold(x, self.frame) for x in shapes], OpType.Add)

        mesh = (joined(self.added) - joined(self.cut)).simplify(_SLIVER).to_mesh()
        corners = np.asarray(mesh.vert_properties, float)[:, :3] / TO_MM
        return np.asarray(corners[np.asarray(mesh.tri_verts, np.intp)])

    @property
    def on_link(self) -> Array:
        return placed(self.triangles, self.frame)

    @property
    def volume(self) -> float:
        return float(np.linalg.det(self.triangles).sum() / 6)

    @property
    def centre(self) -> Array:
        """Of its volume, in the frame of its link."""
        shares = np.linalg.det(self.triangles)
        return placed(shares @ self.triangles.sum(axis=1) / 4 / shares.sum(), self.frame)


def placed(points: Array, frame: Array) -> Array:
    return np.asarray(frame[0] + points @ frame[1:])


def seen_in(points: Array, frame: Array) -> Array:
    flat = (points.reshape(-1, 3) - frame[0]) @ frame[1:].T  # one product, not one a triangle
    return np.asarray(flat.reshape(points.shape))


def relative(inner: Array, outer: Array) -> Array:
    """One frame, as seen in another."""
    return np.vstack([seen_in(inner[0], outer), inner[1:] @ outer[1:].T])


def frame_along(origin: Iterable[float], z: Array, toward: Array | None = None) -> Array:
    """With x as near to `toward` as it can be, or else near an axis of the link."""
    z = z / np.linalg.norm(z)
    x = np.zeros(3) if toward is None else toward - (toward @ z) * z
    if np.linalg.norm(x) < 1e-9:
        x = np.eye(3)[np.abs(z).round(6).argmin()]
        x = x - (x @ z) * z
    x = x / np.linalg.norm(x)
    return np.array([list(origin), x, np.cross(z, x), z])


def moved(frame: Array, by: Iterable[float]) -> Array:
    return np.vstack([placed(np.array(list(by)), frame), frame[1:]])


def turned(frame: Array, *outline: tuple[float, float]) -> Turned:
    """A solid one, from the diameters and heights of its outline, rising."""
    rim = [(diameter / 2, height) for diameter, height in outline]
    return Turned(frame, np.array([(0.0, rim[0][1]), *rim, (0.0, rim[-1][1])]))


def cylinder(frame: Array, diameter: float, low: float, high: float) -> Turned:
    return turned(frame, (diameter, low), (diameter, high))


def tube(frame: Array, inside: float, outside: float, low: float, high: float) -> Turned:
    profile = [(inside, low), (outside, low), (outside, high), (inside, high)]
    return Turned(frame, np.array(profile) * (0.5, 1))


def polygon(points: Array) -> Array:
    """As a ring of straight edges."""
    return np.column_stack([points, np.zeros(len(points))])


def points_on(ring: Array, most_angle: float) -> Iterator[Array]:
    """For each edge, points from its start to its end, at most this angle apart."""
    corners = ring[:, 0] + 1j * ring[:, 1]
    for start, end, bulge in zip(corners, np.roll(corners, -1), ring[:, 2], strict=True):
        shares, angle = np.array([0.0, 1.0]), 4 * np.arctan(bulge)
        if bulge:
            turns = np.linspace(0, angle, max(int(np.ceil(abs(angle) / most_angle)), 2) + 1)
            shares = np.expm1(1j * turns) / np.expm1(1j * angle)
        points = start + shares * (end - start)
        yield np.column_stack([points.real, points.imag])


def flattened(ring: Array) -> Array:
    return np.vstack([edge[:-1] for edge in points_on(ring, 2 * np.pi / _SIDES)])


def _manifold(shape: Shape, frame: Array) -> Any:
    from manifold3d import Manifold

    if isinstance(shape, Turned):
        solid = Manifold.revolve(_section([shape.profile]), _SIDES)
    elif isinstance(shape, Prism):
        section = _section([flattened(ring) for ring in shape.rings])
        solid = Manifold.extrude(section, (shape.high - shape.low) * TO_MM)
        solid = solid.translate((0, 0, shape.low * TO_MM))
    elif isinstance(shape, Ball):
        solid = Manifold.sphere(shape.radius * TO_MM, _SIDES)
    else:
        solid = _under(shape)
    origin, *axes = relative(shape.frame, frame)
    return solid.transform(np.column_stack([*axes, origin * TO_MM]))


def _section(rings: list[Array]) -> Any:
    """The first ring anticlockwise, and those within it clockwise."""
    from manifold3d import CrossSection
    from shapely import LinearRing

    wound = [x if LinearRing(x).is_ccw == (n == 0) else x[::-1] for n, x in enumerate(rings)]
    return CrossSection([ring * TO_MM for ring in wound])


def _under(relief: Relief) -> Any:
    """A box whose top is divided as the grid is, and then lifted to its heights."""
    from manifold3d import Manifold

    cells, half, heights = len(relief.heights) - 1, relief.half * TO_MM, relief.heights * TO_MM
    floor = heights.min() - half

    def lifted(points: Array) -> Array:
        x, y, z = np.array(points).T
        top = heights[np.rint(x * cells).astype(int), np.rint(y * cells).astype(int)]
        return np.column_stack([half * (2 * x - 1), half * (2 * y - 1), floor + z * (top - floor)])

    return Manifold.cube().refine(cells).warp_batch(lifted)
