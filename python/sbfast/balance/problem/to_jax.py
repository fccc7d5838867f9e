"""Equations as a function of JAX, and a solve that it can differentiate."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sbfast.balance.problem.equations import Library
from sbfast.balance.problem.sensitivity import require_small
from sbfast.kernels.stiffness import Status
from sbfast.model.values import Array
from sbfast.support.errors import InputError
from sbfast.support.extras import require

if TYPE_CHECKING:
    from sbfast.balance.problem.function import Function
    from sbfast.balance.problem.problem import Problem

jax = require("jax", "jax", "for_jax")
jnp = jax.numpy


def _times(matrix: Any, vector: Any) -> Any:
    if isinstance(matrix, np.ndarray):
        return jnp.matmul(matrix, vector, precision="highest")
    cells = matrix.tocoo()
    return jax.ops.segment_sum(cells.data * vector[cells.col], cells.row, matrix.shape[0])


_LIBRARY = Library(
    array=jnp.asarray,
    joined=jnp.hstack,
    take=lambda vector, places: vector[places],
    times=_times,
    sqrt=jnp.sqrt,
)


class JaxFunction:
    """Call it with `x`, and with `given` unless that is as in the mechanism. Batch it by `vmap`."""

    def __init__(self, function: "Function") -> None:
        self._function = function
        self._rows = jax.jit(partial(function._compiled("for_jax").written, _LIBRARY))

    def __call__(self, x: Any, given: Any = None) -> Any:
        return self._rows(jnp.concatenate(self._checked(x, "x", given)))

    def _checked(self, x: Any, name: str, given: Any) -> list[Any]:
        function = self._function
        given = function.given if given is None else given
        return [_vector(x, name, function._width), _vector(given, "given", len(function.vary))]


class JaxProblem(JaxFunction):
    def __init__(self, problem: "Problem") -> None:
        super().__init__(problem)
        self._problem = problem

    def solve(self, x0: Any, given: Any = None, *, bounds: Any = None, **options: Any) -> Any:
        """The `x` of `Problem.solve`, or NaN where that runs out of iterations.

        A wrong value is refused, but under a transformation, which cannot raise, it gives NaN.
        Its derivative by `given` is `Problem.sensitivity`, and that by `x0` is zero.
        """
        problem = self._problem
        x0, given = self._checked(x0, "x0", given)
        problem.solve(np.zeros((0, problem._width)), bounds=bounds, **options)  # to check those
        if not any(isinstance(own, jax.core.Tracer) for own in (x0, given)):
            problem._require_physical(problem._inputs(x0, given, "x0")[1])

        def ends(starts: Array, values: Array) -> Array:
            good, x = problem._is_physical(values).all(axis=1), np.full(starts.shape, np.nan)
            roots = problem.solve(starts[good], given=values[good], bounds=bounds, **options)
            x[good] = np.where(roots.status[:, None] == Status.EXHAUSTED, np.nan, roots.x)
            return x

        def slopes(x: Array, values: Array) -> Array:
            return problem.sensitivity(x, given=values, bounds=bounds)

        @jax.custom_jvp
        def solved(start: Any, values: Any) -> Any:
            return _on_host(ends, start.shape, start, values)

        @jax.custom_jvp
        def sensitivity(x: Any, values: Any) -> Any:
            require_small(problem.equations.size, problem._width)
            return _on_host(slopes, (*x.shape, *values.shape), x, values)

        @solved.defjvp
        def _(primals: Any, tangents: Any) -> tuple[Any, Any]:
            x = solved(*primals)
            return x, sensitivity(x, primals[1]) @ tangents[1]

        sensitivity.defjvp(_refuse_second_derivative)
        return solved(x0, given)


def _refuse_second_derivative(*_: Any) -> Any:
    raise InputError("a solve has no second derivative; take differences of its first one")


def _vector(value: Any, name: str, width: int) -> Any:
    try:
        vector = jnp.asarray(value)
    except (TypeError, ValueError):
        vector = None
    if vector is None or jnp.iscomplexobj(vector):
        raise InputError(f"{name} is no array of real numbers; give one of shape ({width},)")
    if vector.shape != (width,):
        raise InputError(f"{name} has shape {vector.shape}; give ({width},), and batch by jax.vmap")
    return vector.astype(float)


def _on_host(work: Any, shape: tuple[int, ...], x: Any, given: Any) -> Any:
    """`work` takes batches, and gives this shape for each item. A whole `vmap` is one call."""
    kind = x.dtype

    def call(*inputs: Any) -> Array:
        axes = inputs[0].shape[:-1]
        count = int(np.prod(axes))
        rows = [np.asarray(own, np.float64).reshape(count, own.shape[-1]) for own in inputs]
        finite = np.isfinite(np.hstack(rows)).all(axis=1)
        found = np.full((count, *shape), np.nan, kind)
        found[finite] = work(*(own[finite] for own in rows))
        return found.reshape(*axes, *shape)

    result = jax.ShapeDtypeStruct(shape, kind)
    return jax.pure_callback(call, result, x, given, vmap_method="broadcast_all")
