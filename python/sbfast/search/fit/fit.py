"""Choose parts that can be bought, and say where to mount them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from sbfast.assess import clearance
from sbfast.assess.check import Check, Judge
from sbfast.assess.supports import Supports
from sbfast.catalog.likely import likely
from sbfast.catalog.stock import Catalog
from sbfast.hardware.hindrances import hindrances
from sbfast.model import boxes, values
from sbfast.model.balancers import Balancer
from sbfast.model.links import Box
from sbfast.model.mechanism import Mechanism
from sbfast.model.parameters import require_complete
from sbfast.model.prices import Price
from sbfast.model.values import Interval
from sbfast.optimise.variables import Variables, site_of
from sbfast.search import advice
from sbfast.search.design.ideal import ideal_designs
from sbfast.search.fit import request as asked
from sbfast.search.fit.job import TIE, Job, Request
from sbfast.search.fit.listing import listed
from sbfast.search.fit.offers import Offers
from sbfast.search.fit.springs import ROUTED
from sbfast.search.fit.starts import holding_boxes, side_by_side
from sbfast.search.flat import fallbacks
from sbfast.search.flat.space import Brief
from sbfast.search.results import WORTH_A_PART, Design, Designs, Trade
from sbfast.search.shaping import roomy_boxes, shaped
from sbfast.support import limits
from sbfast.support.progress import Progress, silent
from sbfast.support.threads import serial_blas

_NEAR_IDEAL, _MUCH = 0.02, 0.25  # of the peak
_FALLS_SHORT = (
    "The springs on offer hold it back: more springs, more mountings, larger attach boxes or a "
    "catalogue with longer and stronger springs may leave less."
)
_CRAMPED = "If the work needs less travel, --range may leave much less load."
_NONE_FITS = (
    "No part helps while it stays within its travel and its rating; widen the attach boxes or the "
    "margin, allow more mountings or parts, or use a catalogue that suits this size."
)
_OTHER_LAYOUT = "The layout of the file's own parts has no room, so another was chosen."
_NO_OFFER = "No part on offer is within the limits on rate, mass and diameter."
_NO_SITE = "No part of that kind can act on the load; give attach boxes, or try --use all."


@dataclass(frozen=True)
class Fit(Designs):
    """`ranges` has the joints that had to be narrowed, by name; the designs are for those."""

    ideal_peak_left: float | None = None  # with ideal springs in the best of the layouts tried
    kinds: tuple[Trade, ...] = ()  # the best of each kind, where several were weighed
    ranges: dict[str, Interval] = field(default_factory=dict)


class _Found(NamedTuple):
    """`mechanism` has the ranges that the sound `records` are for."""

    mechanism: Mechanism
    records: list[Check]
    hardware: list[float]  # what the ranking adds to each
    price: float  # of a piece
    failure: str = _NONE_FITS  # why there may be none
    ideal_peak: float | None = None


@serial_blas()
def fit(
    mechanism: Mechanism,
    catalog: Catalog | Sequence[Catalog] | None = None,
    *,
    springs: int | None = None,
    mounting: str | Iterable[str] | None = None,
    reserve: float = 0.0,
    count: int = 5,
    seed: int = 0,
    progress: Progress = silent,
    use: str | Iterable[str] | None = None,
    pairs: bool = False,
) -> Fit:
    """Up to `count` designs with real parts, for the least peak load over the joints' ranges.

    `use` names the kinds of part, or "all": by default those of the catalogues, else those that
    the file leaves unknown, else springs. A kind with no `catalog` is specified to order. `springs`
    is the most parts to use, each piece counted, and with `pairs` they come in twos. `mounting`
    restricts a spring to direct, cable, pulley or eyelet. `reserve` is the share of each part's
    travel to leave unused.
    """
    stock = asked.stock_of(catalog)
    names = asked.choice(use, tuple(asked.USES), "kind") if use is not None else list(stock)
    mountings, placed = asked.mountings_of(
        mounting, clearance.applies(mechanism), mechanism.balancers()
    )
    asked.check_numbers(springs, reserve, count, seed, values.flag(pairs, "pairs"))
    every = {name: kind(mechanism.limits, mountings, reserve) for name, kind in asked.USES.items()}
    unknown = [part for part in mechanism.balancers() if part.has_unknown]
    names = names or [name for name in every if any(map(every[name].includes, unknown))]
    uses = [every[name] for name in names or ["spring"]]
    own = [part for part in mechanism.balancers() if any(use.includes(part) for use in uses)]
    fixed = _without(mechanism, own)
    require_complete(fixed, "fit")
    pairs = pairs or (springs != 1 and asked.in_pairs(own))
    own = own if len(side_by_side(own)) * (1 + pairs) <= (springs or np.inf) else []
    remedy = "mark some load = true to keep them"
    limits.require_at_most(len(side_by_side(own)), asked.MOST_SPRINGS, "springs", remedy)
    fixed = shaped(fixed) if placed else fixed
    allowed = roomy_boxes(fixed, holding_boxes(fixed, own)) if placed else holding_boxes(fixed, own)
    request = Request(uses, stock, springs, 1 + pairs, count, seed, progress)
    found = _fitted(fixed, allowed, request, own, placed)
    prices = asked.prices_of(mechanism, catalog)
    return replace(found, designs=tuple(_priced(design, prices) for design in found))


def _priced(design: Design, prices: Mapping[str, Price]) -> Design:
    numbers = dict.fromkeys(part.part for part in design.mechanism.balancers() if part.part)
    own = tuple(prices[number] for number in numbers if number in prices)
    if own == design.mechanism.prices:
        return design
    return replace(design, mechanism=replace(design.mechanism, prices=own))


def _fitted(
    fixed: Mechanism, allowed: list[Box | None], request: Request, own: list[Balancer], placed: bool
) -> Fit:
    used = {name: box for name, box in zip(fixed.body_names, allowed, strict=True) if box}
    judge = Judge(fixed)
    if (record := judge(fixed)).exact and not fixed.holds:
        return Fit((Design.of(record),), "It is balanced without springs.", used, (), 0.0)
    variables = Variables(fixed, [], judge.poses, allowed)
    if not len(Offers(variables, request.uses, request.stock)):
        return Fit((), _NO_OFFER, used)
    search, levers = _on_hardware if placed else _in_the_open, variables.levers
    found, kinds, idle = search(fixed, allowed, request, own), [], []
    if set_aside := bool(own and placed and not found.records):
        found = search(fixed, allowed, request, [])
    if found.failure == _NO_SITE:
        return Fit((), _NO_SITE, used)
    records, hardware = list(found.records), list(found.hardware)
    for use in request.uses if len(request.uses) > 1 else ():
        single = request._replace(uses=[use], designs=1)
        alone = search(found.mechanism, allowed, single, [], first=False)
        if best := listed(alone.records, alone.hardware, levers, alone.price, single)[0]:
            kinds.append(_best_of_kind(best[0], use.name, request.stock))
            records.append(best[0])
            hardware.append(alone.hardware[[id(x) for x in alone.records].index(id(best[0]))])
        else:
            idle.append(use.name)
    shown, trade = listed(records, hardware, levers, found.price, request)
    steady = any(use.name == "constant-force" for use in request.uses) or (shown and shown[0].exact)
    hints = [] if steady else advice.constant_forces(judge)
    if placed and (not shown or shown[0].peak_left > _MUCH):
        boxed = [advice.COIL_IN_ITS_BOX] if _coils_are_boxed(fixed, request) else []
        hints = [*hindrances(found.mechanism), *boxed, *hints]
    if not shown:
        return Fit((), " ".join([found.failure, *hints]), used, (), found.ideal_peak)
    best_left = shown[0].peak_left
    ideal = found.ideal_peak and min(found.ideal_peak, best_left)
    if set_aside:
        hints.insert(0, _OTHER_LAYOUT)
    if idle:
        hints.insert(0, f"These do not serve alone: {', '.join(idle)}.")
    if ideal is not None and request.stock and best_left > ideal + _NEAR_IDEAL:
        hints.insert(0, _FALLS_SHORT)
    if not shown[0].exact:
        hints += advice.obstacle_joint(shown[0], levers) + advice.made_worse(shown[0], levers)
    if placed and best_left > _MUCH and fixed.dof > 1:
        hints.append(_CRAMPED)
    links = zip(found.mechanism.links, fixed.links, strict=True)
    ranges = {link.joint_label: link.travel for link, given in links if link.travel != given.travel}
    return Fit(
        tuple(map(Design.of, shown)), " ".join(hints), used, trade, ideal, tuple(kinds), ranges
    )


def _coils_are_boxed(fixed: Mechanism, request: Request) -> bool:
    """Whether all on offer needs room for a coil along a link, and the file limits that room."""
    routed = all(use.name == "spring" and {*use.mountings} <= {*ROUTED} for use in request.uses)
    return routed and (any(boxes.stated(fixed)) or fixed.limits.margin is not None)


def _on_hardware(
    fixed: Mechanism,
    allowed: list[Box | None],
    request: Request,
    own: list[Balancer],
    first: bool = True,
) -> _Found:
    """Only the `first` search may narrow the ranges."""
    pieces = Counter(site_of(fixed, part) for part in own for _ in range(part.count))
    layout = [site for site, count in pieces.items() for _ in range(-(-count // request.pieces))]
    brief = Brief(
        fixed,
        allowed,
        request.uses,
        request.stock,
        True,
        request.most,
        request.pieces,
        layout,
        request.seed,
        request.progress,
    )
    in_joints = [use for use in request.uses if use.kind.element == "joint"]
    if in_joints and _only_in_joints(brief):
        return _in_the_open(fixed, allowed, request._replace(uses=in_joints), own, first)
    outcome = fallbacks.search(brief, request.designs, narrow=first and not own)
    failure = advice.in_the_way(outcome.nearest) if outcome.nearest else outcome.failure or _NO_SITE
    price = TIE if request.most else WORTH_A_PART / request.pieces
    return _Found(outcome.mechanism, outcome.records, outcome.hardware, price, failure)


def _only_in_joints(brief: Brief) -> bool:
    """Whether no site needs hardware."""
    flat, skew = fallbacks.sites_for(brief, Judge(brief.mechanism))
    return all(site.element == "joint" for site in (*flat, *skew))


def _in_the_open(
    fixed: Mechanism,
    allowed: list[Box | None],
    request: Request,
    own: list[Balancer],
    first: bool = True,
) -> _Found:
    """Where nothing takes room. Only the `first` search starts from the layouts of `design`."""
    layouts = [own] if own else _designed(fixed, allowed, request) if first else []
    job = Job(fixed, allowed, request, layouts, not own)
    if not len(job.offers) or not (own or len(job.sites)):
        return _Found(fixed, [], [], TIE, _NO_SITE)
    records, nearest, ideal = job.run()
    nearest = nearest or job.judge(fixed)
    failure = advice.in_the_way(nearest) if nearest.violations else _NONE_FITS
    return _Found(fixed, records, [0.0] * len(records), job.price, failure, ideal)


def _best_of_kind(record: Check, kind: str, stock: Any) -> Trade:
    """With its parts' mass even where none is stated, as for those to order without shapes."""
    trade, masses = Trade.of(record, kind=kind), {x.part: x.mass for x in stock.get(kind, ())}
    unstated = sum(
        part.count * (masses.get(part.part) or likely(part, record.mechanism.limits).mass)
        for part in record.parts
        if not part.mass
    )
    return replace(trade, added_mass=trade.added_mass + unstated)


def _without(mechanism: Mechanism, parts: list[Balancer]) -> Mechanism:
    """Less these parts, and the brackets that hold nothing else."""
    kept = mechanism.keeping(lambda part: part not in parts)
    idle = Supports(mechanism).carrying() - Supports(kept).carrying()
    return replace(
        kept, brackets=tuple(x for row, x in enumerate(kept.brackets) if row not in idle)
    )


def _designed(
    fixed: Mechanism, allowed: list[Box | None], request: Request
) -> list[Sequence[Balancer]]:
    """The layouts of `design`, which finds exact ones of many springs that a search among real
    parts would miss. One or two springs need no such help."""
    most = request.most and min(request.most // request.pieces, limits.SEARCHED_SPRINGS)
    plain = not fixed.holds and fixed.dof > 1
    if not plain or (most or 3) < 3 or all(use.name != "spring" for use in request.uses):
        return []
    found = ideal_designs(
        fixed, Judge(fixed), allowed, most, False, 1, request.seed, request.progress
    )
    return [
        each.mechanism.springs[len(fixed.springs) :] for each in found.records[:1] if each.exact
    ]
