"""Evaluate a Problem again and again into the same arrays, writing only what changes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sbfast.balance.problem import arguments
from sbfast.balance.problem.equations import OnKernel, threads_for
from sbfast.model.values import Array, whole
from sbfast.support.errors import InputError
from sbfast.support.limits import require_at_most

if TYPE_CHECKING:
    from sbfast.balance.problem.function import Function

_MOST_NUMBERS = 1_000_000_000  # 8 GB


class Workspace:
    """Owns the results of `evaluate` for one size of batch. Each thread needs its own."""

    def __init__(self, problem: "Function", batch: int | None) -> None:
        self.problem = problem
        self.batch = batch if batch is None else whole(batch, "batch", 0)
        axes = () if self.batch is None else (self.batch,)
        widths = problem._widths
        numbers = (self.batch or 1) * sum(widths)
        require_at_most(numbers, _MOST_NUMBERS, "numbers in a workspace", "use a smaller batch")
        self._r, self._values = (arguments.empty((*axes, width)) for width in widths)
        self._results = self._r.view(), self._values.view()
        for view in self._results:
            view.flags.writeable = False
        self._given, self._direct = problem.given, None
        self._hessian: tuple[Any, Array, Array] | None = None
        if isinstance(problem.equations, OnKernel):
            self._direct = problem.equations.kernel.evaluate
            self._threads = threads_for(self._values)
            self._values[...] = problem.evaluate(np.zeros(problem._width))[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return Workspace, (self.problem, self.batch)

    def evaluate(self, x: Any, *, given: Any = None) -> tuple[Array, Array]:
        """What `Problem.evaluate` returns, as read-only views that the next call overwrites."""
        if direct := self._direct:
            try:
                its = self._given if given is None else given
                if direct(x, its, self._r, self._values, self._threads, True):
                    return self._results
            except ValueError:
                pass  # the long way converts the arguments, or says what is wrong with them
        x, given, axes = self.problem._inputs(x, given)
        if axes != self._r.shape[:-1]:
            found, own = (
                f"a batch of {it[0]}" if it else "a single item"
                for it in (axes, self._r.shape[:-1])
            )
            call = f"workspace({axes[0] if axes else ''})"
            raise InputError(f"the input is {found}, but this workspace holds {own}; use {call}")
        x, given = x.copy(), given.copy()  # they may be views of the last results
        if direct:
            direct(x, given, self._r, self._values, self._threads, True)
        else:
            self.problem._fill(x, given, self._r, self._values)
        return self._results

    def hessian(self, x: Any, multipliers: Any, *, given: Any = None) -> Array:
        """The `data` of `Problem.hessian`, as a read-only view that the next call overwrites."""
        fill, entries, view = self._hessian or self._prepare_hessian()
        try:
            if fill(x, self._given if given is None else given, multipliers, entries):
                return view
        except ValueError:
            pass  # as in `evaluate`
        entries[...] = self.problem.hessian(x, multipliers, given=given).data
        return view

    def _prepare_hessian(self) -> tuple[Any, Array, Array]:
        hessian = self.problem._hessian
        entries = np.empty(len(hessian.structure[0]))
        view = entries.view()
        view.flags.writeable = False
        # One that does not check its arrays must always go the long way.
        fill = hessian.fill if hessian.checks else lambda *_: False
        self._hessian = fill, entries, view
        return self._hessian
