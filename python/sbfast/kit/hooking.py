"""The pose in which each spring or strut goes on most easily, and what it takes there."""

from typing import NamedTuple

import numpy as np

from sbfast.kit.plan import Plan
from sbfast.mechanics import energy
from sbfast.mechanics.kinematics import Poses
from sbfast.model.balancers import Elastic
from sbfast.model.values import Array

_STEPS = (5.0, 1.0)  # degrees or millimetres, to which a pose is rounded if that costs little
_LITTLE = 0.01  # of the part's travel
_MATTERS = 1e-9  # metres or radians, by which a joint must change the span


class Hooking(NamedTuple):
    """`extension` is how far the span passes the part's length: negative for a strut."""

    driven: Array
    joints: list[int]  # those on which it depends
    span: float
    extension: float
    pull: float


def hooking(plan: Plan, part: Elastic) -> Hooking:
    """Of the poses that the bare mechanism can take, one with about the least force in the part."""
    subject, kinematics = plan.subject, plan.subject.kinematics
    free = subject.room.sample()[0] if subject.room else subject.samples
    free = free if len(free) else subject.samples

    def spans(poses: Poses) -> Array:
        return energy.span(plan.design, part, poses)

    offsets = np.abs(spans(free) - part.length)
    best = free.driven[offsets.argmin()]
    changed = np.where(np.eye(kinematics.dof), free.driven[:8, None], best).reshape(
        -1, kinematics.dof
    )
    moves = np.abs(spans(kinematics.poses(changed)) - spans(kinematics.poses(best[None])))
    matters = moves.reshape(-1, kinematics.dof).max(axis=0) > _MATTERS
    unit = np.where(kinematics.slides, 1e-3, np.pi / 180)
    rounded = [np.round(best / (step * unit)) * step * unit for step in _STEPS] + [best]
    # The other joints stay as they are drawn, if the mechanism can then take the pose.
    tried = [np.where(matters, own, subject.pose.driven[0]) for own in rounded] + rounded
    poses = kinematics.poses(np.clip(tried, kinematics.low, kinematics.high))
    able = (
        np.abs(spans(poses) - part.length) <= offsets.min() + _LITTLE * np.ptp(offsets) + _MATTERS
    )
    able &= subject.room.free(poses) if subject.room else True
    chosen = poses.take([able.argmax() if able.any() else -1])
    span = spans(chosen)
    joints = np.flatnonzero(matters).tolist()
    return Hooking(
        chosen.driven[0],
        joints,
        float(span[0]),
        float(span[0] - part.length),
        float(part.pull(span)[0]),
    )
