"""Fill in a mechanism's unknowns so that it is balanced, or say why that fails."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from sbfast.assess import holds
from sbfast.assess.behaviour import Behaviour
from sbfast.assess.check import Judge
from sbfast.balance.problem.problem import Problem
from sbfast.balance.solve.alike import like_unknowns, tied
from sbfast.balance.solve.best_fit import best_fit
from sbfast.balance.solve.freedom import fixed_by_linkage, freedom_at
from sbfast.balance.solve.least_energy import MOST_UNKNOWNS, least_stored, tunable
from sbfast.balance.solve.proofs import has_real_balancers, proof
from sbfast.balance.solve.roots import Root, Solver
from sbfast.balance.solve.shortfall import shortfalls
from sbfast.mechanics.imbalance import imbalance
from sbfast.mechanics.stored import stored_energy
from sbfast.model import boxes
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import Array, whole
from sbfast.support.display import Displayed
from sbfast.support.errors import InputError
from sbfast.support.limits import require_at_most
from sbfast.support.measures import measure
from sbfast.support.plain_text import counted
from sbfast.support.progress import Progress, silent

_ROUNDS = 10
_NEARLY_EXACT = 1e-3  # of the load: a fit that Newton's method may finish


@dataclass(frozen=True)
class Solution(Displayed):
    """Unless `status` is "solved", `values` and `mechanism` hold the best fit that was found.

    `freedom` counts the independent ways in which the values can change and stay a solution. The
    unknowns in `fixed` take no part in any, and those in `fixed_by_linkage` would not even if every
    balancer's numbers were free. Each group in `together` moves without the others.
    """

    status: Literal["solved", "impossible", "not_found"]
    message: str
    values: dict[str, float]
    iterations: int
    mechanism: Mechanism = field(repr=False)
    rms_left: float = 0.0  # of a best fit; a solution is exact
    freedom: int = 0
    fixed: tuple[str, ...] = ()
    fixed_by_linkage: tuple[str, ...] = ()
    together: tuple[tuple[str, ...], ...] = ()
    violations: tuple[str, ...] = ()
    behaviour: Behaviour | None = None  # of a best fit with one degree of freedom
    stored_energy: float | None = None  # of a solution, where the least was asked for


def solve(
    mechanism: Mechanism, *, least_energy: bool = False, seed: int = 0, progress: Progress = silent
) -> Solution:
    """Find every "?" of a mechanism. No guess is needed, and stated limits are kept.

    A solution is confirmed from geometry, and "impossible" rests on a proof. Where freedom is
    left, the values are moderate ones, and like parts are alike; or with `least_energy` the ideal
    springs store the least that is found.
    """
    if not isinstance(mechanism, Mechanism):
        raise InputError("solve needs a Mechanism; read a file with sbfast.load")
    solver = Solver(Problem(mechanism), whole(seed, "seed", 0))
    if least_energy:
        _require_tunable(solver)
    held = any(hold.torque for hold in mechanism.holds)
    root, reason = (None, "a hold asks for a net load") if held else find_root(solver, progress)
    past = root and solver.past_travel(root[1])
    sound = [root] if root and _is_sound(solver, root) else []
    if sound and not least_energy:
        return _solved(solver, *_alike(solver, sound[0]))
    # The descent in energy also brings a layout's root, which knows no limits, inside them.
    if not reason and (least_energy or (solver.planar and _is_limited(mechanism))):
        progress("lowering the stored energy", 0, 1)
        if (found := least_stored(solver, root)) and _is_sound(solver, found):
            sound.append(found)
    if sound:
        return _with_energy(solver, sound) if least_energy else _solved(solver, *sound[0])
    progress("finding the best fit", 0, 1)
    x = best_fit(solver) if solver.unknowns else np.zeros(0)
    if not reason and (found := _finished(solver, x)):
        return _solved(solver, *_alike(solver, found))
    if root and (not past or travel_is_a_rating(mechanism) or solver.past_travel(solver.filled(x))):
        return _solved(solver, *_alike(solver, root))
    return _failed(solver, x, reason, root)


def _require_tunable(solver: Solver) -> None:
    if not (count := int(tunable(solver).sum())):
        raise InputError(
            "the least energy is sought over the rates and points of straight springs with zero "
            'free length, and none of those is unknown; make some "?", or ask for any solution'
        )
    require_at_most(count, MOST_UNKNOWNS, "unknowns for the least energy", "ask for any solution")


def _is_sound(solver: Solver, root: Root) -> bool:
    # The equations' bounds know stated boxes, but not those that a margin gives.
    outside = solver.mechanism.limits.margin is not None and boxes.broken_limits(root[1])
    return not (outside or solver.past_travel(root[1]))


def _is_limited(mechanism: Mechanism) -> bool:
    return mechanism.limits.margin is not None or any(boxes.stated(mechanism))


def _with_energy(solver: Solver, roots: list[Root]) -> Solution:
    energies = [stored_energy(design, solver.poses(design)) for _, design in roots]
    solution, least = _solved(solver, *roots[int(np.argmin(energies))]), min(energies)
    message = f"{solution.message} The least stored energy found is {measure(least, 'energy', 4)}."
    return replace(solution, message=message, stored_energy=least)


def travel_is_a_rating(mechanism: Mechanism) -> bool:
    """Whether its springs are all of zero free length, so that no force depends on travel."""
    return all(part.acts_ideal and not part.length for _, _, part in mechanism.elastic())


def find_root(solver: Solver, progress: Progress = silent) -> tuple[Root | None, str | None]:
    """A moderate root that geometry confirms, or else a proof that there is none, or neither."""
    if not solver.unknowns:
        root = next(solver.confirmed(np.zeros((1, 0))), None)
        return root, None if root else proof(solver)
    shaped = has_real_balancers(solver.mechanism)
    if shaped and (reason := proof(solver)):
        return None, reason
    progress("solving", 0, _ROUNDS + 1)
    roots = solver.plausible(solver.run(None))
    if len(roots) and solver.planar and solver.batch > 16:
        # Other roots may be more moderate, and here they cost next to nothing.
        roots = solver.by_moderation(np.vstack([roots, solver.search(count=16)]))
    if root := _first(solver, roots):
        return root, None
    if not shaped and (reason := proof(solver)):
        return None, reason
    rounds = (
        _ROUNDS if solver.planar and solver.batch > 16 else 2 if shaped or solver.batch < 8 else 4
    )
    for done in range(rounds):
        progress("solving", done + 1, rounds + 1)
        if root := _first(solver, solver.search_again(done)):
            return root, None
    return None, None


def _first(solver: Solver, roots: Array) -> Root | None:
    """The most moderate; where it passes a part's travel, its freedom is spent on that."""
    root = next(solver.confirmed(roots), None)
    if root and (moderate := solver.moderated(root[0])) is not root[0]:
        root = next(solver.confirmed(moderate[None]), root)
    if len(roots) and not (root and not solver.past_travel(root[1])):
        return _finished(solver, best_fit(solver, root[0] if root else roots[0])) or root
    return root


def _finished(solver: Solver, x: Array) -> Root | None:
    """The root that a fit is, or is next to, if that keeps every part within its travel."""
    problem = solver.problem
    if not len(x) or np.linalg.norm(problem.residual(x)) > _NEARLY_EXACT * problem.residual_scale:
        return None
    roots = np.vstack([solver.plausible(solver.run(x[None], steps=30)), x])
    roots = roots[solver.proper(roots)]
    return next((own for own in solver.confirmed(roots) if not solver.past_travel(own[1])), None)


def _alike(solver: Solver, root: Root) -> Root:
    for groups in like_unknowns(solver) if solver.batch else ():
        x = tied(solver, root[0], groups)[None]
        for alike in solver.confirmed(x[solver.proper(x)]):
            if len(solver.past_travel(alike[1])) <= len(solver.past_travel(root[1])):
                return alike
    return root


def _values(solver: Solver, x: Array) -> dict[str, float]:
    return dict(zip(solver.problem.names, x.tolist(), strict=True))


def _solved(solver: Solver, x: Array, design: Mechanism) -> Solution:
    iterations, space = solver.iterations, freedom_at(solver, x)
    if not len(x):
        message = "Nothing is unknown, and the given values balance it."
    elif space.dimensions or not solver.dense:
        least = "" if solver.dense else "at least "
        message = f"Solved, with {least}{counted(space.dimensions, 'degree')} of freedom left."
    else:
        message = "Solved, with no freedom left."
    if past := solver.past_travel(design):
        message += f" But {past[0]}, and no exact solution was found that avoids it."
    if design.limits.margin is not None and len(x) and boxes.broken_limits(design):
        message += " But it is outside the limits, and no exact solution was found inside them."
    return Solution(
        status="solved",
        message=message,
        values=_values(solver, x),
        iterations=iterations,
        mechanism=design,
        freedom=space.dimensions,
        fixed=space.fixed,
        fixed_by_linkage=fixed_by_linkage(design, space.fixed),
        together=space.together,
        violations=(*boxes.broken_limits(design), *past),
    )


def _failed(solver: Solver, x: Array, reason: str | None, root: Root | None) -> Solution:
    """`root` is one that passes a part's travel."""
    from sbfast.balance.solve.advice import advice, worst_pair

    fit, iterations = solver.filled(x), solver.iterations
    left = imbalance(fit, solver.poses(fit)).rms
    judged, past = Judge(fit, poses=solver.poses(fit))(fit), solver.past_travel(fit)
    said = [f"Exact balance is impossible: {reason}." if reason else "No exact balance was found."]
    if root:
        said = [f"In the exact balance that was found, {solver.past_travel(root[1])[0]}."]
    pair, where = worst_pair(solver, x, fit)
    held = any(hold.torque for hold in fit.holds)
    said += [where] * (not held and not root)
    if np.isfinite(left):
        subject = "The best fit leaves" if len(x) else "They leave"
        said.append(f"{subject} {100 * left:.3g}% of the RMS load.")
    if past:
        said.append("A part goes slack or past its travel in it; free its ends, or choose another.")
    if off := solver.off_pulleys(fit):
        said.append(f"In it, {off[0]}.")
    said += shortfalls(solver, x, judged)
    if not (held or past or root or off):
        said.append(advice(solver, pair))
    return Solution(
        status="impossible" if reason else "not_found",
        message=" ".join(filter(None, said)),
        values=_values(solver, x),
        iterations=iterations,
        rms_left=left,
        mechanism=fit,
        violations=(*boxes.broken_limits(fit), *past, *off, *holds.missed(judged.holds)),
        behaviour=judged.behaviour,
    )
