"""Run a program: the twin of simd/program.inl."""

from typing import NamedTuple

import numpy as np

from sbfast.kernels.jit import jit
from sbfast.kernels.program import LEAST_SQUARE, Op, Target
from sbfast.kernels.stiffness import Indices
from sbfast.model.values import Array

_SCALARS, _RECIPROCAL, _SUM, _INVERSE_ROOT, _STEP, _DOT, _PICK, _SPREAD, _ = map(int, Op)
_MEMORY, _RESIDUALS, _VALUES = map(int, Target)
_at = np.uint64  # an unsigned index needs no test for a negative one, so its loop is vectorised


class State(NamedTuple):
    """A checked program, with the scalars and the vectors of one thread."""

    instructions: Indices
    terms: Indices
    steps: Indices
    scalars: Array
    vectors: Array
    unknowns: int
    varied: int
    residuals: int
    entries: int

    def fresh(self) -> "State":
        return self._replace(scalars=self.scalars.copy(), vectors=self.vectors.copy())


def _run(state: State, weights: Array, r: Array, values: Array) -> None:
    """One item, whose input is among the scalars. Empty `values` are skipped."""
    instructions, terms, steps, s, v = state[:5]
    for it in range(len(instructions)):
        op, array, target = instructions[it, 0], instructions[it, 1], _at(instructions[it, 2])
        length, first = _at(instructions[it, 3]), _at(instructions[it, 4])
        scaled, stride = _at(instructions[it, 5]), _at(instructions[it, 7])
        end = first + scaled + _at(instructions[it, 6])
        if array == _VALUES and not len(values):
            return
        if op == _SCALARS:
            for i in range(length):
                k = first + i
                s[target + i] = s[_at(steps[k, 0])] * s[_at(steps[k, 1])] + s[_at(steps[k, 2])]
            continue
        out, a = v if array == _MEMORY else r if array == _RESIDUALS else values, terms[first, 0]
        if op == _SUM:
            for i in range(length):
                out[target + i] = 0.0
            for term in range(first, first + scaled):
                factor, b = s[_at(terms[term, 0])], _at(terms[term, 1])
                for i in range(length):
                    out[target + i] += factor * v[b + i]
            for term in range(first + scaled, end):
                left, b = _at(terms[term, 0]), _at(terms[term, 1])
                for i in range(length):
                    out[target + i] += v[left + i] * v[b + i]
        elif op == _DOT:
            total = 0.0
            for term in range(first, end):
                left, b = _at(terms[term, 0]), _at(terms[term, 1])
                for i in range(length):
                    total += v[left + i] * v[b + i]
            s[target] = total
        elif op == _RECIPROCAL:
            s[target] = 1.0 / s[a]
        elif op == _INVERSE_ROOT:
            for i in range(length):
                v[target + i] = 1.0 / np.sqrt(v[_at(a) + i] + LEAST_SQUARE)
        elif op == _STEP:
            for i in range(length):
                v[target + i] = v[_at(a) + i] >= 0
        elif op == _PICK:
            for i in range(length):
                out[target + i] = s[_at(terms[first + i, 0])]
        elif op == _SPREAD:
            for i in range(length):
                out[target + i * stride] = v[_at(a) + i]
        else:
            for i in range(length):
                v[target + i] = weights[_at(a) + i * stride]


run = jit(_run, fastmath={"contract", "reassoc"})  # or a dot product could not be vectorised


@jit
def load(state: State, x: Array, given: Array) -> bool:
    """Put the input among the scalars, and say whether all of it is finite."""
    if len(x) != state.unknowns or len(given) != state.varied:
        raise ValueError("x or given has the wrong length")
    faults = 0
    for i in range(len(x)):
        state.scalars[i] = x[i]
        faults += not np.isfinite(x[i])
    for i in range(len(given)):
        state.scalars[len(x) + i] = given[i]
        faults += not np.isfinite(given[i])
    return faults == 0


@jit
def evaluate(state: State, x: Array, given: Array, r: Array, values: Array) -> bool:
    """Fill `r` and, unless it is empty, `values`. Says whether all the input was finite."""
    if len(r) != state.residuals or len(values) not in (0, state.entries):
        raise ValueError("r or values has the wrong length")
    finite = load(state, x, given)
    run(state, r[:0], r, values)
    return finite


@jit
def evaluate_rows(state: State, x: Array, given: Array, r: Array, values: Array) -> bool:
    """`evaluate` for each row of `r`. An input with a single row serves them all."""
    finite = True
    for item in range(len(r)):
        row, given_row = x[min(item, len(x) - 1)], given[min(item, len(given) - 1)]
        finite &= evaluate(state, row, given_row, r[item], values[item])
    return finite
