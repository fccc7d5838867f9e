"""What the numba back end's kernels share: checks of a call's arrays, and batches on threads."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from sbfast.kernels.stiffness_numba.tables import require, require_rows
from sbfast.model.values import Array

OPERATIONS_PER_CALL = 20_000_000  # Ctrl-C is seen only between compiled calls

State = Any
"""One thread's memory. It has `unknowns` and `varied`, and `fresh()` gives another."""


class Batched:
    def __init__(self, pristine: State, residuals: int, entries: int) -> None:
        self._pristine, self._residuals, self.entries = pristine, residuals, entries
        self._idle: list[State] = []  # pop and append are atomic, so threads can share it

    def _evaluate_rows(self, state: State, *arrays: Array, has_constants: bool) -> bool:
        """The compiled loop over the rows of x, given, r and values."""
        raise NotImplementedError

    def evaluate(
        self,
        x: Array,
        given: Array,
        r: Array,
        values: Array | None,
        threads: int,
        has_constants: bool = False,
        /,
    ) -> bool:
        x, given = self._inputs(x, "x", given)
        require_rows(r, "r", self._residuals)
        if values is None:
            values = np.empty((*r.shape[:-1], 0))
        else:
            require_rows(values, "values", self.entries)
        if not (r.flags.writeable and values.flags.writeable) or values.shape[:-1] != r.shape[:-1]:
            raise ValueError("r and values must be writable, and of as many rows")
        if r.shape[:-1] != (x.shape[:-1] or given.shape[:-1]):
            raise ValueError("r must have a row for each item")
        pairs = (r, values), (r, x), (r, given), (values, x), (values, given)
        if any(np.may_share_memory(*pair) for pair in pairs):
            raise ValueError("r and values must be apart from each other and from the input")
        return self._evaluate_batch(
            *np.atleast_2d(x, given, r, values), threads=threads, has_constants=has_constants
        )

    def _evaluate_batch(self, *arrays: Array, threads: int, has_constants: bool) -> bool:
        x, given, r, values = arrays
        finite = []

        def work(state: State, some: slice) -> Iterator[None]:
            own_x, own_given = (rows if len(rows) == 1 else rows[some] for rows in (x, given))
            arrays = own_x, own_given, r[some], values[some]
            finite.append(self._evaluate_rows(state, *arrays, has_constants=has_constants))
            yield

        grain = OPERATIONS_PER_CALL // 10 // (r.shape[1] + values.shape[1] + x.shape[1] + 1)
        self._deal(len(r), grain + 1, threads, work)
        return all(finite)

    def _inputs(self, x: Array, name: str, given: Array) -> tuple[Array, Array]:
        require_rows(x, name, self._pristine.unknowns)
        require_rows(given, "given", self._pristine.varied)
        if x.ndim == given.ndim == 2:
            require(len(x) == len(given), "given must be one row, or one for each item")
        # Numba would compile everything again for an array that is read-only.
        given = given if given.flags.writeable else given.copy()
        return x if x.flags.writeable else x.copy(), given

    def _take_state(self) -> State:
        try:
            return self._idle.pop()
        except IndexError:
            return self._pristine.fresh()

    def _deal(
        self, count: int, grain: int, threads: int, work: Callable[[State, slice], Iterator[None]]
    ) -> None:
        """Do `work` on runs of items. It yields wherever it may be abandoned."""
        firsts, stop = iter(range(0, count, grain)), threading.Event()

        def take_runs() -> None:
            state = self._take_state()
            for first in firsts:
                if any(stop.is_set() for _ in work(state, slice(first, first + grain))):
                    return
            self._idle.append(state)

        helpers = min(threads, -(-count // grain)) - 1
        if helpers < 1:
            return take_runs()
        with ThreadPoolExecutor(helpers) as pool:
            try:
                others = [pool.submit(take_runs) for _ in range(helpers)]
                take_runs()
                for other in others:
                    other.result()
            finally:
                stop.set()
