"""Give each balancer of a design a layer, so that all their hardware stays apart."""

import itertools

import numpy as np

from sbfast.hardware import pieces
from sbfast.hardware.lay_out import lay_out
from sbfast.hardware.layout import Layouts
from sbfast.hardware.survey import Survey
from sbfast.mechanics.distances import Mask
from sbfast.model.values import Array

_BEAM = 24  # part arrangements of a design that are carried on to its next balancer
_SHARED_LAYER_IN_REACHES = 0.15  # what two balancers save where they can share a plate


def arrange(survey: Survey, choices: Layouts) -> tuple[Layouts, Mask]:
    """The cheapest of each balancer's `choices`, (designs, balancers, layers), that go together.

    In a design that has no arrangement, none `fits`. Beside them is whether each fits alone.
    """
    designs, count, width = choices.shape
    laid = lay_out(survey, choices.ravel()).reshape(choices.shape)
    alone = laid["fits"].any(axis=2)
    laid["fits"] &= alone.all(axis=1)[:, None, None]
    chosen, costs = np.zeros((designs, 1, 0), np.intp), np.zeros((designs, 1))
    each = np.arange(designs)[:, None]
    for new in range(count):
        total = (
            costs[:, :, None]
            + np.where(laid["fits"][:, new], laid["cost"][:, new], np.inf)[:, None]
        )
        for old in range(new):
            wanted = np.zeros((designs, width, width), bool)
            design, state, option = np.nonzero(np.isfinite(total))
            wanted[design, chosen[design, state, old], option] = True
            extra = _together(survey, laid[:, old], laid[:, new], wanted)
            total += extra[each, chosen[:, :, old]]
        best = np.argsort(total.reshape(designs, costs.shape[1] * width), axis=1, kind="stable")[
            :, :_BEAM
        ]
        costs = total.reshape(designs, costs.shape[1] * width)[each, best]
        chosen = np.concatenate([chosen[each, best // width], best[..., None] % width], axis=2)
    found = laid[each, np.arange(count), chosen[:, 0]]
    found["fits"] = np.isfinite(costs[:, :1])
    return found, alone


def _together(survey: Survey, one: Layouts, other: Layouts, wanted: Array) -> Array:
    """What each two choices cost beyond their own: infinity where they cannot both be had."""
    extra = np.zeros(wanted.shape)
    design, first, second = np.nonzero(wanted)
    ours, theirs = one[design, first], other[design, second]
    barred = np.zeros(len(design), bool)
    solids = pieces.pieces_of(ours, survey.gap), pieces.pieces_of(theirs, survey.gap)
    rows = np.flatnonzero(
        pieces.may_touch(survey, *solids) & ours["held"][:, 1] & theirs["held"][:, 1]
    )
    near_ours, near_theirs = (own.take(rows) for own in solids)
    barred[rows] = pieces.run_into_each_other(survey, near_ours, near_theirs)
    shared = np.zeros(len(design), bool)
    for near, far in itertools.product(range(2), repeat=2):
        shared |= ours["carriers"][:, near] == theirs["carriers"][:, far]
    shared &= ours["layer"] == theirs["layer"]
    extra[design, first, second] = np.where(
        barred, np.inf, -_SHARED_LAYER_IN_REACHES * survey.reach * shared
    )
    return extra
