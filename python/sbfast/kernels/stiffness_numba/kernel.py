"""The Kernel of the numba back end."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numba
import numpy as np

from sbfast.kernels.stiffness import Indices, Linkage, Options, Solved
from sbfast.kernels.stiffness_numba import lanes, newton
from sbfast.kernels.stiffness_numba.assemble import assemble
from sbfast.kernels.stiffness_numba.batched import OPERATIONS_PER_CALL, Batched
from sbfast.kernels.stiffness_numba.evaluate import evaluate_rows, strict_evaluate
from sbfast.kernels.stiffness_numba.jacobian_plan import NO_JACOBIAN, plan_jacobian
from sbfast.kernels.stiffness_numba.linearisation import Linearisation
from sbfast.kernels.stiffness_numba.newton_plan import NewtonPlan, plan_newton
from sbfast.kernels.stiffness_numba.residual import sweep
from sbfast.kernels.stiffness_numba.state import State, state_of
from sbfast.kernels.stiffness_numba.tables import (
    require,
    validated,
    validated_options,
)
from sbfast.model.values import Array

_FLOAT = np.dtype(np.float64)


class NumbaKernel(Batched):
    def __init__(self, linkage: Linkage, jacobian: bool) -> None:
        self._linkage = validated(linkage)
        self._plan = plan_jacobian(linkage) if jacobian else NO_JACOBIAN
        super().__init__(state_of(linkage, self._plan), linkage.residuals, len(self._plan.rows))

    def structure(self) -> tuple[Indices, Indices]:
        return self._plan.rows.copy(), self._plan.columns.copy()

    def products(self) -> tuple[Indices, Array]:
        return self._plan.products.copy(), self._plan.factors.copy()

    def assemble(self) -> tuple[Array, Indices, Indices]:
        state, r = self._pristine.fresh(), np.empty(self._residuals)
        sweep(state, r)
        return assemble(self._linkage, state.values, r)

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
        if values is not None and getattr(r, "ndim", 0) == 1:
            state = self._take_state()
            try:
                # Numba itself would read an array of the other byte order as native.
                if x.dtype is given.dtype is r.dtype is values.dtype is _FLOAT:
                    return self._strict(state, x, given, r, values, has_constants)
            except (AttributeError, TypeError, ValueError, numba.NumbaError):
                pass  # the checks below say what is wrong
            finally:
                self._idle.append(state)
        return super().evaluate(x, given, r, values, threads, has_constants)

    def _evaluate_rows(self, state: State, *arrays: Array, has_constants: bool) -> bool:
        x, given, r, values = arrays
        return evaluate_rows(state, x, given, r, values, has_constants)

    def solve(self, starts: Array, given: Array, options: Options, threads: int) -> Solved:
        starts, given = self._inputs(starts, "starts", given)
        options = validated_options(options, self._linkage.unknowns)
        (count,) = starts.shape[:-1] or given.shape[:-1] or (1,)
        starts, given = np.atleast_2d(starts.clip(options.lower, options.upper), given)
        x, costs = np.empty((count, starts.shape[1])), np.empty(count)
        status, iterations = np.empty((2, count), np.int32)
        plan, wide = self._newton_plan, count > 1
        operations = 1000 + plan.order**3 // 6 + (np.diff(plan.starts).astype(float) ** 2).sum()
        budget = 1 + int(OPERATIONS_PER_CALL // operations)

        def work(_: State, some: slice) -> Iterator[None]:
            inputs = (rows if len(rows) == 1 else rows[some] for rows in (starts, given))
            batch = newton.Solves._make(
                [*inputs, *(a[some] for a in (x, status, iterations, costs))]
            )
            memory = lanes.zeros(plan.layout.size, wide)
            by_lane = memory.reshape(len(memory), -1)
            while not newton.advance(plan, options, memory, by_lane, batch, budget):
                yield

        self._deal(count, lanes.WIDTH * (1 + budget // 50), threads, work)
        return x, status, iterations, np.sqrt(costs) / options.residual_scale

    def linearised(self, x: Array, given: Array) -> Linearisation:
        x, given = self._inputs(x, "x", given)
        require(x.ndim == given.ndim == 1, "x and given must be one-dimensional")
        return Linearisation(self._linkage, x, given)

    @cached_property
    def _strict(self) -> Callable[..., bool]:
        return strict_evaluate(numba.typeof(self._pristine))

    @cached_property
    def _newton_plan(self) -> NewtonPlan:
        state, at_zero = self._pristine.fresh(), np.empty(self._residuals)
        state.values[: state.unknowns + state.varied] = 0
        sweep(state, at_zero)
        return plan_newton(self._linkage, self._plan, at_zero, newton.PROGRESS)
