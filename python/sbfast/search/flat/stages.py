"""The search under the rules of clearance, stage by stage.

survey     what room each link has, whatever the design     hardware/survey.py
draw       single balancers at random places                starts.py
propose    designs of those whose hardware fits             propose.py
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

    target: Target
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
    left: float = np.inf  # by the first record, in the search's own measure


def search(brief: Brief, designs: int, narrow: bool = False) -> Outcome:
    """Up to so many, from the first space that serves: with plates, `narrow`er, or with rods too.

    If none does, the ranges stay as they are.
    """
    options, others = brief.options, list[Plan | Outcome]()
    serves = options.serves_a_robot if narrow else options.serves
    for space in _spaces(brief, narrow):
        plan = planned(space, hasty=narrow and not space.rods)
        outcome = outcome_of(plan, designs) if plan.left <= serves else None
        if outcome and outcome.left <= serves + options.ranking.part / 2:
            return outcome
        if space.brief.mechanism is brief.mechanism:
            others.append(outcome or plan)
    if not others:
        return Outcome(brief.mechanism, [], [])
    nothing_fits = all(own.left == np.inf for own in others)
    if narrow and nothing_fits and (outcome := _narrower_on_rods(brief, designs)):
        return outcome
    costs = [own.left + options.worth_a_fallback * row for row, own in enumerate(others)]
    best = others[int(np.argmin(costs))]
    return outcome_of(best, designs) if isinstance(best, Plan) else best


def _narrower_on_rods(brief: Brief, designs: int) -> Outcome | None:
    """The last resort, as for a shaft that has no face for a plate and that a spring must cross."""
    flat, skew = sites_for(brief, Judge(brief.mechanism))
    for degrees in brief.options.narrower_ranges:
        if mechanism := narrowed(brief.mechanism, degrees):
            own = brief._replace(mechanism=mechanism)
            found = planned(Space(own, Judge(mechanism), [*flat, *skew], rods=True))
            if (outcome := outcome_of(found, designs)).left <= brief.options.serves_a_robot:
                return outcome
    return None


def _spaces(brief: Brief, narrow: bool) -> Iterator[Space]:
    judge = Judge(brief.mechanism)
    flat, skew = sites_for(brief, judge)
    brief.progress("surveying the room", 0, 1)
    if flat and not (brief.layout and skew):
        yield Space(brief, judge, flat, rods=False)
    for degrees in brief.options.narrower_ranges if narrow and flat else ():
        if mechanism := narrowed(brief.mechanism, degrees):
            yield Space(brief._replace(mechanism=mechanism), Judge(mechanism), flat, rods=False)
    if flat or skew:
        yield Space(brief, judge, [*flat, *skew], rods=True)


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


def planned(space: Space, hasty: bool = False) -> Plan:
    """If `hasty`, it gives up where a first balancer does next to nothing."""
    brief, options, sites = space.brief, space.options, space.variables.sites
    most = len(brief.layout) or (brief.most or options.most_parts) // brief.pieces
    layout = [either_way(sites, site) for site in brief.layout] or [[]] * most
    target, fields = Target(space), dict[int, Candidates]()
    if hasty and not space.crosses_the_heaviest_joint():
        return Plan(target, fields)
    proposer, field = Proposer(target, layout), None
    price = price_of(brief) or options.ranking.part / 10
    to_beat = options.hopeless if hasty else np.inf
    for count in range(len(brief.layout) or 1, most + 1):
        brief.progress("seeking designs", count, most + 1)
        field = proposer.with_so_many(count, field, to_beat)
        if field:
            fields[count] = field = optimised(target, field, options.survivors, options.first_step)
        score = field.score[0] if field else np.inf
        # A first balancer may do little alone, so a second is tried unless there is haste.
        if (count > 1 or hasty) and not price < score < to_beat + price / 2:
            break
        to_beat = min(to_beat, score - price)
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


def outcome_of(found: Plan, designs: int) -> Outcome:
    """If the judge's lessons cost it its best design, the search is made again with them."""
    space, outcomes = found.target.space, list[Outcome]()
    for attempt in range(1, space.options.attempts + 1):
        known = space.lessons
        outcomes.append(judged(found, designs))
        best = min(outcomes, key=lambda own: own.left)
        as_planned = best.left < found.left + 2 * space.options.ranking.part
        if as_planned or space.lessons == known or attempt == space.options.attempts:
            break
        found = planned(space, hasty=not space.brief.layout)
        if found.left > best.left - space.options.ranking.part:
            break
    return best


def judged(found: Plan, designs: int) -> Outcome:
    """The number of parts that is worth having, and up to `designs` in all with fewer."""
    target, space = found.target, found.target.space
    options, fields = space.options, dict(found.fields)
    outcome = Outcome(space.brief.mechanism, [], [], None, _NO_ROOM)
    while fields and len(outcome.records) < designs:
        scores = {count: float(own.score[0]) for count, own in fields.items()}
        count = worth_having(scores, price_of(space.brief)) if not outcome.records else max(fields)
        space.brief.progress("verifying", len(outcome.records), designs)
        field = fields.pop(count)
        target.watch(field.trials, closely=True)
        field = (
            with_stock_parts(target, field)
            if space.offers.stocked.any()
            else refitted(target, field) or field.take(slice(0 if space.lessons else None))
        )
        field = optimised(target, field, options.final_rounds, options.last_step)
        if not field:
            continue
        target.watch(field.trials, closely=True)
        verdict = verified(target, field)
        if verdict.sound:
            left = verdict.record.peak_left if space.brief.real else verdict.record.rms_left
            outcome = outcome if outcome.records else outcome._replace(left=left)
            outcome.records.append(verdict.record)
            outcome.hardware.append(verdict.hardware)
            fields = {n: own for n, own in fields.items() if n < count}
        else:
            outcome = outcome._replace(nearest=outcome.nearest or verdict.record)
    return outcome
