"""The door to the stiffness-matrix kernel: its input tables, and the class of either back end."""

from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sbfast.model.values import Array

Indices = NDArray[np.int32]


class Linkage(NamedTuple):
    """A planar tree of revolute joints, as in linkage.hpp. Body 0 is the ground.

    Every number is a place in `values`, which holds the unknowns first and the varied ones next.
    """

    parents: Indices  # (bodies,)
    offsets: Indices  # (bodies, 2): each joint in its parent's frame
    springs: Indices  # (N, 7): from, to, rate, a.x, a.y, b.x, b.y
    loads: Indices  # (M, 7): source, body, weight, force.x, force.y, at.x, at.y
    sums: Indices  # (S, 2): target, source; a target is the sum of its sources times `factors`
    factors: Array  # (S,)
    values: Array
    unknowns: int
    varied: int

    @property
    def residuals(self) -> int:
        return len(self.parents) * (len(self.parents) - 1)


class Options(NamedTuple):
    """The settings of a solve, as in newton_plan.hpp."""

    lower: Array
    upper: Array
    absolute: Array  # steps are measured in units of absolute + relative * |x|
    relative: Array
    residual_scale: float
    tolerance: float
    max_iterations: int


class Status(IntEnum):
    """Why a solve stopped."""

    SOLVED = 0
    STALLED = 1  # at a least-squares minimum that is no root
    EXHAUSTED = 2  # out of iterations


Solved = tuple[Array, Indices, Indices, Array]
"""Each item's unknowns, status, iterations and residual norm."""


class Products(Protocol):
    def times(self, vector: Array, transposed: bool) -> Array:
        """The product with the Jacobian, or with its transpose."""


class Evaluating(Protocol):
    """Arrays are C-contiguous: one row, or one for each item. Any other raises ValueError."""

    @property
    def entries(self) -> int:
        """How many the Jacobian has."""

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
        """Fill `r` and `values`, and say whether all the input was finite.

        With `has_constants`, the Jacobian's constant entries are in `values` already.
        """

    def structure(self) -> tuple[Indices, Indices]:
        """The row and the column of each entry."""


class Kernel(Evaluating, Protocol):
    def linearised(self, x: Array, given: Array) -> Products:
        """The Jacobian at one item. It needs no plan of the Jacobian."""

    def solve(self, starts: Array, given: Array, options: Options, threads: int) -> Solved: ...

    def products(self) -> tuple[Indices, Array]:
        """What varies in the Jacobian: rows of (entry, place, place), and the factor of each."""

    def assemble(self) -> tuple[Array, Indices, Indices]:
        """The blocks, columns and row starts of the stiffness matrix at `Linkage.values`."""


def make_kernel(linkage: Linkage, backend: str, *, jacobian: bool) -> Kernel:
    if backend == "cpp":
        from sbfast.kernels import _stiffness

        return _stiffness.Kernel(linkage, jacobian)
    from sbfast.kernels.stiffness_numba.kernel import NumbaKernel

    return NumbaKernel(linkage, jacobian)
