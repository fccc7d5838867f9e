"""A robot file has no table, but hardware must not go through the one that the robot stands on."""

import numpy as np

from sbfast.hardware.carriers import Carrier
from sbfast.hardware.seats import skin_of
from sbfast.mechanics.distances import Mask, Solids
from sbfast.mechanics.kinematics import Poses
from sbfast.mechanics.room import room_of
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import Array, xyz

_STANDING = 0.05  # the least share of its poses in which a robot on a table is all above it
_BEARINGS = 48  # of the way down from a link, in each of which only the nearest floor is kept
_LEVEL, _TILTS = 1e-3, 32  # radians by which a level link may tilt; and poses in which that is seen


class Floor:
    """The plane under a robot's foot, in the poses in which the bare robot stays above it.

    A mechanism that has no mesh on its ground has no floor.
    """

    def __init__(self, mechanism: Mechanism, poses: Poses, gap: float) -> None:
        gravity, heads = xyz(mechanism.gravity), np.array(mechanism.rigid_heads)
        self._down, self._poses = gravity / (np.linalg.norm(gravity) or 1.0), poses.take([])
        self._some = poses.take(slice(_TILTS))
        self._depth, self._planes = 0.0, dict[int, Array]()
        if not any(x.cover and not heads[mechanism.body(x.link)] for x in mechanism.shapes):
            return
        foot = float((skin_of(mechanism, poses, 0) @ self._down).max())
        shapes = room_of(mechanism).shapes
        depths = _depths(shapes, poses, self._down)
        # The cover of a turret may reach below its foot, and says nothing of a pose.
        above = (depths[np.ptp(depths, axis=1) > gap] < foot).all(axis=0)
        if above.mean() > _STANDING:
            self._poses, self._depth = poses.take(np.flatnonzero(above)), foot - 2 * gap

    def is_above(self, carrier: Carrier, points: Array) -> Mask:
        planes = self._seen_from(carrier)
        return np.asarray((points.astype(np.float32) @ planes[:3] <= planes[3]).all(axis=-1))

    def is_level(self, carrier: Carrier) -> bool:
        """Whether it never tilts, as a base or a turret."""
        ways_down = carrier.frames(self._some)[:, 1:] @ self._down
        return bool(np.ptp(ways_down, axis=0).max() < _LEVEL)

    def _seen_from(self, carrier: Carrier) -> Array:
        """(4, planes): the way down in its frame, and how far the floor is that way."""
        if id(carrier) not in self._planes:
            depths = carrier.frames(self._poses) @ self._down
            planes = np.column_stack([depths[:, 1:], self._depth - depths[:, 0]])
            planes = planes[np.argsort(planes[:, 3], kind="stable")]
            bearings = np.rint(np.arctan2(planes[:, 1], planes[:, 0]) * _BEARINGS / (2 * np.pi))
            nearest = np.unique(
                bearings + _BEARINGS * 2 * np.rint(2 * planes[:, 2]), return_index=True
            )[1]
            self._planes[id(carrier)] = planes[nearest].T.astype(np.float32)
        return self._planes[id(carrier)]


def _depths(shapes: Solids, poses: Poses, down: Array) -> Array:
    """Of the lowest point of each, (shapes, poses)."""
    bodies = shapes.bodies[:, 0]
    own_down = down @ poses.rotation[bodies]
    ends = own_down @ shapes.ends.mT
    boxes = ends.mean(axis=2) + (np.abs(own_down @ shapes.axes.mT) * shapes.half[:, None]).sum(
        axis=2
    )
    lowest = np.where(shapes.is_box[:, None], boxes, ends.max(axis=2) + shapes.radius[:, None])
    return np.asarray(lowest + poses.origin[bodies] @ down)
