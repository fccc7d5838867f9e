"""Have the judge look at the best candidates, and learn from what it finds."""

from typing import NamedTuple

import numpy as np

from sbfast.assess.check import Check
from sbfast.kernels import descent as col
from sbfast.search.flat.build import built
from sbfast.search.flat.candidates import Candidates, Target, joined, measured, placed_again
from sbfast.search.flat.optimise import boxed, optimised
from sbfast.search.flat.space import Space
from sbfast.search.flat.starts import nudged

_STRONGER = 1.4  # about one step in each stock size
_FURTHER_OUT = (0, 1, 2, 3, -1)  # layers
_NUDGES = (0.0, 0.01, 0.03, 0.08)  # reaches by which a hole is moved, as a deviation


class Verdict(NamedTuple):
    record: Check  # the first that is sound, or else the first that was judged
    sound: bool
    hardware: float = 0.0  # its score, beyond that of the load left


def is_sound(space: Space, record: Check) -> bool:
    if space.brief.real and record.violations:
        return False
    if record.bending and record.bending.peak_added > space.options.most_bending:
        return False
    return record.clearance is None or record.clearance.clear


def verified(target: Target, field: Candidates) -> Verdict:
    """Only this stage sends designs back: to fit again, where the judge knew more than they did."""
    space, first = target.space, None
    for _ in range(space.options.verdicts):
        record = space.judge(built(target, field.take([0])))
        if is_sound(space, record):
            return Verdict(record, True, float(field.score[0] - field.left[0]))
        first = first or record
        if _learn(space, record):
            mended = refitted(target, field)
            if mended and mended.score[0] == field.score[0]:  # it cannot see what is wrong with it
                mended = mended.take(slice(1, None))
            field = optimised(
                target, mended, space.options.final_rounds[1:], space.options.last_step
            )
        else:
            field = field.take(slice(1, None))
        if not field:
            break
    assert first
    return Verdict(first, False)


def refitted(target: Target, field: Candidates) -> Candidates:
    """With hardware for the room and the poses as they are now known. Best first.

    If the best has lost its room, holes near its own are tried too.
    """
    space = target.space
    found, rows, _ = placed_again(
        target, measured(space, field.trials), field.layouts, _FURTHER_OUT
    )
    if field and 0 not in rows:
        near = field.take(np.arange(2 * space.options.moves) % len(field.score))
        elements = near.trials.reshape(-1, col.COLUMNS)
        trials = nudged(space, elements, space.random.choice(_NUDGES, (len(elements), 2)))
        boxes = np.full((*near.trials.shape[:2], 2), _NUDGES[1])
        moved = target.descend(boxed(space, trials.reshape(near.trials.shape), boxes))
        found = joined(found, placed_again(target, moved, near.layouts, _FURTHER_OUT[:3]).field)
    return found.take(np.argsort(found.score, kind="stable"))


def _learn(space: Space, record: Check) -> bool:
    """Take up the poses in which it collides, or the stiffness that it lacks. False if neither."""
    room, bends = (
        record.clearance,
        record.bending and record.bending.peak_added > space.options.most_bending,
    )
    if bends or (room and any("too thin" in fault for fault in room.faults)):
        space.overload *= _STRONGER
        space.lessons += 1
        return True
    if room and room.tight:
        space.survey.keep_clear_in(room.worst[room.worst_gaps < (room.required or 0.0) + 1e-9])
        space.lessons += 1
        return True
    return False
