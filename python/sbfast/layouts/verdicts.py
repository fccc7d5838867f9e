"""Decide whether a layout can balance a chain: by a proof that it cannot, or by a root."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sbfast.layouts.chain import Root, generic_chain, with_root
from sbfast.layouts.contradiction import Prover
from sbfast.layouts.form import Form, Numbers, form_of
from sbfast.layouts.lin import robustness
from sbfast.layouts.loads import Loads, chain_loads, generic_loads
from sbfast.layouts.roots import (
    MOST_DOF,
    MOST_SPRINGS,
    Examined,
    Finding,
    Starts,
    examine,
    freedom,
    refutation,
)
from sbfast.layouts.space import Chunk, Layout, Pairs, Rules, as_layout, numbers, whole
from sbfast.model.mechanism import Mechanism
from sbfast.support.display import Displayed
from sbfast.support.errors import InputError
from sbfast.support.limits import require_at_most

VERDICTS = ("solvable", "impossible", "unknown")
SOLVABLE, IMPOSSIBLE, UNKNOWN = range(3)
_STARTS = 256
_STARTS_BEFORE_PROOF = 64
_STARTS_A_CALL = 4  # a root that is too far out ends a call, and Ctrl-C waits for one


@dataclass(frozen=True)
class Decision(Displayed):
    """`mechanism` is the chain balanced by the root that was found, where there is one.

    `freedom` counts the independent ways in which that root's coordinates can move, with the rates
    held, and stay a root.
    """

    springs: Layout
    robustness: int
    verdict: str
    reason: str
    mechanism: Mechanism | None = field(default=None, repr=False)
    freedom: int | None = None


class Decided(NamedTuple):
    """A batch's verdicts, as places in VERDICTS, and what they rest on."""

    verdicts: Numbers
    examined: Examined
    form: Form

    def reason(self, row: int) -> str:
        findings, cells, fallen, _ = self.examined
        if findings[row] == Finding.REFUTED:
            return refutation(self.form, cells[row], fallen[row])
        return (
            "a root, verified on the block form",
            "elimination: the equations imply 1 = 0, modulo a prime",
            f"no proof, and no root from {_STARTS} starts",
        )[int(self.verdicts[row])]


def require_decidable(dof: int, springs: int) -> None:
    require_at_most(dof, MOST_DOF, "DOF to decide", "take a shorter chain")
    require_at_most(springs, MOST_SPRINGS, "springs to decide", "take fewer")


def batch_size(dof: int) -> int:
    """Layouts that take a fraction of a second to decide. Short lists are cut finer."""
    return 128 if dof < 7 else max(1, 2**23 // dof**4)


class Judge:
    """Decides layouts of one size for one chain. A verdict never depends on those before it."""

    def __init__(self, links: int, springs: int, loads: Loads | None, seed: int) -> None:
        self._given = loads is not None
        self.form = form_of(loads or generic_loads(links))
        self._starts = Starts.drawn(_STARTS, springs, seed)
        self._prover = Prover(self.form, self._given, seed)

    def quickly(self, layouts: Numbers, starts: int) -> Examined:
        """What forced zeros and a few starts show, which for most layouts is all."""
        return examine(self.form, layouts, self._starts.part(0, starts))

    def __call__(self, layouts: Numbers) -> Decided:
        """Each row of `layouts` holds the numbers of its pairs."""
        examined = self.quickly(layouts, _STARTS_A_CALL)
        findings = examined.findings
        rows = np.flatnonzero((findings != Finding.ROOT) & (findings != Finding.REFUTED))

        def rootless(rows: Numbers, first: int, end: int, any_case: bool) -> Numbers:
            for start in range(first, end, _STARTS_A_CALL):
                if len(rows):
                    starts = self._starts.part(start, start + _STARTS_A_CALL)
                    again = examine(self.form, layouts[rows], starts, any_case=any_case)
                    rooted = again.findings == Finding.ROOT
                    findings[rows[rooted]] = Finding.ROOT
                    for every, own in zip(examined.roots, again.roots, strict=True):
                        every[rows] = own
                    rows = rows[~rooted]
            return rows

        # More starts cost less than elimination. Given loads may also be special to within
        # rounding, which a root shows and residues hide.
        standing = findings[rows] == Finding.STANDING
        hopeful = rootless(rows[standing], _STARTS_A_CALL, _STARTS_BEFORE_PROOF, any_case=False)
        rows = np.append(rows[~standing], hopeful)
        if self._given:
            rows = rootless(rows, 0, _STARTS_BEFORE_PROOF, any_case=True)
        rows = rows[[not self._prover(layouts[row]) for row in rows]]
        rows = rootless(rows, _STARTS_BEFORE_PROOF, _STARTS // 2, any_case=False)
        rows = rootless(rows, _STARTS // 2, _STARTS, any_case=True)
        verdicts = np.where(findings == Finding.ROOT, SOLVABLE, IMPOSSIBLE)
        verdicts[rows] = UNKNOWN
        return Decided(verdicts, examined, self.form)


judge = lru_cache(maxsize=8)(Judge)


def judge_of(rules: Rules) -> Judge:
    require_decidable(rules.space.dof, rules.springs)
    return judge(rules.links, rules.springs, rules.given, 0)


def solvable_rows(rules: Rules, chunk: Chunk, enough: int | None = None) -> Numbers:
    """The places of a chunk's solvable layouts, in order; or of the first `enough` of them."""
    own, rows, start = judge_of(rules), np.zeros(0, np.int64), 0
    wanted, most = len(chunk) if enough is None else enough, batch_size(rules.space.dof)
    while start < len(chunk) and len(rows) < wanted:
        end = start + min(most, max(wanted - len(rows), start))
        verdicts = own(numbers(chunk[start:end], rules.links, rules.springs)).verdicts
        rows, start = np.append(rows, start + np.flatnonzero(verdicts == SOLVABLE)), end
    return rows[:wanted]


def decide(chain: Mechanism | int, springs: Pairs, *, seed: int = 0) -> Decision:
    """Can springs of generic rates on these pairs, which may repeat, balance a planar chain?

    `chain` is a mechanism, whose own loads then count, or a number of DOF, for generic loads.
    """
    loads = chain_loads(chain) if isinstance(chain, Mechanism) else None
    links = loads.links if loads else whole(chain, "dof", 1, MOST_DOF) + 1
    layout = as_layout(springs, links)
    if not layout:
        raise InputError("there are no springs; give their pairs, such as 1-3 2-3")
    require_decidable(links - 1, len(layout))
    own = judge(links, len(layout), loads, whole(seed, "seed", 0, 2**63))
    decided = own(own.form.numbered(layout)[None])
    said = layout, robustness(layout), VERDICTS[decided.verdicts[0]], decided.reason(0)
    if decided.verdicts[0] != SOLVABLE:
        return Decision(*said)
    root = Root(*(each[0] for each in decided.examined.roots))
    bare = chain if isinstance(chain, Mechanism) else generic_chain(links)
    return Decision(*said, with_root(bare, layout, root), freedom(own.form, layout, root))
