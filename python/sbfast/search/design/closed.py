"""The closed form, tuned for least stored energy: the design past the size that is searched."""

from dataclasses import replace

import numpy as np

from sbfast.assess.check import Judge
from sbfast.balance.problem.problem import Problem
from sbfast.balance.solve.least_energy import MOST_UNKNOWNS, bounds_in, lowered
from sbfast.balance.solve.roots import Solver
from sbfast.model import boxes
from sbfast.model.balancers import Spring
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import UNKNOWN
from sbfast.support import limits
from sbfast.support.measures import measure

_WIDER = (2, 4, 8, 16, 32, 64)  # times the margin


def tuned(base: Mechanism, closed: Mechanism) -> Mechanism | None:
    """The closed form's layout within `base`'s limits, or None where it is not found to fit."""
    allowed, added = boxes.search_boxes(base), closed.springs[len(base.springs) :]
    ideal = [spring for spring in added if not spring.free_length]
    start = np.array([(spring.k, *spring.a, *spring.b) for spring in ideal]).ravel()
    barred = any(allowed[base.body(end)] is None for x in ideal for end in (x.from_, x.to))
    if barred or not 0 < len(start) <= MOST_UNKNOWNS:
        return None
    anywhere = (UNKNOWN,) * base.dimension
    opened = (
        x if x.free_length else Spring(x.from_, x.to, UNKNOWN, anywhere, anywhere) for x in added
    )
    solver = Solver(Problem(replace(base, springs=(*base.springs, *opened), _file_order=())))
    found = lowered(solver, start, bounds_in(solver, allowed))
    return found[1] if found and not boxes.broken_limits(found[1], default_boxes=True) else None


def too_long(base: Mechanism, closed: Mechanism | None, fewest: int, judge: Judge) -> str:
    """Why a mechanism that needs more springs than are searched has no exact design."""
    needs = (
        f"Exact balance needs at least {fewest} springs, and past {limits.SEARCHED_SPRINGS} only "
        "the closed form is tried."
    )
    if closed is None:
        return f"{needs} This mechanism has none."
    narrow = boxes.margin(base) or boxes.reach(base) / 2
    for factor in _WIDER:
        margin = float(f"{factor * narrow:.2g}")  # so that the one printed is the one tried
        if found := tuned(replace(base, limits=replace(base.limits, margin=margin)), closed):
            return (
                f"{needs} That fits with a --margin of {measure(margin, 'length')}, where it "
                f"stores {measure(judge(found).stored_energy, 'energy')}; a wider one lowers that."
            )
    return f"{needs} That does not fit the limits; widen them, or see it with --construct."
