"""The layout of least robustness index, by an integer programme."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbfast.layouts.form import LOADED, form_of
from sbfast.layouts.lin import pass_c3_and_c4
from sbfast.layouts.space import Rules

Taken = NDArray[np.bool_]
"""A flag for each pair, or a row of such for each layout."""


def least(
    rules: Rules, floor: int = 0, known: Sequence[Taken] = (), fanned: bool = False
) -> Taken | None:
    """A layout of least index from `floor` up that is not yet `known`.

    Where the space is of solvable layouts, it has a spring in each loaded cell but may yet be
    impossible. A `fanned` one belongs, as far as the limits allow, to a family that is solvable:
    the fan, and springs that end on each link from an unbroken run of the links before it.
    docs/method.md has the proof.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array, hstack

    # After a 0 or 1 for each pair come the springs that pass over each link, which keeps C3 sparse.
    links, u, v = rules.links, rules.u, rules.v
    link, passing = np.arange(1, links + 1)[:, None], np.eye(links)

    def between(least: Any, most: Any, of_pairs: Any, of_links: Any = None) -> LinearConstraint:
        left = csr_array(np.atleast_2d(of_pairs))
        right = csr_array((left.shape[0], links) if of_links is None else of_links)
        return LinearConstraint(hstack([left, right]), least, most)

    constraints = [between(rules.springs, rules.springs, np.ones_like(u))]
    if rules.lin:
        reaching = ((u == u[:, None]) & (v >= v[:, None])) | ((v == v[:, None]) & (u <= u[:, None]))
        constraints += [
            between(0, 0, 1 * (v == link) - (u == link - 1), passing - np.eye(links, k=-1)),
            between(links - link.ravel(), np.inf, 2 * (u == link), passing),
            between(link.ravel() - 1, np.inf, 2 * (v == link), passing),
            between(1, np.inf, reaching),
            between(rules.shorts, rules.shorts, rules.short),
        ]
    if rules.loads:
        form = form_of(rules.loads)
        loaded = np.flatnonzero(form.roles == LOADED)[:, None, None]
        constraints.append(between(1, np.inf, (form.stamps[:, :4] == loaded).any(axis=2)))
    needed = rules.must
    if fanned:
        needed = needed | (rules.may & (u == 1) & (v > 2))
        shorter = (u == u[:, None] + 1) & (v == v[:, None]) & rules.may
        long = (u > 2) & (v - u > 2) & shorter.any(axis=1)
        constraints.append(between(0, np.inf, (shorter - np.eye(len(u)))[long]))
    if known:
        constraints.append(between(0, rules.springs - 1, known))
    if known or (rules.max_index and not fanned):
        constraints.append(between(floor, rules.max_index or np.inf, rules.cost))
    cost, must = (np.pad(each, (0, links)) for each in (rules.cost, needed))
    result = milp(
        cost,
        integrality=1,
        bounds=Bounds(must, np.append(rules.may, np.full(links, rules.springs))),
        constraints=constraints,
        options={"mip_rel_gap": 0, "presolve": False},
    )
    if result.status == 2:
        return None
    taken = result.x[:-links] > 0.5 if result.success else None
    if taken is None or (rules.lin and not pass_c3_and_c4(taken[None], links)):
        raise RuntimeError(f"the integer programme failed: {result.message}")
    return taken
