"""What in a mechanism's own description leaves no place for hardware, and what to change."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from sbfast.hardware.carriers import common_axis
from sbfast.mechanics.distances import Placed, segment_to_segment
from sbfast.mechanics.room import room_of
from sbfast.model import boxes
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import xyz

_SHALLOW = 0.02  # reaches: about half of a link's thickness


def hindrances(mechanism: Mechanism) -> list[str]:
    """The first of each kind, as sentences. `mechanism` has its shapes, and is in space."""
    kinds = _passing_links(mechanism), _shallow_boxes(mechanism)
    return [first for kind in kinds if (first := next(kind, None))]


def _passing_links(mechanism: Mechanism) -> Iterator[str]:
    """Links that share a joint may overlap, and then each sweeps the other's seats."""
    room = room_of(mechanism)
    shapes, placed = room.shapes, Placed(room.shapes, room.survey()[0])
    lengths = np.linalg.norm(placed.along[..., 0], axis=0)
    bars = np.flatnonzero(~shapes.is_box & (shapes.covers < 0) & (lengths > shapes.radius))
    for own, other in permutations(bars, 2):
        body, parent = shapes.bodies[[own, other], 0]
        hinged = body and mechanism.links[body - 1].joint == "revolute"
        if not hinged or mechanism.parents[body] != parent:
            continue
        short, long = sorted((own, other), key=lambda row: lengths[row])
        middle = placed.centre[:, short] - placed.centre[:, long]
        gaps = segment_to_segment(middle, 0 * middle, placed.along[:, long])
        if gaps.min() < shapes.radius[long] < gaps.max():
            yield (
                f"In some poses {shapes.each[own].name} passes through {shapes.each[other].name}, "
                "which leaves little place to fix hardware to either. Narrow the ranges with "
                "--range, or give the links shapes that lie side by side."
            )


def _shallow_boxes(mechanism: Mechanism) -> Iterator[str]:
    poses, reach = room_of(mechanism).survey()[0], boxes.reach(mechanism)
    for body, box in enumerate(boxes.stated(mechanism)):
        if not (body and box):
            continue
        axis = common_axis(mechanism, poses, mechanism.parents[body], body, reach)
        if axis is None:
            continue
        along = np.abs(axis @ poses.rotation[body, 0])
        if np.abs([xyz(box.min), xyz(box.max)]).max(axis=0) @ along < _SHALLOW * reach:
            yield (
                f"The attach box of {mechanism.body_names[body]} keeps its holes in the link's own "
                "plane, but parts run beside the links. Widen the boxes along the joints' axes."
            )
