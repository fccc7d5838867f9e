"""Single balancers at random places, from which designs are put together."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sbfast.hardware.anchors import can_wrap
from sbfast.kernels import descent as col
from sbfast.model.values import Array
from sbfast.optimise import minimise as engine
from sbfast.optimise.variables import LENGTH, SIZE, TO_HIGH, TO_LOW, sites_of, within_bounds
from sbfast.search.flat.space import Space, alone

_SPARE = 4  # elements are drawn for each that is wanted, as most cannot follow their travel
_DRAWN_FOR_EACH = 4  # hole, of which the nearer are kept more often
# Where a link turns fully, a hole near its joint may be the only one with room. One in so many is
# drawn there, with this deviation in reaches.
_AT_THE_JOINT, _NEAR_THE_JOINT = 20, 0.03
_ROD_REACH = 0.8  # reaches from its link that cost a rod as much as one of spacer costs a plate
# Of the way from the greatest pre-stretch to the least. More is less ideal, but a shorter coil.
_SLACKER = (0.0, 0.0, 0.25, 0.5, 0.8)
_USELESS = 1e-6  # of the peak load, for a size of one


def drawn(space: Space, sites: Sequence[int], count: int) -> Array:
    """Up to about so many elements that can follow their travel, and that load a joint."""
    options = space.offers.relaxed(space.brief.pieces, space.brief.pieces)
    found = [np.zeros((0, col.COLUMNS))]
    # A site across a light joint can gain little.
    peaks = np.where(space.coarse.tables.crossed, space.variables.peaks, 1.0).min(axis=1)
    odds = np.maximum(peaks[list(sites)], 2 * space.options.light_joint)
    for site, each in zip(sites, np.ceil(count * odds / odds.sum()).astype(int), strict=True):
        offered = options.get(space.variables.sites[site].element, found[0])
        if not len(offered := offered[_suit(space, site, offered)]):
            continue
        rows = offered[space.random.integers(len(offered), size=_SPARE * each)]
        rows, crossing = space.variables.placed(rows, site), space.crossings[site]
        if space.variables.sites[site].element != "joint":
            holes = [_holes(space, carrier, crossing.flat, len(rows)) for carrier in crossing[:2]]
            rows = _at(space, rows, np.stack(holes, axis=1))
        rows = _within_travel(space, rows)
        found.append(rows[can_wrap(space.swung(rows))][:each])
    return _sized(space, np.vstack(found))


def nudged(space: Space, rows: Array, deviations: Array) -> Array:
    """A copy of these elements with each hole moved at random, by about so many reaches."""
    rows = space.unboxed(rows)
    for site in np.unique(sites_of(rows)):
        own, crossing = sites_of(rows) == site, space.crossings[site]
        if space.variables.sites[site].element != "joint":
            moves = space.random.normal(size=(own.sum(), 2, 3)) * deviations[own, :, None]
            holes = space.holes(rows[own], crossing) + moves * space.variables.reach
            boxed = [space.carriers[crossing[end]].clipped(holes[:, end]) for end in range(2)]
            rows[own] = _at(space, rows[own], np.stack(boxed, axis=1))
    return rows


def _suit(space: Space, site: int, offered: Array) -> Any:
    """A site is there both ways round for the sake of pulleys, which need a plane."""
    index, own = space.offers.split(offered)[0], space.variables.sites[site]
    repeats = own._replace(first=own.second, second=own.first) in space.variables.sites[:site]
    wanted = space.offers.routed[index] | (not repeats)
    return wanted & (space.crossings[site].flat | ~space.offers.on_pulley[index])


def _at(space: Space, rows: Array, holes: Array) -> Array:
    crossing = space.crossings[int(rows[0, col.SITE])]
    if crossing.flat:  # any one height will do, until a layer is chosen
        holes[..., 2] = space.carriers[crossing.second].extent[:, 2].mean()
    return space.set_holes(rows, crossing, holes)


def _holes(space: Space, index: int, flat: bool, count: int) -> Array:
    """Anywhere in the box, but mostly where little hardware gets."""
    survey, carrier, random = space.survey, space.carriers[index], space.random
    room, reach = survey.room_on(index), survey.reach_on(index)
    low, high = carrier.extent.clip(room.low, room.low + room.step * room.shape)
    points = random.uniform(low, high, (_DRAWN_FOR_EACH * count, 3))
    at_its_joint = points[::_AT_THE_JOINT, :2]
    at_its_joint[:] = random.normal(0, _NEAR_THE_JOINT * survey.reach, at_its_joint.shape)
    points = carrier.clipped(points)
    if space.rods or not flat:
        swept = room.at(room.free, points) <= 0
        costs = reach.overhang(points) / _ROD_REACH + survey.reach * swept
    else:
        costs = reach.cheapest[reach.point_of(points)]
    odds = np.exp(-np.minimum(costs / survey.reach, 30) / space.options.nearness)
    return np.asarray(points[random.choice(len(points), count, p=odds / odds.sum())])


def _within_travel(space: Space, rows: Array) -> Array:
    """Those whose spans some length allows, with such a length."""
    travel = space.travel(rows)
    least = (travel[:, 1] - rows[:, col.LONGEST]) / (1 + rows[:, col.LONGEST_SHARE])
    most = np.minimum(travel[:, 0] - rows[:, col.SHORTEST], rows[:, LENGTH + TO_HIGH])
    ideal = np.where(space.offers.routed[space.offers.split(rows)[0]], 0.0, -np.inf)
    least = np.maximum.reduce([least, np.minimum(ideal, most), rows[:, LENGTH + TO_LOW]])
    rows[:, LENGTH] = least + space.random.choice(_SLACKER, len(rows)) * (most - least)
    return rows[least <= most]


def _sized(space: Space, rows: Array) -> Array:
    """Those that load a joint, each of the size at which it bears a typical share."""
    rig = space.coarse
    rows[:, SIZE], rows[:, col.WEIGHT :] = 0, 0
    loads = engine.survey(rig, alone(rows))[0] - rig.tables.loads[:, : len(rig.poses)]
    peaks = np.abs(loads).max(axis=(1, 2))
    rows[:, SIZE] = np.log(space.options.first_share / np.maximum(peaks, _USELESS))
    return within_bounds(rows[peaks > _USELESS])
