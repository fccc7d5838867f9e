"""Move the holes of designs downhill, for as long as their hardware still fits.

The engine knows nothing of the room. So each descent is held to a box around every hole, the
hardware is laid out again, and a move counts only if that fits and scores better. Boxes of many
sizes are tried at once, which lets one hole go on where another has met an obstacle.
"""

from collections.abc import Sequence

import numpy as np

from sbfast.kernels import descent as col
from sbfast.model.values import Array
from sbfast.optimise.variables import HOLES, LENGTH, TO_HIGH, TO_LOW, shifted, sites_of
from sbfast.search.flat.candidates import Candidates, Target, joined, measured, placed_again, varied
from sbfast.search.flat.space import Space

_BOXES = np.array([0.0, 0.0, 0.25, 1.0, 1.0])  # in steps, drawn for each hole
# The engine prices no length, so some descents are made to shorten a coil, and the ranking decides.
_GROWTH = np.array([1.0, 1.0, -0.7])
_AFTER_A_GAIN, _AFTER_NONE = 1.0, 0.5  # what becomes of a design's step
_NEIGHBOURS = (0, -1, 1)  # layers
_ALONG_AXIS = 0.999  # as a cosine
_LOW, _HIGH = shifted(HOLES, TO_LOW), shifted(HOLES, TO_HIGH)


def optimised(
    target: Target, field: Candidates, survivors: Sequence[int], step: float
) -> Candidates:
    """After one round for each of `survivors`, which is how many designs enter it. Best first."""
    space, steps = target.space, np.full(len(field.score), step)
    scores = [np.inf] * 3
    for turn, count in enumerate([*survivors, *[survivors[-1]] * space.options.more_rounds]):
        scores.append(field.score.min(initial=np.inf))
        if turn >= len(survivors) and not scores[-1] < scores[-3] - space.options.worth_a_round:
            break
        kept = varied(space, field.trials, field.score, count)
        field, steps = field.take(kept), steps[kept]
        if not field:
            break
        owners = np.arange(max(space.options.moves, len(kept))) % len(kept)
        boxes = space.random.choice(_BOXES, (len(owners), field.trials.shape[1], 2))
        boxes[: len(kept)], boxes[len(kept) : 2 * len(kept)] = 1.0, _BOXES[2]
        growth = space.random.choice(_GROWTH, boxes.shape[:2])
        growth[: 2 * len(kept)] = 1.0
        trials = boxed(space, field.trials[owners], boxes * steps[owners, None, None], growth)
        moved, rows, _ = placed_again(
            target, target.descend(trials), field.layouts[owners], _NEIGHBOURS
        )
        both, owners = joined(field, moved), np.concatenate([np.arange(len(kept)), owners[rows]])
        order = np.lexsort((both.score, owners))
        best = order[np.unique(owners[order], return_index=True)[1]]
        field, steps = (
            both.take(best),
            steps * np.where(best >= len(kept), _AFTER_A_GAIN, _AFTER_NONE),
        )
    return field.take(np.argsort(field.score, kind="stable"))


def boxed(space: Space, trials: Array, boxes: Array, growth: Array | float = 1.0) -> Array:
    """A copy in which each hole may move so far, (trials, elements, 2), and only in its layer.

    A coil behind a pulley may grow by as much, times `growth`; if that is negative, it must shrink.
    """
    whole, sites = space.unboxed(trials), sites_of(trials)
    trials = whole.copy()
    in_layer = np.ones((len(space.crossings), 2, 3))
    for site in np.unique(sites):
        if space.crossings[site].flat and space.carriers:
            axes = [space.carriers[index].axes[2] for index in space.crossings[site][:2]]
            in_layer[site] = np.abs(axes) < _ALONG_AXIS
    within = (boxes[..., None] * in_layer[sites]).reshape(*sites.shape, 6)
    trials[..., _LOW] = (trials[..., HOLES] - within).clip(whole[..., _LOW], whole[..., _HIGH])
    trials[..., _HIGH] = (trials[..., HOLES] + within).clip(whole[..., _LOW], whole[..., _HIGH])
    index = space.offers.split(trials)[0]
    ordered_coil = space.offers.on_pulley[index] & ~space.offers.stocked[index]
    if ordered_coil.any():
        stretch = measured(space, trials).travel[..., 1] - trials[..., LENGTH]
        longest = stretch + growth * boxes.max(axis=2) + 2 * space.goal.spare
        trials[..., col.LONGEST] = np.where(ordered_coil, longest, trials[..., col.LONGEST])
    return trials
