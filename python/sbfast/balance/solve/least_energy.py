"""Spend a solution's freedom on the least stored energy within the limits."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from sbfast.balance.construct.room import Room
from sbfast.balance.problem.layout_start import layout_start
from sbfast.balance.problem.planar import PlanarEquations
from sbfast.balance.problem.problem import Problem
from sbfast.balance.solve.roots import Bounds, Root, Solver
from sbfast.balance.solve.scouts import scouted
from sbfast.mechanics.stored import stored_energy
from sbfast.model import boxes, parameters
from sbfast.model.balancers import Spring
from sbfast.model.links import Box
from sbfast.model.values import Array

MOST_UNKNOWNS = 3_300  # each step factorises a dense matrix of this order
# Of the typical rate. A spring that is not needed stops at the first; past the second, rounding
# would swamp the loads.
_RATES = (1e-6, 1e6)
_MOST_STARTS, _WORK = 6, 4e5  # the second is starts times unknowns squared


def tunable(solver: Solver) -> NDArray[np.bool_]:
    """The unknowns that are the rate or a point of a straight spring with zero free length."""

    def ideal(part: Spring) -> bool:
        return part.acts_ideal and part.free_length == 0 and not part.load

    return np.array(
        [
            each.table == "spring" and each.key in ("k", "a", "b") and ideal(solver.part(each))
            for each in solver.unknowns
        ],
        np.bool_,
    )


def bounds_in(solver: Solver, allowed: list[Box | None]) -> Bounds:
    """The problem's bounds, with each point in its body's box where that is not None."""
    lower, upper = solver.problem.bounds
    for at, unknown in enumerate(solver.unknowns):
        if (holder := solver.holder(unknown)) and (box := allowed[solver.mechanism.body(holder)]):
            lower[at], upper[at] = box.min[unknown.axis or 0], box.max[unknown.axis or 0]
    softest, stiffest = ((each * solver.problem.x_scale).clip(lower, upper) for each in _RATES)
    return np.where(solver.rates, softest, lower), np.where(solver.rates, stiffest, upper)


def _bounds(solver: Solver) -> Bounds:
    """Ever softer springs on ever longer arms store ever less, so an unknown rate needs a box."""
    mechanism = solver.mechanism
    if mechanism.limits.margin is not None:
        return bounds_in(solver, boxes.search_boxes(mechanism))
    lower, upper = bounds_in(solver, [None] * len(mechanism.parents))
    rows = np.array([unknown.row for unknown in solver.unknowns])
    loose = np.isin(rows, rows[solver.rates]) & np.isinf(lower)
    span = Room(mechanism).span
    lower = np.where(loose, solver.typical - span, lower)
    return lower, np.where(loose, solver.typical + span, upper)


def _roots(solver: Solver) -> Iterator[Array]:
    """Roots on different branches, whose points may lie anywhere."""
    problem, (lower, upper) = solver.problem, solver.problem.bounds
    points = np.array([solver.holder(unknown) is not None for unknown in solver.unknowns])
    wide = np.where(points, -np.inf, lower), np.where(points, np.inf, upper)
    if isinstance(problem.equations, PlanarEquations):
        for seed in solver.random.integers(2**32, size=_MOST_STARTS).tolist():
            start = layout_start(problem.equations.linkage, problem.x0, problem.given, *wide, seed)
            if start is None:
                break
            yield from solver.plausible(solver.run(start[None], wide))
    if solver.batch:
        yield from solver.search(wide)


def lowered(solver: Solver, start: Array, bounds: Bounds, firm: bool = False) -> Root | None:
    """The exact design that this start leads to. All the unknowns must be `tunable`."""
    from sbfast.balance.solve.economise import economised

    x = economised(solver.problem, start, bounds, solver.poses(solver.mechanism), firm)[None]
    if found := next(solver.confirmed(x), None):
        return found
    return next(solver.confirmed(solver.run(x, bounds).x), None)


def least_stored(solver: Solver, root: Root | None) -> Root | None:
    """The exact design within the limits that stores least, of those found from many starts.

    Unknowns that are not `tunable` keep their values in `root`.
    """
    tuned = tunable(solver)
    if not 0 < tuned.sum() <= MOST_UNKNOWNS:
        return None
    own, x = solver, root[0] if root else next(_roots(solver), None)
    if x is None:
        return None
    if not tuned.all():
        held = {solver.problem.names[at]: float(x[at]) for at in np.flatnonzero(~tuned)}
        own = Solver(Problem(parameters.with_values(solver.mechanism, held)))
    bounds, poses = _bounds(own), own.poses(own.mechanism)
    designs = [lowered(own, start, bounds, firm=True) for start in scouted(own, bounds)]
    # Other roots are dearer starts than scouts, and seldom better ones.
    more = 0 if any(designs) else int(min(_WORK / tuned.sum() ** 2, _MOST_STARTS - 1))
    designs += [lowered(own, start, bounds) for start in (x[tuned], *islice(_roots(own), more))]
    found = min(filter(None, designs), key=lambda each: stored_energy(each[1], poses), default=None)
    if found is None:
        return None
    x = x.copy()
    x[tuned] = found[0]
    return x, found[1]
