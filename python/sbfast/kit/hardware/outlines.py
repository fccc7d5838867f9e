"""A plate's outline as straight edges and true arcs."""

import itertools

import numpy as np
import shapely

from sbfast.model.values import Array

_QUARTER = 64  # edges to a quarter turn while it is traced: they stray by 0.008% of the radius
_ON_AN_ARC = 1e-7  # of the radius, by which a chord's middle lies inside its arc at the least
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
    distances = np.linalg.norm(middles[:, None] - centres, axis=2)
    ends = np.linalg.norm(points[:, None] - centres, axis=2)
    short = np.linalg.norm(np.diff(points, axis=0), axis=1) < np.pi * radius / _QUARTER
    nearest = distances.argmin(axis=1)
    edges = np.arange(len(middles))
    on_arc = short & (
        np.maximum(ends[edges, nearest], ends[edges + 1, nearest]) < radius * (1 + _ON_AN_ARC)
    )
    rows = []
    # No arc passes a half turn, so that each has two distinct ends.
    keys = [
        (int(at), edge // (2 * _QUARTER)) if arc else (-1, edge)
        for edge, (at, arc) in enumerate(zip(nearest, on_arc, strict=True))
    ]
    for (centre, _), group in itertools.groupby(edges, keys.__getitem__):
        first, *rest = group
        rays = (points[first : first + len(rest) + 2] - centres[centre]) @ [1, 1j]
        angle = np.angle(rays[1:] / rays[:-1]).sum() if centre >= 0 else 0.0
        rows.append([*points[first], np.tan(angle / 4)])
    return np.array(rows)
