"""Choose how to solve a Problem's equations, and hold what came of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbfast.balance.problem import newton
from sbfast.balance.problem.arguments import as_batches
from sbfast.balance.problem.compiled import CompiledEquations
from sbfast.balance.problem.difference import DifferenceForm
from sbfast.balance.problem.equations import Equations
from sbfast.balance.problem.planar import PlanarEquations
from sbfast.kernels.stiffness import Options, Solved, Status
from sbfast.model.values import Array
from sbfast.support.display import Displayed
from sbfast.support.threads import thread_count

_LEAST_SUBSTITUTED_ORDER = 100
_LEAST_STEPS_FOR_LAYOUT = 30  # a caller who allows fewer wants no search
_CROWDED = 0.9  # of the pairs of links


@dataclass(frozen=True, eq=False)
class Roots(Displayed):
    """Where each solve ended. For a batch, every field has one more leading axis."""

    x: Array
    status: Any  # a Status, or an array of their numbers
    iterations: Any
    residual_norm: Any  # over Problem.residual_scale

    @property
    def solved(self) -> Any:
        return self.status == Status.SOLVED


def find_roots(
    equations: Equations, starts: Array, given: Array, options: Options, *, guessed: bool
) -> Solved:
    """A chain's `guessed` start competes with the root of its layout, the likelier one first."""
    searching = guessed and options.max_iterations >= _LEAST_STEPS_FOR_LAYOUT
    if not (searching and isinstance(equations, PlanarEquations)):
        return _descend(equations, starts, given, options, guessed)
    # A small problem's own start takes microseconds, and with a spring on nearly every pair
    # back-substitution is sure.
    crowded = 2 * len(equations.linkage.springs) > _CROWDED * equations.size
    if equations.size < _LEAST_SUBSTITUTED_ORDER or crowded:
        found = _descend(equations, starts, given, options, guessed)
        if rest := _unsolved(found, given):
            _keep_better(found, rest[0], _from_layout(equations, starts, rest[1], options))
        return found
    rooted = _from_layout(equations, starts, given, options)
    if rooted is None:
        return _descend(equations, starts, given, options, guessed)
    if rest := _unsolved(rooted, given):
        _keep_better(rooted, rest[0], _descend(equations, starts, rest[1], options, guessed))
    return rooted


def _unsolved(found: Solved, given: Array) -> tuple[NDArray[np.intp], Array] | None:
    """The items that have no root yet, and their given values."""
    (items,) = found[1].nonzero()  # Status.SOLVED is 0
    return (items, given[items] if given.ndim == 2 else given) if len(items) else None


def _keep_better(found: Solved, items: NDArray[np.intp], again: Solved | None) -> None:
    """Write over those `items` that a second try has brought nearer to a root."""
    if again is not None:
        better = again[3] < found[3][items]
        for field in range(len(found)):
            np.asarray(found[field])[items[better]] = np.asarray(again[field])[better]


def _from_layout(
    equations: PlanarEquations, guess: Array, given: Array, options: Options
) -> Solved | None:
    """The items of a batch all start from the root of the first."""
    from sbfast.balance.problem.layout_start import layout_start

    if given.ndim == 2 and not len(given):
        return None
    first = given[0] if given.ndim == 2 else given
    start = layout_start(equations.linkage, guess, first, options.lower, options.upper)
    return None if start is None else _descend(equations, start, given, options, guessed=False)


def _descend(
    equations: Equations, starts: Array, given: Array, options: Options, guessed: bool
) -> Solved:
    """`starts` and `given` are one item or a batch. A `guessed` start may be replaced."""
    if isinstance(equations, CompiledEquations):
        return equations.solve(starts, given, options)
    form = None
    if isinstance(equations, PlanarEquations):
        order = min(equations.size, starts.shape[-1])
        small = order <= newton.MOST_DENSE_ORDER
        if not small or (guessed and order >= _LEAST_SUBSTITUTED_ORDER):
            form = DifferenceForm.of(equations)
        if small and not form:
            return equations.kernel.solve(starts, given, options, thread_count())
    starts, given = as_batches(starts, given)
    if not form or not len(starts):
        return newton.solve(equations, starts, given, options)
    if not guessed:
        return form.solve(starts, given, options)
    starts, spent = form.substituted(starts[0], given, options)
    rest = options._replace(max_iterations=options.max_iterations - int(spent.max()))
    x, status, iterations, norms = form.solve(starts, given, rest)
    return x, status, spent + iterations, norms
