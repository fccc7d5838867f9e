"""Carry a root from one set of given values to another, without leaving its branch."""

import numpy as np

from sbfast.balance.problem.problem import Problem
from sbfast.balance.solve.roots import Solver
from sbfast.model.values import Array

_LONGEST_STEP = 0.25  # of a value's size
_MOST_CORRECTION = 0.15  # of the step; another branch would need more
_SHORTEST_SHARE = 1e-7
_MOST_STEPS = 400
_NUDGE = 1e-6


class Tracker:
    """Predict along the tangent, correct by Newton's method, and halve a step that strays."""

    def __init__(self, problem: Problem, solver: Solver) -> None:
        self.problem, self.solver = problem, solver
        self.reshapes = any(parameter.reshapes for parameter in problem._varied)
        self.structure = problem.jacobian_structure()

    def _tangent(self, x: Array, given: Array, change: Array, units: Array) -> Array:
        """The least change of the unknowns, in `units`, for the whole `change` of the given."""
        problem, (lower, upper) = self.problem, self.problem.bounds
        slopes = np.zeros((problem.equations.size, len(x)))
        r, slopes[self.structure] = problem.evaluate(x, given=given)
        drift = (problem.residual(x, given=given + _NUDGE * change) - r) / _NUDGE
        free = lower < upper
        while True:
            tangent = -np.linalg.lstsq(slopes * (units * free), drift, rcond=1e-10)[0] * free
            blocked = np.where(tangent < 0, x - lower, upper - x) < 1e-6 * units
            if not (blocked & free).any():
                return tangent
            free &= ~blocked

    def moved(self, x: Array, start: Array, end: Array) -> Array | None:
        """The root at `end`, or None where the branch stops short of it."""
        problem, done, share = self.problem, 0.0, 1.0
        if np.array_equal(start, end):
            return x
        for _ in range(_MOST_STEPS):
            units = np.abs(x) + problem.x_scale * np.where(self.solver.rates, 1e-3, 1)
            tangent = self._tangent(x, start + done * (end - start), end - start, units)
            speed = float(np.abs(tangent).max())
            share = min(share, 1 - done, _LONGEST_STEP / max(speed, 1e-300))
            last = share >= 1 - done
            given = end if last else start + (done + share) * (end - start)
            guess = (x + share * tangent * units).clip(*problem.bounds)
            found = problem.solve(guess, given=given, max_iterations=20)
            correction = np.abs((found.x - guess) / units).max()
            near = correction <= _MOST_CORRECTION * share * speed + 1e-4
            if found.solved and near and self.solver.proper(found.x[None])[0]:
                if last:
                    return found.x
                x, done, share = found.x, done + share, 2 * share
            else:
                share /= 2
            if share < _SHORTEST_SHARE:
                break
        return None
