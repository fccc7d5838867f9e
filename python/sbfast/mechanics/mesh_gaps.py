"""The gap from a capsule or a box to a mesh, and whether two meshes cross.

Both go down a mesh's tree of spheres, into those that may hold the answer.
"""

import numpy as np
from numpy.typing import NDArray

from sbfast.kernels import meshes
from sbfast.mechanics.surface import MeshField
from sbfast.model.values import Array

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_BATCH = 512  # placings at a time, which bounds the memory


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
    return meshes.crossing(field.cells, other.spheres, rotation, origin)


def _affine(turn: Array, shift: Array) -> NDArray[np.float32]:
    return np.concatenate([turn, shift[..., None]], axis=2, dtype=np.float32)


def _batches(count: int) -> list[Indices]:
    return [np.arange(first, min(first + _BATCH, count)) for first in range(0, count, _BATCH)]


def _children(kept: Mask, rows: Indices, spheres: Indices) -> tuple[Indices, Indices]:
    """The row and the sphere of each child that is kept."""
    parent, child = np.divmod(np.flatnonzero(kept), kept.shape[1])
    return rows[parent], spheres[parent] * kept.shape[1] + child
