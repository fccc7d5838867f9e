"""What a Problem needs from a set of equations, and what those on a kernel have in common."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from sbfast.kernels.stiffness import Evaluating, Indices
from sbfast.model.values import Array
from sbfast.support.threads import thread_count

LEAST_THREADED = 200_000  # numbers written; reading the thread count costs microseconds

Product = Callable[[Array, bool], Array]
"""Multiplies a vector by the Jacobian, or if asked by its transpose."""


class Equations(Protocol):
    """Residuals that vanish where a mechanism is balanced.

    They are functions of the unknowns `x` and of the varied `given` values. Threads share one
    object, so `evaluate` must not change it.
    """

    @property
    def size(self) -> int:
        """How many residuals there are."""

    def structure(self) -> tuple[Indices, Indices]:
        """The row and the unknown of each Jacobian entry, in any order and with no repeats."""

    def evaluate(self, x: Array, given: Array, r: Array, values: Array | None) -> None:
        """Fill `r` (B, size) and `values` (B, entries) at `x` (B, unknowns), `given` (B, varied).

        The arrays are C-contiguous and finite. `values` is None where only `r` is wanted.
        """


class Hessian(Protocol):
    """Of the residuals' sum, each weighted by its multiplier."""

    @property
    def structure(self) -> tuple[Indices, ...]:
        """The row and the column of each entry, in both triangles and sorted by row."""

    @property
    def checks(self) -> bool:
        """Whether `fill` checks its arrays, as `Machine.weighted` does."""

    def fill(self, x: Array, given: Array, multipliers: Array, out: Array, /) -> Any:
        """Write the entries."""


class Library(NamedTuple):
    """What differs between libraries of expressions. Their vectors have the usual operators."""

    array: Callable[[Array], Any]
    joined: Callable[[list[Any]], Any]  # scalars and vectors, as one vector
    take: Callable[[Any, Any], Any]  # a vector's numbers at an array of places
    times: Callable[[Any, Any], Any]  # a matrix of NumPy or of SciPy, and a vector
    sqrt: Callable[[Any], Any]


def threads_for(output: Array) -> int:
    return 1 if output.size < LEAST_THREADED or output.ndim == 1 else thread_count()


class OnKernel:
    """Equations in compiled code. Its kernels also take one item, or one row for all items."""

    size: int
    backend: str

    @property
    def kernel(self) -> Evaluating:
        raise NotImplementedError

    @property
    def plain_kernel(self) -> Evaluating:
        """One without the Jacobian, whose plan can be far larger than the rest."""
        raise NotImplementedError

    def linearised(self, x: Array, given: Array) -> Product:
        """The Jacobian at one item, without forming it."""
        raise NotImplementedError

    def for_numba(self) -> tuple[Callable[..., bool], Any]:
        raise NotImplementedError

    def written(self, library: Library, variables: Any) -> Any:
        """The rows as another library's expression in its vector of the unknowns and the given."""
        raise NotImplementedError

    def structure(self) -> tuple[Indices, Indices]:
        return self.kernel.structure()

    def evaluate(self, x: Array, given: Array, r: Array, values: Array | None) -> None:
        kernel = self.plain_kernel if values is None else self.kernel
        kernel.evaluate(x, given, r, values, threads_for(r if values is None else values))
