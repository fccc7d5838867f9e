"""Thousands of single balancers whose hardware fits, each with its loads for a size of one."""

from typing import Any, NamedTuple

import numpy as np

from sbfast.hardware import anchors
from sbfast.hardware.lay_out import lay_out, way_costs
from sbfast.hardware.layout import Layouts
from sbfast.kernels import descent as col
from sbfast.model.values import Array
from sbfast.optimise import minimise as engine
from sbfast.optimise.variables import LENGTH, SIZE, TO_HIGH, TO_LOW, within_bounds
from sbfast.search.flat.space import Space

_DRAWN_FOR_EACH = 8  # hole, of which the nearer are kept more often
_ROD_REACH = 0.8  # reaches from its link, within which a hole on a rod is drawn
# Of the way from the greatest pre-stretch to the least. Less is less ideal, but a shorter coil.
_SLACKER = (0.0, 0.0, 0.4, 0.8)
_USELESS = 1e-6  # of the peak load, for a size of one


class Library(NamedTuple):
    rows: Array  # elements, each of the size at which its hardware was found
    loads: Array  # (count, joints times poses): for a size of one, with the RMS as their norm
    forces: Array  # the greatest, for a size of one
    costs: Array  # of the hardware, in reaches
    layers: Any  # (count, 2): the nearest that fits on each side, or -1

    def take(self, rows: Any) -> "Library":
        return Library(*(column[rows] for column in self))


def draw_library(space: Space, sites: Any) -> Library:
    options, each = space.offers.relaxed(space.brief.pieces, space.brief.pieces), []
    for site in sites:
        offered = options.get(space.variables.sites[site].element, np.zeros((0, col.COLUMNS)))
        offered = offered[_suit(space, site, offered)]
        if len(offered):
            each.append(_of_site(space, site, offered, space.options.places // len(sites)))
    empty = Library(np.zeros((0, col.COLUMNS)), np.zeros((0, target_loads(space).size)), np.zeros(0), np.zeros(0), np.zeros((0, 2), np.intp))
    whole = Library(*map(np.concatenate, zip(empty, *each, strict=True)))
    return whole.take(np.sort(space.random.permutation(len(whole.rows))[: space.options.library]))


def target_loads(space: Space) -> Array:
    """The mechanism's own, as the library has its balancers'."""
    tables = space.coarse.tables
    return np.asarray((tables.loads * np.sqrt(tables.shares))[:, : len(space.coarse.even)].ravel())


def _suit(space: Space, site: int, offered: Array) -> Any:
    """A site is there both ways round for the sake of pulleys, which need a plane."""
    index, own = space.offers.split(offered)[0], space.variables.sites[site]
    turned = own._replace(first=own.second, second=own.first)
    repeats = turned in space.variables.sites[:site]
    wanted = space.offers.routed[index] | (not repeats)
    return wanted & (space.crossings[site].flat | ~space.offers.on_pulley[index])


def _of_site(space: Space, site: int, offered: Array, count: int) -> Library:
    random, crossing = space.random, space.crossings[site]
    rows = space.variables.placed(offered[random.integers(len(offered), size=count)], site)
    if space.variables.sites[site].element != "joint":
        holes = np.stack([_holes(space, carrier, crossing.flat, count) for carrier in crossing[:2]], axis=1)
        if crossing.flat:  # any height in both boxes will do, until a layer is chosen
            holes[:, 1, 2] = holes[:, 0, 2]
        rows = space.set_holes(rows, crossing, holes)
    rows[:, SIZE], rows[:, col.WEIGHT :] = 0, 0
    rows, travel = _within_travel(space, rows)
    unit = rows.copy()
    unit[:, col.LOW : col.HIGH] = unit[:, col.HIGH : col.HOME] = unit[:, col.X : col.LOW]
    loads = engine.survey(space.coarse, unit[:, None])[0] - space.coarse.tables.loads[:, : len(space.coarse.poses)]
    peaks = np.abs(loads).max(axis=(1, 2), initial=0)
    rows[:, SIZE] = np.log(space.options.typical_share / np.maximum(peaks, _USELESS))
    asked = space.asked(within_bounds(rows), travel, roughly=True)
    layers, costs = _nearest_layers(space, asked, (peaks > _USELESS) & anchors.can_wrap(asked))
    even = loads[..., : len(space.coarse.even)].reshape(len(rows), -1 if len(rows) else target_loads(space).size)
    forces = asked["force"] * space.brief.pieces * space.variables.reach / space.variables.scale / np.exp(rows[:, SIZE])
    found = Library(rows, even * np.sqrt(space.coarse.tables.shares[0]), forces, costs, layers)
    return found.take(np.isfinite(costs))


def _holes(space: Space, index: int, flat: bool, count: int) -> Array:
    """Anywhere in the box, but mostly where little hardware gets."""
    survey, carrier, random = space.survey, space.carriers[index], space.random
    room, reach = survey.rooms[index], survey.reach_on(index)
    low, high = carrier.extent.clip(room.low, room.low + room.step * room.shape)
    points = carrier.clipped(random.uniform(low, high, (_DRAWN_FOR_EACH * count, 3)))
    costs = reach.cost.min(axis=0)[reach.point_of(points)] / survey.reach
    if space.rods or not flat:
        seats = survey.rod_seats[index].points[:: len(survey.rod_seats[index].points) // 64 + 1]
        costs = np.linalg.norm(points[:, None] - seats, axis=2).min(axis=1, initial=np.inf) / survey.reach / _ROD_REACH
        costs[room.at(room.free, points) <= 0] += 1 / space.options.nearness
    odds = np.exp(-np.minimum(costs, 30) / space.options.nearness)
    return np.asarray(points[random.choice(len(points), count, p=odds / odds.sum())])


def _within_travel(space: Space, rows: Array) -> tuple[Array, Array]:
    """Those whose spans some length allows, with such a length; and those spans."""
    free = rows.copy()
    free[:, col.LOW + col.HOLE : col.HIGH], free[:, col.HIGH + col.HOLE : col.HOME] = -np.inf, np.inf
    travel = engine.minimise(space.coarse, free[:, None], [], engine.Options(0)).travel[:, 0]
    least = (travel[:, 1] - rows[:, col.LONGEST]) / (1 + rows[:, col.LONGEST_SHARE])
    ideal = np.where(space.offers.routed[space.offers.split(rows)[0]], 0.0, -np.inf)
    most = np.minimum(travel[:, 0] - rows[:, col.SHORTEST], rows[:, LENGTH + TO_HIGH])
    least = np.maximum(np.maximum(least, np.minimum(ideal, most)), rows[:, LENGTH + TO_LOW])
    rows[:, LENGTH] = least + space.random.choice(_SLACKER, len(rows)) * (most - least)
    return rows[least <= most], travel[least <= most]


def _nearest_layers(space: Space, asked: Layouts, wanted: Any) -> tuple[Any, Array]:
    """On each side, and the cost of the cheaper; of both for a pair."""
    survey, options = space.survey, space.options
    layers, costs = np.full((len(asked), 2), -1), np.full((len(asked), 2), np.inf)
    if not asked["held"].any():
        return np.tile([0, len(survey.layers.sides) - 1], (len(asked), 1)), np.where(wanted, 0.0, np.inf)
    orders = [_layers_by_cost(space, asked, side) for side in (1, -1)]
    for rank in options.layers_tried if asked["flat"][0] else (0,):
        choices = np.column_stack([own[:, min(rank, own.shape[1] - 1)] for own in orders])
        rows, sides = np.nonzero(wanted[:, None] & (layers < 0) & (choices >= 0))
        tried = asked[rows]
        tried["layer"] = choices[rows, sides]
        laid = lay_out(survey, tried, options.quick_poses)
        at = rows[laid["fits"]], sides[laid["fits"]]
        layers[at], costs[at] = laid["layer"][laid["fits"]], laid["cost"][laid["fits"]]
    return layers, (costs.min(axis=1) if space.brief.pieces == 1 else costs.sum(axis=1)) / survey.reach


def _layers_by_cost(space: Space, asked: Layouts, side: int) -> Any:
    """(count, layers of that side), with -1 for those that no plate reaches."""
    survey = space.survey
    layers = np.flatnonzero(survey.layers.sides == side)
    if not asked["flat"][0]:
        return np.full((len(asked), 1), layers[0] if side > 0 else -1)
    costs = way_costs(survey, asked, layers)
    if space.rods:
        out = side * (survey.layers.heights[layers] - space.carriers[asked["carriers"][0, 1]].extent[:, 2].mean())
        costs = np.where(np.isfinite(costs) | (out < -survey.step), costs, 1e3 * survey.reach + out)
    order = np.argsort(costs, axis=1, kind="stable")
    return np.where(np.isfinite(np.take_along_axis(costs, order, axis=1)), layers[order], -1)
