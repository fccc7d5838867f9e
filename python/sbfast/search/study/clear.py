"""Put a study's exact variants on flat hardware, clear of the shapes and still exact."""

from dataclasses import replace

import numpy as np

from sbfast.assess.check import Judge
from sbfast.kernels import descent as col
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import Array
from sbfast.optimise.minimise import Settled
from sbfast.optimise.terms import StoredEnergy, Term
from sbfast.optimise.variables import HOLES, SIZE, Variables, scattered, sites_of, within_bounds
from sbfast.search import advice
from sbfast.search.fit.springs import IdealSprings
from sbfast.search.fit.uses import Counterweights
from sbfast.search.flat.candidates import Candidates, Target, layers_to_try, placed, sketched
from sbfast.search.flat.optimise import boxed, optimised
from sbfast.search.flat.options import OPTIONS
from sbfast.search.flat.propose import Proposer
from sbfast.search.flat.space import Brief, Space
from sbfast.search.flat.verify import verified
from sbfast.search.goal import Stage
from sbfast.search.study.tuning import Balanced, Tuning

UNCLEARED = "it could not be cleared"
_NO_ROOM = "no room was found for its parts and their hardware"
_INEXACT = "on hardware that fits, it is not exact"

_STARTS = 96  # exact designs for which hardware is sought, beside those that the search proposes
# A variant has only a site or two, and there are dozens of variants.
_OPTIONS = replace(OPTIONS, places=1000, descents=200, survivors=(12, 8, 6, 4), moves=32)
_JUDGED = 3  # designs of each field, as some prove inexact under their hardware's true weight
_HOPELESS = 0.03  # of the RMS load: the last descent, in which holes hardly move, removes less
_TO_EXACT = Stage(40, 1e-3)
_TUNED, _PRICE = Stage(20, 1e-3), 1e-3  # of effort: it leaves about that share of the load
_ENERGY = StoredEnergy(0.02)  # beside the motors' effort, which does not see the springs
_MOTORS = 0.1  # what the ranking adds for e times their mean square torque
_UNSETTLED = 0.1  # ... and for load that the last descent has yet to remove


class _Tuned(Target):
    """Exact balance first. Among exact designs, the motors' effort counts beside the hardware."""

    def __init__(self, space: Space, tuning: Tuning, variant: Balanced) -> None:
        super().__init__(space)
        roots = variant.roots.copy()
        options = [
            space.offers.elements.tolist().index(site.element) for site in space.brief.layout
        ]
        self.roots = np.tile(space.offers.rows[options], (len(roots), 1, 1))
        self.roots = space.variables.placed(self.roots, sites_of(roots[0]))
        # The search sees other poses than the study, and so has other units.
        roots[..., SIZE] += np.log(roots[..., col.UNIT] / self.roots[..., col.UNIT])
        roots[..., col.UNIT] = self.roots[..., col.UNIT]
        self.roots[..., SIZE], self.roots[..., HOLES] = roots[..., SIZE], roots[..., HOLES]
        self._tuning, self._variant = tuning, replace(variant, roots=roots)

    def _terms(self, trials: Array) -> list[Term]:
        return self._tuning.terms(self._variant, len(trials))

    def descend(self, trials: Array) -> Settled:
        if not (self._variant.rms and len(trials)):
            return super().descend(trials)
        more = [*self._terms(trials), _ENERGY]
        tuned = self.space.goal.descend(trials, _TUNED, price=_PRICE, more=more)
        return self.space.goal.without_thrift().descend(tuned.trials, _TUNED)

    def load(self, trials: Array, before_hardware: Settled) -> tuple[Array, Array]:
        """What is left once the sizes and holes have settled under the hardware's weight."""
        space, unsettled = self.space, super().load(trials, before_hardware)[1]
        if not len(trials):
            return unsettled, unsettled
        within = space.options.settling * space.survey.gap / space.variables.reach
        boxes = np.full((*trials.shape[:2], 2), within)
        found = space.goal.descend(boxed(space, trials, boxes), _TUNED)
        score = found.left + _UNSETTLED * unsettled
        if self._variant.rms:
            more = [*self._terms(trials), StoredEnergy(0.0)]
            felt = space.goal.descend(found.trials, Stage(0), price=1, more=more)
            score += _MOTORS * Tuning.cost(felt)
        return score, found.left


class Clearing:
    """All variants share one survey of the room."""

    def __init__(self, variables: Variables, tuning: Tuning, seed: int) -> None:
        mechanism = variables.mechanism
        uses = [use(mechanism.limits, (), 0.0) for use in (IdealSprings, Counterweights)]
        brief = Brief(mechanism, variables.allowed, uses, {}, False, seed=seed, options=_OPTIONS)
        self.space = Space(brief, Judge(mechanism), variables.sites, rods=False)
        self.tuning = tuning

    def run(self, variant: Balanced) -> Mechanism | str:
        """The design, or what is in its way."""
        space, sites, reason = self.space, sites_of(variant.roots[0]), _NO_ROOM
        brief = space.brief._replace(layout=[space.variables.sites[site] for site in sites])
        space.start(brief, rods=False)
        target, known = _Tuned(space, self.tuning, variant), space.lessons
        for turn, starts in enumerate((_from_roots, _proposed, _proposed)):
            if turn == 2 and space.lessons == known:  # the last is for what the judge has taught
                break
            space.rods = not all(map(self._takes_plates, sites))
            if not (field := starts(target)):
                continue
            field = optimised(target, field, _OPTIONS.survivors, _OPTIONS.first_step)
            reason = _INEXACT if reason == _NO_ROOM else reason
            for row in np.flatnonzero(field.left < _HOPELESS)[:_JUDGED]:
                verdict = verified(target, field.take([row]))
                if verdict.sound and verdict.record.exact:
                    return verdict.record.mechanism
                reason = advice.first_fault(verdict.record) or reason
        return f"{UNCLEARED}: {reason}"

    def _takes_plates(self, site: int) -> bool:
        first, second, flat = self.space.crossings[site]
        return flat and all(map(self.space.survey.has_a_way_out, (first, second)))


def _proposed(target: _Tuned) -> Candidates | None:
    """Designs that fit, however far they are from exact."""
    layout = [[site] for site in sites_of(target.roots[0])]
    return Proposer(target, layout).with_so_many(len(layout))


def _from_roots(target: _Tuned) -> Candidates:
    space = target.space
    starts = np.resize(target.roots, (_STARTS, *target.roots.shape[1:]))
    starts[len(target.roots) :] = scattered(starts[len(target.roots) :], space.random)
    found = space.goal.descend(within_bounds(starts), _TO_EXACT)
    nearest = sketched(space, found)[1]
    return placed(target, found, *layers_to_try(space, found.trials, nearest))[0]
