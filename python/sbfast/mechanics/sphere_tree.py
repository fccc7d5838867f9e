"""Points in nested spheres, so that a search passes over those that are far away."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbfast.kernels.meshes import BRANCHES
from sbfast.model.values import Array


class Level(NamedTuple):
    """Row i has the children of sphere i of the level above. Each centre is one of the points."""

    centres: NDArray[np.float32]  # (parents, 4, children), with a last coordinate of 1
    radii: NDArray[np.float32]  # (parents, children)

    def in_families(self) -> NDArray[np.float32]:
        """(families, 4, BRANCHES), with the radius last."""
        spheres = np.concatenate([self.centres[:, :3], self.radii[:, None]], axis=1)
        spheres = spheres.swapaxes(0, 1).reshape(4, -1)
        return np.ascontiguousarray(spheres.reshape(4, -1, BRANCHES).swapaxes(0, 1))


class SphereTree(NamedTuple):
    levels: list[Level]  # the first has one row, and the last has the points themselves
    order: NDArray[np.intp]  # the index of each point of the last level


def sphere_tree(points: Array) -> SphereTree:
    """Some points are repeated, so that all spheres of a level hold equally many."""
    count = max(1 << (len(points) - 1).bit_length(), BRANCHES**3)
    columns = np.ones((4, len(points)), np.float32)
    columns[:3] = points.T
    order = _halved(columns[:3], np.arange(count) * len(points) // count)
    columns = columns.take(order, axis=1)
    levels = [
        _level(columns, BRANCHES**2, count // BRANCHES**2),
        _level(columns, BRANCHES, BRANCHES),
        _level(columns, 1, BRANCHES),
    ]
    return SphereTree(levels, order)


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


def _level(columns: NDArray[np.float32], size: int, children: int) -> Level:
    """Of spheres that hold `size` points each."""
    centres, radii = columns, np.zeros(columns.shape[1], np.float32)
    if size > 1:
        held = columns.reshape(4, -1, size)
        middlemost = np.square(held - held.mean(axis=2)[..., None]).sum(axis=0).argmin(axis=1)
        centres = held[:, np.arange(len(middlemost)), middlemost]
        radii = np.sqrt(np.square(held - centres[..., None]).sum(axis=0).max(axis=1))
    by_parent = centres.reshape(4, -1, children).swapaxes(0, 1)
    return Level(np.ascontiguousarray(by_parent), radii.reshape(-1, children))
