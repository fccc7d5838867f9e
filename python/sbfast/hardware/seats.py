"""Places on a link's true surface where a spacer or a rod can stand."""

from typing import NamedTuple

import numpy as np

from sbfast.hardware.carriers import Carrier
from sbfast.mechanics import skins
from sbfast.mechanics.kinematics import Poses
from sbfast.mechanics.room import shape_solids
from sbfast.mechanics.surface import areas_and_normals, crossings, spread_over
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import Array

FACING = 0.85  # the cosine of the steepest slope on which a spacer stands: about 30 degrees
_SAMPLES_IN_A_CELL, _MOST_SAMPLES = 12, 60_000
_NO_WIDTH = 1e-6  # steps: a box that is narrower is a line


class Seats(NamedTuple):
    """In a carrier's frame. `cover` is the share of a spacer's foot that finds surface under it."""

    points: Array
    normals: Array  # either way: robot meshes are not reliably wound
    cover: Array


def skin_of(mechanism: Mechanism, poses: Poses, body: int) -> Array:
    """The triangles of all that is rigid with the body, in its frame."""
    heads, turns, origins = mechanism.rigid_heads, poses.rotation[:, 0], poses.origin[:, 0]
    pieces, seen = [], set()
    for solid in shape_solids(mechanism):
        link = solid.bodies[0]
        if heads[link] == heads[body] and solid.mesh not in seen:
            own = skins.of_solid(solid)
            shift = (origins[link] - origins[body]) @ turns[body]
            pieces.append(own.reshape(-1, 3) @ (turns[link].T @ turns[body]) + shift)
            seen |= {solid.mesh} - {None}
    return np.concatenate(pieces).reshape(-1, 3, 3)


def _counts_within(points: Array, centres: Array, radius: float) -> Array:
    """How many points lie so near each centre. Importing SciPy's tree would take far longer."""
    strides = np.array([2.0**32, 2.0**16, 1])
    keys, own = (np.floor(each / radius) @ strides for each in (points, centres))
    order = np.argsort(keys)
    keys, points, counts = keys[order], points[order], np.zeros(len(centres))
    # Sorted by cell, those in three cells along z lie together.
    for column in (np.indices((3, 3)).reshape(2, -1).T - 1) @ strides[:2]:
        first, last = np.searchsorted(keys, own + column + [[-1.5], [1.5]])
        owners = np.repeat(np.arange(len(centres)), last - first)
        rows = np.arange(len(owners)) + (last - np.cumsum(last - first))[owners]
        offsets = points.take(rows, axis=0) - centres.take(owners, axis=0)
        near = np.einsum("ni,ni->n", offsets, offsets) <= radius**2
        counts += np.bincount(owners, near, len(centres))
    return counts


def seats_on(skin: Array, bounds: Array, step: float, radius: float, flat: bool) -> Seats:
    """One for each cell that the skin crosses within the bounds; if `flat`, where it faces z."""
    areas, normals = areas_and_normals(skin)
    near = (skin.max(axis=1) > bounds[0]).all(axis=1) & (skin.min(axis=1) < bounds[1]).all(axis=1)
    areas = areas * near * (np.abs(normals[:, 2]) > FACING if flat else 1)
    if not areas.any():
        return Seats(np.zeros((0, 3)), np.zeros((0, 3)), np.zeros(0))
    count = int(min(_SAMPLES_IN_A_CELL * areas.sum() / step**2, _MOST_SAMPLES)) + 64
    points, triangles = spread_over(skin, areas, count)
    cells = np.rint(points / step)
    # The point that faces z best stands for its cell, and of those the one nearest its centre.
    merit = np.abs(normals[triangles, 2]).round(2) - 0.01 * np.abs(points / step - cells).sum(
        axis=1
    )
    order = np.argsort(-merit, kind="stable")
    order = order[((points[order] > bounds[0]) & (points[order] < bounds[1])).all(axis=1)]
    chosen = order[np.unique(cells[order] @ [2.0**24, 2.0**12, 1], return_index=True)[1]]
    cover = np.ones(len(chosen))
    if flat and len(chosen):
        # Squeezed along z, so that the far wall of a thin shell does not count.
        squeeze = np.array([1.0, 1.0, 2.0])
        under = _counts_within(points * squeeze, points[chosen] * squeeze, radius)
        cover = np.minimum(under * areas.sum() / count / (np.pi * radius**2), 1.0)
    return Seats(points[chosen], normals[triangles[chosen]], cover)


def in_line(seats: Seats, skin: Array, extent: Array, step: float) -> Seats:
    """Where holes must lie on one line, with the seats that are within half a step moved onto it.

    Hardware beside that line has a moment which no counterweight on the line can cancel.
    """
    points, up = seats.points.copy(), np.array([0.0, 0.0, 1.0])
    for axis in np.flatnonzero(np.ptp(extent[:, :2], axis=0) < _NO_WIDTH * step):
        for row in np.flatnonzero(np.abs(points[:, axis] - extent[0, axis]) < step / 2):
            moved = points[row].copy()
            moved[axis] = extent[0, axis]
            rise = min(crossings(skin, moved, up), key=abs, default=np.inf)
            if abs(rise) < step / 2:
                points[row] = moved + rise * up
    return seats._replace(points=points)


def seat_under(skin: Array, point: Array, side: float) -> Array | None:
    """Where a line from the point, against the side's direction, first meets the skin."""
    down = np.array([0.0, 0.0, -side])
    depths = crossings(skin, point, down)
    return point + down * depths[depths > 0].min() if (depths > 0).any() else None


def in_frame(skin: Array, carrier: Carrier) -> Array:
    return carrier.from_link(skin.reshape(-1, 3)).reshape(-1, 3, 3)
