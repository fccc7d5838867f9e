"""The Machine of the numba back end."""

import numpy as np

from sbfast.kernels.guards import require
from sbfast.kernels.program import Program
from sbfast.kernels.program_numba import run
from sbfast.kernels.program_numba.tables import validated
from sbfast.kernels.stiffness import Indices
from sbfast.kernels.stiffness_numba.batched import Batched
from sbfast.kernels.stiffness_numba.tables import require_rows
from sbfast.model.values import Array


def state_of(program: Program) -> run.State:
    sizes = program.unknowns, program.varied, program.residuals, len(program.rows)
    return run.State(*validated(program)[:5], *sizes).fresh()


class NumbaMachine(Batched):
    def __init__(self, program: Program) -> None:
        super().__init__(state_of(program), program.residuals, len(program.rows))
        self._program = program

    def structure(self) -> tuple[Indices, Indices]:
        return self._program.rows.copy(), self._program.columns.copy()

    def weighted(self, x: Array, given: Array, weights: Array, out: Array, /) -> bool:
        x, given = self._inputs(x, "x", given)
        require_rows(weights, "weights", self._program.weights)
        require_rows(out, "out", self._residuals)
        require(x.ndim == given.ndim == weights.ndim == out.ndim == 1, "give one item of each")
        require(out.flags.writeable, "out must be writable")
        state = self._take_state()
        finite = run.load(state, x, given)
        run.run(state, weights.copy(), out, out[:0])
        self._idle.append(state)
        return finite and bool(np.isfinite(weights).all())

    def _evaluate_rows(self, state: run.State, *arrays: Array, has_constants: bool) -> bool:
        if self._program.weights:
            raise ValueError("this program needs weights")
        return run.evaluate_rows(state, *arrays)
