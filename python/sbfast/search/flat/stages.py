"""The search under the rules of clearance, stage by stage.

survey     what room each link has, whatever the design     hardware/survey.py
draw       single balancers whose hardware fits             library.py
propose    the best combinations of those                   propose.py
optimise   their holes, for as long as the hardware fits    optimise.py
choose     a part of the catalogue for each                 stock.py
detail     plates, spacers and pins, and their true weight  build.py
verify     by the judge, in poses of its own                verify.py
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sbfast.assess.check import Check, Judge
from sbfast.hardware.carriers import common_axis
from sbfast.model.mechanism import Mechanism
from sbfast.optimise.rig import Rig
from sbfast.optimise.variables import Site, Variables
from sbfast.search.finish import Finisher
from sbfast.search.fit.springs import ROUTED
from sbfast.search.flat.candidates import Candidates, Target
from sbfast.search.flat.narrowing import narrowed
from sbfast.search.flat.optimise import optimised
from sbfast.search.flat.propose import Proposer
from sbfast.search.flat.space import Brief, Space
from sbfast.search.flat.stock import with_stock_parts
from sbfast.search.flat.verify import refitted, verified
from sbfast.search.results import worth_having
from sbfast.search.sites import candidate_sites, worthwhile

_NO_ROOM = (
    "Nothing fits: no plate or rod reaches holes from which a part stays clear of the ground and "
    "the links. Lower the clearance, narrow the ranges with --range, or widen the attach boxes."
)


class Plan(NamedTuple):
    """The best candidates with each number of balancers, before the judge has seen them."""

    target: Target | None
    fields: dict[int, Candidates]

    @property
    def left(self) -> float:
        return min((float(own.left[0]) for own in self.fields.values()), default=np.inf)


class Outcome(NamedTuple):
    mechanism: Mechanism  # with the ranges that the designs are for
    records: list[Check]  # sound ones, with more parts first
    hardware: list[float]  # what the ranking adds to each for its hardware
    nearest: Check | None = None  # the first that the judge faulted
    failure: str = ""  # why none came before the judge; empty if there is no site


def search(brief: Brief, designs: int, narrow: bool = False) -> Outcome:
    """Up to so many, from the first plan that serves: with plates, with rods too, or `narrow`er."""
    options, plans = brief.options, list[Plan]()
    for found in _plans(brief, narrow):
        plans.append(found)
        if found.left <= options.serves:
            outcome = outcome_of(found, designs)
            if (
                outcome.records
                and _left(brief, outcome.records[0])
                <= options.serves + options.worth_a_fallback / 5
            ):
                return outcome
            plans[-1] = found._replace(fields={}) if not outcome.records else found
    fields = [
        own for own in plans if own.target and own.target.space.brief.mechanism is brief.mechanism
    ]
    costs = [own.left + options.worth_a_fallback * row for row, own in enumerate(fields)]
    if not fields:
        return Outcome(brief.mechanism, [], [])
    return outcome_of(fields[int(np.argmin(costs))], designs)


def _left(brief: Brief, record: Check) -> float:
    return record.peak_left if brief.real else record.rms_left


def _plans(brief: Brief, narrow: bool) -> Iterator[Plan]:
    judge = Judge(brief.mechanism)
    flat, skew = sites_for(brief, judge)
    if flat and not (brief.layout and skew):
        yield planned(brief, judge, flat, rods=False)
    for degrees in brief.options.narrower_ranges if narrow and flat else ():
        if mechanism := narrowed(brief.mechanism, degrees):
            yield planned(brief._replace(mechanism=mechanism), Judge(mechanism), flat, rods=False)
    if flat or skew:
        yield planned(brief, judge, [*flat, *skew], rods=True)


def sites_for(brief: Brief, judge: Judge) -> tuple[list[Site], list[Site]]:
    """Those whose two links move in one plane, and the rest."""
    mechanism, poses = brief.mechanism, judge.poses.kinematics.sample(32, 2)
    sites = list(dict.fromkeys(brief.layout))
    if not sites:
        sites = candidate_sites(
            mechanism, poses, brief.allowed, {use.kind.element for use in brief.uses}
        )
    if not sites:
        return [], []
    variables = Variables(mechanism, sites, judge.poses, brief.allowed)
    if not brief.layout:
        sites = [sites[row] for row in worthwhile(Rig(variables, poses), brief.options.light_joint)]
    if any(mounting in ROUTED for use in brief.uses for mounting in use.mountings):
        turned = [Site("line", own.second, own.first) for own in sites if own.element == "line"]
        sites = list(dict.fromkeys([*sites, *turned]))
    skew = [
        own
        for own in sites
        if own.element == "line"
        and common_axis(mechanism, poses, *own[1:], variables.reach) is None
    ]
    return [own for own in sites if own not in skew], skew if brief.pieces == 1 else []


def planned(brief: Brief, judge: Judge, sites: Sequence[Site], rods: bool) -> Plan:
    options, progress = brief.options, brief.progress
    most = len(brief.layout) or (brief.most or options.most_parts) // brief.pieces
    progress("surveying the room", 0, most + 2)
    space = Space(brief, judge, sites, rods)
    layout = [either_way(sites, site) for site in brief.layout] or [[]] * most
    target, fields, scores, field = Target(space), {}, [1.0], None
    proposer = Proposer(target, layout)
    for count in range(1, most + 1):
        progress("seeking designs", count, most + 2)
        if field := proposer.one_more(field):
            fields[count] = field = optimised(target, field, options.survivors, options.first_step)
        if count < len(brief.layout):
            continue
        scores.append(min(scores[-1], field.score[0]) if field else scores[-1])
        if _enough(space, scores):
            break
    return Plan(target, fields)


def either_way(sites: Sequence[Site], site: Site) -> list[int]:
    return [
        row
        for row, own in enumerate(sites)
        if own.element == site.element and {*own[1:]} == {*site[1:]}
    ]


def price_of(brief: Brief) -> float:
    """Of one more balancer. Parts that were asked for need only bring some gain."""
    return 0.0 if brief.most else brief.options.ranking.part


def _enough(space: Space, scores: list[float]) -> bool:
    """Whether one more balancer would not earn its price. A second often needs a third."""
    price = price_of(space.brief) or space.options.ranking.part / 10
    idle = len(scores) > 3 and scores[-2] - scores[-1] < price / 2
    return idle or (len(scores) > 2 and scores[-1] < 2 * price)


def outcome_of(found: Plan, designs: int) -> Outcome:
    """The number of parts that is worth having, and up to `designs` in all with fewer."""
    assert found.target
    target, space = found.target, found.target.space
    options, fields = space.options, dict(found.fields)
    finisher = Finisher(space.goal, space.judge)
    outcome = Outcome(space.brief.mechanism, [], [], None, _NO_ROOM)
    while fields and len(outcome.records) < designs:
        scores = {count: float(own.score[0]) for count, own in fields.items()}
        count = worth_having(scores, price_of(space.brief)) if not outcome.records else max(fields)
        space.brief.progress("verifying", len(outcome.records), designs)
        field = fields.pop(count)
        finisher.watch(field.trials, closely=True)
        field = (
            with_stock_parts(target, field)
            if space.offers.stocked.any()
            else refitted(target, field) or field
        )
        field = optimised(target, field, options.final_rounds, options.first_step / 3)
        if not field:
            continue
        finisher.watch(field.trials, closely=True)
        verdict = verified(target, field)
        if verdict.sound:
            outcome.records.append(verdict.record)
            outcome.hardware.append(verdict.hardware)
            fields = {n: own for n, own in fields.items() if n < count}
        else:
            outcome = outcome._replace(nearest=outcome.nearest or verdict.record)
    return outcome
