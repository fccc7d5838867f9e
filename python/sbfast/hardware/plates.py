"""Test plates in the poses themselves, where the clear room is too coarse or too small."""

from typing import NamedTuple

import numpy as np

from sbfast.hardware.obstacles import Obstacles
from sbfast.kernels import collision
from sbfast.mechanics.distances import Mask
from sbfast.model.values import Array


class Plates(NamedTuple):
    """Straight strips on one carrier. `ends`, (count, 2, 3), are halfway through their thickness."""

    carrier: int
    ends: Array
    radius: Array
    thickness: Array


def have_room_finely(obstacles: Obstacles, gap: float, plates: Plates) -> Mask:
    """As two of half the thickness, whose capsules bulge half as far past their edges."""
    halves = plates._replace(thickness=plates.thickness / 2)
    shift = np.outer(plates.thickness / 4, [0, 0, 1])[:, None]
    each = (halves._replace(ends=plates.ends + side * shift) for side in (-1, 1))
    return np.asarray(np.all([have_room(obstacles, gap, own) for own in each], axis=0))


def have_room(obstacles: Obstacles, gap: float, plates: Plates) -> Mask:
    """Whether each keeps the gap to all that moves past its link, and stays out of that link.

    The judge takes the box around a plate. A capsule along its middle and one on each edge stand for that.
    """
    along = plates.ends[:, 1] - plates.ends[:, 0]
    within = plates.radius - plates.thickness / 4  # so that a capsule all but covers the corners
    along *= (within / (np.linalg.norm(along, axis=1) + 1e-300))[:, None]
    aside = np.cross(along, [0, 0, 1])[:, None]
    lines, clear = np.zeros(len(along), collision.SEGMENT), np.ones(len(along), bool)
    lines["carriers"], on_link = plates.carrier, obstacles.of_link(plates.carrier)
    for which, apart in ((on_link, 0.0), (~on_link, gap)):
        met = obstacles.encounters((plates.carrier,), which)
        lines["radius"] = plates.thickness / 2 + apart
        for shift in (0.0, aside, -aside):
            lines["ends"] = plates.ends + along[:, None] * [[-1], [1]] + shift
            clear[clear] = ~collision.blocked(obstacles.scene, met, lines[clear])
    return clear
