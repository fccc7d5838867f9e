"""The door to the loops over a mesh's cells and spheres: their tables, as in meshes/*.hpp, in SI.

The judge relies on them, so they share nothing with the searches' collision tests.
"""

from importlib import import_module
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbfast.kernels.selection import backend
from sbfast.model.values import Array

Mask = NDArray[np.bool_]
Numbers = NDArray[np.int32]
Floats = NDArray[np.float32]

BRANCHES = 16  # spheres in a family


class Cells(NamedTuple):
    """A mesh as a grid."""

    triangles: Array  # (count, 3, 3)
    under: Numbers  # the triangle that is nearest to each cell, in one row
    gaps: Floats  # from the centre of each cell to that, along three axes
    low: Array  # the centre of the first cell
    step: float


class Spheres(NamedTuple):
    """A mesh as points of its surface, in spheres within spheres.

    A level is (families, 4, BRANCHES): three coordinates and a radius. Each of its spheres holds a
    family of the next.
    """

    triangles: Array
    under: Numbers  # the triangle that each point lies on
    outer: Floats
    inner: Floats
    points: Floats


def _kernels() -> ModuleType:
    name = "_meshes" if backend() == "cpp" else "meshes_numba"
    return import_module(f"sbfast.kernels.{name}")


def filled_from_nearest(owners: NDArray[np.integer]) -> Numbers:
    """The grid, with each negative number replaced by the nearest one that is not negative."""
    filled = np.array(owners, np.int32, order="C")
    _kernels().fill_from_nearest(filled)
    return filled


def crossing(cells: Cells, spheres: Spheres, rotation: Array, origin: Array) -> Mask:
    """Whether the two meshes cross, for each placing of the second's frame in the first's."""
    placings = np.concatenate([rotation, origin[..., None]], axis=2)
    return np.asarray(_kernels().crossing(cells, spheres, np.ascontiguousarray(placings)))


def gaps(spheres: Spheres, centre: Array, axes: Array, sizes: Array, within: Array) -> Array:
    """The distance from each core to the mesh's points; negative where a box holds some.

    A core reaches `sizes` to either side of `centre` along the rows of `axes`, in the mesh's frame.
    A capsule's has one size. Past `within` the result may be too great.
    """
    shifts = -np.einsum("nij,nj->ni", axes, centre)
    from_mesh = np.concatenate([axes, shifts[..., None]], axis=2).reshape(-1, 12)
    cores = np.ascontiguousarray(np.hstack([sizes, from_mesh]), np.float32)
    return np.asarray(_kernels().gaps(spheres, cores, np.ascontiguousarray(within, np.float64)))


def beside_cuts(reach: Floats, slab_of: NDArray[np.integer], slabs: int) -> Floats:
    """The greatest of each column of `reach`, among the points on either side of each cut.

    Each row of `slab_of` is one way to put the points in so many `slabs`, with a cut after each but
    the last. The result is (2, ways, cuts, columns), and minus infinity on a side with no point.
    """
    tables = np.ascontiguousarray(reach, np.float32), np.ascontiguousarray(slab_of, np.int32)
    return np.asarray(_kernels().beside_cuts(*tables, slabs))
