"""The frames in which hardware is laid out: one on each link, with z along its joints' axis.

Moving a balancer along that axis changes no load. Carriers of one plane agree on z in every pose,
so a layer is the same height on each of them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sbfast.mechanics.distances import Mask
from sbfast.mechanics.kinematics import Poses
from sbfast.model.links import Box
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import Array, xyz

_ASKEW = 2e-3  # radians, and reaches: robot files round their quarter turns
_PARALLEL = 1 - 1e-4  # as a cosine


class Carrier(NamedTuple):
    """`origin` and the rows of `axes` are in the frame of `body`, where holes must lie in `box`."""

    body: int
    plane: int
    origin: Array
    axes: Array
    box: Box

    def from_link(self, points: Array) -> Array:
        return np.asarray((points - self.origin) @ self.axes.T)

    def to_link(self, points: Array) -> Array:
        return np.asarray(points @ self.axes + self.origin)

    def clipped(self, points: Array) -> Array:
        """The nearest points within the box."""
        return self.from_link(self.to_link(points).clip(self.box.min, self.box.max))

    def holds(self, points: Array) -> Mask:
        return np.asarray(np.abs(self.clipped(points) - points).max(axis=-1) < 1e-9)

    @property
    def extent(self) -> Array:
        """The least and greatest coordinates of the box, (2, 3)."""
        centre = self.from_link(np.add(self.box.min, self.box.max) / 2)
        half = np.abs(self.axes) @ np.subtract(self.box.max, self.box.min) / 2
        return np.array([centre - half, centre + half])

    def frames(self, poses: Poses) -> Array:
        """(poses, 4, 3): the origin, then the axes, in ground coordinates."""
        rows = np.vstack([self.origin, self.axes]) @ poses.rotation[self.body].mT
        rows[:, 0] += poses.origin[self.body]
        return np.asarray(rows)


class Crossing(NamedTuple):
    """The carriers at the two ends of a balancer; the same one twice for a counterweight.

    It is `flat` if the two links move in one plane on each other. Else its holes need rods.
    """

    first: int
    second: int
    flat: bool


def common_axis(
    mechanism: Mechanism, poses: Poses, first: int, second: int, reach: float
) -> Array | None:
    """A direction, in the first pose, square to which one body moves on the other."""
    turns = poses.rotation[second].mT @ poses.rotation[first]
    shifts = np.einsum(
        "pi,pij->pj", poses.origin[second] - poses.origin[first], poses.rotation[first]
    )
    changes = np.vstack([(turns - turns[0]).reshape(-1, 3), (shifts - shifts[0]) / reach])
    _, sizes, directions = np.linalg.svd(changes / np.sqrt(len(poses)), full_matrices=False)
    still = directions[sizes < _ASKEW]
    if not len(still):
        return None
    # A slide has many such directions. Take an axis of the link, and a level one if it can be.
    down = xyz(mechanism.gravity) @ poses.rotation[first, 0]
    down /= np.linalg.norm(down) or 1.0
    nearest = np.eye(3)[::-1] @ still.T @ still
    axis = nearest[
        np.argmax(np.linalg.norm(nearest, axis=1).round(3) - np.abs(nearest @ down).round(3) / 2)
    ]
    return np.asarray(poses.rotation[first, 0] @ axis / np.linalg.norm(axis))


class Carriers:
    """`each` grows as `crossing` is asked for more pairs of bodies."""

    def __init__(
        self, mechanism: Mechanism, poses: Poses, boxes: Sequence[Box | None], reach: float
    ) -> None:
        self.mechanism, self.poses, self.boxes, self.reach = mechanism, poses, boxes, reach
        self.each: list[Carrier] = []
        self._planes: list[tuple[Array, Array]] = []  # the normal, and a point at height 0

    def crossing(self, first: int, second: int) -> Crossing:
        axis = common_axis(self.mechanism, self.poses, first, second, self.reach)
        return Crossing(self._on(first, axis), self._on(second, axis), axis is not None)

    def alone(self, body: int) -> Crossing:
        """For what hangs on one link."""
        carrier = self._on(body, self._own_axis(body))
        return Crossing(carrier, carrier, True)

    def _own_axis(self, body: int) -> Array:
        head = self.mechanism.rigid_heads[body]
        parent = max(self.mechanism.parents[head], 0)
        axis = common_axis(self.mechanism, self.poses, parent, head, self.reach)
        return self.poses.rotation[body, 0, :, 2] if axis is None else axis

    def _plane(self, body: int, axis: Array) -> int:
        for index, (normal, _) in enumerate(self._planes):
            if abs(normal @ axis) > _PARALLEL:
                return index
        self._planes.append((axis, self.poses.origin[body, 0]))
        return len(self._planes) - 1

    def _on(self, body: int, axis: Array | None) -> int:
        """Without an axis, any carrier on that body serves."""
        known = [index for index, own in enumerate(self.each) if own.body == body]
        if axis is None and known:
            return known[0]
        plane = self._plane(body, self._own_axis(body) if axis is None else axis)
        for index in known:
            if self.each[index].plane == plane:
                return index
        (normal, datum), box = self._planes[plane], self.boxes[body]
        assert box
        z = normal @ self.poses.rotation[body, 0]
        z = np.where(np.abs(z) < 1e-12, 0.0, z)
        x = np.eye(3)[np.abs(z).round(2).argmin()]
        x = (x - z * (x @ z)) / np.linalg.norm(x - z * (x @ z))
        origin = z * (normal @ (datum - self.poses.origin[body, 0]))
        self.each.append(Carrier(body, plane, origin, np.array([x, np.cross(z, x), z]), box))
        return len(self.each) - 1
