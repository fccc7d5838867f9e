"""Count the layouts of a space: without listing them, unless they must be solvable."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbfast.layouts.listing import Listing
from sbfast.layouts.space import Rules, Space
from sbfast.layouts.sweep import sweep
from sbfast.support.errors import InputError
from sbfast.support.limits import require_at_most
from sbfast.support.progress import Progress, silent

MOST_DOF_COUNTED = 13
MOST_DOF_BY_INDEX = 11
MOST_DOF_WITH_MAX_INDEX = 20
MOST_DECIDED = 10**8
FEW_ENOUGH_TO_WALK = 10**9
"""Candidates that can be listed to count or to sample them, where nothing quicker works."""


class Candidates:
    """Layouts within a space's limits that pass C1, C2 and C5, whatever C3 and C4 say."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.unbounded = math.prod(
            math.comb(len(cells), wanted) if wanted >= 0 else 0 for cells, wanted in rules.draws
        )
        """How many there are, were there no largest index."""
        (_, shorts), (free, self.wanted) = rules.draws
        self.base = int(rules.cost[rules.must].sum()) + 2 * shorts
        self.spans = [free[rules.cost[free] == cost] for cost in np.unique(rules.cost[free])]

    def tables(self, dtype: Any) -> Iterator[NDArray[Any]]:
        """Ways to take so many springs, adding so much index, from no span, one span, two..."""
        rules = self.rules
        require_at_most(
            rules.links - 1,
            MOST_DOF_WITH_MAX_INDEX,
            "DOF with a histogram or a largest index",
            "ask for the best few instead",
        )
        most = int(np.sort(rules.cost[rules.draws[1][0]])[::-1][: self.wanted].sum())
        width = min(most, (rules.max_index or most + self.base) - self.base) + 1
        ways = np.zeros((self.wanted + 1, max(width, 0)), dtype)
        ways[0, :1] = 1
        yield ways
        for cells in self.spans:
            cost, ways = rules.cost[cells[0]], ways.copy()
            for _ in cells:
                ways[1:, cost:] = ways[1:, cost:] + ways[:-1, :-cost]
            yield ways

    def by_index(self) -> dict[int, int]:
        if not self.unbounded:
            return {}
        for ways in self.tables(object):
            last = ways[-1]
        short_ways = math.comb(len(self.rules.draws[0][0]), self.rules.draws[0][1])
        return {index: n * short_ways for index, n in enumerate(last, self.base) if n}

    def count(self) -> int:
        return self.unbounded if self.rules.max_index is None else sum(self.by_index().values())


def countable(rules: Rules, by_index: bool) -> bool:
    """Whether the count is within the limits of the sweep, where it needs the sweep."""
    return not rules.lin or rules.space.dof <= (MOST_DOF_BY_INDEX if by_index else MOST_DOF_COUNTED)


def _by_listing(rules: Rules, total: int, progress: Progress) -> dict[int, int]:
    counts = np.zeros(rules.cost.sum() + 1, np.int64)
    for chunk in Listing(rules).layouts(2**22 // len(rules.pairs)):
        counts += np.bincount(rules.indices(chunk), minlength=len(counts))
        progress("counting", counts.sum(), total)
    return {index: n for index, n in enumerate(counts.tolist()) if n}


def admissible_tally(rules: Rules, by_index: bool, progress: Progress) -> dict[int, int]:
    """Counts by index, or all under one key, whether the layouts are solvable or not."""
    candidates = Candidates(rules)
    if not rules.lin or not candidates.unbounded:
        return candidates.by_index() if by_index else {0: candidates.unbounded}
    if countable(rules, by_index):
        return sweep(rules, by_index, candidates.unbounded, progress)
    if (total := candidates.count()) <= FEW_ENOUGH_TO_WALK:
        return _by_listing(rules, total, progress)
    raise InputError(
        f"{rules.space.dof} DOF is past the limit of {MOST_DOF_COUNTED} to count, or of "
        f"{MOST_DOF_BY_INDEX} by index; narrow the limits, or take the best few or a sample"
    )


def _tally(rules: Rules, by_index: bool, progress: Progress) -> dict[int, int]:
    if not rules.loads:
        return admissible_tally(rules, by_index, progress)
    if (total := Listing(rules).few_candidates()) is not None:
        return _by_listing(rules, total, progress)
    if rules.lin and rules.space.dof <= MOST_DOF_BY_INDEX:
        total = sum(admissible_tally(rules, rules.max_index is not None, silent).values())
    else:
        total = Candidates(rules).count()
    if total > MOST_DECIDED:
        raise InputError(
            f"solvable layouts are counted by deciding each, and these are past the limit of "
            f"{MOST_DECIDED:,} to decide; narrow the limits, or take the best few or a sample"
        )
    return _by_listing(rules, total, progress)


def count(space: Space | int, *, progress: Progress = silent) -> int:
    """The exact number of layouts in a space, or of admissible ones with that many DOF."""
    rules = Rules(space)
    return sum(_tally(rules, rules.max_index is not None, progress).values())


def histogram(space: Space | int, *, progress: Progress = silent) -> dict[int, int]:
    """The exact number of layouts with each robustness index that occurs, in rising order."""
    return _tally(Rules(space), True, progress)
