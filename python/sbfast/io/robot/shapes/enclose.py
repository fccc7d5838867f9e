"""The smallest capsule or box around some points.

Points are whole numbers and directions are multiples of 2^-20, so products of matrices are exact.
A symmetric part has many equally good answers, and every processor then picks the same one.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from sbfast.mechanics import rotations
from sbfast.model.values import Array

BOX_COST = 1.4
"""A box must be this much smaller than a capsule to be chosen. Distances to it cost more, and
around a round housing its corners sweep through the next links as the joint turns."""

_SLACKS = np.array([1.0, 1.04, 1.12])  # a thicker capsule takes in a flat end sooner
_STEPS = (0.3, 0.3, 0.15, 0.15, 0.08, 0.04, 0.02, 0.01, 0.005)  # radians, or shares of a radius


def exact(directions: Array) -> Array:
    return np.rint(directions * 2**20) / 2**20


def _moves(count: int) -> Array:
    """Every mix of a step either way, with standing still first so that it wins a tie."""
    return np.array(list(itertools.product((0.0, 1.0, -1.0), repeat=count)))


def _lengths(vectors: Array) -> Array:
    return np.sqrt((vectors * vectors).sum(axis=-1))


RINGS = exact(
    np.array([[rotations.about(axis, math.pi / 12 * i) for i in range(12)] for axis in np.eye(3)])
)
"""The frames that turning about each axis by steps of 15 degrees gives."""

_TURNS = [exact(np.array([rotations.from_rotvec(s * m) for m in _moves(3)])) for s in _STEPS]
# Of an axis's two ends: alike, opposed, or one alone. Standing still comes first.
_SHIFTS = np.array(
    [np.zeros((2, 2))]
    + [np.outer(ends, move) for ends in ((1, 1), (1, -1), (1, 0), (0, 1)) for move in _moves(2)[1:]]
)
_LATTICE = np.array([v for v in itertools.product(range(-3, 4), repeat=3) if math.gcd(*v) == 1])


def box_cost(sides: Array, pad: float) -> Array:
    """The room that boxes take from a part that keeps `pad` away."""
    return BOX_COST * (sides + 2 * pad).prod(axis=-1)


def capsule_cost(length: Array, radius: Array, pad: float) -> Array:
    outer = radius + pad
    return math.pi * outer * outer * (length + 4 / 3 * outer)


class Box(NamedTuple):
    axes: Array  # rows
    low: Array
    high: Array

    def cost(self, pad: float) -> float:
        return float(box_cost(self.high - self.low, pad))

    def excess(self, points: Array) -> Array:
        """How far each point is outside, negative if it is inside."""
        along = self.axes @ points.T
        return np.maximum(self.low[:, None] - along, along - self.high[:, None]).max(axis=0)

    def around(self, points: Array) -> "Box":
        along = self.axes @ points.T
        return Box(self.axes, along.min(axis=1), along.max(axis=1))


class Capsule(NamedTuple):
    a: Array
    b: Array
    radius: float

    def cost(self, pad: float) -> float:
        return float(capsule_cost(_lengths(self.b - self.a), np.array(self.radius), pad))

    def excess(self, points: Array) -> Array:
        _, along, across = _cylindrical(np.array([[self.a, self.b]]), points)
        beyond = along[0] - along[0].clip(0, _lengths(self.b - self.a))
        return np.sqrt(across[0] + beyond * beyond) - self.radius

    def around(self, points: Array) -> "Capsule":
        return _best_on(np.array([[self.a, self.b]]), points, 0.0)[1]


Solid = Box | Capsule


def _cylindrical(lines: Array, points: Array) -> tuple[Array, Array, Array]:
    """Each line's direction, and each point's place along it and squared distance from it."""
    starts, spans = np.rint(lines[:, 0] * 16) / 16, lines[:, 1] - lines[:, 0]
    spans[~spans.any(axis=1), 0] = 1.0
    directions = exact(spans / _lengths(spans)[:, None])
    along = directions @ points.T - (directions * starts).sum(axis=1)[:, None]
    squares = np.einsum("ni,ni->n", points, points) - 2 * starts @ points.T
    squares += (starts * starts).sum(axis=1)[:, None]
    return directions, along, np.maximum(squares - along * along, 0)


def _best_on(lines: Array, points: Array, pad: float) -> tuple[int, Capsule]:
    """The least capsule whose axis is one of the lines, and which line that is."""
    directions, along, across = _cylindrical(lines, points)
    radii = np.sqrt(across.max(axis=1)) * _SLACKS[:, None]
    caps = np.sqrt(np.maximum((radii * radii)[..., None] - across, 0))
    first, last = (along + caps).min(axis=2), (along - caps).max(axis=2)
    last = np.maximum(first, last)
    slack, line = np.unravel_index(capsule_cost(last - first, radii, pad).argmin(), radii.shape)
    a, b = (lines[line, 0] + end[slack, line] * directions[line] for end in (first, last))
    return int(line), Capsule(a, b, float(radii[slack, line]))


def outermost(points: Array) -> Array:
    """The points that reach farthest in some direction, which are those that decide a fit."""
    sides = np.ptp(points.T.copy(), axis=1)
    stretch = np.rint(8 * sides.max() / (sides + 1)).clip(8, 64)
    return points[np.unique(((_LATTICE * stretch) @ points.T).argmax(axis=1))]


def least_box(points: Array, pad: float) -> Box:
    def best(frames: Array) -> Array:
        along = frames.reshape(-1, 3) @ points.T
        return frames[box_cost(np.ptp(along, axis=1).reshape(-1, 3), pad).argmin()]

    axes = best(RINGS[:, :6].reshape(-1, 3, 3))
    for turns in _TURNS:
        axes = best(exact(turns @ axes))
    return Box(axes, np.zeros(3), np.zeros(3)).around(points)


def least_capsule(points: Array, box: Box, pad: float) -> Capsule:
    """Start along one of the box's axes, and move the ends sideways while that helps."""
    centre = (box.axes * (box.low + box.high)[:, None]).sum(axis=0) / 2
    halves = box.axes * (box.high - box.low + 1)[:, None] / 2
    lines = np.stack([centre - halves, centre + halves], axis=1)
    axis, capsule = _best_on(lines, points, pad)
    sideways = (_SHIFTS @ np.delete(box.axes, axis, axis=0)) * capsule.radius
    line = lines[axis]
    if capsule.cost(pad) < 2 * box.cost(pad):  # else no move can make up for it
        for step in _STEPS[:-2]:
            index, capsule = _best_on(line + step * sideways, points, pad)
            line = line + step * sideways[index]
    return capsule


def enclosing(points: Array, pad: float) -> Solid:
    outer = outermost(points)
    box = least_box(outer, pad)
    solids = least_capsule(outer, box, pad).around(points), box.around(points)
    return solids[0] if solids[0].cost(pad) <= solids[1].cost(pad) else solids[1]
