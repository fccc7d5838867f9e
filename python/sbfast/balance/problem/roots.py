"""Choose how to solve a Problem's equations, and hold what came of it."""

from dataclasses import dataclass
from typing import Any

from sbfast.balance.problem import newton
from sbfast.balance.problem.arguments import as_batches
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
    """`starts` and `given` are one item or a batch. A `guessed` start may be replaced."""
    alone = guessed and given.ndim == 1 and options.max_iterations >= _LEAST_STEPS_FOR_LAYOUT
    if not (alone and isinstance(equations, PlanarEquations)):
        return _descend(equations, starts, given, options, guessed)
    # A small problem's own start takes microseconds, and with a spring on nearly every pair
    # back-substitution is sure. Otherwise the layout's root is far likelier to be the one found.
    crowded = 2 * len(equations.linkage.springs) > _CROWDED * equations.size
    if equations.size < _LEAST_SUBSTITUTED_ORDER or crowded:
        first = _descend(equations, starts, given, options, guessed)
        if first[1][0] == Status.SOLVED:
            return first
        return _from_layout(equations, starts, given, options) or first
    found = _from_layout(equations, starts, given, options)
    return found or _descend(equations, starts, given, options, guessed)


def _from_layout(
    equations: PlanarEquations, guess: Array, given: Array, options: Options
) -> Solved | None:
    from sbfast.balance.problem.layout_start import layout_start

    start = layout_start(equations.linkage, guess, given, options.lower, options.upper)
    if start is None:
        return None
    found = _descend(equations, start, given, options, guessed=False)
    return found if found[1][0] == Status.SOLVED else None


def _descend(
    equations: Equations, starts: Array, given: Array, options: Options, guessed: bool
) -> Solved:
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
