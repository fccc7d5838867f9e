"""Likely hardware for many balancers, mostly from the clear room, which needs no pose."""

from typing import Any

import numpy as np

from sbfast.hardware import anchors, pieces
from sbfast.hardware.lay_out import by_crossing, runs_are_clear, supported
from sbfast.hardware.layout import Layouts
from sbfast.hardware.rods import rods_are_clear
from sbfast.hardware.survey import Survey
from sbfast.model.values import Array

_TOO_NEAR = 10.0  # what it costs to lie within the link's own width, against lying further out
_SHARED_OUT = 6  # balancers whose sides are weighed in all ways; any more follow those
_NO_PLATE = 1e3  # reaches, so that a layer for rods comes after all those with plates


def sketch(survey: Survey, asked: Layouts) -> Layouts:
    """Each in its cheapest layer on either side, (layouts, 2). Coils are taken on trust."""
    sides = np.repeat(asked[:, None], 2, axis=1)
    sides["layer"] = [np.argmax(survey.layers.sides == side) for side in (1, -1)]
    for rows in by_crossing(survey, asked, asked["flat"] & asked["held"][:, 1]):
        for column, side in enumerate((1, -1)):
            sides["layer"][rows, column] = _cheapest_layers(survey, asked[rows], side)
    # The clear room vouches for plates and for what runs in their layers, but not for rods.
    tests = (rods_are_clear, runs_are_clear) if asked["rods"].any() else ()
    return supported(survey, sides.ravel(), anchors.guess_coils, *tests).reshape(-1, 2)


def clashes(survey: Survey, sides: Layouts) -> Array:
    """The fewest pairs of balancers that meet, whichever lies further out, on their best sides.

    `sides` has the sketches of whole designs, (designs, balancers, 2).
    """
    count = sides.shape[1]
    first, second = np.triu_indices(count, 1)
    ones, others = sides[:, first], sides[:, second]
    meet = ones["fits"] & others["fits"] & ones["held"][..., 1] & others["held"][..., 1]
    one, other = (pieces.pieces_of(own[meet], survey.gap) for own in (ones, others))
    orders = (pieces.further_out(one), other), (pieces.further_out(other), one)
    meet[meet] = np.all([pieces.run_into_each_other(survey, *own) for own in orders], axis=0)
    # Each row is one way to share the balancers out between the two sides.
    ways = np.arange(2 ** min(count, _SHARED_OUT))[:, None] >> np.arange(count) % _SHARED_OUT & 1
    together = meet[:, np.arange(len(first)), ways[:, first]] & (ways[:, first] == ways[:, second])
    possible = sides["fits"][:, np.arange(count), ways].all(axis=2)
    return np.asarray(np.where(possible, together.sum(axis=2), len(first)).min(axis=1))


def _cheapest_layers(survey: Survey, own: Layouts, side: int) -> Any:
    """For layouts of one crossing; -1 where neither plates nor rods get to both holes."""
    layers = np.flatnonzero(survey.layers.sides == side)
    costs, heights = np.zeros((len(own), len(layers))), side * survey.layers.heights[layers]
    for end in np.flatnonzero(own["held"][0]):
        carrier = int(own["carriers"][0, end])
        reach = survey.reach_on(carrier)
        plates = reach.cost[layers][:, reach.point_of(own["holes"][:, end])].T
        if own["rods"][0]:  # a rod's best layer is the first beside its link
            beside = (side * survey.skins[carrier][..., 2]).max() + survey.gap
            off = np.maximum(heights - beside, _TOO_NEAR * (beside - heights))
            plates = np.minimum(plates, _NO_PLATE * survey.reach + off)
        costs += plates
    return np.where(np.isfinite(costs).any(axis=1), layers[costs.argmin(axis=1)], -1)
