"""The kernel's damped Newton method for any Equations: dense across a batch, or sparse."""

import numpy as np

from sbfast.balance.problem.equations import Equations
from sbfast.kernels import damping as rule
from sbfast.kernels.stiffness import Options, Solved, Status
from sbfast.model.values import Array

MOST_DENSE_ORDER = 400
"""Past this many residuals and unknowns, the linear algebra is sparse."""

_NUMBERS_AT_ONCE = 2_000_000
_MOST_FACTORED_TERMS = 10_000_000


class _Jacobians:
    """The Jacobians of a few items, as one dense stack or as one sparse matrix."""

    def __init__(self, equations: Equations, unknowns: int) -> None:
        self.structure, self.shape = equations.structure(), (equations.size, unknowns)
        self.dense = min(self.shape) <= MOST_DENSE_ORDER and np.prod(self.shape) <= _NUMBERS_AT_ONCE

    def set(self, values: Array) -> None:
        if self.dense:
            self.matrix = np.zeros((len(values), *self.shape))
            self.matrix[:, *self.structure] = values
        else:
            from scipy.sparse import csr_array

            self.matrix = csr_array((values[0], self.structure), shape=self.shape)

    def times(self, vectors: Array, *, transposed: bool = False) -> Array:
        if self.dense:
            return ((self.matrix.mT if transposed else self.matrix) @ vectors[..., None])[..., 0]
        return ((self.matrix.T if transposed else self.matrix) @ vectors[0])[None]

    def step(self, r: Array, gradient: Array, reach: Array, damping: Array) -> Array:
        """The damped step, by the smaller of the two normal equations."""
        wide = self.shape[0] <= self.shape[1]
        right = r if wide else reach * gradient
        solve = self._solve_dense if self.dense else self._solve_sparse
        solution = solve(reach, wide, damping, right)
        return -reach * (reach * self.times(solution, transposed=True) if wide else solution)

    def _solve_dense(self, reach: Array, wide: bool, damping: Array, right: Array) -> Array:
        scaled = self.matrix * reach[:, None]
        normal = scaled @ scaled.mT if wide else scaled.mT @ scaled
        diagonal = np.einsum("bii->bi", normal)
        diagonal += damping[:, None] + rule.LEAST_PIVOT * diagonal
        return np.asarray(np.linalg.solve(normal, right[..., None])[..., 0], np.float64)

    def _solve_sparse(self, reach: Array, wide: bool, damping: Array, right: Array) -> Array:
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import LinearOperator, cg, splu

        scaled = self.matrix @ diags_array(reach[0])
        scaled = (scaled if wide else scaled.T).tocsc()
        if (np.diff(scaled.indptr).astype(float) ** 2).sum() > _MOST_FACTORED_TERMS:
            # The factors would be nearly dense. A rough step still descends, and can be stopped.
            shape, diagonal = (right.shape[1],) * 2, (scaled**2).sum(axis=1) + damping[0]
            product = LinearOperator(shape, lambda y: scaled @ (y @ scaled) + damping[0] * y)
            return cg(product, right[0], rtol=1e-4, maxiter=200, M=diags_array(1 / diagonal))[0][
                None
            ]
        normal = scaled @ scaled.T
        normal += diags_array(damping[0] + rule.LEAST_PIVOT * normal.diagonal())
        factors = splu(
            normal.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        return factors.solve(right[0])[None]


def solve(equations: Equations, starts: Array, given: Array, options: Options) -> Solved:
    """Solve from each row of `starts`, (B, unknowns), with that row of `given`."""
    jacobians, count = _Jacobians(equations, starts.shape[1]), len(starts)
    at_once = _NUMBERS_AT_ONCE // max(int(np.prod(jacobians.shape)), 1) if jacobians.dense else 1
    x = starts.clip(options.lower, options.upper)
    status, iterations = np.zeros((2, count), np.int32)
    costs = np.empty(count)
    for first in range(0, count, at_once):
        some = slice(first, first + at_once)
        with np.errstate(all="ignore"):  # a trial that overflows is merely rejected
            outcome = _iterate(equations, jacobians, x[some], given[some], options)
        status[some], iterations[some], costs[some] = outcome
    return x, status, iterations, np.sqrt(costs) / options.residual_scale


def _iterate(
    equations: Equations, jacobians: _Jacobians, x: Array, given: Array, options: Options
) -> tuple[Array, Array, Array]:
    """Improve `x` in place. Returns each item's status, iterations and squared residual."""

    def evaluate(points: Array, given: Array) -> tuple[Array, Array, Array]:
        r = np.empty((len(points), equations.size))
        values = np.empty((len(points), len(jacobians.structure[0])))
        equations.evaluate(points, given, r, values)
        return r, values, np.where(np.isfinite(values).all(axis=1), (r * r).sum(axis=1), np.nan)

    lower, upper, enough = *options[:2], (options.tolerance * options.residual_scale) ** 2
    least_damping = (rule.ROUNDING * options.residual_scale) ** 2 + rule.LEAST_DAMPING
    r, values, cost = evaluate(x, given)
    damping, growth = np.full(len(x), rule.FIRST_DAMPING), np.full(len(x), rule.FIRST_GROWTH)
    before, landmark = np.full(len(x), np.inf), cost.copy()
    iterations, waited = np.zeros((2, len(x)))
    while True:
        polished = (cost <= rule.POLISH * enough) | ((cost <= enough) & (4 * cost > before))
        stuck = (waited >= rule.PATIENCE) | ~np.isfinite(cost)
        on = np.flatnonzero(~(polished | stuck | (iterations >= options.max_iterations)))
        if not len(on):
            failure = np.where(stuck, Status.STALLED, Status.EXHAUSTED)
            return np.where(cost <= enough, Status.SOLVED, failure), iterations, cost
        jacobians.set(values[on])
        here, before[on] = x[on], cost[on]
        gradient = jacobians.times(r[on], transposed=True)
        room = np.where(gradient > 0, here - lower, upper - here)
        reach = np.minimum(options.absolute + options.relative * np.abs(here), room)
        step = jacobians.step(r[on], gradient, reach, damping[on] * cost[on] + least_damping)
        trial = (here + np.where(np.isfinite(step), step, 0)).clip(lower, upper)
        foreseen = cost[on] - ((r[on] + jacobians.times(trial - here)) ** 2).sum(axis=1)
        trial_r, trial_values, trial_cost = evaluate(trial, given[on])
        gained = cost[on] - trial_cost
        better, gain = gained > 0, 2 * gained / np.maximum(foreseen, gained) - 1
        damping[on] *= np.where(better, np.maximum(1 - gain**3, rule.MOST_EASING), growth[on])
        growth[on] = np.where(better, rule.FIRST_GROWTH, 2 * growth[on])
        for best, new in ((x, trial), (r, trial_r), (values, trial_values), (cost, trial_cost)):
            best[on[better]] = new[better]
        advanced = cost[on] < rule.LEAST_ADVANCE * landmark[on]
        landmark[on[advanced]] = cost[on[advanced]]
        waited[on] = np.where(advanced, 0, waited[on] + 1)
        iterations[on] += 1
