"""Test plates in the poses themselves, where the clear room is too coarse or too small."""

from typing import NamedTuple

import numpy as np

from sbfast.hardware.obstacles import Obstacles
from sbfast.kernels import collision
from sbfast.mechanics.distances import Mask
from sbfast.model.values import Array

_CHAMFERED = 0.55  # how far its edges go on past a plate's end points, as a share of its radius


class Plates(NamedTuple):
    """Straight strips on one carrier. `ends`, (count, 2, 3), are in their middle planes."""

    carrier: int
    ends: Array
    radius: Array
    thickness: Array


def have_room_finely(obstacles: Obstacles, gap: float, plates: Plates) -> Mask:
    """As two of half the thickness, whose capsules bulge half as far past their edges.

    Their ends are taken as nearly round, as they are cut. It is for the judge to fault a corner.
    """
    shift = np.outer(plates.thickness / 4, [0, 0, 1])[:, None]
    ends = np.concatenate([plates.ends - shift, plates.ends + shift])
    halves = Plates(plates.carrier, ends, *np.tile([plates.radius, plates.thickness / 2], 2))
    return np.asarray(have_room(obstacles, gap, halves, _CHAMFERED).reshape(2, -1).all(axis=0))


def have_room(obstacles: Obstacles, gap: float, plates: Plates, corners: float = 1.0) -> Mask:
    """Whether each keeps the gap to all that moves past its link, and stays out of that link.

    The judge takes the box around a plate. Capsules along its middle and its edges stand for that.
    """
    along = plates.ends[:, 1] - plates.ends[:, 0]
    within = plates.radius - plates.thickness / 4  # so that a capsule all but covers the corners
    along *= (within / (np.linalg.norm(along, axis=1) + 1e-300))[:, None]
    aside = np.cross(along, [0, 0, 1])[:, None, None] * np.array([0, 1, -1])[:, None, None]
    lines, clear = np.zeros((len(along), 3), collision.SEGMENT), np.ones(len(along), bool)
    beyond = along[:, None, None] * np.outer([1, corners, corners], [-1, 1])[..., None]
    lines["ends"] = plates.ends[:, None] + beyond + aside
    lines["carriers"], on_link = plates.carrier, obstacles.of_link(plates.carrier)
    for which, apart in ((on_link, 0.0), (~on_link, gap)):
        met = obstacles.encounters((plates.carrier,), which)
        lines["radius"] = plates.thickness[:, None] / 2 + apart
        blocked = collision.blocked(obstacles.scene, met, lines[clear].ravel())
        clear[clear] = ~blocked.reshape(-1, 3).any(axis=1)
    return clear
