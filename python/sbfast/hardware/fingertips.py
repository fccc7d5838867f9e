"""Which poses bring a fingertip to the edge of a link's clear room, where spacers would stand.

A hand gets there in perhaps one pose of many thousands, so such poses are bred from each other.
"""

from collections.abc import Sequence

import numpy as np

from sbfast.hardware.carriers import Carrier
from sbfast.hardware.clear_room import ClearRoom, squared_distances
from sbfast.hardware.envelopes import Envelope
from sbfast.mechanics.kinematics import Poses
from sbfast.model.values import Array

_BESIDE_THE_LINK = 6  # cells, seen along the axis, within which spacers stand
_AT_THE_EDGE, _INSIDE, _THROUGH_THE_LINK = 1, 2, 3


def depths(
    room: ClearRoom, carrier: Carrier, seats: Array, hands: Sequence[Envelope], poses: Poses
) -> Array:
    """By pose: 2 where a tip is in the clear room, 1 where one is just outside, and else 0."""
    marks, frames = _marks(room, seats), carrier.frames(poses).astype(np.float32)
    found = np.zeros(len(poses), np.uint8)
    for body, tips in (own for hand in hands for own in hand.tips):
        turns = frames[:, 1:] @ poses.rotation[body].astype(np.float32)
        shifts = np.einsum("pij,pj->pi", frames[:, 1:], poses.origin[body] - frames[:, 0])
        places = (turns.reshape(-1, 3) @ tips.T.astype(np.float32)).reshape(len(poses), 3, -1)
        places += (shifts - room.low + room.step / 2).astype(np.float32)[..., None]
        cells = (places / np.float32(room.step)).astype(np.int32).swapaxes(0, 1)
        own = marks.take(np.ravel_multi_index(tuple(cells), marks.shape, mode="clip"))
        found = np.maximum(found, own.max(axis=1))
    return np.where(found == _THROUGH_THE_LINK, 0, found.astype(np.intp))


def _marks(room: ClearRoom, seats: Array) -> Array:
    footprint = np.zeros(room.shape[:2], bool)
    footprint[tuple(room.cells(seats[:, :2]).astype(np.intp).T)] = True
    clear = (room.free > room.step) & (squared_distances(footprint) <= _BESIDE_THE_LINK**2)[
        ..., None
    ]
    edge = clear
    for axis in (0, 1, 0, 1, 0, 1, 2):  # as deep as the gap around a tip that was swept
        edge = edge | np.roll(edge, 1, axis) | np.roll(edge, -1, axis)
    marks = np.select([room.link, clear, edge], [_THROUGH_THE_LINK, _INSIDE, _AT_THE_EDGE])
    return np.pad(marks[1:-1, 1:-1, 1:-1], 1).astype(np.uint8)
