"""Designs to start from: one number of balancers after another, each grown from the one before."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from sbfast.kernels import descent as col
from sbfast.model.values import Array
from sbfast.optimise.variables import SIZE, TO_HIGH, pinned, within_bounds
from sbfast.search.flat import candidates, library
from sbfast.search.flat.candidates import Candidates, Target, layers_near, placed, placed_again
from sbfast.search.flat.combine import OVERSIZE, Combinations, Combiner, varied
from sbfast.search.flat.optimise import boxed
from sbfast.search.flat.space import Space
from sbfast.search.goal import Stage

_TIERS = 3  # balancers on one pair of plates
_OUTWARDS = (0, 4)  # layers beyond a balancer's nearest, to let it pass the others
_DESCENT = Stage(12, 1e-2, 2, 10)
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
        for same_side in options.generations[: None if self._parents.shape[1] else 2]:
            found = self._generation(found, sites, same_side)
        if found is None or not len(found.score):
            self._parents = np.zeros((0, self._parents.shape[1] + 1), np.intp)
            return None
        hopeful = self._combined(sites, options.generations[0])
        lists = [varied(own, options.proposals * options.waves // 2) for own in (hopeful, found)]
        turns = np.argsort(
            np.concatenate([np.arange(len(own.score)) for own in lists]), kind="stable"
        )
        best = varied(
            Combinations(*map(np.concatenate, zip(*lists, strict=True))).take(turns), len(turns)
        )
        # A balancer that serves a light joint does little alone, so some parents are any at all.
        any_at_all = found.members[:: 2 * len(found.score) // options.parents + 1]
        self._parents = np.vstack([best.members[: options.parents // 2], any_at_all])
        return (
            self._with_hardware(best)
            if best.members.shape[1] >= len(self.space.brief.layout)
            else None
        )

    def _combined(self, sites: Sequence[int], same_side: float) -> Combinations:
        return Combiner(self.space, self.library, True, same_side).one_more(self._parents, sites)

    def _adopt(self, leaders: Candidates) -> None:
        first, own = (
            len(self.library.rows),
            library.of_designs(self.space, leaders.trials, leaders.layouts),
        )
        self.library = library.joined(self.space, self.library, own)
        members = first + np.arange(len(own.rows)).reshape(leaders.trials.shape[:2])
        self._parents = np.vstack([members, self._parents])

    def _generation(
        self, best: Combinations | None, sites: Sequence[int], same_side: float
    ) -> Combinations | None:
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
        found = Combiner(space, pool, False, same_side).one_more(self._parents + len(drawn), sites)
        rows, sizes = _promising(found, pool, options.fitted)
        if not self._parents.shape[1] and best is None:  # for the parents that do little alone
            others = np.setdiff1d(np.arange(len(drawn)), rows)[: options.fitted]
            rows, sizes = np.append(rows, others), np.append(sizes, np.exp(pool.rows[others, SIZE]))
        self._drawn = self._drawn.take(
            np.setdiff1d(np.arange(len(self._drawn.rows)), drawn[rows[rows < len(drawn)]])
        )
        elements = pool.rows[rows]
        elements[:, SIZE] = np.log(sizes)
        starts = [_trials(pool, varied(found, options.descents // 2))]
        if best is not None:
            starts.append(_trials(self.library, varied(best, options.descents // 2)))
        self._add(elements, self._descended(np.concatenate(starts)))
        return self._combined(sites, same_side) if len(self.library.rows) else None

    def _descended(self, trials: Array) -> Array:
        """Random draws never come on the narrow valleys in which balancers cancel each other."""
        if trials.shape[1] < 2 or not len(trials):
            return trials[:0]
        boxes = self.space.random.choice(self.space.options.descent_boxes, (*trials.shape[:2], 2))
        return self.space.goal.descend(boxed(self.space, trials, boxes), _DESCENT).trials

    def _add(self, elements: Array, trials: Array) -> None:
        """Those that fit, to the library; and each trial that lacks only one, as a parent."""
        rows = np.vstack([elements, trials.reshape(-1, col.COLUMNS)])
        if not len(rows):
            return
        rows[:, SIZE] += np.log(_HEADROOM)
        new = library.fitted(self.space, library.of_elements(self.space, within_bounds(rows)))
        fits = np.isfinite(new.costs)
        places = np.where(fits, len(self.library.rows) + np.cumsum(fits) - 1, -1)
        self.library = library.joined(self.space, self.library, new.take(fits))
        members = places[len(elements) :].reshape(trials.shape[:2])
        for gone in [-1] if self.space.brief.layout else range(trials.shape[1]):
            others = np.delete(members, gone, axis=1)
            self._parents = np.vstack([self._parents, others[(others >= 0).all(axis=1)]])

    def _with_hardware(self, found: Combinations) -> Candidates:
        """The best whose hardware goes together; from further down the list if few of them do."""
        options, fields = self.space.options, []
        for start in range(0, len(found.score), options.proposals):
            fields.append(self._tuned(found.take(slice(start, start + options.proposals))))
            if sum(len(own.score) for own in fields) >= options.survivors[0]:
                break
        return candidates.joined(*fields)

    def _tuned(self, found: Combinations) -> Candidates:
        """With their sizes fitted to the target, which may be the peak."""
        space = self.space
        trials = _trials(self.library, found)
        fixed = np.zeros((*trials.shape[:2], col.VARIABLES), bool)
        fixed[..., col.HOLE :] = True
        fixed[..., col.LENGTH] = space.offers.routed[space.offers.split(trials)[0]]
        # Hardware that was found for one size seldom has room for a greater.
        fitted = self.library.rows[found.members, SIZE]
        trials[..., SIZE + TO_HIGH] = np.minimum(trials[..., SIZE + TO_HIGH], fitted)
        tuned = self.target.descend(pinned(within_bounds(trials), fixed))
        tuned.trials[..., SIZE + TO_HIGH] = self.library.rows[found.members, SIZE + TO_HIGH]
        field, rows = placed(
            self.target, tuned, *layers_to_try(space, self.library.layers[found.members])
        )
        if not field:
            return field
        # Once more, now that the hardware's weight is known.
        tuned = self.target.descend(pinned(space.unboxed(field.trials), fixed[rows]))
        return candidates.joined(field, placed_again(self.target, tuned, field.layouts, (0, 1))[0])


def _trials(source: library.Library, found: Combinations) -> Array:
    trials = source.rows[found.members]
    trials[..., SIZE] = np.log(found.sizes)
    return within_bounds(trials)


def _promising(found: Combinations, pool: library.Library, count: int) -> tuple[Any, Array]:
    """The first balancers in these combinations that have no hardware for their size there."""
    oversize = found.sizes > OVERSIZE * np.exp(pool.rows[found.members, SIZE])
    wanted = oversize | ~pool.is_fitted[found.members]
    members, sizes = found.members[wanted], found.sizes[wanted]
    first = np.sort(np.unique(members, return_index=True)[1])[:count]
    return members[first], sizes[first]


def layers_to_try(space: Space, nearest: Any) -> tuple[Any, Any]:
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
