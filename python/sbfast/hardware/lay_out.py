"""Find and size the hardware of many balancers at once, each alone and in the layer that it asks.

Each step drops those that fail it, the cheapest tests first.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sbfast.hardware import anchors, pieces, sections
from sbfast.hardware.layout import Layouts
from sbfast.hardware.plates import have_room_finely
from sbfast.hardware.survey import Survey
from sbfast.kernels import collision
from sbfast.model.values import Array

_ROD_COST_IN_REACHES = 2.0  # so that a rod is the last choice
_LEANING = 0.5  # the cosine of the flattest angle at which a rod stands on its seat
# A support that is too stout for its room may give so much more, at a price. The judge sums them.
_SOFTER, _SOFT_COST_IN_REACHES = 3.0, 1.0
_THICKER = 1.5  # than at first: a plate whose pin must reach past another, or a rod on a far seat
_NO_SEAT, _TIGHT_SEAT = 1e3, 0.1  # in reaches of rod, so that a poor seat is the last choice
_LONGEST_PIN = 3  # steps by which a pin may grow, to bring a hole into its box
_IN_HAND = 0.3  # steps by which the clear room's widths fall short of the true ones
_IN_CELLS = (pieces.FIRST_SPACER, pieces.LAST_SPACER, pieces.LAST_PLATE, pieces.PIN)


def lay_out(survey: Survey, asked: Layouts) -> Layouts:
    """A copy with all the rest filled in, where it `fits`."""
    found = supported(survey, asked, _lay_coils, rods_are_clear, runs_are_clear)
    rows = np.flatnonzero(found["fits"] & found["on_rod"][:, 1])  # whose anchors have their own
    solids = pieces.pieces_of(found[rows], survey.gap)
    found["fits"][rows] = ~pieces.run_into_themselves(survey, solids)
    return found


def supported(
    survey: Survey, asked: Layouts, *further: Callable[[Survey, Layouts], Any]
) -> Layouts:
    """A copy with supports for its holes. It `fits` if it has room and passes the further steps."""
    found, has_a_layer = asked.copy(), asked["layer"] >= 0
    found["fits"] = has_a_layer & ~asked["held"][:, 1]  # what sits in a joint needs none
    found["braced"], found["drum"], found["raised"] = False, False, 0
    found["side"], found["face"] = (own[asked["layer"]] for own in survey.layers)
    wanted = has_a_layer & asked["held"][:, 1] & anchors.can_wrap(asked)
    for rows in by_crossing(survey, asked, wanted):
        own = found[rows]
        kept = _passing(survey, own, _stand, *further)
        own["fits"] = True
        found[rows[kept]] = own[kept]
    return found


def _passing(survey: Survey, own: Layouts, *steps: Callable[[Survey, Layouts], Any]) -> Any:
    """The rows that pass each step in turn, which fills them in."""
    rows, left = np.arange(len(own)), own
    for step in steps:
        if len(rows):
            kept = step(survey, left)
            rows, left = rows[kept], left[kept]
    own[rows] = left
    return rows


def _stand(survey: Survey, own: Layouts) -> Any:
    """Both supports in one layer; or where they would meet, one's plate over the other's."""
    asked, stands = own.copy(), np.zeros(len(own), bool)
    rows = _passing(survey, own, _find_ways, _supports_fit)
    if len(rows):
        stands[rows] = _supports_pass(survey, own[rows])
    rows = rows[~own["on_rod"][rows].any(axis=1)]
    for end in range(2):
        rows = rows[~stands[rows]]
        tried, passed = asked[rows], _THICKER * own["sheet"][rows, 1 - end]
        tried["raised"][:, end] = survey.layers.to_rise(tried["layer"], passed + survey.gap)
        kept = _passing(survey, tried, _find_ways, _supports_fit, _supports_pass)
        own[rows[kept]], stands[rows[kept]] = tried[kept], True
    return stands


def by_crossing(survey: Survey, asked: Layouts, wanted: Any) -> Iterator[Any]:
    """The wanted rows, in groups whose holes are on the same carriers."""
    crossings = 4 * asked["carriers"] @ [len(survey.carriers), 1]
    crossings += 2 * asked["held"][:, 0] + asked["flat"]
    return (np.flatnonzero(wanted & (crossings == own)) for own in np.unique(crossings[wanted]))


def _find_ways(survey: Survey, own: Layouts) -> Any:
    own["cost"], own["on_rod"] = 2 * own["lift"], own["held"]
    sides, heights = survey.layers
    layers = np.minimum(own["layer"][:, None] + own["raised"], len(sides) - 1)
    own["face"] = heights[layers.max(axis=1)]
    own["cost"] += np.abs(own["face"] - heights[own["layer"]])
    low, high = _depth(survey, own)
    outside = np.where(own["side"] > 0, own["face"] > high, own["face"] < low)
    for end in range(2) if own["flat"][0] else ():
        reach = survey.reach_on(int(own["carriers"][0, end]))
        at = layers[:, end], reach.point_of(own["holes"][:, end])
        cost = np.where(own["held"][:, end], np.where(outside, np.inf, reach.cost[at]), 0)
        own["ways"][:, end] = reach.ways[layers[:, end], reach.source[at]]
        own["on_rod"][:, end] = np.isinf(cost)
        own["cost"] += np.where(np.isinf(cost), 0.0, cost)
    exists = (sides[layers] == own["side"][:, None]).all(axis=1)
    return exists & (own["rods"] | ~own["on_rod"].any(axis=1))


def _depth(survey: Survey, own: Layouts) -> tuple[float, float]:
    """The heights between which both boxes of one crossing allow a hole."""
    boxes = np.array([survey.carriers[index].extent[:, 2] for index in own["carriers"][0]])
    return boxes[:, 0].max(), boxes[:, 1].min()


def _supports_fit(survey: Survey, own: Layouts) -> Any:
    """At their usual sizes, or else slimmer."""
    slimmer = own.copy()
    sized = _size(survey, own)
    fits = sized[:, None] & _have_room(survey, own, sized)
    if len(rows := np.flatnonzero(sized & ~fits.all(axis=1))):
        slimmer, soft = slimmer[rows], ~fits[rows]
        slimmer["give"] *= np.where(soft, _SOFTER, 1.0)
        slimmer["cost"] += _SOFT_COST_IN_REACHES * survey.reach * soft.sum(axis=1)
        sized = _size(survey, slimmer)
        own[rows], fits[rows] = slimmer, sized[:, None] & _have_room(survey, slimmer, sized)
    return fits.all(axis=1)


def _supports_pass(survey: Survey, own: Layouts) -> Any:
    """Whether they pass each other and the cable, wherever its coil may come to lie."""
    solids = pieces.pieces_of(own, survey.gap)
    solids.radius[:, pieces.OF_THE_COIL] = 0
    return ~pieces.run_into_themselves(survey, solids)


def _size(survey: Survey, own: Layouts) -> Any:
    """Size the supports, and move the holes out to where the balancer clears the plates."""
    material, side = survey.mechanism.limits.bracket_material, own["side"]
    force, stand_off = own["force"], own["radius"] + survey.gap + own["lift"]
    below = np.abs(own["face"][:, None] - own["ways"][:, :, 3, 2]) * (own["held"] & ~own["on_rod"])
    stand_offs = stand_off[:, None] + below
    for end, give in enumerate(own["give"].T):
        seat, knee, landing, top = own["ways"][:, end].swapaxes(0, 1)
        stepped = knee[:, 2] != seat[:, 2]
        lengths = sections.Lengths(
            np.abs(np.where(stepped, knee[:, 2], top[:, 2]) - seat[:, 2]),
            np.hypot(*(landing - knee).T[:2]),
            np.abs(top[:, 2] - landing[:, 2]) * stepped,
            np.hypot(*(own["holes"][:, end] - top).T[:2]),
            anchors.run_needed(own, survey.gap) * (own["coil"] > 0) * end,
            stand_offs[:, end],
        )
        pin = sections.pin_diameter(_borne(own, end), lengths.pin, give)
        spacers = sections.spacer_diameter(force, lengths, give, pin, material)
        first, sheet = sections.plate_thickness(force, lengths, give, spacers, material)
        if (sheet > spacers[1]).any():  # a plate is as wide as its spacer, and is to lie flat
            spacers = sections.widened(spacers, sheet, stepped)
            first, sheet = sections.plate_thickness(force, lengths, give, spacers, material)
        own["stub"][:, end], own["spacer"][:, end] = spacers
        plated = own["held"][:, end] & ~own["on_rod"][:, end]
        own["sheet"][:, end] = np.where(plated, np.maximum(sheet, own["least_sheet"][:, end]), 0)
        first[stepped & (first >= lengths.last_spacer)] = np.nan  # it fills the step
        own["first_sheet"][:, end] = np.where(plated, first, 0)
    _size_pins(survey, own, stand_offs)
    if own["flat"][0]:
        height = side * own["face"] + own["sheet"].max(axis=1) + stand_off
        low, high = _depth(survey, own)
        inner = np.where(side > 0, low, -high)
        height = np.where(
            inner < height + _LONGEST_PIN * survey.step, np.maximum(height, inner), height
        )
        own["holes"][..., 2] = (side * height)[:, None]
        _rods_into_boxes(survey, own)
    kept = np.isfinite(own["sheet"] + own["first_sheet"] + own["pin"]).all(axis=1) & np.isfinite(
        own["pulley"]
    )
    for end in range(2):
        kept &= survey.carriers[own["carriers"][0, end]].holds(own["holes"][:, end])
        kept &= survey.above_the_floor(own["carriers"][0, end], own["holes"][:, end])
        rows = np.flatnonzero(own["on_rod"][:, end] & kept)
        own["ways"][rows, end], own["spacer"][rows, end] = _rods(
            survey, own[rows], end, own["holes"][rows, end]
        )
        length = np.linalg.norm(own["holes"][rows, end] - own["ways"][rows, end, 0], axis=1)
        own["cost"][rows] += length + _ROD_COST_IN_REACHES * survey.reach
    return kept & np.isfinite(own["cost"]) & np.isfinite(own["spacer"]).all(axis=1)


def _rods_into_boxes(survey: Survey, own: Layouts) -> None:
    """Between two rods a balancer needs no layer, and without a coil behind it may even slant."""
    on_rods = (own["on_rod"] == own["held"]).all(axis=1)
    level = own["holes"][:, 0, 2].clip(*_depth(survey, own))
    for end, carrier in enumerate(own["carriers"][0]):
        slanted = own["holes"][:, end, 2].clip(*survey.carriers[carrier].extent[:, 2])
        own["holes"][on_rods, end, 2] = np.where(own["coil"] > 0, level, slanted)[on_rods]


def _size_pins(survey: Survey, own: Layouts, stand_offs: Array) -> None:
    """Each stands out from the middle of its plate, past the thicker one.

    A stout axle needs a large pulley, which spoils the balance. A boss under it may spare that.
    """
    past_plates = stand_offs + own["sheet"].max(axis=1, keepdims=True)
    lengths = past_plates - own["sheet"] / 2
    for end, give in enumerate(own["give"].T):
        own["pin"][:, end] = sections.pin_diameter(_borne(own, end), lengths[:, end], give)
    short = own["cable"] + 1.01 * survey.gap
    axle = sections.axle_diameter(
        own["force"], short, give, _bar_moment(survey, own, lengths[:, 1])
    )
    plain, bossed = (_pulley_on(own, pin) for pin in (own["pin"][:, 1], axle))
    boss = past_plates[:, 1] - own["sheet"][:, 1] - short
    wanted = (own["pulley"] > 0) & ~own["on_rod"][:, 1] & (boss > 0) & ~(plain <= bossed)
    own["boss"], own["pin"][wanted, 1] = boss * wanted, axle[wanted]
    own["pulley"] = np.where(wanted, bossed, plain)


def _bar_moment(survey: Survey, own: Layouts, stand_off: Array) -> Array:
    """Of its coil's pull, which lies so far to one side, and of both their weights."""
    run, material = anchors.run_needed(own, survey.gap), survey.mechanism.limits.bracket_material
    bar = material.density * run * own["sheet"][:, 1] * 2 * pieces.plate_radius(own, 1)
    weight = np.linalg.norm(survey.mechanism.gravity) * (own["masses"][:, 1] + bar / 2)
    return np.asarray(
        np.hypot(own["force"] * stand_off, weight * run + own["force"] * own["pulley"])
    )


def _pulley_on(own: Layouts, pin: Array) -> Array:
    return np.where(own["pulley"] > 0, np.maximum(own["pulley"], sections.pulley_radius_on(pin)), 0)


def _borne(own: Layouts, end: int) -> Array:
    """The two runs of a cable may pull on its pulley together."""
    return np.asarray(own["force"] * np.where((own["coil"] > 0) & (end == 1), 2, 1))


def _rods(survey: Survey, own: Layouts, end: int, holes: Array) -> tuple[Array, Array]:
    """The seat, as a way, and the diameter of the shortest rod to each hole that stands well."""
    if not len(own):
        return np.zeros((0, 4, 3)), np.zeros(0)
    seats, thickest = survey.rod_seats[own["carriers"][0, end]]
    if not len(seats.points):
        return np.zeros((len(own), 4, 3)), np.full(len(own), np.nan)
    squares = (
        (holes**2).sum(axis=1)[:, None] - 2 * holes @ seats.points.T + (seats.points**2).sum(axis=1)
    )
    lengths = np.sqrt(squares.clip(0))
    heights = np.abs(holes @ seats.normals.T - (seats.points * seats.normals).sum(axis=1))
    material = survey.mechanism.limits.bracket_material
    borne, give = _borne(own, end), own["give"][:, end]
    thinnest = sections.rod_diameter(borne, lengths.min(axis=1), give, material)
    able = (heights > _LEANING * lengths) & (thickest >= thinnest[:, None])
    tight = thickest < _THICKER * thinnest[:, None]
    best = (lengths + survey.reach * (_NO_SEAT * ~able + _TIGHT_SEAT * tight)).argmin(axis=1)
    diameter = sections.rod_diameter(borne, lengths[np.arange(len(own)), best], give, material)
    return np.repeat(seats.points[best, None], 4, axis=1), diameter


def _lay_coils(survey: Survey, own: Layouts) -> Any:
    kept, rows = own["coil"] == 0, np.flatnonzero(own["coil"] > 0)
    if len(rows):
        coiled = own[rows]
        kept[rows] = anchors.lay_coils(survey, coiled)
        on_rod = np.flatnonzero(coiled["on_rod"][:, 1] & kept[rows])
        ways, diameters = _rods(survey, coiled[on_rod], 1, coiled["anchor"][on_rod])
        coiled["anchor_foot"][on_rod] = ways[:, 0]
        coiled["spacer"][on_rod, 1] = np.maximum(coiled["spacer"][on_rod, 1], diameters)
        own[rows] = coiled
    return kept


def fit_the_room(survey: Survey, solids: pieces.Pieces, end: int, slots: tuple[int, ...]) -> Any:
    """Whether these flat pieces, at one end of layouts of one crossing, stay in the clear room."""
    room = survey.room_on(solids.layouts["carriers"][0, end])
    kept, first = np.ones(len(solids.radius), bool), end * pieces.AT_AN_END
    for slot in slots:
        rows = np.flatnonzero(kept & (solids.radius[:, slot] > 0) & ~solids.is_rod[:, slot])
        lines, needed = solids.ends[rows, slot].swapaxes(0, 1), solids.radius[rows, slot]
        cornered = np.maximum(needed, pieces.CORNER * needed - _IN_HAND * survey.step)
        if slot - first in (pieces.FIRST_SPACER, pieces.BRACE):
            kept[rows] = room.least(room.beside, *lines) - room.off_centre(lines[0]) >= cornered
        elif slot == pieces.BOSS or slot - first in (pieces.LAST_SPACER, pieces.PIN):
            lines[0, :, 2] += solids.layouts["side"][rows] * survey.step / 4  # off a cell's edge
            kept[rows] = room.least(room.free, *lines) >= cornered
        else:
            # By its two faces, each a little within, as a cell vouches for what is near it.
            inset = np.minimum(solids.high[rows, slot] - solids.low[rows, slot], survey.step) / 2
            for height in (solids.low[rows, slot] + inset, solids.high[rows, slot] - inset):
                lines[..., 2] = height
                kept[rows] &= room.least(room.free, *lines) >= needed
                kept[rows] &= room.at(room.beside, lines).min(axis=0) >= cornered
    return kept


def _have_room(survey: Survey, own: Layouts, sized: Any) -> Any:
    """Whether each end has, (layouts, 2). Only those that are `sized` are tested."""
    kept = np.zeros((len(own), 2), bool)
    if not sized.any():
        return kept
    solids = pieces.pieces_of(own[sized], survey.gap)
    for end, more in enumerate(((), (pieces.BOSS, pieces.PULLEY))):
        first = end * pieces.AT_AN_END
        slots = (*(first + slot for slot in _IN_CELLS), *more)
        fits = fit_the_room(survey, solids, end, slots)
        rows = np.flatnonzero(fits & (solids.radius[:, first + pieces.FIRST_PLATE] > 0))
        fits[rows] = _first_plates_fit(survey, solids.take(rows), end)
        kept[sized, end] = fits
    return kept


def _first_plates_fit(survey: Survey, solids: pieces.Pieces, end: int) -> Any:
    """A step is taken where the way is narrow, and there the cells are too coarse to tell.

    Such plates are few, and each is tested in the poses once.
    """
    slot, known = end * pieces.AT_AN_END + pieces.FIRST_PLATE, survey.plates_tested
    carriers = solids.layouts["carriers"][:, end]
    sizes = np.column_stack([carriers, solids.radius[:, slot], solids.low[:, slot]])
    keys = [row.tobytes() for row in np.hstack([sizes, solids.ends[:, slot].reshape(-1, 6)])]
    if new := {key: row for row, key in enumerate(keys) if key not in known}:
        plates = pieces.plates_of(solids.take(list(new.values())), slot, int(carriers[0]))
        clear = have_room_finely(survey.obstacles, survey.gap, plates)
        known.update(zip(new, clear.tolist(), strict=True))
    return np.array([known[key] for key in keys], bool)


def rods_are_clear(survey: Survey, own: Layouts) -> Any:
    """A rod lies in no layer, so it is tested in the poses."""
    kept, obstacles = np.ones(len(own), bool), survey.obstacles
    if not own["on_rod"].any():
        return kept
    solids = pieces.pieces_of(own, survey.gap)
    for end, slot in ((0, 0), (1, pieces.AT_AN_END), (1, pieces.BAR)):
        rows = np.flatnonzero(kept & solids.is_rod[:, slot] & (solids.radius[:, slot] > 0))
        carrier = int(own["carriers"][0, end])
        rods = pieces.segments(solids, rows, np.full(len(rows), slot))
        rods["radius"] += survey.gap
        met = obstacles.encounters((carrier,), ~obstacles.of_link(carrier))
        kept[rows] = ~collision.blocked(obstacles.scene, met, rods)
    return kept


def runs_are_clear(survey: Survey, own: Layouts) -> Any:
    """Whether what runs between the holes clears every link, its own two included."""
    runs = np.zeros(len(own), collision.SEGMENT)
    runs["carriers"], runs["ends"] = own["carriers"], own["holes"]
    runs["radius"], runs["pulley"] = own["cable"] + survey.gap, own["pulley"] * own["hand"]
    met = survey.obstacles.encounters(tuple(own["carriers"][0].tolist()), flat=bool(own["flat"][0]))
    return ~collision.blocked(survey.obstacles.scene, met, runs)
