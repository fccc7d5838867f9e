"""The gap from a capsule or a box to a mesh, and whether two meshes cross.

Both go down a mesh's tree of spheres, into those that may hold the answer.
"""

import numpy as np
from numpy.typing import NDArray

from sbfast.mechanics.rotations import cross
from sbfast.mechanics.sphere_tree import Level
from sbfast.mechanics.surface import MeshField
from sbfast.model.values import Array

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_BATCH = 512  # placings at a time, which bounds the memory
_NEAR = 1.0  # cells from a cell's centre to its point of surface, if the surface passes through it
# Every so many places where two meshes come near are tried first. That settles most placings.
_STRIDES = (16, 4, 1)


def gaps_to_mesh(
    field: MeshField, centre: Array, axes: Array, sizes: Array, within: Array
) -> Array:
    """The distance from each core to the surface; negative where a box holds some of it.

    A core reaches `sizes` to either side of `centre` along the rows of `axes`, in the mesh's frame.
    A capsule's has one size. Past `within` the result may be too great.
    """
    to_core = _affine(axes, -np.einsum("nij,nj->ni", axes, centre))
    halves = sizes.astype(np.float32)[..., None]
    best = np.full(len(centre), np.inf)
    for rows in _batches(len(centre)):
        spheres = np.zeros_like(rows)
        for level in field.tree.levels:
            past = np.abs(to_core[rows] @ level.centres[spheres]) - halves[rows]
            outside = np.sqrt(np.square(np.maximum(past, 0)).sum(axis=1))
            gaps = outside + np.minimum(past.max(axis=1), 0)
            np.minimum.at(best, rows, gaps.min(axis=1).astype(float))
            to_beat = np.minimum(best[rows], within[rows])
            rows, spheres = _children(gaps - level.radii[spheres] < to_beat[:, None], rows, spheres)
    return best


def meshes_cross(field: MeshField, other: MeshField, rotation: Array, origin: Array) -> Mask:
    """Whether the other mesh crosses this one, for each placing of its frame in this one's.

    Two triangles that cross are the proof, so it errs only by missing a slight crossing.
    """
    if other.step > field.step:  # the finer mesh gives the points
        return meshes_cross(other, field, rotation.mT, -np.einsum("pi,pij->pj", origin, rotation))
    to_cells = _affine(rotation / field.step, (origin - field.low) / field.step)
    *upper, last = other.tree.levels
    found = np.zeros(len(origin), bool)

    def near(level: Level, rows: Indices, spheres: Indices) -> tuple[Mask, Indices]:
        cells = field.cells_at(to_cells[rows] @ level.centres[spheres])
        return field.gaps.take(cells) < level.radii[spheres] + _NEAR * field.step, cells

    for rows in _batches(len(origin)):
        spheres = np.zeros_like(rows)
        for level in upper:
            rows, spheres = _children(near(level, rows, spheres)[0], rows, spheres)
        for stride in _STRIDES:
            tried = np.flatnonzero(~found[rows])[::stride]
            close, cells = near(last, rows[tried], spheres[tried])
            placings, points = _children(close, rows[tried], spheres[tried])
            placed = other.triangles_in_tree(points) @ rotation[placings].mT
            placed += origin[placings, None]
            found[placings[triangles_cross(field.triangles_in(cells[close]), placed)]] = True
    return found


def triangles_cross(first: Array, second: Array) -> Mask:
    """Each meets the other's plane along a stretch of one line, and the two stretches overlap."""
    first, second = (np.ascontiguousarray(x.swapaxes(0, 1)) for x in (first, second))
    normals = [cross(own[1] - own[0], own[2] - own[0]) for own in (first, second)]
    line = cross(*normals)
    low, high = _stretch(first - second[0], normals[1], line)
    other_low, other_high = _stretch(second - first[0], normals[0], line)
    shift = np.einsum("ni,ni->n", second[0] - first[0], line)
    return np.asarray((low + shift < other_high) & (other_low < high + shift))


def _stretch(corners: Array, normal: Array, line: Array) -> tuple[Array, Array]:
    """Along the line, where triangles, (3, count, 3), pass through a plane through the origin."""
    heights, along = (np.einsum("cni,ni->cn", corners, x) for x in (normal, line))
    next_heights, next_along = heights[[1, 2, 0]], along[[1, 2, 0]]
    passes = (heights > 0) != (next_heights > 0)
    at = along + (next_along - along) * heights / np.where(passes, heights - next_heights, 1)
    return np.where(passes, at, np.inf).min(axis=0), np.where(passes, at, -np.inf).max(axis=0)


def _affine(turn: Array, shift: Array) -> NDArray[np.float32]:
    return np.concatenate([turn, shift[..., None]], axis=2, dtype=np.float32)


def _batches(count: int) -> list[Indices]:
    return [np.arange(first, min(first + _BATCH, count)) for first in range(0, count, _BATCH)]


def _children(kept: Mask, rows: Indices, spheres: Indices) -> tuple[Indices, Indices]:
    """The row and the sphere of each child that is kept."""
    parent, child = np.divmod(np.flatnonzero(kept), kept.shape[1])
    return rows[parent], spheres[parent] * kept.shape[1] + child
