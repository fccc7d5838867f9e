"""A second spacer for each plate that has a seat for one, so that it cannot turn on one post."""

from itertools import pairwise

import numpy as np

from sbfast.hardware import pieces
from sbfast.hardware.fitting import fit_the_room
from sbfast.hardware.layout import Layouts
from sbfast.hardware.survey import Survey
from sbfast.model.values import Array

# Diameters between two spacers. Under a bar, the farther the better.
_NEAREST, _FAR_ENOUGH = 1.2, 2.5
_BARE_COST = 8.0  # diameters, for a foot with no link under it: a screw at an edge breaks out
_LEG_COST = 2.0  # of a leg of plate that a brace needs, against the distance that it gains
_TRIED = 12


def braced(survey: Survey, design: Layouts) -> Layouts:
    design = design.copy()
    for row, end in zip(*np.nonzero(design["held"] & ~design["on_rod"]), strict=True):
        candidates = _candidates(survey, design[row], end)
        if not len(candidates):
            continue
        tried = np.repeat(design[[row]], len(candidates))
        tried["braced"][:, end], tried["braces"][:, end] = True, candidates
        solids, first = pieces.pieces_of(tried, survey.gap), end * pieces.AT_AN_END
        clear = fit_the_room(survey, solids, end, (first + pieces.BRACE, first + pieces.BRACE_LEG))
        clear &= ~pieces.run_into_themselves(survey, solids)
        for other in np.flatnonzero(design["held"][:, 1]):
            if other != row and clear.any():
                theirs = pieces.pieces_of(np.repeat(design[[other]], len(tried)), survey.gap)
                clear &= ~pieces.run_into_each_other(survey, solids, theirs)
        if clear.any():
            design[row] = tried[clear.argmax()]
    return design


def _candidates(survey: Survey, own: Layouts, end: int) -> Array:
    """Seats, and the points where their legs would join the first plate: the best first."""
    seat, knee, landing, top = own["ways"][end]
    stepped, barred = knee[2] != seat[2], end == 1 and own["coil"] > 0 and not own["drum"]
    path, face = [seat, own["holes"][end], *([own["anchor"]] if barred else [])], top[2]
    if stepped:
        path, face = [seat, landing], knee[2]
    sides, heights = survey.layers
    layer = np.flatnonzero((sides == own["side"]) & (heights == face))[0]
    seats = survey.reach_on(int(own["carriers"][end])).seats[layer]
    diameter, feet, cover = own["stub"][end], seats[:, :3], seats[:, 3]
    joins, legs = np.zeros_like(feet), np.full(len(feet), np.inf)
    for start, stop in pairwise(point[:2] for point in path):
        share = (
            (feet[:, :2] - start) @ (stop - start) / ((stop - start) @ (stop - start) + 1e-300)
        ).clip(0, 1)
        nearest = start + share[:, None] * (stop - start)
        length = np.linalg.norm(feet[:, :2] - nearest, axis=1)
        joins[length < legs, :2], legs = nearest[length < legs], np.minimum(legs, length)
    apart = np.linalg.norm(feet[:, :2] - seat[:2], axis=1)
    gain = apart if barred and not stepped else np.minimum(apart, _FAR_ENOUGH * diameter)
    cost = _LEG_COST * legs - gain + np.abs(feet[:, 2] - seat[2]) / 2
    cost += _BARE_COST * diameter * (1 - cover)
    cost += 0.1 * (apart - gain) + diameter * (legs > 0) * (legs == apart) / 2  # behind the first
    # A pin must not come down on a spacer's screws.
    pins = np.array([point[:2] for point in path[1:]])
    to_pins = np.linalg.norm(feet[:, None, :2] - pins, axis=2).min(axis=1)
    able = (apart > _NEAREST * diameter) & (to_pins > diameter) & (legs < _FAR_ENOUGH * diameter)
    order = np.flatnonzero(able)[np.argsort(cost[able], kind="stable")]
    order = (
        order[np.unique(np.geomspace(1, len(order), _TRIED).astype(int) - 1)]
        if len(order)
        else order
    )
    return np.stack([feet, joins], axis=1)[order]
