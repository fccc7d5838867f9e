"""The room on one link that nothing else ever sweeps. It is found once, and needs no pose."""

import itertools
import math
from typing import Any

import numpy as np

from sbfast.hardware.obstacles import Obstacles
from sbfast.kernels import collision
from sbfast.model.values import Array

_CELL_RADIUS = 0.55  # of a step, so that no surface passes between the cells' centres
_BETWEEN_CELLS = 0.3  # of a step, added to the gap. The judge finds the few misses that this leaves
_SAMPLES = 12  # along a piece. The widths are distances, so few will do


def squared_distances(marked: collision.Mask) -> Array:
    """From each cell to the nearest marked one with the same further indices, along two axes.

    Where none is marked, they exceed the square of the diagonal.
    """
    beyond = math.ceil(math.hypot(*marked.shape[:2]))
    kind = np.min_scalar_type(beyond**2 + len(marked) ** 2)  # the smaller, the faster
    along = np.ascontiguousarray(~marked.swapaxes(0, 1)) * kind.type(beyond)
    for lines in (along, along[::-1]):
        for before, line in itertools.pairwise(lines):
            np.minimum(line, before + 1, out=line)
    in_line = np.ascontiguousarray(np.square(along).swapaxes(0, 1))
    squares = in_line.copy()
    for offset in range(1, len(marked)):
        if offset**2 >= squares.max():
            break
        shifted = in_line + offset**2
        np.minimum(squares[offset:], shifted[:-offset], out=squares[offset:])
        np.minimum(squares[:-offset], shifted[offset:], out=squares[:-offset])
    return np.asarray(squares)


class ClearRoom:
    """Widths by cell: the radius, in its layer, of the greatest free disc about it.

    `beside` leaves out the link itself, on which a spacer must stand. `free` counts it too.
    """

    def __init__(self, index: int, bounds: Array, step: float, gap: float) -> None:
        self.index, self.step = index, step
        self.low = np.floor(bounds[0] / step) * step
        self.shape = np.ceil((bounds[1] - self.low) / step).astype(np.intp) + 1
        blocks = -(-self.shape // collision.BLOCK) * collision.BLOCK
        marks = np.ones((2, *blocks), np.uint8)
        marks[(slice(None), *map(slice, self.shape))] = 0
        reach = _CELL_RADIUS * step
        clear = max(gap + _BETWEEN_CELLS * step, reach)
        self._others = collision.Grid(index, self.low, step, clear, marks[0])
        self._own = collision.Grid(index, self.low, step, reach, marks[1])
        self.beside: Array = np.zeros(0)
        self.free = self.beside

    def sweep(self, obstacles: Obstacles, which: Any = True, wider: float = 0.0) -> int:
        """Take out what `which` of them sweep, and so many steps more. Count the cells."""
        own, others = obstacles.of_link(self.index), self._others
        others = others._replace(reach=others.reach + wider * self.step)
        before = np.count_nonzero(self._others.swept)
        for grid, those in ((self._own, own), (others, which & ~own)):
            collision.sweep(obstacles.scene, obstacles.encounters((self.index,), those), grid)
        swept = int(np.count_nonzero(self._others.swept) - before)
        if self.free.size and not swept:
            return 0
        taken = self._others.swept[tuple(map(slice, self.shape))] > 0
        self.beside, self.free = self._widths(taken), self._widths(taken | self.link)
        return swept

    @property
    def link(self) -> collision.Mask:
        """The cells that the link's own surface crosses."""
        return self._own.swept[tuple(map(slice, self.shape))] > 0

    def _widths(self, taken: collision.Mask) -> Array:
        # Beyond the grid nothing is known, so its rim counts as taken.
        squares = squared_distances(np.pad(taken[1:-1, 1:-1, 1:-1], 1, constant_values=True))
        return (np.sqrt(squares, dtype=np.float32) - 0.5) * np.float32(self.step)

    def cells(self, points: Array) -> Array:
        """The index of each point's cell along each axis."""
        axes = points.shape[-1]
        return np.rint((points - self.low[:axes]) / self.step).clip(0, self.shape[:axes] - 1)

    def at(self, widths: Array, points: Array) -> Array:
        return np.asarray(collision.least_along(widths, self.low, self.step, points, points, 1))

    def least(self, widths: Array, start: Array, end: Array) -> Array:
        """The least width along each line."""
        return np.asarray(collision.least_along(widths, self.low, self.step, start, end, _SAMPLES))
