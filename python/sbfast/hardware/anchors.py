"""Where the coil behind a pulley or an eyelet lies: along its link, and out of the cable's way."""

from typing import Any

import numpy as np

from sbfast.hardware.layout import Layouts
from sbfast.hardware.pieces import coil_start
from sbfast.hardware.survey import Survey
from sbfast.mechanics.transmission import tangent
from sbfast.model.values import Array

_LEAST_WRAP = 0.2  # radians, so that the cable stays in its groove between the poses that were seen
_LEAST_OPENING = 0.05  # radians between the coil and the cable that comes in
_DIRECTIONS = np.linspace(0, 1, 10)  # across the angle that is open on either side of the cable
_TRIED = 3  # of those, the nearest to the link
_SPARE_RUN, _CLIPPED_RUN = 1.04, 0.98  # for the last descents, and what a box may take of that
BAR_COST, OVERHANG_COST = 0.4, 1.5  # in lengths of spacer
_UP = np.array([0.0, 0.0, 1.0])


def widest_opening(own: Layouts) -> Array:
    """Between the coil and the cable's nearest bearing. A cable may not straighten on a pulley."""
    width = own["sector"][:, 1] - own["sector"][:, 0]
    return np.asarray(np.where(own["pulley"] > 0, np.pi - width - _LEAST_WRAP, np.pi - width / 2))


def can_wrap(own: Layouts) -> Any:
    return (own["coil"] == 0) | (widest_opening(own) > _LEAST_OPENING)


def leaving(own: Layouts) -> tuple[Array, Array]:
    """The direction and the length of each cable's last run."""
    run = tangent(own["anchor"] - own["holes"][:, 1], _UP, own["hand"] * own["pulley"], 0.0)
    return run.heading, run.length


def lay_coils(survey: Survey, own: Layouts, bar_radius: Array) -> Any:
    """Set each one's anchor, hand and cost, and say which have room. All are on one carrier."""
    carrier = int(own["carriers"][0, 1])
    anchors, hands, costs = _candidates(survey, carrier, own)
    room, left = survey.rooms[carrier], np.arange(len(own))
    found = np.zeros(len(own), bool)
    for _ in range(_TRIED):
        best = costs[left].argmin(axis=1)
        hopeful = np.isfinite(costs[left, best])
        left, best = left[hopeful], best[hopeful]
        own["anchor"][left], own["hand"][left] = anchors[left, best], hands[best]
        tried = own[left]
        coil = np.stack([coil_start(tried, survey.gap), tried["anchor"]])
        clear = room.least(room.free, *coil) >= tried["radius"]
        for way in (-0.7, 0.7):  # as far above and below as its round section is wide
            shift = _UP * (way * tried["radius"])[:, None]
            clear &= room.least(room.free, *(coil + shift)) >= 0.7 * tried["radius"]
        bar = np.stack([tried["holes"][:, 1], tried["anchor"]])
        bar[..., 2] = tried["face"] + tried["side"] * survey.step / 2
        clear &= tried["on_rod"][:, 1] | (room.least(room.free, *bar) >= bar_radius[left])
        found[left[clear]] = True
        own["cost"][left[clear]] += costs[left[clear], best[clear]]
        costs[left, best] = np.inf
        left = left[~clear]
    return found


def run_needed(own: Layouts, gap: float) -> Array:
    return np.asarray(_SPARE_RUN * own["coil"] + own["pulley"] + own["radius"] + gap)


def _candidates(survey: Survey, index: int, own: Layouts) -> tuple[Array, Array, Array]:
    """Anchors (layouts, directions, 3), the hand of each direction, and their costs."""
    carrier, hands = survey.carriers[index], np.repeat([-1.0, 1.0], len(_DIRECTIONS))
    run, widest = run_needed(own, survey.gap)[:, None], widest_opening(own)[:, None]
    nearest = np.where(hands < 0, own["sector"][:, 1:], own["sector"][:, :1])
    openings = _LEAST_OPENING + (widest - _LEAST_OPENING) * np.tile(_DIRECTIONS, 2)
    # The run leaves the rim, so the anchor's bearing from the centre differs from its heading.
    skew, distance = hands * np.arctan2(own["pulley"][:, None], run), np.hypot(own["pulley"][:, None], run)
    bearings, centre = nearest - hands * openings - skew, own["holes"][:, 1:]
    offsets = np.stack([np.cos(bearings), np.sin(bearings), 0 * bearings], axis=2)
    for _ in range(2):  # a narrow box turns them along itself
        offsets *= (distance / (np.hypot(offsets[..., 0], offsets[..., 1]) + 1e-300))[..., None]
        offsets = carrier.clipped(centre + offsets) - centre
    turned = np.arctan2(offsets[..., 1], offsets[..., 0]) - bearings
    openings = openings - hands * ((turned + np.pi) % (2 * np.pi) - np.pi)
    able = (openings > _LEAST_OPENING - 1e-9) & (openings < widest + 1e-9) & (np.abs(offsets[..., 2]) < 1e-9)
    able &= np.hypot(offsets[..., 0], offsets[..., 1]) > _CLIPPED_RUN * distance
    reach = survey.reach_on(index)
    overhang = reach.overhang[reach.point_of(centre + offsets)] + reach.overhang[reach.point_of(centre + offsets / 2)]
    return centre + offsets, hands, np.where(able, BAR_COST * run + OVERHANG_COST * overhang / 2, np.inf)
