"""List layouts in lexicographic order of their pairs, in constant memory.

The kernel walks the cells of the early rows, the head. For the last five rows, the tail, a table
holds every pattern with what it needs from the head to pass C3, C4 and the largest index.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from sbfast.kernels.layouts import kernels
from sbfast.layouts.form import form_of
from sbfast.layouts.lin import matrices, shortfalls
from sbfast.layouts.space import Chunk, Rules, Space, pack, whole
from sbfast.layouts.verdicts import require_decidable, solvable_rows

NO_LIMIT = 2**29
_TAIL_ROWS, _TAIL_GROUPS = 5, 32
_QUICK_CALLS = 8  # of a pruned walk: about a second
_STEPS = 2**21
"""Steps of the walk in one call of the kernel, which keeps Ctrl-C prompt."""


def _least_indices(rules: Rules) -> NDArray[np.int32]:
    """The least index that the cells from each one on can add, by springs and short springs."""
    least = np.full((len(rules.pairs) + 1, rules.springs + 1, 2), 2 * NO_LIMIT, np.int32)
    least[-1, 0, 0] = 0
    for cell in reversed(range(len(rules.pairs))):
        here, after, short = least[cell], least[cell + 1], int(rules.short[cell])
        if not rules.must[cell]:
            here[:] = after
        if rules.may[cell]:
            taken = after[:-1, : 2 - short] + rules.cost[cell]
            here[1:, short:] = np.minimum(here[1:, short:], taken)
    return least


def _tails(rules: Rules, rows: int, head: int) -> tuple[NDArray[np.int64], Chunk, Chunk]:
    """Where each group starts, the patterns in order within their groups, and their needs."""
    cells = len(rules.pairs) - head
    numbers, bits = np.arange(2**cells)[::-1], 1 << np.arange(cells)[::-1]
    must, may, short = (int(bits @ each[head:]) for each in (rules.must, rules.may, rules.short))
    shorts = np.bitwise_count(numbers & short)
    kept = (numbers & must == must) & (numbers | may == may) & (shorts <= rules.shorts)
    group = (2 * np.bitwise_count(numbers) + shorts)[kept]
    taken = numbers[kept][np.argsort(group, kind="stable"), None] & bits != 0
    needs = np.zeros((len(taken), 16), np.uint8)
    needs[:, 3 * _TAIL_ROWS] = taken @ rules.cost[head:]
    if rules.lin:
        lacking = shortfalls(matrices(taken, rows + 1))
        head_rows = rules.links - 1 - rows
        parts = (
            lacking.rows[:, :-1],
            lacking.columns[:, 1:] + head_rows,
            lacking.cells[..., 1:].max(axis=1),
        )
        for start, part in zip(range(0, 15, _TAIL_ROWS), parts, strict=True):
            needs[:, start : start + rows] = np.maximum(part[:, ::-1], 0)
    starts = np.searchsorted(np.sort(group), np.arange(_TAIL_GROUPS + 1))
    return starts, pack(np.pad(taken, ((0, 0), (head, 0)))), needs.view("<u8")


class Listing:
    """The tables of one space, built once."""

    def __init__(self, rules: Rules) -> None:
        self._rules, rows = rules, min(_TAIL_ROWS, rules.links - 1)
        head = len(rules.pairs) - rows * (rows + 1) // 2
        self._cells = np.column_stack([rules.u, rules.v, ~rules.must, rules.may])[:head]
        self._least = _least_indices(rules)[: head + 1]
        self._tables = _tails(rules, rows, head)
        self._pruning = np.zeros((0, 6), np.int32), np.zeros(0, np.int8)
        if rules.loads:
            require_decidable(rules.space.dof, rules.springs)
            form = form_of(rules.loads)
            self._pruning = form.stamps, form.roles
        self.least_index = int(self._least[0, rules.springs, rules.shorts])
        """A lower bound that leaves out C3 and C4. It is past NO_LIMIT where nothing fits."""

    def chunks(self, size: int, max_index: int | None) -> Iterator[Chunk]:
        """Chunks of at most `size` layouts. An empty one only shows that the walk goes on.

        In a space of solvable layouts these are candidates, whose first rows are not refuted.
        """
        rules, (groups, tails, _) = self._rules, self._tables
        limit = min(max_index or NO_LIMIT, NO_LIMIT)
        sizes = np.array([rules.links, rules.springs, rules.shorts, limit, rules.lin])
        plan = sizes, self._cells, self._least, *self._tables, *self._pruning
        room = max(min(size, 2**24 // tails.shape[1]), int(np.diff(groups).max()))
        path, depth = np.zeros(len(self._cells), np.int8), 0
        list_layouts = kernels().list_layouts
        while depth >= 0:
            out = np.empty((room, tails.shape[1]), np.uint64)
            count, depth = list_layouts(*plan, path, depth, _STEPS, out)
            found = out[:count] if 2 * count > room else out[:count].copy()
            for start in range(0, max(count, 1), size):
                yield found[start : start + size]

    def few_candidates(self) -> int | None:
        """How many there are, if the walk ends within a second or so, as a pruned one may."""
        sizes = [*islice(map(len, self.chunks(2**16, self._rules.max_index)), _QUICK_CALLS)]
        return sum(sizes) if len(sizes) < _QUICK_CALLS else None

    def layouts(self, size: int) -> Iterator[Chunk]:
        """The space's own layouts. Here too a chunk may be empty."""
        rules = self._rules
        for chunk in self.chunks(size, rules.max_index):
            yield chunk[solvable_rows(rules, chunk)] if rules.loads else chunk


def chunks(space: Space | int, *, size: int = 2**16) -> Iterator[Chunk]:
    """Every layout of a space, or of that many DOF, in arrays of at most `size` rows of bits.

    `unpack` turns a chunk into pairs. The order is lexicographic in the sorted pairs.
    """
    return filter(len, Listing(Rules(space)).layouts(whole(size, "size", 1, 2**40)))
