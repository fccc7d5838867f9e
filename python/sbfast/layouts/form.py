"""A chain's difference form, as the tables that the kernel reads. docs/method.md derives it.

Cells are numbered as the pairs are, and one more stands for all on or below the diagonal. A spring
adds k X Y to four cells, its slots, and its shape has a bit for each slot that may be non-zero.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sbfast.layouts.loads import Loads
from sbfast.layouts.space import Pair

OWN_ROW, NEXT_ROW, OWN_COLUMN, COLUMN_BEFORE = 0b0011, 0b1100, 0b0101, 0b1010
WHOLE = OWN_ROW | NEXT_ROW
SUMMED, SHAPE = 4, 5
"""The columns of a stamp that follow its four cells."""
BARE, LOADED, OPEN = range(3)
"""A cell's role. No conclusion is drawn from an open one."""

_CLEARLY_LOADED = 1e-7  # of the largest load; no proof rests on less

Numbers = NDArray[np.int64]


class Form:
    """`right` holds each cell's load, in units that suit springs whose rate is about `rate`."""

    def __init__(self, loads: Loads) -> None:
        self.loads, links = loads, loads.links
        self.u, self.v = u, v = np.array(np.triu_indices(links, 1)) + 1
        self._cells = np.full((links + 2, links + 2), len(u))
        self._cells[u, v] = np.arange(len(u))
        self.lengths = np.array(loads.lengths)
        self.scales = np.array([loads.scale(link) for link in range(links + 1)])

        after = np.array([loads.after(link) for link in range(links + 1)])[u]
        before = np.array([loads.before(link) for link in range(links + 1)])[v]
        slots = self._cells[[u, u, after, after], [v, before, v, before]]
        summed = np.where(self.lengths[u] != 0, WHOLE, NEXT_ROW)
        summed &= np.where(self.lengths[v] != 0, WHOLE, COLUMN_BEFORE)
        # A spring between neighbours acts only through x y, so x = 1 loses nothing.
        shape = np.where((slots[1:] == len(u)).all(axis=0), OWN_ROW, WHOLE)
        self.stamps = np.ascontiguousarray(np.vstack([slots, summed, shape]).T, np.int32)

        forces = loads.forces()
        steps = np.pad(loads.steps(forces)[2:], (0, len(u) + 2 - links)).astype(np.complex128)
        force = float(abs(steps).max()) or 1.0
        self.right, self.rate = steps / force, force / self.scales[1].real
        clear = abs(steps) > _CLEARLY_LOADED * max(map(abs, forces))
        self.roles = np.where(clear, LOADED, np.where(steps != 0, OPEN, BARE)).astype(np.int8)
        self.roles[-1] = OPEN

    def numbered(self, pairs: Iterable[Pair]) -> Numbers:
        u, v = np.array([*pairs], np.int64).reshape(-1, 2).T
        return self._cells[u, v].astype(np.int64)


form_of = lru_cache(maxsize=8)(Form)
