"""A mechanism's balance as equations in its unknowns, for sbfast's solver or any other."""

from collections.abc import Iterable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sbfast.balance.problem import arguments
from sbfast.balance.problem.function import Function
from sbfast.balance.problem.numbers import Numbers
from sbfast.balance.problem.planar import PlanarEquations, has_stiffness_matrix
from sbfast.balance.problem.roots import Roots, find_roots
from sbfast.kernels.stiffness import Options, Status
from sbfast.model import parameters
from sbfast.model.mechanism import Mechanism
from sbfast.model.parameters import Parameter
from sbfast.model.values import UNKNOWN, Array, number, whole
from sbfast.support.errors import InputError, quoted

if TYPE_CHECKING:
    from sbfast.balance.problem.quantity import Quantity
    from sbfast.balance.problem.to_jax import JaxProblem

__all__ = ["Problem", "Roots", "Status"]


class Problem(Function):
    """Residuals that vanish where the mechanism is balanced, as a function of its unknowns.

    `vary` names given parameters, such as "payload.1.mass", whose values each call may replace by
    passing `given`. A batch is one more leading axis, on `x`, on `given` or on both. A Problem can
    be pickled, shared between threads, and used after a fork.
    """

    def __init__(self, mechanism: Mechanism, *, vary: Iterable[str] = ()) -> None:
        if not isinstance(mechanism, Mechanism):
            raise InputError("Problem needs a Mechanism; read a file with sbfast.load")
        varied = _varied(mechanism, vary)
        _require_lengths_move(mechanism)
        self.mechanism, self._numbers, self._varied = mechanism, Numbers(mechanism), varied
        given = np.array([parameter.value for parameter in varied], np.float64)
        given.flags.writeable = False
        planar = has_stiffness_matrix(mechanism, varied)
        super().__init__(
            PlanarEquations(self._numbers, varied) if planar else self._sampled(),
            len(self._numbers.unknown),
            partial(_unknown_names, mechanism),
            tuple(parameter.name for parameter in varied),
            given,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Problem, vary=self.vary), (self.mechanism,)

    def __repr__(self) -> str:
        return f"<Problem: {self.equations.size} residuals, {self._width} unknowns>"

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The unknowns, in file order."""
        return _unknown_names(self.mechanism)

    @property
    def x0(self) -> Array:
        """A start of moderate size inside the bounds."""
        return self._numbers.guess[self._numbers.unknown]

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The stated boxes and limits, positive rates, and masses and lengths from zero."""
        lower, upper = (end[self._numbers.unknown] for end in self._numbers.bounds)
        return lower, upper

    @property
    def x_scale(self) -> Array:
        """The typical size of each unknown."""
        return self._numbers.scale[self._numbers.unknown]

    @property
    def residual_scale(self) -> float:
        """The norm of the residuals under the loads alone."""
        return float(self.equations.scale)

    residual = Function._rows

    def solve(
        self,
        x0: ArrayLike | None = None,
        *,
        given: ArrayLike | None = None,
        bounds: tuple[ArrayLike, ArrayLike] | None = None,
        tolerance: float = 1e-10,
        max_iterations: int = 200,
    ) -> Roots:
        """Damped Newton within the bounds, from one start or from a batch.

        `bounds` replaces the problem's own. `tolerance` is on the residuals' norm over
        `residual_scale`. With no `x0`, a chain may start from its layout's root.
        """
        starts, values, batch = self._inputs(self.x0 if x0 is None else x0, given, "x0")
        if given is not None:
            self._require_physical(values)
        options = self._options(bounds, tolerance, max_iterations)
        x, status, steps, norms = find_roots(
            self.equations, starts, values, options, guessed=x0 is None
        )
        if batch:
            return Roots(x, status, steps, norms)
        return Roots(x[0], Status(status[0]), int(steps[0]), float(norms[0]))

    def mechanism_at(self, x: ArrayLike, *, given: ArrayLike | None = None) -> Mechanism:
        """The mechanism with its unknowns filled in."""
        values = [*self._one(x).tolist(), *self._one_given(given).tolist()]
        return parameters.with_values(
            self.mechanism, dict(zip(self.names + self.vary, values, strict=True))
        )

    def sensitivity(
        self,
        x: ArrayLike,
        *,
        given: ArrayLike | None = None,
        bounds: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> Array:
        """How the end `x` of a solve moves with `given`: (unknowns, varied), or a batch of those.

        Of a family of roots it is the least move. An unknown that is on a bound stays there.
        """
        from sbfast.balance.problem.sensitivity import require_small, sensitivity

        require_small(self.equations.size, self._width)
        x, given, batch = self._inputs(x, given)
        options = self._options(bounds, 0.0, 0)
        items = zip(*arguments.as_batches(x, given), strict=True)
        found = [sensitivity(self._opened, *item, options) for item in items]
        return np.reshape(found, (*batch, self._width, len(self.vary)))

    def quantity(self, name: str, poses: ArrayLike | None = None) -> "Quantity":
        """The "span", "stretch", "force" or "energy" of each spring and strut in some poses.

        `poses` has a row of the driven joints' values for each. By default they cover the ranges.
        """
        from sbfast.balance.problem.quantity import Quantity

        return Quantity(self, name, poses)

    def for_jax(self) -> "JaxProblem":
        """The residuals as a JAX function of `x` and `given`. Its `solve` has derivatives too."""
        from sbfast.balance.problem.to_jax import JaxProblem

        return JaxProblem(self)

    @cached_property
    def _variables(self) -> dict[int, Parameter]:
        return dict(enumerate([*parameters.unknowns(self.mechanism), *self._varied]))

    def _sampled(self) -> Any:
        from sbfast.balance.problem import differenced, sampled

        mechanism, variables = self.mechanism, self._variables
        if differenced.resampled(mechanism, variables) or differenced.routed(mechanism, variables):
            return differenced.DifferencedEquations(self._numbers, variables)
        return sampled.SampledEquations(self._numbers, variables)

    def _options(self, bounds: Any, tolerance: float, max_iterations: int) -> Options:
        max_iterations = min(whole(max_iterations, "max_iterations", 0), 2**31 - 1)
        if bounds is not None:
            bounds = arguments.bounds_of(bounds, self._width, self._names)
        lower, upper = bounds or self.bounds
        tolerance = number(tolerance, "tolerance", least=0)
        units, scale = self._numbers.step_units, self.residual_scale
        return Options(lower, upper, *units, scale, tolerance, max_iterations)

    def _is_physical(self, given: Array) -> Any:
        """For each value, whether it is not a negative size."""
        signed = [p.key not in ("k", "force", "mass", "length") for p in self._varied]
        return (given >= 0) | np.array(signed, bool)

    def _require_physical(self, given: Array) -> None:
        if given.size and given.min() < 0:
            good = self._is_physical(given)
            arguments.require_all(good, given, "given", lambda: self.vary, "it cannot be negative")


def _unknown_names(mechanism: Mechanism) -> tuple[str, ...]:
    return tuple(parameter.name for parameter in parameters.unknowns(mechanism))


def _require_lengths_move(mechanism: Mechanism) -> None:
    for body, link in enumerate(mechanism.links, 1):
        if link.length is UNKNOWN and not mechanism.at_tip(body):
            raise InputError(
                f"link {quoted(link.name)}: its length is unknown, but moves nothing, as no joint "
                'sits at its tip; give it a value, or put the "?" in the origin of the next link'
            )


def _varied(mechanism: Mechanism, names: Iterable[str]) -> list[Parameter]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"vary is {quoted(names)}; give a list of names")
    names = [*map(str, names)]
    known = parameters.parameters(mechanism) if names else {}
    varied = [parameters.lookup(known, name) for name in names]
    for index, (name, table, row, key, _, value) in enumerate(varied):
        if value is UNKNOWN:
            raise InputError(f"vary: {name} is unknown; give it a value, or leave it out")
        if name in names[:index]:
            raise InputError(f"vary: {name} is listed twice; remove one")
        if (table, key) == ("link", "mass") and mechanism.links[row].com is None:
            raise InputError(f"vary: {name} has no centre of mass; give the link its com")
    return varied
