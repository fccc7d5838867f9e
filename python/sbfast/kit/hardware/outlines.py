"""A plate's outline as straight edges and true arcs."""

import itertools

import numpy as np
import shapely

from sbfast.model.values import Array

_QUARTER = 64  # edges to a quarter turn while it is traced: they stray by 0.008% of the radius
_ON_AN_ARC = 1e-7  # of the radius, by which a chord's end may lie outside its arc
_STRAIGHT = 1e-9  # metres


def outline(path: Array, radius: float) -> list[Array]:
    """The rings around all that lies within `radius` of a flat path, the outer one first."""
    line = shapely.LineString(path) if np.ptp(path, axis=0).any() else shapely.Point(path[0])
    legs = [shapely.LineString(leg) for leg in itertools.pairwise(path) if np.any(leg[0] - leg[1])]
    shape = shapely.union_all(shapely.buffer(legs or [line], radius, quad_segs=_QUARTER))
    shape = shape.simplify(_STRAIGHT)
    rings = (shape.exterior, *shape.interiors)
    return [_with_arcs(np.array(ring.coords), path, radius) for ring in rings]


def _with_arcs(points: Array, centres: Array, radius: float) -> Array:
    """`points` ends where it starts. Chords about one point of the path merge into arcs."""
    middles = (points[1:] + points[:-1]) / 2
    nearest = np.linalg.norm(middles[:, None] - centres, axis=2).argmin(axis=1)
    ends = np.linalg.norm([points[:-1], points[1:]] - centres[nearest], axis=2)
    short = np.linalg.norm(np.diff(points, axis=0), axis=1) < np.pi * radius / _QUARTER
    on_arc = short & (ends.max(axis=0) < radius * (1 + _ON_AN_ARC))

    def piece_of(edge: int) -> tuple[int | None, int]:
        """Its centre, if any. No arc passes a half turn, so that each has two distinct ends."""
        return (int(nearest[edge]), edge // (2 * _QUARTER)) if on_arc[edge] else (None, edge)

    rows = []
    for (centre, _), group in itertools.groupby(range(len(middles)), piece_of):
        edges, angle = list(group), 0.0
        if centre is not None:
            rays = (points[edges[0] : edges[-1] + 2] - centres[centre]) @ [1, 1j]
            angle = np.angle(rays[1:] / rays[:-1]).sum()
        rows.append([*points[edges[0]], np.tan(angle / 4)])
    return np.array(rows)
