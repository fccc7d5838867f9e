"""Rank a chain's layouts by the least energy that their springs can store within its limits."""

from dataclasses import dataclass, field, replace

import numpy as np

from sbfast.balance.problem.problem import Problem
from sbfast.balance.solve.least_energy import MOST_UNKNOWNS, least_stored
from sbfast.balance.solve.roots import Solver
from sbfast.layouts.lin import robustness
from sbfast.layouts.loads import chain_loads
from sbfast.layouts.space import Chunk, Layout, unpack, whole
from sbfast.layouts.verdicts import decide
from sbfast.mechanics.stored import stored_energy
from sbfast.model import boxes
from sbfast.model.balancers import Spring
from sbfast.model.mechanism import Mechanism
from sbfast.support.display import Displayed
from sbfast.support.errors import InputError
from sbfast.support.limits import require_at_most
from sbfast.support.progress import Progress, silent
from sbfast.support.threads import serial_blas

MOST_SPRINGS_RANKED = 10_000  # in all layouts: about half an hour


@dataclass(frozen=True)
class RankedLayout(Displayed):
    """`stored_energy` and `mechanism` are None where no design was found within the limits.

    `freedom` is that of `layouts.decide`, and None where the layout is not solvable.
    """

    springs: Layout
    robustness: int
    freedom: int | None
    stored_energy: float | None
    mechanism: Mechanism | None = field(repr=False)


def require_rankable(count: int, springs: int) -> None:
    require_at_most(springs, MOST_UNKNOWNS // 5, "springs in a layout to rank", "take fewer")
    remedy = "choose fewer, such as the best few by index or a sample"
    require_at_most(count, MOST_SPRINGS_RANKED // springs, "layouts to rank by energy", remedy)


@serial_blas()
def rank_by_energy(
    mechanism: Mechanism, layouts: Chunk, *, seed: int = 0, progress: Progress = silent
) -> list[RankedLayout]:
    """The layouts of a chunk, each with its rates and points tuned, least stored energy first.

    The mechanism is a planar chain, and its own balancers are left out.
    """
    if not isinstance(mechanism, Mechanism):
        raise InputError("rank_by_energy needs a Mechanism; read a file with sbfast.load")
    pairs, seed = unpack(chain_loads(mechanism).links - 1, layouts), whole(seed, "seed", 0, 2**63)
    require_rankable(len(pairs), max(pairs.shape[1], 1))
    bare, ranked = mechanism.unbalanced(), []
    for done, layout in enumerate(pairs.tolist()):
        progress("tuning layouts", done, len(pairs))
        ranked.append(_tuned(bare, tuple(map(tuple, layout)), seed))
    return sorted(ranked, key=_merit)


def _merit(each: RankedLayout) -> tuple[float, int]:
    """Layouts whose spare springs go idle tie, but for the last digits; the index then decides."""
    energy = np.inf if each.stored_energy is None else float(f"{each.stored_energy:.4g}")
    return energy, each.robustness


def _tuned(bare: Mechanism, layout: Layout, seed: int) -> RankedLayout:
    known = layout, robustness(layout), decide(bare, layout, seed=seed).freedom
    names, stated = bare.body_names, boxes.stated(bare)
    if known[2] is None or any(stated[link - 1] is False for link in np.ravel(layout)):
        return RankedLayout(*known, None, None)
    springs = tuple(Spring(names[u - 1], names[v - 1]) for u, v in layout)
    solver = Solver(Problem(replace(bare, springs=springs)), seed)
    if (found := least_stored(solver, None)) is None:
        return RankedLayout(*known, None, None)
    return RankedLayout(*known, stored_energy(found[1], solver.poses(bare)), found[1])
