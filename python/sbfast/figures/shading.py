"""Solids as a shaded image, by a depth buffer. The page's shading.js does the same.

Points are in pixels: x to the right, y upward, z towards the eye.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

from sbfast.figures.sketch import SCENERY, Piece
from sbfast.figures.triangles import rasterised
from sbfast.mechanics.distances import Mask
from sbfast.mechanics.surface import bounds_of
from sbfast.model.values import Array

LOOK: dict[str, Any] = {
    "light": (-0.42, 0.62, 0.66),
    "ambient": 0.64,
    "diffuse": 0.42,
    "rim": 0.6,  # the brightness of an outline
    "step": 2.5,  # outlines' widths: a mesh gets one where its depth breaks by more
    "ghost": 0.32,  # how much shows of a part that something of a lower rank hides
    "inside": 0.72,  # ... and of one within its hollow; this falls to the above at twice the depth
    "lift": 1e5,  # pixels for each rank, past any depth: of all that is hidden, the highest shows
    "fade": 0.2,  # the share of the picture over which scenery fades out at each edge
    "sides": 10,  # straight pieces in a turn of a coil
    "wire": 0.15,  # a coil's wire, in its radii
    "lead": 1.6,  # the hook at each end of a coil, likewise
}
_EDGE_ON = 1e-6  # a face or a wall that is seen at less than this has no pixels
_BEHIND = 1e9  # pixels: the depth of the background


class Layer:
    """For each pixel, the nearest of some pieces, with its depth and its brightness."""

    def __init__(self, width: int, height: int) -> None:
        self.piece = np.zeros((height, width), dtype=np.intp)
        self.depth = np.full((height, width), -np.inf, dtype=np.float32)
        self.light = np.ones((height, width), dtype=np.float32)

    def paint(self, window: tuple, hit: Mask, piece: int, depth: Array, light: Array) -> Mask:
        """Returns where the piece came to the front."""
        front = hit & (depth > self.depth[window])
        np.copyto(self.light[window], light, where=front)
        np.copyto(self.depth[window], depth, where=front)
        self.piece[window][front] = piece
        return front


class Shading:
    """`line` is the width of an outline in pixels, and the least radius of a rod."""

    def __init__(self, width: int, height: int, line: float) -> None:
        self.line, self.colours, self.ranks, self.hollows = line, [(1.0, 1.0, 1.0)], [-1], [0.0]
        self.seen, self.hidden = Layer(width, height), Layer(width, height)
        self.rank = np.full((height, width), -1, dtype=np.int8)

    def draw(self, piece: Piece, colour: str, points: Array, scale: float) -> None:
        """Pieces must come in the order of their ranks. `scale` is in pixels per metre."""
        self.colours.append(to_rgb(colour))
        self.ranks.append(piece.rank)
        self.hollows.append(piece.hollow * scale)
        if piece.skin:
            corners = points[0] + piece.skin.corners @ (points[1:] - points[0])
            self._mesh(corners[piece.skin.faces])
        elif piece.form == "box":
            for turn in range(3):
                self._side(points[0], *np.roll(points[1:] - points[0], turn, axis=0))
        elif piece.form == "slab":
            self._slab(points[:-1], points[-1] - points[0], max(piece.radius * scale, self.line))
        else:
            for a, b, radius in _rods(piece, points[0], points[1], scale):
                self._rod(a, b, max(radius, self.line))

    def _window(self, low: Array, high: Array) -> tuple[tuple[slice, slice], Array, Array]:
        ends = np.clip([np.floor(low[:2]), np.ceil(high[:2])], 0, self.rank.shape[::-1])
        (left, bottom), (right, top) = ends.astype(int)
        x, y = np.arange(left, right) + 0.5, np.arange(bottom, top)[:, None] + 0.5
        return (slice(bottom, top), slice(left, right)), x, y

    def _mesh(self, triangles: Array) -> None:
        window, x, y = self._window(*bounds_of(triangles))
        corner = window[1].start, window[0].start, 0
        depth, normal = rasterised(triangles - corner, len(x), len(y))
        reach = max(round(self.line), 1)
        around = np.pad(depth.clip(-_BEHIND), reach, constant_values=-_BEHIND)
        inner, before, after = slice(reach, -reach), slice(-2 * reach), slice(2 * reach, None)
        sums = np.minimum(
            around[before, inner] + around[after, inner],
            around[inner, before] + around[inner, after],
        )
        rim = 2 * around[inner, inner] - sums > LOOK["step"] * reach
        self._paint(window, depth > -np.inf, depth, normal, rim)

    def _rod(self, a: Array, b: Array, radius: float) -> None:
        window, x, y = self._window(np.minimum(a, b) - radius, np.maximum(a, b) + radius)
        length = float(np.linalg.norm(b - a))
        way = (b - a) / length if length > 1e-6 else np.array([1.0, 0, 0])
        flat = max(float(np.hypot(*way[:2])), 1e-6)
        cos, sin = way[:2] / flat if flat > 1e-6 else (1.0, 0.0)
        x, y = x - a[0], y - a[1]
        along, across = x * cos + y * sin, y * cos - x * sin
        # Of the balls along the rod, this is the one that comes nearest the eye in each pixel.
        chord = np.sqrt(np.maximum(radius**2 - across**2, 0))
        t = ((along + chord * way[2]) / flat).clip(0, length)
        square = radius**2 - across**2 - (along - t * flat) ** 2
        rise = np.sqrt(np.maximum(square, 0))
        normal = np.stack([x - t * way[0], y - t * way[1], rise], axis=2) / radius
        off = np.hypot(across, along - along.clip(0, length * flat))
        rim = (off > radius - self.line) & (radius > 3 * self.line)
        self._paint(window, square > 0, a[2] + t * way[2] + rise, normal, rim)

    def _side(self, centre: Array, out: Array, u: Array, v: Array) -> None:
        """Of the two faces at `centre` ± `out`, which reach ± `u` and ± `v`, the one in view."""
        normal = np.cross(u, v)
        if abs(area := normal[2]) < _EDGE_ON:
            return
        middle, reach = centre + out * np.sign(out @ normal * area), abs(u) + abs(v)
        window, x, y = self._window(middle - reach, middle + reach)
        x, y = x - middle[0], y - middle[1]
        s, t = (x * v[1] - y * v[0]) / area, (y * u[0] - x * u[1]) / area
        inside = np.minimum((1 - abs(s)) / np.hypot(*v[:2]), (1 - abs(t)) / np.hypot(*u[:2]))
        depth, rim = middle[2] + s * u[2] + t * v[2], inside * abs(area) < self.line
        self._paint(
            window, inside >= 0, depth, normal * np.sign(area) / np.linalg.norm(normal), rim
        )

    def _slab(self, path: Array, half: Array, radius: float) -> None:
        """`half` leads from the path to either face."""
        half = half if half[2] >= 0 else -half
        for point in path:
            self._round_wall(point, half, radius)
        for start, end in pairwise(path):
            out = np.cross(end - start, half)
            out *= radius / (np.linalg.norm(out) or 1.0)
            self._side((start + end) / 2, out, (end - start) / 2, half)
        self._flat_face(path + half, half / np.linalg.norm(half), radius)

    def _round_wall(self, centre: Array, half: Array, radius: float) -> None:
        length = float(np.linalg.norm(half))
        way = half / length
        if (flat := float(np.hypot(*way[:2]))) < _EDGE_ON:
            return
        window, x, y = self._window(centre - abs(half) - radius, centre + abs(half) + radius)
        x, y, (cos, sin) = x - centre[0], y - centre[1], way[:2] / flat
        along, across = x * cos + y * sin, y * cos - x * sin
        chord = np.sqrt(np.maximum(radius**2 - across**2, 0))
        t = (along + chord * way[2]) / flat
        normal = np.stack([x - t * way[0], y - t * way[1], chord * flat], axis=2) / radius
        inside = np.minimum(radius - abs(across), (length - abs(t)) * flat)
        depth = centre[2] + t * way[2] + chord * flat
        self._paint(window, inside >= 0, depth, normal, inside < self.line)

    def _flat_face(self, path: Array, normal: Array, radius: float) -> None:
        """One face for the whole path, so that no outline crosses it where two legs meet."""
        if normal[2] < _EDGE_ON:
            return
        window, x, y = self._window(path.min(axis=0) - radius, path.max(axis=0) + radius)
        depth = (path[0] @ normal - x * normal[0] - y * normal[1]) / normal[2]
        points = np.stack(np.broadcast_arrays(x, y, depth), axis=2)
        off = np.full(depth.shape, np.inf)
        for start, leg in zip(path, np.diff(path, axis=0, append=path[-1:]), strict=True):
            share = ((points - start) @ leg / (leg @ leg or 1.0)).clip(0, 1)
            off = np.minimum(off, np.linalg.norm(points - start - share[..., None] * leg, axis=2))
        self._paint(window, off <= radius, depth, normal, off > radius - self.line)

    def _paint(self, window: tuple, hit: Mask, depth: Array, normal: Array, rim: Mask) -> None:
        own, rank = len(self.ranks) - 1, self.ranks[-1]
        lit = LOOK["ambient"] + LOOK["diffuse"] * np.maximum(normal @ LOOK["light"], 0)
        light = np.where(rim, LOOK["rim"], lit)
        front = self.seen.paint(window, hit, own, depth, light)
        self.rank[window][front] = rank
        self.hidden.piece[window][front], self.hidden.depth[window][front] = 0, -np.inf
        behind = hit & (self.rank[window] < rank)
        self.hidden.paint(window, behind, own, depth + rank * LOOK["lift"], light)

    def image(self) -> NDArray[np.uint8]:
        """RGBA in bytes, with the lowest row first."""
        colours, seen, hidden = np.array(self.colours, dtype=np.float32), self.seen, self.hidden
        covered = np.nonzero(self.rank >= SCENERY)
        shaded = colours[seen.piece[covered]] * seen.light[covered][:, None]
        ghosts = hidden.piece[covered] > 0
        at = covered[0][ghosts], covered[1][ghosts]
        behind = colours[hidden.piece[at]] * hidden.light[at][:, None]
        lifts = LOOK["lift"] * np.array(self.ranks)[hidden.piece[at]]
        sunk = seen.depth[at] - (hidden.depth[at] - lifts)
        hollow = np.array(self.hollows)[seen.piece[at]]
        inside = ((2 * hollow - np.maximum(sunk, 0)) / np.maximum(hollow, 1)).clip(0, 1)
        shares = LOOK["ghost"] + (LOOK["inside"] - LOOK["ghost"]) * inside[:, None]
        shaded[ghosts] += shares * (behind - shaded[ghosts])
        up, right = (np.linspace(0, 1, count) for count in self.rank.shape)
        up, right = ((np.minimum(x, 1 - x) / LOOK["fade"]).clip(0, 1) for x in (up, right))
        alpha = np.where(self.rank[covered] == SCENERY, up[covered[0]] * right[covered[1]], 1.0)
        image = np.full((*self.rank.shape, 4), (255, 255, 255, 0), np.uint8)
        image[covered] = np.rint(255 * np.column_stack([shaded.clip(0, 1), alpha]))
        return image


def _rods(piece: Piece, a: Array, b: Array, scale: float) -> Iterator[tuple[Array, Array, float]]:
    span, radius = float(np.linalg.norm(b - a)) or 1.0, piece.radius * scale
    start, end = (1.0 if x is None else min(x * scale / span, 0.95) for x in piece.stretch)
    a, b = a + start * (b - a), a + end * (b - a)
    if not piece.turns:
        yield a, b, radius
        return
    lead, wire = min(LOOK["lead"] * radius / span / (end - start), 0.2), LOOK["wire"] * radius
    side = np.cross(b - a, (1e-3, 0, 1))
    sides = np.array([side, np.cross(b - a, side)])
    sides *= (radius - wire) / np.linalg.norm(sides, axis=1, keepdims=True).clip(1e-9)
    share = np.linspace(0, 1, piece.turns * LOOK["sides"] + 1)
    turn = 2 * np.pi * piece.turns * share
    helix = np.column_stack([np.cos(turn), np.sin(turn)]) @ sides
    points = [a, *(helix + a + np.outer(lead + (1 - 2 * lead) * share, b - a)), b]
    yield from ((p, q, wire) for p, q in pairwise(points))
