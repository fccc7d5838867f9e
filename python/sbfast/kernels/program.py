"""The door to the kernel of sampled equations: a program's tables, and either back end's class."""

from enum import IntEnum
from typing import NamedTuple, Protocol

from sbfast.kernels.stiffness import Evaluating, Indices
from sbfast.model.values import Array

PADDING = 8  # a vector is read in whole multiples of this, and padded with zeros
LEAST_SQUARE = 1e-80  # under a root: its power of -5/2 must still be finite


class Op(IntEnum):
    """sampled/program.hpp says what each does."""

    SCALARS = 0
    RECIPROCAL = 1
    SUM = 2
    INVERSE_ROOT = 3
    STEP = 4
    DOT = 5
    PICK = 6
    SPREAD = 7
    GATHER = 8


class Target(IntEnum):
    """The array that an instruction writes."""

    MEMORY = 0
    RESIDUALS = 1
    VALUES = 2


class Program(NamedTuple):
    """Operations on scalars and on vectors, as in sampled/program.hpp."""

    instructions: Indices  # (I, 8): op, array, target, length, first, scaled, products, stride
    terms: Indices  # (T, 2)
    steps: Indices  # (S, 3)
    scalars: Array
    vectors: Array
    rows: Indices
    columns: Indices
    unknowns: int
    varied: int
    weights: int
    residuals: int


class Machine(Evaluating, Protocol):
    """It runs one program. That of C++ also has a Kernel's `solve`."""

    def weighted(self, x: Array, given: Array, weights: Array, out: Array, /) -> bool:
        """Run a program that takes weights, on one item. Says whether all the input was finite."""


def make_machine(program: Program, backend: str) -> Machine:
    if backend == "cpp":
        from sbfast.kernels import _stiffness

        return _stiffness.Machine(program)
    from sbfast.kernels.program_numba.machine import NumbaMachine

    return NumbaMachine(program)
