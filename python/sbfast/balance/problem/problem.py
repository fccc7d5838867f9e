"""A mechanism's balance as equations in its unknowns, for sbfast's solver or any other."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sbfast.balance.problem import arguments
from sbfast.balance.problem.equations import Equations
from sbfast.balance.problem.numbers import Numbers
from sbfast.balance.problem.planar import (
    LEAST_THREADED,
    PlanarEquations,
    has_stiffness_matrix,
    threads_for,
)
from sbfast.balance.problem.roots import Roots, find_roots
from sbfast.balance.problem.workspace import Workspace
from sbfast.kernels.stiffness import Indices, Options, Status
from sbfast.model import parameters
from sbfast.model.mechanism import Mechanism
from sbfast.model.parameters import Parameter
from sbfast.model.values import UNKNOWN, Array, number, whole
from sbfast.support.errors import InputError, quoted

if TYPE_CHECKING:
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import LinearOperator

    from sbfast.balance.problem.hessian import DifferencedHessian, ExactHessian

__all__ = ["Problem", "Roots", "Status"]


class Problem:
    """Residuals that vanish where the mechanism is balanced, as a function of its unknowns.

    `vary` names given parameters, such as "payload.1.mass", whose values each call may replace by
    passing `given`. A batch is one more leading axis, on `x`, on `given` or on both. A Problem can
    be pickled, shared between threads, and used after a fork.
    """

    def __init__(self, mechanism: Mechanism, *, vary: Iterable[str] = ()) -> None:
        if not isinstance(mechanism, Mechanism):
            raise InputError("Problem needs a Mechanism; read a file with sbfast.load")
        varied = _varied(mechanism, vary)
        self.mechanism, self._numbers = mechanism, Numbers(mechanism)
        self._width, self._varied = len(self._numbers.unknown), varied
        self.vary = tuple(parameter.name for parameter in varied)
        self.given = np.array([parameter.value for parameter in varied], np.float64)
        self.given.flags.writeable = False
        self.equations: Equations
        if has_stiffness_matrix(mechanism, varied):
            self.equations = PlanarEquations(self._numbers, varied)
        else:
            from sbfast.balance.problem.sampled import SampledEquations

            self.equations = SampledEquations(mechanism, parameters.unknowns(mechanism), varied)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Problem, vary=self.vary), (self.mechanism,)

    def __repr__(self) -> str:
        return f"<Problem: {self.equations.size} residuals, {self._width} unknowns>"

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The unknowns, in file order."""
        return tuple(parameter.name for parameter in parameters.unknowns(self.mechanism))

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
        return self.equations.scale

    def residual(self, x: ArrayLike, *, given: ArrayLike | None = None) -> Array:
        if type(x) is np.ndarray and x.ndim == 1 and (direct := self._direct_residual):
            r = np.empty(self.equations.size)
            try:
                if direct(x, self.given if given is None else given, r, None, 1):
                    return r
            except ValueError:
                pass  # as in `evaluate`
        x, given, batch = self._inputs(x, given)
        r = np.empty((*batch, self.equations.size))
        self._fill(x, given, r, None)
        return r

    def jacobian(self, x: ArrayLike, *, given: ArrayLike | None = None) -> "csr_array":
        from scipy.sparse import csr_array

        values = self.evaluate(self._one(x), given=self._one_given(given))[1]
        order, columns, starts = self._by_rows
        shape = self.equations.size, self._width
        return csr_array((values[order], columns.copy(), starts.copy()), shape=shape)

    def jacobian_operator(
        self, x: ArrayLike, *, given: ArrayLike | None = None
    ) -> "LinearOperator":
        """Products with the Jacobian and its transpose. On the kernel it is never formed."""
        from sbfast.balance.problem.operator import JacobianOperator

        shape = self.equations.size, self._width
        if isinstance(self.equations, PlanarEquations):
            products = self.equations.plain_kernel.linearised(self._one(x), self._one_given(given))
            return JacobianOperator(shape, products.times)
        matrix = self.jacobian(x, given=given)
        return JacobianOperator(shape, lambda by, back: by @ matrix if back else matrix @ by)

    def jacobian_structure(self) -> tuple[Indices, Indices]:
        """The row and the column of each of the `values` that `evaluate` gives."""
        rows, columns = self._structure
        return rows.copy(), columns.copy()

    def evaluate(
        self, x: Any, out: tuple[Array, Array] | None = None, *, given: Any = None
    ) -> tuple[Array, Array]:
        """The residuals and the Jacobian's values. With `out`, the kernel allocates nothing."""
        quick = out is not None or (type(x) is np.ndarray and x.ndim == 1)
        if quick and (direct := self._direct):
            try:
                r, values = map(np.empty, self._widths) if out is None else out
                threads = 1 if values.size < LEAST_THREADED else threads_for(values)
                if direct(x, self.given if given is None else given, r, values, threads):
                    return r, values
            except (ValueError, TypeError, AttributeError):
                pass  # the long way converts the arguments, or says what is wrong with them
        x, given, batch = self._inputs(x, given)
        shapes = [(*batch, width) for width in self._widths]
        r, values = arguments.outputs(out, shapes, x, given)
        self._fill(x, given, r, values)
        return r, values

    def workspace(self, batch: int | None = None) -> Workspace:
        """The quickest way to evaluate many times: one item each time, or a batch of `batch`."""
        return Workspace(self, batch)

    def hessian(
        self, x: ArrayLike, multipliers: ArrayLike, *, given: ArrayLike | None = None
    ) -> "csr_array":
        """The Hessian of `multipliers @ residual(x)`. Its `data` follows `hessian_structure`."""
        from scipy.sparse import csr_array

        weights = arguments.one_row(multipliers, "multipliers", self.equations.size)
        values = self._hessian.values(self._one(x), self._one_given(given), weights)
        return csr_array((values, self._hessian.structure), shape=(self._width, self._width))

    def hessian_structure(self) -> tuple[Indices, Indices]:
        """The row and the column of each entry, in both triangles."""
        rows, columns = self._hessian.structure
        return rows.copy(), columns.copy()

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
        max_iterations = min(whole(max_iterations, "max_iterations", 0), 2**31 - 1)
        if bounds is not None:
            bounds = arguments.bounds_of(bounds, self._width, lambda: self.names)
        lower, upper = bounds or self.bounds
        tolerance = number(tolerance, "tolerance", least=0)
        units, scale = self._numbers.step_units, self.residual_scale
        options = Options(lower, upper, *units, scale, tolerance, max_iterations)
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

    def for_numba(self) -> tuple[Callable[..., bool], Any]:
        """A jitted `evaluate(state, x, given, r, values)` for one item, and a state for it.

        Call it from `@njit` code. Each thread needs a state of its own.
        """
        if not isinstance(self.equations, PlanarEquations):
            raise InputError(
                "only a planar tree of revolute joints with straight, zero-free-length springs "
                "has a compiled residual; call evaluate from Python for this mechanism"
            )
        from sbfast.kernels.stiffness_numba.evaluate import evaluate
        from sbfast.kernels.stiffness_numba.state import new_state

        self.equations.require_jacobian_fits()
        return evaluate, new_state(self.equations.linkage, jacobian=True)

    @cached_property
    def _direct(self) -> Callable[..., bool] | None:
        if isinstance(self.equations, PlanarEquations):
            return self.equations.kernel.evaluate
        return None

    @cached_property
    def _direct_residual(self) -> Callable[..., bool] | None:
        if isinstance(self.equations, PlanarEquations):
            return self.equations.plain_kernel.evaluate
        return None

    @cached_property
    def _structure(self) -> tuple[Indices, Indices]:
        return self.equations.structure()

    @cached_property
    def _widths(self) -> tuple[int, int]:
        """The numbers of residuals and of the Jacobian's entries."""
        if isinstance(self.equations, PlanarEquations):
            return self.equations.size, self.equations.kernel.entries
        return self.equations.size, len(self._structure[0])

    @cached_property
    def _by_rows(self) -> tuple[Any, Indices, Indices]:
        """The order that sorts the entries by row, their columns then, and each row's start."""
        rows, columns = self._structure
        order = np.lexsort((columns, rows))
        starts = np.searchsorted(rows[order], np.arange(self.equations.size + 1))
        return order, columns[order].astype(np.int32), starts.astype(np.int32)

    @cached_property
    def _hessian(self) -> "ExactHessian | DifferencedHessian":
        from sbfast.balance.problem.hessian import DifferencedHessian, ExactHessian

        if isinstance(self.equations, PlanarEquations):
            return ExactHessian(self.equations)
        return DifferencedHessian(self.equations, self.x_scale)

    def _one(self, x: Any) -> Array:
        return arguments.one_row(x, "x", self._width, lambda: self.names)

    def _one_given(self, given: Any) -> Array:
        if given is None:
            return self.given
        return arguments.one_row(given, "given", len(self.vary), lambda: self.vary)

    def _inputs(self, x: Any, given: Any, name: str = "x") -> tuple[Array, Array, tuple[int, ...]]:
        """Both as checked arrays, and the leading axes of the answer."""
        x = arguments.rows(x, name, self._width, lambda: self.names)
        if given is None:
            return x, self.given, x.shape[:-1]
        if not self.vary and arguments.real_array(given, "given").size:
            raise InputError("given is passed, but nothing varies; use Problem(..., vary=[names])")
        given = arguments.rows(given, "given", len(self.vary), lambda: self.vary)
        return x, given, arguments.batch_of(x, given, name)

    def _fill(self, x: Array, given: Array, r: Array, values: Array | None) -> None:
        if not isinstance(self.equations, PlanarEquations):  # the kernel broadcasts by itself
            x, given = arguments.as_batches(x, given)
            r, values = np.atleast_2d(r), values if values is None else np.atleast_2d(values)
        self.equations.evaluate(x, given, r, values)

    def _require_physical(self, given: Array) -> None:
        signed = [p.key not in ("k", "force", "mass", "length") for p in self._varied]
        if given.size and not all(signed) and given.min() < 0:
            good = (given >= 0) | signed
            arguments.require_all(good, given, "given", lambda: self.vary, "it cannot be negative")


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
