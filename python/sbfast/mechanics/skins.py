"""Round and square solids as triangles, (count, 3, 3), about their own centre."""

import itertools

import numpy as np

from sbfast.mechanics.distances import Solid
from sbfast.model.values import Array

_SIDES = 48  # a polygon of so many strays from its circle by 0.2% of the radius
_QUARTER = np.linspace(0, np.pi / 2, _SIDES // 4 + 1)


def _revolved(radii: Array, heights: Array) -> Array:
    """A profile turned about z."""
    angles = np.linspace(0, 2 * np.pi, _SIDES + 1)
    x, y = np.outer(radii, np.cos(angles)), np.outer(radii, np.sin(angles))
    grid = np.stack([x, y, np.broadcast_to(heights[:, None], x.shape)], axis=2)
    a, b, c, d = grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)


def capsule(radius: float, half: float) -> Array:
    out, up = radius * np.sin(_QUARTER), half + radius * np.cos(_QUARTER)
    return _revolved(np.concatenate([out, out[::-1]]), np.concatenate([-up, up[::-1]]))


def cylinder(radius: float, half: float) -> Array:
    return _revolved(radius * np.array([0, 1, 1, 0]), half * np.array([-1, -1, 1, 1]))


def box(halves: Array) -> Array:
    square = np.array([(1, -1, -1), (1, 1, -1), (1, 1, 1), (1, -1, -1), (1, 1, 1), (1, -1, 1)])
    faces = [np.roll(sign * square, turn, 1) for sign, turn in itertools.product((-1, 1), range(3))]
    return np.asarray(np.reshape(faces, (-1, 3, 3)) * halves)


def of_solid(solid: Solid) -> Array:
    """In its link's frame. For a cover it is the whole mesh."""
    if solid.mesh:
        return solid.mesh.triangles
    centre, half = solid.ends.mean(axis=0), (solid.ends[1] - solid.ends[0]) / 2
    if solid.axes is not None:
        return np.asarray(box(np.abs(solid.axes @ half)) @ solid.axes + centre)
    axes = np.linalg.svd(half[None])[2][::-1]
    return np.asarray(capsule(solid.radius, float(np.linalg.norm(half))) @ axes + centre)
