"""Slide a balanced design along its solutions to the least stored energy within bounds.

Newton's method, with the exact Hessian, lowers the energy plus penalties on the balance equations
and on the bounds, which stiffen in stages. Each step is bent back onto the equations before it is
judged, so it can follow their curved valleys. Rates move by their logarithms.
"""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.sparse import csr_array

from sbfast.balance.problem.difference import DifferenceForm
from sbfast.balance.problem.equations import Equations
from sbfast.balance.problem.planar import PlanarEquations
from sbfast.balance.problem.problem import Problem
from sbfast.balance.solve.roots import Bounds
from sbfast.mechanics.kinematics import Poses
from sbfast.mechanics.stored import MeanSpans
from sbfast.model import parameters
from sbfast.model.values import Array

# The penalties' stiffness. That of the equations is a multiple of the energy's own curvature, and
# must be great, since along a chain their errors add up. That of the bounds is in energies a reach.
_FIRST_BALANCE, _MOST_BALANCE, _FIRST_BOUNDS, _STIFFENING = 1e9, 1e11, 1e-3, 10.0
_LEAST_STAGES, _MOST_STAGES, _STEPS = 2, 9, 100
_FIRM_STAGE = 4  # from here on, bounds are stiff enough to keep a design in its own valley
_TINY = 1e-12  # of the largest: keeps an idle spring, or an equation without slopes, in scale
_STALL = 1e-5  # a step that foresees a smaller share of the energy as its gain ends a stage
_INSIDE = 1e-4  # in reaches, or of a rate: so near its bounds, Newton's method can finish a design
_CORRECTIONS, _SETTLING_STEPS = 4, 5  # Newton's steps back onto the equations, which square errors
_LONGEST_STEP = 1.0  # in a rate's logarithm
_LEAST_DAMPING, _FIRST_DAMPING, _MOST_DAMPING = 1e-7, 1e-2, 1e7
_NUDGE = 1e-6  # in reaches, for the differences that give the Hessian


class _Energy:
    """The mean energy of the springs that hold the unknowns, which must be their k, a and b."""

    def __init__(self, problem: Problem, poses: Poses) -> None:
        mechanism, size = problem.mechanism, problem.mechanism.dimension
        unknowns = parameters.unknowns(mechanism)
        rows, self.spring = np.unique([each.row for each in unknowns], return_inverse=True)
        first = {"k": 0, "a": 1, "b": 1 + size}
        self.slot = np.array([first[each.key] + (each.axis or 0) for each in unknowns])
        springs, spans = [mechanism.springs[row] for row in rows], MeanSpans(poses)
        self._given = np.array([(each.k, *each.a, *each.b) for each in springs])
        self._counts = np.array([[each.count] for each in springs])
        forms = [spans.form(mechanism.body(x.from_), mechanism.body(x.to)) for x in springs]
        self._forms = np.array(forms)[:, : size + 1, : size + 1]

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        """Each spring's energy and rate, and the total's gradient."""
        table = self._given.copy()
        table[self.spring, self.slot] = x
        k, (a, b), forms = table[:, :1], np.split(table[:, 1:], 2, axis=1), self._forms
        by_a = forms[:, :, 0] + np.einsum("sij,sj->si", forms[:, :, 1:], b)
        by_b = forms[:, 0, 1:] + np.einsum("si,sij->sj", a, forms[:, 1:, 1:])
        by_k = by_a[:, 0] + (a * (by_a[:, 1:] + a / 2) + b * b / 2).sum(axis=1)
        gradient = self._counts * np.column_stack([by_k, k * (by_a[:, 1:] + a), k * (by_b + b)])
        rates = (self._counts * k)[:, 0]
        return rates * by_k, rates, gradient[self.spring, self.slot]


class _Task:
    """Energy, equations and bounds as functions of `z`: the unknowns, with rates as logarithms."""

    def __init__(self, problem: Problem, poses: Poses, lower: Array, upper: Array) -> None:
        self.energy = _Energy(problem, poses)
        self.rates = self.energy.slot == 0
        self.units = np.where(self.rates, 1, problem.x_scale)
        self.equations: Equations = problem.equations
        if isinstance(problem.equations, PlanarEquations):
            self.equations = DifferenceForm.of(problem.equations) or problem.equations
        rows, columns = self.equations.structure()
        self.columns = np.asarray(columns, np.intp)
        self.live, self.rows = np.unique(rows, return_inverse=True)
        self.low, self.high = self.variables(lower), self.variables(upper)

    def variables(self, x: Array) -> Array:
        return np.where(self.rates, np.log(np.where(self.rates, x, 1.0)), x)

    def values(self, z: Array) -> Array:
        return np.where(self.rates, np.exp(z * self.rates), z)

    def evaluate(self, z: Array, slopes: bool = False) -> tuple[Array, Array]:
        """The residuals that any unknown enters, and if asked the Jacobian's entries by `z`."""
        x, r = self.values(z), np.empty((1, self.equations.size))
        entries = np.empty((1, len(self.rows) if slopes else 0))
        self.equations.evaluate(x[None], np.zeros((1, 0)), r, entries if slopes else None)
        if slopes:
            entries *= np.where(self.rates, x, 1)[self.columns]
        return r[0, self.live], entries[0]

    def gradient(self, z: Array, entries: Array, multipliers: Array) -> Array:
        x = self.values(z)
        pulls = np.bincount(self.columns, entries * multipliers[self.rows], len(z))
        return np.asarray(self.energy(x)[2] * np.where(self.rates, x, 1) + pulls)

    def hessian(self, z: Array, entries: Array, multipliers: Array) -> Array:
        """Springs do not mix in it, so one difference serves the same number of every spring."""
        spring, slot = self.energy.spring, self.energy.slot
        here, nudges = self.gradient(z, entries, multipliers), _NUDGE * self.units
        changes = np.zeros((slot.max() + 1, len(z)))
        for own in np.unique(slot):
            near = z + nudges * (slot == own)
            changes[own] = self.gradient(near, self.evaluate(near, True)[1], multipliers) - here
        hessian = changes[slot] / nudges[:, None] * (spring == spring[:, None])
        return np.asarray((hessian + hessian.T) / 2)

    def outside(self, z: Array) -> Array:
        return np.asarray(z - z.clip(self.low, self.high))


class _Model:
    """The penalised energy, and its quadratic model at `z`."""

    def __init__(self, task: _Task, z: Array, multipliers: Array, stiffer: float) -> None:
        self.task, self.z = task, z
        energies, k, _ = task.energy(task.values(z))
        self.energy, spring = energies.sum(), task.energy.spring
        # Each variable is measured by the energy's curvature in it, each equation by its slopes.
        self.metric = np.where(task.rates, energies[spring] + _TINY * self.energy, k[spring])
        self.r, entries = task.evaluate(z, slopes=True)
        sizes = np.bincount(task.rows, entries**2 / self.metric[task.columns], len(self.r))
        balance = min(_FIRST_BALANCE * stiffer, _MOST_BALANCE)
        self.weights = balance / (sizes + _TINY * sizes.max())
        self.walls = _FIRST_BOUNDS * stiffer * self.energy / task.units**2
        self.jacobian = csr_array((entries, (task.rows, task.columns)), (len(self.r), len(z)))
        self._back = csr_array(self.jacobian.T.multiply(self.weights))
        self.gradient = task.gradient(z, entries, self.weights * self.r)
        self._normal = (self._back @ self.jacobian).toarray()
        self.matrix = task.hessian(z, entries, multipliers) + self._normal

    def merit(self, z: Array, r: Array) -> float:
        energy, outside = self.task.energy(self.task.values(z))[0].sum(), self.task.outside(z)
        return float(energy + (self.weights @ r**2 + self.walls @ outside**2) / 2)

    def step(self, damping: float) -> tuple[Array, float]:
        """The damped model's least, and the gain foreseen. LinAlgError where it has none."""
        outside = self.task.outside(self.z)
        matrix = self.matrix + np.diag(damping * self.metric + self.walls * (outside != 0))
        self._factor = cho_factor(matrix, overwrite_a=True, check_finite=False)
        step = -self._solve(self.gradient + self.walls * outside)
        eased = self.walls @ (outside**2 - self.task.outside(self.z + step) ** 2) / 2
        return step, float(eased - step @ (self.gradient + self.matrix @ step / 2))

    def onto_equations(self, free: NDArray[np.bool_]) -> Array:
        """The least step of the `free` variables that the linearised equations ask for."""
        matrix = self._normal * np.outer(free, free) + np.diag(self.metric)
        self._factor = cho_factor(matrix, overwrite_a=True, check_finite=False)
        return -self._solve(free * (self._back @ self.r))

    def _solve(self, right: Array) -> Array:
        return np.asarray(cho_solve(self._factor, right, check_finite=False))

    def bent(self, step: Array) -> tuple[Array, float]:
        """Where the step ends once the residuals are nearly as foreseen, and the merit there."""
        foreseen, trial = self.r + self.jacobian @ step, self.z + step
        best, least = self.z, np.inf
        for _ in range(_CORRECTIONS + 1):
            if not abs(trial - self.z)[self.task.rates].max(initial=0) < _LONGEST_STEP:
                break
            r = self.task.evaluate(trial)[0]
            if not (merit := self.merit(trial, r)) < least:
                break
            best, least = trial, merit
            trial = trial - self._solve(self._back @ (r - foreseen))
        return best, least


def _stage(task: _Task, z: Array, multipliers: Array, stiffer: float) -> tuple[Array, Array]:
    """Damped steps at one stiffness of the penalties. Returns where they end."""
    damping = _FIRST_DAMPING
    for _ in range(_STEPS):
        model = _Model(task, z, multipliers, stiffer)
        before, gained = model.merit(z, model.r), 0.0
        while not gained > 0:
            try:
                step, foreseen = model.step(damping)
            except LinAlgError:
                pass
            else:
                if 0 <= foreseen < _STALL * model.energy:
                    return z, multipliers
                trial, after = model.bent(step)
                gained = before - after
            if not gained > 0 and (damping := 4 * damping) > _MOST_DAMPING:
                return z, multipliers
        z, multipliers = trial, model.weights * (model.r + model.jacobian @ step)
        if gained > foreseen / 2:
            damping = max(damping / 3, _LEAST_DAMPING)
    return z, multipliers


def _settled(task: _Task, z: Array) -> Array:
    """The nearest root within the bounds: what the penalties let slip is taken back."""
    for _ in range(_SETTLING_STEPS):
        z = z.clip(task.low, task.high)
        model = _Model(task, z, np.zeros(len(task.live)), _MOST_BALANCE)
        z = z + model.onto_equations(free=(task.low < z) & (z < task.high))
    return np.asarray(z.clip(task.low, task.high))


def economised(problem: Problem, x: Array, bounds: Bounds, poses: Poses, firm: bool) -> Array:
    """From a root, which may be out of bounds, to one of locally least energy within them.

    Unless they are `firm`, the bounds give way at first, so that the design can travel far. Where
    there is no root within them, the result is none.
    """
    task = _Task(problem, poses, *bounds)
    z, multipliers = task.variables(x), np.zeros(len(task.live))
    if not len(task.live):
        return x
    with np.errstate(all="ignore"):  # a trial that overflows is merely rejected
        for stage in range(_FIRM_STAGE if firm else 0, _MOST_STAGES):
            z, multipliers = _stage(task, z, multipliers, _STIFFENING**stage)
            inside = (abs(task.outside(z)) < _INSIDE * task.units).all()
            if inside and stage + 1 >= _LEAST_STAGES:
                break
        with suppress(LinAlgError):
            z = _settled(task, z)
    return np.nan_to_num(task.values(z)).clip(*bounds)
