"""Designs to start from, bred over a few generations.

A descent that knows nothing of the room costs little, a sketch of a design's hardware more, and the
hardware itself most. So each takes only the best of the one before. They are taken by kind, which
is a design's sites and sorts of part, so that no one idea crowds out the others.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sbfast.hardware.sketch import clashes
from sbfast.kernels import descent as col
from sbfast.model.values import Array
from sbfast.optimise import minimise
from sbfast.optimise.minimise import Settled, greatest_forces
from sbfast.optimise.rig import Rig
from sbfast.optimise.terms import GreatestForce
from sbfast.optimise.variables import sites_of
from sbfast.search.flat import candidates, starts
from sbfast.search.flat.candidates import Candidates, Target, varied
from sbfast.search.flat.optimise import boxed
from sbfast.search.flat.partners import Partners
from sbfast.search.flat.record import Record
from sbfast.search.flat.space import Space, alone
from sbfast.search.goal import Stage

_DESCENT = Stage(8, 1e-2, 2, 10), Stage(5, 1e-2, 8, 10)
_FEW_POSES = 32  # spread evenly, and as many on the ranges' ends, for that descent
# Without a price on force, most descents end in a great one on a tiny lever, which nothing bears.
_GENTLE = GreatestForce(0.02), GreatestForce(0.2)
_SETTLING = 0.05  # reaches by which a hole may move, once its weight and its pulley are known
_NUDGES = (0.0, 0.03, 0.1, 0.3)  # reaches by which a child's hole is moved, as a deviation
_REPLACED = 0.5  # the share of the children in which one balancer is drawn anew
_ALL_NEW = 0.3  # the share of the first generation
_FAVOUR = 2.0  # as a power: the first quarter of the parents have half of the children
_WATCHED = 4  # of a generation's best, whose worst poses count from then on
_LIMITING = 0.7  # of the greatest load, for a joint to be worth the next balancer
_ON_TRUST = 12  # one drawn balancer in so many is kept without room, which a descent may find it
_TO_MEND = 0.3  # parents that lack room, for each that has it
_UNFIT = 0.06  # what a parent's score gains for each balancer that has no room


class Hopefuls(NamedTuple):
    """`layers` has each balancer's nearest on either side; -1 where it has no room."""

    trials: Array
    score: Array
    crowding: Array  # the part of it that a few moves of the holes may remove
    layers: Any  # (designs, elements, 2)
    tried: Any  # whether its hardware has been sought

    @property
    def unfit(self) -> Any:
        return (self.layers < 0).all(axis=2)

    @property
    def best_hope(self) -> float:
        return float((self.score - self.crowding)[~self.unfit.any(axis=1)].min(initial=np.inf))

    def take(self, rows: Any) -> "Hopefuls":
        return Hopefuls(*(column[rows] for column in self))

    def joined(self, *others: "Hopefuls") -> "Hopefuls":
        return Hopefuls(*map(np.concatenate, zip(self, *others, strict=True)))


class Proposer:
    """`layout` has the sites that are open to each balancer in turn; none for all."""

    def __init__(self, target: Target, layout: Sequence[Sequence[int]]) -> None:
        self.target, self.space = target, target.space
        self._layout, self._drawn = layout, np.zeros((0, col.COLUMNS))
        self._sites: set[int] = set()  # on which balancers have been drawn
        self._fewer = np.zeros((1, 0, col.COLUMNS))  # good designs with one balancer less
        self._record = Record(self.space)
        self._best_sketch = np.inf  # of those with one balancer less
        kinematics = self.space.coarse.even.kinematics
        few = kinematics.sample(_FEW_POSES, 1), kinematics.boundary(_FEW_POSES)
        self._rough = self.space.goal.on(Rig(self.space.variables, *few))

    def with_so_many(
        self, count: int, fewer: Candidates | None = None, to_beat: float = np.inf
    ) -> Candidates | None:
        """Designs whose hardware fits, or None if no sketch comes near the score `to_beat`.

        `fewer` are the best that came of the call before.
        """
        options, fields = self.space.options, list[Candidates]()
        self._draw(fewer)
        open_ = [own or self._sites for own in self._layout[:count]]
        if not all(set(own) & set(sites_of(self._drawn).tolist()) for own in open_):
            return None
        self._partners = Partners(self.space, self._drawn)
        if fewer:
            self._fewer = np.concatenate([fewer.trials, self._fewer])
        known = self._sketched(self._first(count))
        if fewer:  # sketches promise more than their hardware keeps, so like is set against like
            to_beat = min(to_beat, self._best_sketch - (fewer.score[0] - to_beat))
        least, hopeful = options.generations[count > 1], [np.inf] * 2
        for generation in range(options.most_generations):
            known = known.joined(self._sketched(self._children(known)))
            hopeful.append(known.best_hope)
            hopeless = hopeful[-1] > to_beat + options.still_to_gain / 2**generation
            # A first balancer is cheap to seek, and may have room in very few places.
            if hopeless and (count > 1 or generation > options.generations[0]):
                break
            if generation >= options.sketched_only * (count > 1):
                fields.append(self._with_hardware(known))
            fitted = min((own.score.min(initial=np.inf) for own in fields), default=np.inf)
            gaining = generation and hopeful[-1] < hopeful[-3] - options.worth_a_generation
            if (
                generation + 1 >= least
                and not (gaining or hopeless)
                and fitted < hopeful[-1] + options.kept_promise
            ):
                break
        self._fewer, self._best_sketch = known.trials[self._parents(known)], hopeful[-1]
        return candidates.joined(*fields) if fields else None

    def _draw(self, fewer: Candidates | None) -> None:
        """On the sites across joints that now limit the design. The rest may need no survey."""
        space, peaks = self.space, self.space.variables.peaks
        if fewer:
            peaks = np.abs(minimise.survey(space.coarse, fewer.trials[:1])[0][0]).max(axis=1)
        limiting = peaks >= _LIMITING * peaks.max() * space.goal.real
        across = np.flatnonzero(space.coarse.tables.crossed[:, limiting].any(axis=1)).tolist()
        sites = {site for own in self._layout for site in own or across} - self._sites
        if sites:
            self._sites |= sites
            drawn = starts.drawn(space, sorted(sites), space.options.places)
            layouts = candidates.sketched(space, candidates.measured(space, alone(drawn)))[0]
            kept = layouts["fits"].all(axis=1)
            kept[::_ON_TRUST] = True
            self._drawn = np.vstack([self._drawn, drawn[kept]])

    def _first(self, count: int) -> Array:
        """Most are grown from designs with fewer, and the rest are all new."""
        number = self.space.options.descents
        new = np.zeros((round(_ALL_NEW * number), 0, col.COLUMNS))
        grown = self._fewer[self.space.random.integers(len(self._fewer), size=number - len(new))]
        trials = np.concatenate([self._grown(own, count) for own in (new, grown)])
        trials = self.space.random.permutation(trials)
        # The first balancers were chosen with no thought of the later ones.
        for slot in range(count - 1):
            trials[::2] = self._with_a_partner(np.delete(trials[::2], slot, axis=1), slot)
        return trials

    def _grown(self, trials: Array, count: int) -> Array:
        for slot in range(trials.shape[1], count):
            trials = self._with_a_partner(trials, slot)
        return trials

    def _with_a_partner(self, others: Array, slot: int) -> Array:
        trials = self._partners.completing(others, self._layout[slot] or sorted(self._sites))
        return np.insert(trials[:, :-1], slot, trials[:, -1], axis=1)

    def _favouring_the_first(self, among: int, count: int) -> Any:
        return (among * self.space.random.random(count) ** _FAVOUR).astype(np.intp)

    def _children(self, known: Hopefuls) -> Array:
        """Each has one balancer nudged or replaced, which is one without room if it has any."""
        space, number, best = self.space, self.space.options.descents, self._parents(known)
        parents = known.take(best[self._favouring_the_first(len(best), number)])
        changed = (parents.unfit + space.random.random(parents.unfit.shape)).argmax(axis=1)
        trials, each = parents.trials, np.arange(number)
        deviations = space.random.choice(_NUDGES, (number, 2))
        trials[each, changed] = starts.nudged(space, trials[each, changed], deviations)
        replaced = space.random.random(number) < _REPLACED
        for slot in np.unique(changed[replaced]).tolist():
            rows = replaced & (changed == slot)
            trials[rows] = self._with_a_partner(np.delete(trials[rows], slot, axis=1), slot)
        return trials

    def _parents(self, known: Hopefuls) -> Any:
        """Designs without room balance best, so they would drive out those that have it."""
        unfit, count = known.unfit.any(axis=1), self.space.options.parents
        groups = (np.flatnonzero(~unfit), count), (np.flatnonzero(unfit), round(_TO_MEND * count))
        return np.concatenate([self._best(known, rows, most) for rows, most in groups])

    def _best(self, known: Hopefuls, rows: Any, count: int) -> Any:
        own = known.take(rows)
        score = own.score + _UNFIT * own.unfit.sum(axis=1) + self._record.prices(own.trials)
        return rows[varied(self.space, own.trials, score, count)]

    def _sketched(self, trials: Array) -> Hopefuls:
        """The best of these after a descent, as they would be with the hardware of a sketch."""
        space = self.space
        boxes = space.random.choice(space.options.descent_boxes, (*trials.shape[:2], 2))
        halves = np.array_split(boxed(space, trials, boxes), len(_GENTLE))
        found = minimise.joined(
            *(
                self._rough.descend(own, *_DESCENT, more=[gentle], on_holes=False)
                for own, gentle in zip(halves, _GENTLE, strict=True)
            )
        )
        score = _promise(space, found)
        layouts, layers, sides = candidates.sketched(space, found)
        whole = np.flatnonzero(layouts["fits"].all(axis=1))
        whole = whole[varied(space, found.trials[whole], score[whole], space.options.tested)]
        crowding = np.zeros(len(score))
        crowding[whole] = space.options.crowding * clashes(space.survey, sides[whole])
        promise = score[whole] + crowding[whole]
        whole = whole[varied(space, found.trials[whole], promise, space.options.sketches)]
        trials, price = candidates.weighed(space, found.take(whole), layouts[whole])
        settled = self.target.descend(boxed(space, trials, np.full(boxes[whole].shape, _SETTLING)))
        found.put(whole, settled)
        score[whole] = self.target.load(settled.trials, settled)[0] + price + crowding[whole]
        new = Hopefuls(found.trials, score, crowding, layers, np.zeros(len(score), bool))
        return new.take(np.append(whole, np.flatnonzero(new.unfit.any(axis=1))))

    def _with_hardware(self, known: Hopefuls) -> Candidates:
        """Of the best that were not yet tried. `known` learns which balancers had no room."""
        space, fresh = self.space, np.flatnonzero(~known.tried & ~known.unfit.any(axis=1))
        rows = self._best(known, fresh, space.options.proposals)
        self.target.watch(known.trials[rows[:_WATCHED]])
        found = candidates.measured(space, known.trials[rows])
        choices = candidates.layers_to_try(space, found.trials, known.layers[rows])
        field, fitted, has_room = candidates.placed(self.target, found, *choices)
        known.tried[rows] = True
        known.layers[rows] = np.where(has_room[..., None], known.layers[rows], -1)
        known.score[np.delete(rows, fitted)] += _UNFIT
        self._record.add(found.trials, has_room, fitted)
        return field


def _promise(space: Space, found: Settled) -> Array:
    """The score, as far as it is known without any hardware."""
    missed = found.outcomes[:, [col.OVERRUN, col.BREACH]].sum(axis=1)
    forces = greatest_forces(found).sum(axis=1) * space.goal.real
    score = space.goal.load(found) + space.options.missed * missed
    return np.asarray(score + space.options.ranking.force * forces)
