"""Points in nested spheres, so that a search passes over those that are far away."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbfast.kernels.meshes import BRANCHES
from sbfast.model.values import Array


class SphereTree(NamedTuple):
    """The levels are as in `kernels.meshes.Spheres`. Each centre is one of the points."""

    levels: list[NDArray[np.float32]]
    order: NDArray[np.intp]  # the index of each point of the last level


def sphere_tree(points: Array) -> SphereTree:
    """Some points are repeated, so that all spheres of a level hold equally many."""
    count = max(1 << (len(points) - 1).bit_length(), BRANCHES**3)
    columns = np.ascontiguousarray(points.T, np.float32)
    order = _halved(columns, np.arange(count) * len(points) // count)
    columns = columns.take(order, axis=1)
    return SphereTree([_level(columns, size) for size in (BRANCHES**2, BRANCHES, 1)], order)


def _halved(columns: NDArray[np.float32], order: NDArray[np.intp]) -> NDArray[np.intp]:
    """The order in which each half of each run lies to one side of the run's longest extent."""
    runs = order[None]
    while (size := runs.shape[1]) > BRANCHES:
        # A few points tell the longest side well enough.
        few = columns.take(runs[:, :: size // BRANCHES].T, axis=1)
        longest = np.ptp(few, axis=1).argmax(axis=0)
        along = columns.take(runs + columns.shape[1] * longest[:, None])
        runs = np.take_along_axis(runs, along.argpartition(size // 2, axis=1), axis=1)
        runs = runs.reshape(-1, size // 2)
    return runs.ravel()


def _level(columns: NDArray[np.float32], size: int) -> NDArray[np.float32]:
    """Of spheres that hold `size` points each."""
    centres, radii = columns, np.zeros(columns.shape[1], np.float32)
    if size > 1:
        held = columns.reshape(3, -1, size)
        middlemost = np.square(held - held.mean(axis=2)[..., None]).sum(axis=0).argmin(axis=1)
        centres = held[:, np.arange(len(middlemost)), middlemost]
        radii = np.sqrt(np.square(held - centres[..., None]).sum(axis=0).max(axis=1))
    return np.ascontiguousarray(np.vstack([centres, radii]).reshape(4, -1, BRANCHES).swapaxes(0, 1))
