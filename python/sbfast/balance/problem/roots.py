"""Choose how to solve a Problem's equations, and hold what came of it."""

from dataclasses import dataclass
from typing import Any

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
