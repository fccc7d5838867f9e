"""A function of a problem's unknowns, with its derivatives, in the forms that solvers take."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sbfast.balance.problem import arguments
from sbfast.balance.problem.equations import LEAST_THREADED, Hessian, OnKernel, threads_for
from sbfast.balance.problem.workspace import Workspace
from sbfast.kernels.stiffness import Indices
from sbfast.model.values import Array
from sbfast.support.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import LinearOperator

    from sbfast.balance.problem.to_jax import JaxFunction


class Function:
    """Its rows are a Problem's residuals, or a Quantity's values. `names` names the unknowns."""

    def __init__(
        self,
        equations: Any,
        width: int,
        names: arguments.Names,
        vary: tuple[str, ...],
        given: Array,
    ) -> None:
        self.equations, self._width, self._names = equations, width, names
        self.vary, self.given = vary, given

    def _rows(self, x: ArrayLike, *, given: ArrayLike | None = None) -> Array:
        """The rows, for one item or a batch."""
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

    def jacobian_in_given(self, x: ArrayLike, *, given: ArrayLike | None = None) -> "csr_array":
        """The derivatives by the varied values."""
        both = np.concatenate([self._one(x), self._one_given(given)])
        return self._opened.jacobian(both)[:, self._width :]

    def jacobian_operator(
        self, x: ArrayLike, *, given: ArrayLike | None = None
    ) -> "LinearOperator":
        """Products with the Jacobian and its transpose. On the kernel it is never formed."""
        from sbfast.balance.problem.operator import JacobianOperator

        shape = self.equations.size, self._width
        if isinstance(self.equations, OnKernel):
            times = self.equations.linearised(self._one(x), self._one_given(given))
            return JacobianOperator(shape, times)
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
        """The Hessian of the rows times `multipliers`. Its `data` follows `hessian_structure`."""
        from scipy.sparse import csr_array

        weights = arguments.one_row(multipliers, "multipliers", self.equations.size)
        columns, starts = self._hessian_by_rows
        values, shape = np.empty(len(columns)), (self._width, self._width)
        self._hessian.fill(self._one(x), self._one_given(given), weights, values)
        return csr_array((values, columns.copy(), starts.copy()), shape=shape)

    def hessian_structure(self) -> tuple[Indices, Indices]:
        """The row and the column of each entry, in both triangles."""
        rows, columns = self._hessian.structure
        return rows.copy(), columns.copy()

    def for_numba(self) -> tuple[Callable[..., bool], Any]:
        """A jitted `evaluate(state, x, given, r, values)` for one item, and a state for it.

        Call it from `@njit` code. Each thread needs a state of its own.
        """
        return self._compiled("for_numba").for_numba()

    def for_casadi(self) -> Any:
        """The rows as a `casadi.Function` of `x` and `given`, in scalar expressions."""
        from sbfast.balance.problem.to_casadi import to_casadi

        return to_casadi(self._compiled("for_casadi"), self._width, self.given)

    def for_jax(self) -> "JaxFunction":
        """The rows as a JAX function of `x` and `given`."""
        from sbfast.balance.problem.to_jax import JaxFunction

        return JaxFunction(self)

    def _compiled(self, job: str) -> OnKernel:
        if not isinstance(self.equations, OnKernel):
            raise InputError(
                f"{job} needs closed forms, and there are none for the numbers of a spring that "
                "goes over pulleys, or for a length inside a loop or under a cable; give those "
                "values and do not vary them, or call evaluate from Python"
            )
        return self.equations

    @cached_property
    def _opened(self) -> "Function":
        """The same rows, with the varied values as further unknowns."""
        equations = self.equations.opened() if self.vary else self.equations
        return Function(equations, self._width + len(self.vary), tuple, (), self.given[:0])

    @cached_property
    def _direct(self) -> Callable[..., bool] | None:
        if isinstance(self.equations, OnKernel):
            return self.equations.kernel.evaluate
        return None

    @cached_property
    def _direct_residual(self) -> Callable[..., bool] | None:
        if isinstance(self.equations, OnKernel):
            return self.equations.plain_kernel.evaluate
        return None

    @cached_property
    def _structure(self) -> tuple[Indices, Indices]:
        structure: tuple[Indices, Indices] = self.equations.structure()
        return structure

    @cached_property
    def _widths(self) -> tuple[int, int]:
        """The numbers of residuals and of the Jacobian's entries."""
        if isinstance(self.equations, OnKernel):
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
    def _hessian(self) -> Hessian:
        hessian: Hessian = self.equations.hessian()
        return hessian

    @cached_property
    def _hessian_by_rows(self) -> tuple[Indices, Indices]:
        """The entries' columns, and each row's start."""
        rows, columns = self._hessian.structure
        return columns, np.searchsorted(rows, np.arange(self._width + 1)).astype(np.int32)

    def _one(self, x: Any) -> Array:
        return arguments.one_row(x, "x", self._width, self._names)

    def _one_given(self, given: Any) -> Array:
        if given is None:
            return self.given
        return arguments.one_row(given, "given", len(self.vary), lambda: self.vary)

    def _inputs(self, x: Any, given: Any, name: str = "x") -> tuple[Array, Array, tuple[int, ...]]:
        """Both as checked arrays, and the leading axes of the answer."""
        x = arguments.rows(x, name, self._width, self._names)
        if given is None:
            return x, self.given, x.shape[:-1]
        if not self.vary and arguments.real_array(given, "given").size:
            raise InputError("given is passed, but nothing varies; use Problem(..., vary=[names])")
        given = arguments.rows(given, "given", len(self.vary), lambda: self.vary)
        return x, given, arguments.batch_of(x, given, name)

    def _fill(self, x: Array, given: Array, r: Array, values: Array | None) -> None:
        if not isinstance(self.equations, OnKernel):  # the kernel broadcasts by itself
            x, given = arguments.as_batches(x, given)
            r, values = np.atleast_2d(r), values if values is None else np.atleast_2d(values)
        self.equations.evaluate(x, given, r, values)
