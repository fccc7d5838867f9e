"""Cover a mesh with a few capsules and boxes that contain every triangle.

The search works on points of the surface. At its end each triangle, or each part of it, goes to
one solid, which grows until it holds the three corners. The solid is convex, so it holds the rest.
"""

import math

import numpy as np

from sbfast.io.robot import tidying
from sbfast.io.robot.shapes.enclose import Box, Capsule, Solid, enclosing
from sbfast.io.robot.shapes.partition import partitions
from sbfast.mechanics import rotations
from sbfast.mechanics.surface import areas_and_normals, bounds_of, spread_over
from sbfast.model.shapes import Shape
from sbfast.model.values import Array

MOST_SHAPES = 4
"""For one link. The time of a search for clear designs grows with the number of shapes."""

LEAST_SAVING = 0.04
"""The share of the room taken that one more shape must give back."""

PAD = 0.002
"""Metres. The thinnest bracket's radius: a gap much narrower than this is no room."""

_GRID = 2**14  # steps along the mesh's longest side
_SAMPLES, _COARSE, _FINE = 5_000, 600, 2_500  # points drawn; kept to cut; kept to fit
_SNUG = _GRID / 500  # a triangle that sticks out by more is divided
_SMALL = _GRID / 100  # unless it is shorter than this


def cover(link: str, triangles: Array) -> list[Shape]:
    """`triangles` has the shape (count, 3, 3), in the link's frame."""
    low, high = bounds_of(triangles)
    centre, step = (low + high) / 2, max((high - low).max(), 1e-9) / _GRID
    # The offset keeps round fractions of the size away from where rounding turns.
    grid = np.rint((triangles.reshape(-1, 9) - np.tile(centre, 3)) / step + 0.0123).reshape(
        -1, 3, 3
    )
    pad = float(np.float32(min(max(PAD / step, _GRID / 200), _GRID)))
    samples, area = _on_surface(grid)
    sharp = grid[:: len(grid) // _SAMPLES + 1].reshape(-1, 3)
    fine = _thinned(np.vstack([sharp, samples]), area, _FINE)
    coarse = _thinned(fine, area, _COARSE)
    options = [
        [enclosing(coarse[piece], pad) for piece in pieces]
        for pieces in partitions(coarse, MOST_SHAPES, pad)
    ]
    best = _cheapest(options, fine, pad)
    return [
        _shape(link, solid.around(held), held, centre, step)
        for solid, held in zip(best, _shared_out(grid, best), strict=True)
        if len(held)
    ]


def _cheapest(options: list[list[Solid]], fine: Array, pad: float) -> list[Solid]:
    """Sparse points leave gaps that any cut seems to gain, so options are compared on dense ones.

    An option mostly grows with them, so one that is dearer as it stands is passed over.
    """

    def cost(solids: list[Solid]) -> float:
        return sum(solid.cost(pad) for solid in solids) / (1 - LEAST_SAVING) ** len(solids)

    first, *others = sorted(options, key=cost)
    best = _refitted(first, fine, pad)
    for option in others:
        if cost(option) < cost(best):
            best = min(best, _refitted(option, fine, pad), key=cost)
    return best


def _on_surface(triangles: Array) -> tuple[Array, float]:
    """Evenly spread points, and the area."""
    areas = areas_and_normals(triangles)[0] + 0.5
    return np.rint(spread_over(triangles, areas, _SAMPLES)[0]), float(areas.sum())


def _thinned(points: Array, area: float, count: int) -> Array:
    """One point from each cell of a grid, of which about `count` would cover the outside."""
    x, y, z = (np.ptp(points[:, axis]) + _GRID / 50 for axis in range(3))
    outside = min(2 * (x * y + y * z + z * x), max(2 * area, _GRID**2 / 10))
    cells = np.floor(points / math.sqrt(outside / count))
    return points[np.unique(cells @ [1.0, 2.0**12, 2.0**24], return_index=True)[1]]


def _refitted(solids: list[Solid], points: Array, pad: float) -> list[Solid]:
    """Grow the solids to hold all points, then fit each to those that no other holds."""
    excess = np.array([solid.excess(points) for solid in solids])
    owners = excess.argmin(axis=0)
    solids = [
        solids[index].around(points[(owners == index) | (excess[index] <= 0)])
        for index in np.unique(owners)
    ]
    inside = [solid.excess(points) <= 1 for solid in solids]
    kept = []
    for index, solid in enumerate(solids):
        own = inside[index] & (np.sum(inside, axis=0) == 1)
        if own.any():
            solid = min(solid, enclosing(points[own], pad), key=lambda each: each.cost(pad))
        inside[index] = (solid.excess(points) <= 1) & own.any()
        kept += [solid] * bool(own.any())
    return kept


def _shared_out(triangles: Array, solids: list[Solid]) -> list[Array]:
    """For each solid, the corners of the triangles, or parts of them, that it is to hold."""
    held: list[list[Array]] = [[] for _ in solids]
    while len(triangles):
        # Each coordinate lies together in memory, which NumPy runs through fastest.
        corners = triangles.T.reshape(3, -1).T
        excess = np.array([each.excess(corners).reshape(3, -1).max(axis=0) for each in solids])
        owners, loose = excess.argmin(axis=0), np.flatnonzero(excess.min(axis=0) > _SNUG)
        edges = np.square(triangles[loose] - triangles[loose][:, [1, 2, 0]]).sum(axis=2)
        long = edges.max(axis=1) > _SMALL**2
        owners[loose[long]] = -1
        for index, own in enumerate(held):
            own.append(triangles.compress(owners == index, axis=0).reshape(-1, 3))
        order = (edges[long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = triangles[loose[long, None], order].transpose(1, 0, 2)
        middle = np.rint((a + b) * 8) / 16
        triangles = np.vstack([np.stack([end, middle, c], axis=1) for end in (a, b)])
    return [np.asfortranarray(np.vstack(own)) for own in held]


def _shape(link: str, solid: Solid, held: Array, centre: Array, step: float) -> Shape:
    """In metres and to few digits, with what the grid and the digits may have lost added back."""
    digits = -math.floor(math.log10(step))
    points, spare = centre + held * step, 2 * step

    def rounded(vector: Array) -> tuple[float, ...]:
        return tuple(round(float(x), digits) + 0.0 for x in vector)

    if isinstance(solid, Capsule):
        a, b = (np.array(rounded(centre + end * step)) for end in (solid.a, solid.b))
        along = ((points - a) @ (b - a) / max((b - a) @ (b - a), 1e-300)).clip(0, 1)
        radius = math.sqrt(np.square(points - a - along[:, None] * (b - a)).sum(axis=1).max())
        return Shape(link, a=tuple(a), b=tuple(b), radius=round(radius + spare, digits))
    rpy = tuple(tidying.snapped_angle(round(x, 4)) for x in tidying.to_rpy(solid.axes.T, 1e-5))
    box = Box(rotations.from_rpy(rpy).T, solid.low, solid.high).around(points)
    low, high = rounded(box.low - spare), rounded(box.high + spare)
    return Shape(link, min=low, max=high, rpy=rpy if any(rpy) else None)
