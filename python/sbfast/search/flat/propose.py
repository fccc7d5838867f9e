"""Designs to start from: one number of balancers after another, each grown from the one before."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from sbfast.kernels import descent as col
from sbfast.model.values import Array
from sbfast.optimise.variables import SIZE, pinned, within_bounds
from sbfast.search.flat import candidates, library
from sbfast.search.flat.candidates import Candidates, Target, layers_near, placed
from sbfast.search.flat.combine import OVERSIZE, Combinations, Combiner, varied
from sbfast.search.flat.space import Space

_TIERS = 3  # balancers on one pair of plates
_OUTWARDS = (0, 4)  # layers beyond a balancer's nearest, to let it pass the others
_HEADROOM = 1.1  # on the size at which a balancer is fitted, for other combinations


class Proposer:
    """`layout` has the sites that are open to each balancer in turn; none for all."""

    def __init__(self, target: Target, layout: Sequence[Sequence[int]]) -> None:
        self.target, self.space, self.layout = target, target.space, layout
        self._sites = sorted({*itertools.chain(*layout)}) or range(len(self.space.crossings))
        self.library = library.joined(self.space)  # whose hardware fits. It only grows.
        self._drawn = library.drawn(self.space, self._sites, self.space.options.places)
        self._parents = np.zeros((1, 0), np.intp)

    def one_more(self, leaders: Candidates | None = None) -> Candidates | None:
        """With one more balancer than last time. `leaders` are the best that came of that."""
        options, sites = self.space.options, self.layout[self._parents.shape[1]]
        if leaders:
            self._adopt(leaders)
        found = None
        for _ in range(options.generations):
            found = self._generation(found, sites)
        if found is None or not len(found.score):
            self._parents = np.zeros((0, self._parents.shape[1] + 1), np.intp)
            return None
        # A balancer that serves a light joint does little alone, so some parents are any at all.
        any_at_all = found.members[:: 2 * len(found.score) // options.parents + 1]
        self._parents = np.vstack([varied(found, options.parents // 2).members, any_at_all])
        return (
            self._with_hardware(found)
            if self._parents.shape[1] >= len(self.space.brief.layout)
            else None
        )

    def _adopt(self, leaders: Candidates) -> None:
        first, own = (
            len(self.library.rows),
            library.of_designs(self.space, leaders.trials, leaders.layouts),
        )
        self.library = library.joined(self.space, self.library, own)
        members = first + np.arange(len(own.rows)).reshape(leaders.trials.shape[:2])
        self._parents = np.vstack([members, self._parents])

    def _generation(self, best: Combinations | None, sites: Sequence[int]) -> Combinations | None:
        """Fit the most promising of those drawn, and of variants of the best, and combine again."""
        space, options = self.space, self.space.options
        if not len(self._parents):
            return None
        count, useful = options.library, self._parents[: options.varied].ravel()
        if best is not None and len(best.score):
            count, useful = options.library // 2, varied(best, options.varied).members.ravel()
        drawn = space.random.permutation(len(self._drawn.rows))[:count]
        near = (
            [library.variants(space, self.library.rows[useful], options.variants)]
            if len(useful)
            else []
        )
        pool = library.joined(space, self._drawn.take(drawn), self.library, *near)
        if not len(pool.rows):
            return None
        found = Combiner(space, pool, as_fitted=False).one_more(self._parents + len(drawn), sites)
        rows, sizes = _promising(found, pool, options.fitted)
        if not self._parents.shape[1] and best is None:  # for the parents that do little alone
            others = np.setdiff1d(np.arange(len(drawn)), rows)[: options.fitted]
            rows, sizes = np.append(rows, others), np.append(sizes, np.exp(pool.rows[others, SIZE]))
        self.library = library.joined(
            space, self.library, library.fitted(space, pool.take(rows), _HEADROOM * sizes)
        )
        self._drawn = self._drawn.take(
            np.setdiff1d(np.arange(len(self._drawn.rows)), drawn[rows[rows < len(drawn)]])
        )
        if not len(self.library.rows):
            return None
        return Combiner(space, self.library, as_fitted=True).one_more(self._parents, sites)

    def _with_hardware(self, found: Combinations) -> Candidates:
        """The best whose hardware goes together; from further down the list if few of them do."""
        options, fields = self.space.options, []
        found = varied(found, options.proposals * options.waves)
        for start in range(0, len(found.score), options.proposals):
            fields.append(self._tuned(found.take(slice(start, start + options.proposals))))
            if sum(len(own.score) for own in fields) >= options.survivors[0]:
                break
        return candidates.joined(*fields)

    def _tuned(self, found: Combinations) -> Candidates:
        """With their sizes fitted to the target, which may be the peak."""
        space = self.space
        trials = self.library.rows[found.members]
        trials[..., SIZE] = np.log(found.sizes)
        fixed = np.zeros((*trials.shape[:2], col.VARIABLES), bool)
        fixed[..., col.HOLE :] = True
        fixed[..., col.LENGTH] = space.offers.routed[space.offers.split(trials)[0]]
        tuned = self.target.descend(pinned(within_bounds(trials), fixed))
        return placed(self.target, tuned, *_choices(space, self.library.layers[found.members]))[0]


def _promising(found: Combinations, pool: library.Library, count: int) -> tuple[Any, Array]:
    """The first balancers in these combinations that have no hardware for their size there."""
    oversize = found.sizes > OVERSIZE * np.exp(pool.rows[found.members, SIZE])
    wanted = oversize | ~pool.is_fitted[found.members]
    members, sizes = found.members[wanted], found.sizes[wanted]
    first = np.sort(np.unique(members, return_index=True)[1])[:count]
    return members[first], sizes[first]


def _choices(space: Space, nearest: Any) -> tuple[Any, Any]:
    """The layers and tiers to try, from each balancer's nearest layer on either side.

    They are its own, one further out, and each tier of the nearest layer that all could share.
    """
    count = nearest.shape[1]
    shared = np.where(nearest < 0, -1, nearest.max(axis=1, keepdims=True))
    tiers = np.arange(min(count, _TIERS) if count > 1 else 0)
    outwards = _OUTWARDS if count > 1 else (0, 1)
    layers = np.concatenate(
        [layers_near(space, nearest, outwards), shared[..., None] + 0 * tiers], axis=3
    )
    tiers = np.concatenate([np.zeros(len(outwards), np.intp), tiers])
    if space.brief.pieces == 1:
        return layers.reshape(len(layers), count, -1), np.tile(tiers, 2)
    return layers.reshape(len(layers), 2 * count, -1), tiers
