"""Thousands of single balancers, each with its loads for a size of one.

Drawing one is cheap, and finding its hardware is not. So many are drawn, and `fitted` is asked
only for those that promise most.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sbfast.hardware import anchors
from sbfast.hardware.lay_out import lay_out, way_costs
from sbfast.hardware.layout import LAYOUT, Layouts
from sbfast.kernels import descent as col
from sbfast.model.values import Array
from sbfast.optimise import minimise as engine
from sbfast.optimise.variables import (
    LENGTH,
    SIZE,
    TO_HIGH,
    TO_LOW,
    sites_of,
)
from sbfast.search.flat.space import Space, alone

_DRAWN_FOR_EACH = 4  # hole, of which the nearer are kept more often
_ROD_REACH = 0.8  # reaches from its link that cost a rod as much as one of spacer costs a plate
_NO_PLATE = 1e3  # reaches, so that a layer for rods comes after all those with plates
# Of the way from the greatest pre-stretch to the least. More is less ideal, but a shorter coil.
_SLACKER = (0.0, 0.0, 0.25, 0.5, 0.8)
_NUDGES = (0.0, 0.02, 0.06, 0.2)  # reaches by which a hole of a variant moves, as a deviation
_USELESS = 1e-6  # of the peak load, for a size of one
_UNKNOWN = -2  # as a layer


class Library(NamedTuple):
    rows: Array  # elements, each of the size for which its hardware is sought
    asked: Layouts
    loads: Array  # (count, joints times poses): for a size of one, with the RMS as their norm
    forces: Array  # the greatest, for a size of one
    costs: Array  # of the hardware, in reaches; the least that it could be, until that is found
    layers: Any  # (count, 2): the nearest that fits on each side, or -1

    @property
    def is_fitted(self) -> Any:
        return self.layers[:, 0] != _UNKNOWN

    def take(self, rows: Any) -> "Library":
        return Library(*(column[rows] for column in self))


def joined(space: Space, *parts: Library) -> Library:
    loads, layers = np.zeros((0, target_loads(space).size)), np.zeros((0, 2), np.intp)
    empty = np.zeros((0, col.COLUMNS)), np.zeros(0, LAYOUT), loads, np.zeros(0), np.zeros(0), layers
    return Library(*map(np.concatenate, zip(empty, *parts, strict=True)))


def target_loads(space: Space) -> Array:
    """The mechanism's own, as the library has its balancers'."""
    tables = space.coarse.tables
    return np.asarray((tables.loads * np.sqrt(tables.shares))[:, : len(space.coarse.even)].ravel())


def drawn(space: Space, sites: Sequence[int], count: int) -> Library:
    """Of so many at random places, those that pass the tests that cost little."""
    options, found = space.offers.relaxed(space.brief.pieces, space.brief.pieces), []
    # A site across a light joint can gain little.
    odds = (
        np.sqrt((space.coarse.tables.crossed * space.variables.peaks).max(axis=1))[list(sites)]
        + 1e-9
    )
    for site, each in zip(sites, np.ceil(count * odds / odds.sum()).astype(int), strict=True):
        offered = options.get(space.variables.sites[site].element, np.zeros((0, col.COLUMNS)))
        if not len(offered := offered[_suit(space, site, offered)]):
            continue
        rows, crossing = (
            offered[space.random.integers(len(offered), size=each)],
            space.crossings[site],
        )
        rows = space.variables.placed(rows, site)
        if space.variables.sites[site].element != "joint":
            holes = [_holes(space, carrier, crossing.flat, each) for carrier in crossing[:2]]
            rows = _at(space, rows, np.stack(holes, axis=1))
        found.append(_screened(space, rows))
    return joined(space, *found)


def variants(space: Space, rows: Array, count: int) -> Library:
    """As `drawn`, near these elements."""
    rows, found = rows[np.arange(count) % len(rows)], []
    for site in np.unique(sites_of(rows)):
        own, crossing = rows[sites_of(rows) == site], space.crossings[site]
        own = space.unboxed(own)
        if space.variables.sites[site].element != "joint":
            nudges = space.random.choice(_NUDGES, (len(own), 2, 1)) * space.variables.reach
            holes = space.holes(own, crossing) + nudges * space.random.normal(size=(len(own), 2, 3))
            holes = [space.carriers[crossing[end]].clipped(holes[:, end]) for end in range(2)]
            own = _at(space, own, np.stack(holes, axis=1))
        found.append(_screened(space, own))
    return joined(space, *found)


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
    points = carrier.clipped(random.uniform(low, high, (_DRAWN_FOR_EACH * count, 3)))
    if space.rods or not flat:
        costs = reach.overhang(points) / _ROD_REACH + survey.reach * (
            room.at(room.free, points) <= 0
        )
    else:
        costs = reach.cheapest[reach.point_of(points)]
    odds = np.exp(-np.minimum(costs / survey.reach, 30) / space.options.nearness)
    return np.asarray(points[random.choice(len(points), count, p=odds / odds.sum())])


def _screened(space: Space, rows: Array) -> Library:
    """Of elements on one site."""
    rows = rows.copy()
    rows[:, SIZE], rows[:, col.WEIGHT :] = 0, 0
    rows, travel = _within_travel(space, rows)
    if not len(rows):
        return joined(space)
    wraps = anchors.can_wrap(space.swung(rows))
    rows, travel = rows[wraps], travel[wraps]
    if not len(rows):
        return joined(space)
    loads = _unit_loads(space, rows)
    peaks = np.maximum(np.abs(loads).max(axis=(1, 2)), _USELESS)
    rows[:, SIZE] = np.log(space.options.typical_share / peaks).clip(
        rows[:, SIZE + TO_LOW], rows[:, SIZE + TO_HIGH]
    )
    asked = space.asked(rows, travel, roughly=True)
    costs = _least_costs(space, asked)
    found = _library(space, rows, asked, loads, costs)
    return found.take(np.isfinite(costs) & (peaks > _USELESS))


def _library(space: Space, rows: Array, asked: Layouts, loads: Array, costs: Array) -> Library:
    rig, unit = space.coarse, space.variables.scale / space.variables.reach
    even = loads[..., : len(rig.even)].reshape(len(rows), -1) * np.sqrt(rig.tables.shares[0])
    forces = asked["force"] * space.brief.pieces / unit / np.exp(rows[:, SIZE])
    return Library(rows, asked, even, forces, costs, np.full((len(rows), 2), _UNKNOWN))


def _within_travel(space: Space, rows: Array) -> tuple[Array, Array]:
    """Those whose spans some length allows, with such a length; and those spans."""
    travel = space.travel(rows)
    least = (travel[:, 1] - rows[:, col.LONGEST]) / (1 + rows[:, col.LONGEST_SHARE])
    most = np.minimum(travel[:, 0] - rows[:, col.SHORTEST], rows[:, LENGTH + TO_HIGH])
    ideal = np.where(space.offers.routed[space.offers.split(rows)[0]], 0.0, -np.inf)
    least = np.maximum.reduce([least, np.minimum(ideal, most), rows[:, LENGTH + TO_LOW]])
    rows[:, LENGTH] = least + space.random.choice(_SLACKER, len(rows)) * (most - least)
    return rows[least <= most], travel[least <= most]


def _least_costs(space: Space, asked: Layouts) -> Array:
    survey, costs = space.survey, np.zeros(len(asked))
    if asked["held"].any() and not space.rods and asked["flat"][0]:
        sides = [
            way_costs(survey, asked, np.flatnonzero(survey.layers.sides == side)).min(axis=1)
            for side in (1, -1)
        ]
        costs = np.min(sides, axis=0) if space.brief.pieces == 1 else np.sum(sides, axis=0)
    if len(coiled := np.flatnonzero((asked["coil"] > 0) & np.isfinite(costs))):
        costs[coiled] += space.brief.pieces * anchors.candidates(survey, asked[coiled])[1].min(
            axis=1
        )
    return costs / survey.reach


def of_designs(space: Space, trials: Array, layouts: Layouts) -> Library:
    """The balancers of designs that have their hardware, in their order."""
    rows, each = trials.reshape(-1, col.COLUMNS).copy(), space.brief.pieces
    own, loads = layouts.reshape(len(rows), each), _unit_loads(space, rows)
    layers = np.full((len(rows), 2), -1)
    for piece in own.T:
        layers[np.arange(len(rows)), (piece["side"] < 0).astype(np.intp)] = piece["layer"]
    costs = (own["cost"] * own["held"][..., 1]).sum(axis=1) / space.survey.reach
    return _library(space, rows, own[:, 0], loads, costs)._replace(layers=layers)


def of_elements(space: Space, rows: Array) -> Library:
    """These as they are, in their order."""
    rows = space.unboxed(rows)
    rows[:, col.WEIGHT :] = 0
    travel = space.travel(rows)
    return _library(
        space, rows, space.asked(rows, travel), _unit_loads(space, rows), np.zeros(len(rows))
    )


def _unit_loads(space: Space, rows: Array) -> Array:
    unit, rig = rows.copy(), space.coarse
    unit[:, SIZE], unit[:, col.WEIGHT :] = 0, 0
    return np.asarray(engine.survey(rig, alone(unit))[0] - rig.tables.loads[:, : len(rig.poses)])


def fitted(space: Space, library: Library) -> Library:
    """With each one's nearest layer on either side. The cost is infinite where none fits."""
    survey, asked = space.survey, library.asked.copy()
    layers, costs = np.full((len(asked), 2), -1), np.full((len(asked), 2), np.inf)
    choices, sites = (
        np.full((len(asked), 2, len(space.options.layers_tried)), -1),
        sites_of(library.rows),
    )
    for site in np.unique(sites):
        own = asked[sites == site]
        choices[sites == site] = np.stack(
            [_layers_to_try(space, own, side) for side in (1, -1)], axis=1
        )
    for choice in np.moveaxis(choices, 2, 0):
        rows, sides = np.nonzero((layers < 0) & (choice >= 0))
        tried = asked[rows]
        tried["layer"] = choice[rows, sides]
        laid = lay_out(survey, tried, space.options.poses)
        at = rows[laid["fits"]], sides[laid["fits"]]
        layers[at], costs[at] = laid["layer"][laid["fits"]], laid["cost"][laid["fits"]]
        # Its loads depend on its hand, so the other side must keep to that.
        laid, rows = laid[laid["fits"]], at[0]
        asked[rows] = laid
        other = laid["hand"] != asked["hand"][rows]
        layers[rows[other], at[1][other]], costs[rows[other], at[1][other]] = -1, np.inf
    cost = (costs.min(axis=1) if space.brief.pieces == 1 else costs.sum(axis=1)) / survey.reach
    asked["pulley"] *= np.isfinite(cost)
    routed = space.with_pulleys(library.rows, space.travel(library.rows), asked)
    return _library(space, routed, asked, _unit_loads(space, routed), cost)._replace(layers=layers)


def _layers_to_try(space: Space, asked: Layouts, side: int) -> Any:
    """Of one crossing and side, (count, tries): the cheapest first, and -1 where none is left."""
    survey, ranks = space.survey, np.array(space.options.layers_tried)
    layers = np.flatnonzero(survey.layers.sides == side)
    if not (asked["flat"][0] and asked["held"].any()):  # no layer matters
        return np.tile(np.where(ranks == 0, layers[0], -1), (len(asked), 1))
    costs = way_costs(survey, asked, layers)
    if space.rods:
        middle = space.carriers[asked["carriers"][0, 1]].extent[:, 2].mean()
        out = side * (survey.layers.heights[layers] - middle)
        costs = np.where(
            np.isfinite(costs) | (out < -survey.step), costs, _NO_PLATE * survey.reach + out
        )
    order = np.argsort(costs, axis=1, kind="stable")[:, ranks.clip(None, len(layers) - 1)]
    return np.where(np.isfinite(np.take_along_axis(costs, order, axis=1)), layers[order], -1)
