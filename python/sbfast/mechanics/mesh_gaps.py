"""The gap from a capsule or a box to a mesh, by halving the solid wherever the mesh may be near."""

import numpy as np

from sbfast.mechanics.surface import Field
from sbfast.model.values import Array


def gaps_to_mesh(field: Field, centre: Array, halves: Array, within: Array) -> Array:
    """The distance from each core to the surface; negative where a box holds some of it.

    A core is `centre` plus or minus each of three square `halves`, in the mesh's frame. A
    capsule's has one. Past `within` the result may be too great.
    """
    sizes = np.linalg.norm(halves, axis=2)
    axes = halves / np.maximum(sizes, 1e-300)[..., None]
    best = np.full(len(centre), np.inf)
    rows, middles, extents = np.arange(len(centre)), centre, sizes
    while len(rows):
        points, distances = field.closest(middles)
        np.minimum.at(best, rows, _from_core(points - centre[rows], axes[rows], sizes[rows]))
        radii = np.sqrt(np.einsum("ni,ni->n", extents, extents))
        hopeful = distances - radii < np.minimum(best, within)[rows] - field.step / 4
        kept = np.flatnonzero(
            (hopeful | (distances < radii)) & (best[rows] > 0) & (radii > field.step)
        )
        rows, middles, extents = rows[kept], middles[kept], extents[kept]
        longest, each = extents.argmax(axis=1), np.arange(len(rows))
        extents[each, longest] /= 2
        shift = axes[rows, longest] * extents[each, longest, None]
        middles = np.concatenate([middles - shift, middles + shift])
        rows, extents = np.tile(rows, 2), np.tile(extents, (2, 1))
    return best


def _from_core(offsets: Array, axes: Array, sizes: Array) -> Array:
    along = np.einsum("nij,nj->ni", axes, offsets)
    outside = offsets - np.einsum("ni,nij->nj", along.clip(-sizes, sizes), axes)
    depth = (sizes - np.abs(along)).min(axis=1).clip(0)
    return np.asarray(np.sqrt(np.einsum("ni,ni->n", outside, outside)) - depth)
