"""A beam search over layouts, one number of elements at a time.

The work is set by counts and never by the clock, so a seed gives the same answer on any machine.
"""

from typing import Any, NamedTuple

import numpy as np

from sbfast.kernels import descent as col
from sbfast.model.values import Array
from sbfast.optimise.minimise import ROOT, Settled, joined
from sbfast.optimise.rig import Rig
from sbfast.optimise.variables import SIZE, TO_HIGH, TO_LOW, scattered, sites_of
from sbfast.search.goal import Goal, Stage
from sbfast.search.probes import Probes, laws

BETTER = 0.995  # of the load left, or of the effort: less than this is no gain
_KEPT = 24
_BEAM = 6

Race = tuple[tuple[float, Stage], ...]
"""The share of the field that enters each stage."""


class Breadth(NamedTuple):
    """How hard to look."""

    starts: int  # in a race of trials with two elements; those with more get fewer
    places: int  # at which one more element is tried in closed form, on all sites together
    race: Race
    swaps: int = 2  # rounds of moving one element of the best, for as long as they gain
    alike: int = 1  # trials of one layout that are kept
    fresh: float = 0.5  # random starts in the first race, as a share of `starts`
    doubled: float = 0.0  # the share of each round that goes to `Explorer.doubled`
    patience: int = 1  # rounds without a gain that end them


def raced(goal: Goal, trials: Array, race: Race) -> Settled:
    """Drop most of the field after each stage."""
    field = len(trials)
    for turn, (_, stage) in enumerate(race, 1):
        found = goal.descend(trials, stage)
        if turn < len(race):
            trials = goal.leaders(found, max(int(race[turn][0] * field), 12)).trials
    return found


def distinct(goal: Goal, found: Settled, count: int, alike: int = 1) -> Settled:
    """The best, with up to `alike` different ones of a layout, and elements in the sites' order."""
    merit = goal.merit(found)
    keys = np.sort(found.trials[..., col.SITE] + 1e4 * found.trials[..., col.OPTION], axis=1)
    seen: dict[bytes, list[float]] = {}
    rows = []
    for row in np.argsort(merit, kind="stable"):
        others = seen.setdefault(keys[row].tobytes(), [])
        if len(others) < alike and not (others and merit[row] < others[-1] + 1e-2):
            others.append(merit[row])
            rows.append(row)
            if len(rows) == count:
                break
    best = found.take(rows)
    order = np.arange(len(rows))[:, None], np.argsort(sites_of(best.trials), axis=1, kind="stable")
    return best._replace(trials=best.trials[order], travel=best.travel[order])


def without_one(trials: Array) -> Array:
    return np.concatenate([np.delete(trials, gone, axis=1) for gone in range(trials.shape[1])])


class Explorer:
    """`pools[n]` holds the best found with n elements, best first.

    `options` has the elements on offer for each type of site. `coarse` has a few poses, for probes.
    """

    def __init__(
        self,
        goal: Goal,
        coarse: Rig,
        options: dict[str, Array],
        sites: Any,
        breadth: Breadth,
        random: np.random.Generator,
    ) -> None:
        self.goal, self.breadth, self.random = goal, breadth, random
        self.sites, variables = np.asarray(sites), goal.variables
        self.pools = {0: goal.descend(np.zeros((1, 0, col.COLUMNS)), Stage(0))}
        self._explored: dict[int, float] = {}  # the thrift with which each count was explored
        # Each site's options, padded by repeats to one width.
        self._options = np.concatenate(list(options.values()))
        ends = dict(zip(options, np.cumsum([len(own) for own in options.values()]), strict=True))
        spans = {key: np.arange(end - len(options[key]), end) for key, end in ends.items()}
        width = max(map(len, spans.values()))
        self._offered = np.array(
            [np.resize(spans[variables.sites[s].element], width) for s in sites]
        )
        self._each = each = int(np.clip(breadth.places // len(sites), 24, 400))
        places = variables.placed(self._options[self._offered[:, 0]], self.sites)
        places = scattered(np.repeat(places, each, axis=0)[:, None], random)[:, 0]
        self.probes = Probes(coarse, places)
        tables = goal.rig.tables
        self._crossed = tables.crossed[self.sites] > 0
        self._squares = tables.loads**2 @ tables.shares

    def capacity(self, count: int) -> int:
        return max(int(self.breadth.starts * min(0.5 * count, 2 / count)), 24)

    def keep(self, found: Settled) -> None:
        if found.size:
            count = found.trials.shape[1]
            known = [self.pools[count]] if count in self.pools else []
            self.pools[count] = distinct(
                self.goal, joined(*known, found), _KEPT, self.breadth.alike
            )

    def best(self, count: int) -> float:
        return float(self.goal.load(self.pools[count])[0])

    def has_root(self, count: int) -> bool:
        return count in self.pools and bool(self.pools[count].left[0] < ROOT)

    def roots(self, count: int) -> Settled:
        return self.pools[count].take(self.pools[count].left < ROOT)

    def started(self, layouts: Any) -> Array:
        """Random trials on these layouts, which index `sites`."""
        random, shape = self.random, layouts.shape
        places = layouts * self._each + random.integers(self._each, size=shape)
        which = self._offered[layouts, random.integers(self._offered.shape[1], size=shape)]
        sums = self.probes.against(self.pools[0].trials)[0]
        size, length, _ = self.probes.pair(laws(self._options)[:, which], places, sums)
        rows = self.probes.elements(self._options[which], places, size, length)
        sizes = random.normal(0, 1, shape)
        rows[..., SIZE] = sizes.clip(rows[..., SIZE + TO_LOW], rows[..., SIZE + TO_HIGH])
        return rows

    def layouts_of(self, trials: Array) -> Any:
        return np.searchsorted(self.sites, sites_of(trials))

    def fresh(self, count: int, most: int) -> Array:
        """Trials on random layouts, half of them near the best known.

        A layout leaves the whole load of each joint that it does not cross. Where that is more than
        the best with fewer elements leaves, it is not tried.
        """
        random, first = self.random, self.goal.variables.ends[self.sites, 0]
        heads = np.array(self.goal.variables.mechanism.rigid_heads)[first]
        odds = np.where(heads == heads.min(), 3.0, 1.0)  # only the ground can act against weight
        layouts = random.choice(len(odds), (4 * most, count), p=odds / odds.sum())
        near = [own for size, own in self.pools.items() if 0 < size <= count + 1 + count // 3]
        for index, pool in enumerate(near[-3:]):
            known = self.layouts_of(pool.trials[0])
            rows = layouts[2 * index :: 2 * len(near[-3:])]
            mixed = random.permuted(np.tile(known, (len(rows), 1)), axis=1)[:, :count]
            taken = np.arange(mixed.shape[1]) < count - (random.random((len(rows), 1)) < 0.8)
            rows[:, : mixed.shape[1]][taken] = mixed[taken]
        floor = ~self._crossed[layouts].any(axis=1) @ self._squares
        beaten = min(pool.left[0] for size, pool in self.pools.items() if size <= count) ** 2
        return self.started(layouts[np.argsort(floor > beaten + 1e-20, kind="stable")[:most]])

    def grown(self, parents: Array, most: int) -> Array:
        """The parents with one more element, on each site at the places that promise most."""
        sites, each, random = len(self.sites), self._each, self.random
        places = np.arange(sites * each).reshape(sites, each)
        # A few options at each place, and others on the next call.
        picks = random.integers(self._offered.shape[1], size=(sites, each, self._offered.shape[1]))
        which = self._offered[np.arange(sites)[:, None, None], picks[..., :4]]
        sums = self.probes.against(parents)
        found = self.probes.pair(laws(self._options)[:, which], places[..., None], sums)
        change = found.change.reshape(len(parents), sites, -1)
        change = change * random.uniform(0.7, 1, change.shape) + 1e-9 * random.random(change.shape)
        depth = min(most // (len(parents) * sites) + 3, change.shape[2])
        best = np.argsort(change, axis=2)[..., :depth]
        ranks = np.take_along_axis(change, best, 2).argsort(axis=1).argsort(axis=1) / sites
        chosen = np.argsort(ranks + np.arange(depth) / 2, axis=None, kind="stable")[:most]
        parent, site, _ = np.unravel_index(chosen, best.shape)
        place, option = np.divmod(best.ravel()[chosen], which.shape[2])
        at = parent, site, place, option
        added = self.probes.elements(
            self._options[which[at[1:]]], places[site, place], found.size[at], found.length[at]
        )
        return np.concatenate([parents[parent], added[:, None]], axis=1)

    def swapped(self, count: int, most: int) -> Array:
        """The best designs, each with one element moved to another site or other holes."""
        return self.grown(without_one(self.pools[count].trials[: _BEAM // 2]), most)

    def doubled(self, count: int, most: int) -> Array:
        """The best design, with one element replaced by a random one on another's site.

        Two that pull against each other can do well where either alone does harm, so no probe
        finds them. A real spring's free length is often cancelled in this way.
        """
        random, parents = self.random, without_one(self.pools[count].trials[:1])
        odds = 1 / (self.goal.descend(parents, Stage(0)).left ** 2 + 1e-12)
        parents = parents[random.choice(count, most, p=odds / odds.sum())]
        sites = self.layouts_of(parents)[np.arange(most), random.integers(count - 1, size=most)]
        return np.concatenate([parents, self.started(sites[:, None])], axis=1)

    def from_fewer(self, count: int, most: int) -> Array:
        return self.grown(self.pools[count - 1].trials[:_BEAM], most)

    def race(self, *starts: Array) -> None:
        self.keep(raced(self.goal, np.concatenate(starts), self.breadth.race))

    def explore(self, count: int) -> None:
        """Look for the best with this many elements, unless that has been done."""
        room = self.capacity(count)
        if self._explored.get(count) == self.goal.thrift:
            return
        starts = [self.pools[count].trials] if count in self.pools else []
        if count not in self._explored:
            starts.append(self.fresh(count, int(self.breadth.fresh * room)))
        self._explored[count] = self.goal.thrift
        if count - 1 in self.pools:
            starts.append(self.from_fewer(count, room // 2))
        if count + 1 in self.pools:
            starts.append(without_one(self.pools[count + 1].trials[:3]))
        self.race(*starts)
        idle, doubled = 0, int(self.breadth.doubled * room / 2)
        for _ in range(self.breadth.swaps if count > 1 else 0):
            before = self.goal.merit(self.pools[count])[0]
            if self.has_root(count) or idle == self.breadth.patience:
                break
            starts = [self.doubled(count, doubled)] if doubled else []
            self.race(*starts, self.swapped(count, room // 2 - doubled))
            gained = self.goal.merit(self.pools[count])[0] <= before + 2 * np.log(BETTER)
            idle = 0 if gained else idle + 1
