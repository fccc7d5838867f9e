"""Draw layouts uniformly, by drawing candidates uniformly and keeping those that pass C3 and C4."""

import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbfast.layouts.counting import FEW_ENOUGH_TO_WALK, MOST_DECIDED, Candidates, admissible_tally
from sbfast.layouts.lin import pass_c3_and_c4
from sbfast.layouts.listing import Listing
from sbfast.layouts.space import Chunk, Rules, Space, pack, whole
from sbfast.layouts.verdicts import solvable_rows
from sbfast.layouts.wandering import wandered
from sbfast.support.errors import InputError
from sbfast.support.limits import require_at_most
from sbfast.support.progress import Progress, silent

MOST_SAMPLES = 1_000_000
_CELLS_A_BATCH = 2**18
_MOST_CELLS_DRAWN = 2**32
_QUICKLY_LISTED = 10**6
_RARE = 0.01
_ENOUGH, _ENOUGH_SOLVABLE = 1000, 10  # layouts in a trial; those that must be decided are dearer
_CELLS_WORTH_A_WALK = 2**30  # to be drawn: about half a minute


class Size(NamedTuple):
    """`hedge` is empty where the number is exact."""

    layouts: int
    hedge: str = ""

    def __str__(self) -> str:
        if not self.hedge and self.layouts < 10**24:
            return f"{self.layouts:,}"
        return f"{self.hedge or 'about'} {Decimal(self.layouts):.1e}".replace("+", "")


def _span_counts(
    candidates: Candidates, tables: list[NDArray[np.float64]], size: int, rng: np.random.Generator
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """How many springs of each span to take, weighted by the ways that each choice leaves."""
    last = tables[-1][-1]
    index = rng.choice(len(last), size, p=last / last.sum())
    springs = np.full(size, candidates.wanted)
    for cells, ways in zip(candidates.spans[::-1], tables[-2::-1], strict=True):
        cost, options = candidates.rules.cost[cells[0]], np.arange(len(cells) + 1)
        fewer, lower = springs[:, None] - options, index[:, None] - cost * options
        weights = ways[fewer.clip(0), lower.clip(0)] * ((fewer >= 0) & (lower >= 0))
        running = np.cumsum(weights * [math.comb(len(cells), j) for j in options], axis=1)
        taken = (running > rng.random((size, 1)) * running[:, -1:]).argmax(axis=1)
        springs, index = springs - taken, index - cost * taken
        yield cells, taken[:, None]


def _draws(candidates: Candidates, rng: np.random.Generator) -> Iterator[tuple[int, Chunk]]:
    """Without end: how many candidates were drawn, and those of them that are layouts."""
    rules = candidates.rules
    size = _CELLS_A_BATCH // len(rules.pairs)
    tables = list(candidates.tables(np.float64)) if rules.max_index else []
    while True:
        taken = np.tile(rules.must, (size, 1))
        spans = _span_counts(candidates, tables, size, rng) if tables else rules.draws[1:]
        for cells, wanted in rules.draws[0], *spans:
            order = np.tile(np.arange(len(cells)), (size, 1))
            taken[:, cells] = rng.permuted(order, axis=1) < wanted
        found = pack(taken[pass_c3_and_c4(taken, rules.links)] if rules.lin else taken)
        yield size, found[solvable_rows(rules, found)] if rules.loads else found


def _trial(candidates: Candidates) -> tuple[int, int]:
    """How many of how many candidates are layouts of the space."""
    passed = drawn = 0
    for size, found in islice(_draws(candidates, np.random.default_rng(0)), 8):
        passed, drawn = passed + len(found), drawn + size
        if passed >= (_ENOUGH_SOLVABLE if candidates.rules.loads else _ENOUGH):
            break
    return passed, drawn


def estimate(space: Space) -> Size:
    """The size of a space within a second or so: exact where that is quick.

    For a space of solvable layouts, it is how many may have to be decided.
    """
    rules = Rules(space)
    if rules.loads and (few := Listing(rules).few_candidates()) is not None:
        return Size(few)
    rules = Rules(replace(space, solvable=False))
    if not rules.lin or space.dof <= (9 if space.max_index else 11):
        return Size(sum(admissible_tally(rules, space.max_index is not None, silent).values()))
    candidates = Candidates(rules)
    if not (total := candidates.count()):
        return Size(0)
    passed, drawn = _trial(candidates)
    return Size(1 + total * max(passed, 1) // drawn, "about" if passed else "up to about")


def _from_list(rules: Rules, size: int, rng: np.random.Generator) -> Chunk:
    """Give every layout a random key, and keep those with the least."""
    kept, keys, worst = rules.none(), np.zeros(0), 1.0
    for chunk in Listing(rules).chunks(2**20, rules.max_index):
        fresh = rng.random(len(chunk))
        rows = np.flatnonzero(fresh < worst)
        if rules.loads:
            rows = rows[np.argsort(fresh[rows])]
            rows = rows[solvable_rows(rules, chunk[rows], size)]
        kept, keys = np.vstack([kept, chunk[rows]]), np.append(keys, fresh[rows])
        order = np.argsort(keys, kind="stable")[:size]
        kept, keys = kept[order], keys[order]
        worst = keys[-1] if len(keys) == size else 1.0
    return kept


def sample(space: Space | int, size: int, *, seed: int = 0, progress: Progress = silent) -> Chunk:
    """`size` different layouts, each equally likely, in random order; or all, if fewer.

    Where solvable layouts are too rare to draw, a random walk among them is only nearly uniform.
    """
    rules, size = Rules(space), whole(size, "the size of a sample", 1, MOST_SAMPLES)
    cells = size * len(rules.pairs)
    require_at_most(cells, _MOST_CELLS_DRAWN // 16, "cells in a sample", "draw fewer layouts")
    rng, candidates = np.random.default_rng(whole(seed, "seed", 0, 2**63)), Candidates(rules)
    total = candidates.count()
    if total <= _QUICKLY_LISTED:
        return _from_list(rules, size, rng)
    passed, drawn = _trial(candidates)
    rate = max(passed, 0.5) / drawn
    if total <= (MOST_DECIDED if rules.loads else FEW_ENOUGH_TO_WALK) and (
        rate < _RARE or total * rate < 4 * size
    ):
        return _from_list(rules, size, rng)
    if rules.loads and rate < _RARE and (not passed or cells / rate > _CELLS_WORTH_A_WALK):
        return wandered(rules, size, rng, progress)
    found: dict[bytes, None] = {}
    batches = cells / rate / _CELLS_A_BATCH
    hopeful = batches * _CELLS_A_BATCH < _MOST_CELLS_DRAWN
    for _, chunk in islice(_draws(candidates, rng), int(20 * batches + 20) if hopeful else 0):
        found.update(dict.fromkeys(map(bytes, chunk)))
        if len(found) >= size:
            return np.frombuffer(bytearray().join(found), "<u8").reshape(len(found), -1)[:size]
        progress("drawing", len(found), size)
    raise InputError(
        "too few layouts within these limits are admissible to draw that many; loosen the limits, "
        "draw fewer, or ask for the best few"
    )
