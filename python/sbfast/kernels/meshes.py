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
