"""Damped Newton on a batch: the twin of simd/newton.inl.

Each lane works on its own item, and takes the next when it is done. All progress is kept in
the memory, so a solve can pause to let Python see Ctrl-C.
"""

from typing import Any, NamedTuple

import numpy as np

from sbfast.kernels import damping as rule
from sbfast.kernels.jit import jit
from sbfast.kernels.lanes import if_less, least, most
from sbfast.kernels.stiffness import Indices, Options, Status
from sbfast.kernels.stiffness_numba.lanes import numbers, plus_product
from sbfast.kernels.stiffness_numba.newton_plan import Layout, NewtonPlan
from sbfast.kernels.stiffness_numba.step import propose
from sbfast.model.values import Array

_SOLVED, _STALLED, _EXHAUSTED = map(int, Status)

PROGRESS = 15
# NEW and STEPPED are 1 while a lane's trial awaits its verdict. ITEM counts from 1; 0 is none.
ZERO, ITEM, TAKEN, WAITING, NEW, STEPPED, ITERATIONS, DAMPING, GROWTH, STATUS = range(10)
COST, BEFORE, PREDICTED, LANDMARK, LANDMARK_ITERATION = range(10, PROGRESS)


class Solves(NamedTuple):
    """A row for each item. An input with a single row serves them all."""

    starts: Array
    given: Array
    x: Array
    status: Indices
    iterations: Indices
    costs: Array


@jit
def _judge_trials(plan: NewtonPlan, memory: Array, unknowns: int) -> None:
    """Keep each trial that is better, and adapt the damping to how well it was predicted."""
    at = plan.layout
    trial, trial_r = numbers(memory, at.trial), numbers(memory, at.trial_r)
    x, r, own = numbers(memory, at.x), numbers(memory, at.r), numbers(memory, at.progress)
    constants, terms, values, factors = plan.residuals
    zero = cost = own[ZERO]
    for row in range(len(constants)):
        total = zero + constants[row]
        for term in range(terms[row], terms[row + 1]):
            product = factors[term] * trial[values[term, 0]] * trial[values[term, 1]]
            total = plus_product(total, product, trial[values[term, 2]])
        trial_r[row], cost = total, plus_product(cost, total, total)
    new, stepped, gained = own[NEW], own[STEPPED], own[COST] - cost
    better = if_less(0.0, gained, stepped, 0.0)
    kept = new + better
    for i in range(unknowns):
        x[i] = if_less(0.0, kept, trial[i], x[i])
    for i in range(len(constants)):
        r[i] = if_less(0.0, kept, trial_r[i], r[i])

    gain = least(2.0 * gained / most(own[COST] - own[PREDICTED], gained) - 1.0, 1.0)
    easing = most(1.0 - gain * gain * gain, rule.MOST_EASING)
    change = if_less(0.0, better, easing, if_less(0.0, stepped, own[GROWTH], 1.0))
    own[DAMPING] = if_less(0.0, new, rule.FIRST_DAMPING, own[DAMPING] * change)
    own[GROWTH] = if_less(0.0, kept, rule.FIRST_GROWTH, own[GROWTH] * (1.0 + stepped))
    own[BEFORE] = if_less(0.0, stepped, own[COST], if_less(0.0, new, np.inf, own[BEFORE]))
    own[COST] = if_less(0.0, kept, cost, own[COST])
    advanced = new + if_less(0.0, rule.LEAST_ADVANCE * own[LANDMARK] - own[COST], stepped, 0.0)
    own[LANDMARK] = if_less(0.0, advanced, own[COST], own[LANDMARK])
    own[LANDMARK_ITERATION] = if_less(0.0, advanced, own[ITERATIONS], own[LANDMARK_ITERATION])
    own[NEW] = own[STEPPED] = zero


@jit
def _status(own: Any, enough: float, max_iterations: int) -> Any:
    """Each lane's Status, or -1 while it is to go on."""
    cost, iterations = own[COST], own[ITERATIONS]
    slow = if_less(0.0, 4.0 * cost - own[BEFORE], 1.0, 0.0)
    unpolished = cost - if_less(0.0, slow, enough, rule.POLISH * enough)
    verdict = if_less(0.0, max_iterations - iterations, -1.0, _EXHAUSTED)
    patience = rule.PATIENCE - (iterations - own[LANDMARK_ITERATION])
    verdict = if_less(0.0, patience, verdict, _STALLED)
    within = if_less(0.0, least(unpolished, 0.0 - verdict), -1.0, _SOLVED)
    return if_less(0.0, cost + 1.0, if_less(0.0, cost - enough, verdict, within), _STALLED)


@jit
def _exchange(at: Layout, lanes: Array, batch: Solves) -> tuple[int, int]:
    """Retire the items that are done, and start others. Returns how many are new, and in hand."""
    starts, given, x, status, iterations, costs = batch
    own, trial, best = lanes[at.progress :], lanes[at.trial :], lanes[at.x :]
    new, busy, taken, unknowns = 0, 0, int(own[TAKEN, 0]), np.uint64(x.shape[1])
    for lane in range(np.uint64(lanes.shape[1])):
        if own[ITEM, lane]:
            if own[STATUS, lane] < 0:
                busy += 1
                continue
            item = np.uint64(int(own[ITEM, lane]) - 1)
            for i in range(unknowns):
                x[item, i] = best[i, lane]
            status[item], iterations[item] = own[STATUS, lane], own[ITERATIONS, lane]
            costs[item], own[ITEM, lane] = own[COST, lane], 0
    # A new item costs all an evaluation, so a few idle lanes wait one step for others to join them.
    own[WAITING, 0] = not own[WAITING, 0] and busy < lanes.shape[1] <= 2 * busy
    for lane in range(np.uint64(0 if own[WAITING, 0] else lanes.shape[1])):
        if taken < len(x) and not own[ITEM, lane]:
            row = np.uint64(min(taken, len(starts) - 1))
            for i in range(unknowns):
                trial[i, lane] = starts[row, i]
            row = np.uint64(min(taken, len(given) - 1))
            for i in range(np.uint64(given.shape[1])):
                trial[unknowns + i, lane] = given[row, i]
            new, taken = new + 1, taken + 1
            own[ITEM, lane], own[NEW, lane], own[ITERATIONS, lane] = taken, 1, 0
    own[TAKEN, 0] = taken
    return new, busy + new


@jit
def advance(
    plan: NewtonPlan, options: Options, memory: Array, lanes: Array, batch: Solves, budget: int
) -> bool:
    """Spend up to `budget` rounds, and say whether all is done. `lanes` is `memory` with 2 axes."""
    own: Any = numbers(memory, plan.layout.progress)
    numbers(memory, plan.layout.trial_r - 1)[0] = own[ZERO] + 1.0
    enough = (options.tolerance * options.residual_scale) ** 2
    least_damping = (rule.ROUNDING * options.residual_scale) ** 2 + rule.LEAST_DAMPING
    for _ in range(budget):
        new, busy = _exchange(plan.layout, lanes, batch)
        if not busy:
            return True
        if not new:  # new items need their first evaluation
            damping = own[DAMPING] * own[COST] + least_damping
            own[PREDICTED] = propose(plan, options, memory, damping, own[ZERO])
            own[ITERATIONS], own[STEPPED] = own[ITERATIONS] + 1.0, least(own[ITEM], 1.0)
        _judge_trials(plan, memory, len(options.lower))
        own[STATUS] = _status(own, enough, options.max_iterations)
    return False
