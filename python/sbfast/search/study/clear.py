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
from sbfast.search.flat import stages
from sbfast.search.flat.candidates import (
    Candidates,
    Target,
    joined,
    layers_to_try,
    placed,
    sketched,
)
from sbfast.search.flat.optimise import boxed, optimised
from sbfast.search.flat.propose import Proposer
from sbfast.search.flat.space import Brief, Space
from sbfast.search.goal import Stage
from sbfast.search.study.tuning import Balanced, Tuning

UNCLEARED = "it could not be cleared"
_NO_ROOM = "no room was found for its parts and their hardware"
_INEXACT = "on hardware that fits, it is not exact"

_STARTS = 96  # exact designs for which hardware is sought, beside those that the search proposes
# The designs that enter each round. All of the last may be judged, as few of them prove exact.
_SURVIVORS = (16, 12, 8, 8, 6, 6)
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
        self.roots = space.variables.placed(self.roots, np.arange(len(options)))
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
        return self.space.goal.descend(trials, _TUNED, price=_PRICE, more=more)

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
    def __init__(self, variables: Variables, tuning: Tuning, seed: int) -> None:
        mechanism = variables.mechanism
        uses = [use(mechanism.limits, (), 0.0) for use in (IdealSprings, Counterweights)]
        self.brief = Brief(mechanism, variables.allowed, uses, {}, real=False, seed=seed)
        self.sites, self.tuning, self.judge = variables.sites, tuning, Judge(mechanism)

    def run(self, variant: Balanced) -> Mechanism | str:
        """The design, or what is in its way."""
        layout = [self.sites[row] for row in sites_of(variant.roots[0])]
        brief = self.brief._replace(layout=layout)
        skew = stages.sites_for(brief, self.judge)[1]
        reason = _NO_ROOM
        for rods in (True,) if skew else (False, True):
            target = _Tuned(Space(brief, self.judge, layout, rods), self.tuning, variant)
            field = _field(target)
            reason = _INEXACT if field else reason
            for row in np.flatnonzero(field.left < _HOPELESS):
                outcome = stages.judged(stages.Plan(target, {len(layout): field.take([row])}), 1)
                if outcome.records and outcome.records[0].exact:
                    return outcome.records[0].mechanism
                reason = (outcome.nearest and advice.first_fault(outcome.nearest)) or reason
        return f"{UNCLEARED}: {reason}"


def _field(target: _Tuned) -> Candidates:
    """The best on hardware, from the variant's exact designs and from those that fit anyway."""
    options, count = target.space.options, target.roots.shape[1]
    proposed = Proposer(target, [[row] for row in range(count)]).with_so_many(count)
    field = _from_roots(target)
    field = joined(field, proposed) if proposed else field
    return optimised(target, field, _SURVIVORS, options.first_step)


def _from_roots(target: _Tuned) -> Candidates:
    space = target.space
    starts = np.resize(target.roots, (_STARTS, *target.roots.shape[1:]))
    starts[len(target.roots) :] = scattered(starts[len(target.roots) :], space.random)
    found = space.goal.descend(within_bounds(starts), _TO_EXACT)
    nearest = sketched(space, found)[1]
    return placed(target, found, *layers_to_try(space, nearest))[0]
