"""Distances to a link's true mesh, from a grid that holds the nearest point of it in each cell."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from sbfast.model.shapes import Mesh
from sbfast.model.values import Array

_CELLS = 90_000  # in the mesh's own box: cells of 2 mm on a desk arm, and 5 mm on a UR5
_BORDER = 5  # cells around that box; farther out, a lower bound serves
_SAMPLES_IN_A_CELL = 4  # of surface, so that hardly any cell that it crosses goes without one
_MOST_SAMPLES = 400_000
_PATCH = 5  # cells along the side of a patch of surface
_TOUCHING = 0.6  # cells between two meshes' points: as near as sampling lets them come
_PLASTIC = np.array([0.7548776662466927, 0.5698402909980532])  # an even sequence in a square


def areas_and_normals(triangles: Array) -> tuple[Array, Array]:
    doubled = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    size = np.linalg.norm(doubled, axis=1)
    return size / 2, doubled / np.maximum(size, 1e-300)[:, None]


def spread_over(triangles: Array, weights: Array, count: int) -> tuple[Array, NDArray[np.intp]]:
    """Points spread evenly over triangles of these weights, and the triangle of each."""
    steps, totals = np.arange(count) + 0.5, np.cumsum(weights)
    chosen = np.searchsorted(totals, steps * (totals[-1] / count))
    shares = steps[:, None] * _PLASTIC % 1
    shares = np.where(shares.sum(axis=1, keepdims=True) > 1, 1 - shares, shares)
    first, second, third = triangles[chosen].transpose(1, 0, 2)
    return first + shares[:, :1] * (second - first) + shares[:, 1:] * (third - first), chosen


def bounds_of(points: Array) -> Array:
    """The least and the greatest of each coordinate, (2, 3)."""
    return np.array([(own.min(), own.max()) for own in points.reshape(-1, 3).T]).T


def _step(low: Array, high: Array) -> float:
    sides = np.maximum(high - low, max((high - low).max(), 1e-6) / 10)
    return float(np.cbrt(sides.prod() / _CELLS))


class Field:
    """`nearest` has a point of the surface for each cell. Cell 0 is centred on `low`."""

    def __init__(self, points: Array) -> None:
        from scipy.ndimage import distance_transform_edt

        low, high = bounds_of(points)
        self.step = _step(low, high)
        self.low = low - _BORDER * self.step
        self.shape = np.ceil((high - low) / self.step).astype(np.intp) + 2 * _BORDER + 1
        owners = np.full(self.shape.prod(), -1)
        owners[self._cells(points)[0]] = np.arange(len(points))
        self.points = points[owners[owners >= 0]]
        nearest = distance_transform_edt(
            (owners < 0).reshape(self.shape), return_distances=False, return_indices=True
        )
        cells = np.ravel_multi_index(tuple(nearest), tuple(self.shape)).ravel()
        self.nearest = points.astype(np.float32)[owners[cells]]

    def _cells(self, points: Array) -> tuple[NDArray[np.intp], Array]:
        """The cell of each point, and the point brought within the grid."""
        inside = points.clip(self.low, self.low + (self.shape - 1) * self.step)
        strides = np.array([self.shape[1] * self.shape[2], self.shape[2], 1.0])
        return (np.rint((inside - self.low) / self.step) @ strides).astype(np.intp), inside

    def closest(self, points: Array) -> tuple[Array, Array]:
        """A near point of the surface, and the distance. Outside the grid that is a lower bound."""
        cells, inside = self._cells(points)
        found = self.nearest.take(cells, axis=0)
        outer, inner = points - inside, inside - found
        squares = np.einsum("...i,...i->...", outer, outer)
        return found, np.sqrt(squares + np.einsum("...i,...i->...", inner, inner))

    @cached_property
    def outline(self) -> Array:
        """The points that lie farthest in some hundred directions."""
        directions = np.indices((7, 7, 7)).reshape(3, -1) - 3.0
        directions = directions[:, np.abs(directions).max(axis=0) == 3].astype(np.float32)
        return np.asarray(
            self.points[np.unique((directions.T @ self.points.T.astype(np.float32)).argmax(axis=1))]
        )

    @cached_property
    def _patches(self) -> tuple[Array, Array, Array]:
        """Centres, radii, and points (patches, count, 3), of which a small patch repeats some."""
        keys = np.floor((self.points - self.low) / (_PATCH * self.step)) @ [2.0**20, 2.0**10, 1]
        order = np.argsort(keys, kind="stable")
        _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
        shares = np.arange(_PATCH**2) / _PATCH**2
        points = self.points[order[starts[:, None] + (shares * counts[:, None]).astype(np.intp)]]
        centres = points.mean(axis=1)
        return centres, np.linalg.norm(points - centres[:, None], axis=2).max(axis=1), points

    def touches(self, other: "Field", rotation: Array, origin: Array) -> NDArray[np.bool_]:
        """Whether the other mesh crosses this one, for each placing of its frame in this one's."""
        centres, radii, points = other._patches
        gaps = self.closest(centres @ rotation.mT + origin[:, None])[1]
        found = np.zeros(len(origin), bool)
        # The deepest patches settle most placings, and spare them the rest.
        for share in (0.3, 1.0):
            placing, patch = np.nonzero((gaps < share * radii) & ~found[:, None])
            placed = points[patch] @ rotation[placing].mT + origin[placing, None]
            found[placing[self.closest(placed)[1].min(axis=1) < _TOUCHING * self.step]] = True
        return found


_FIELDS: WeakKeyDictionary[Mesh, Field] = WeakKeyDictionary()


def field_of(mesh: Mesh) -> Field:
    if mesh not in _FIELDS:
        corners, areas = mesh.triangles.reshape(-1, 3), areas_and_normals(mesh.triangles)[0]
        count = min(
            _SAMPLES_IN_A_CELL * areas.sum() / _step(*bounds_of(corners)) ** 2, _MOST_SAMPLES
        )
        sharp = corners[:: 4 * len(corners) // _MOST_SAMPLES + 1]
        _FIELDS[mesh] = Field(
            np.vstack([sharp, spread_over(mesh.triangles, areas, int(count) + 1)[0]])
        )
    return _FIELDS[mesh]


def crossings(triangles: Array, start: Array, direction: Array) -> Array:
    """How far along a line, either way, it passes through the triangles, in any order."""
    across = np.linalg.svd(direction[None])[2][1:]
    flat = (triangles.reshape(-1, 3) @ across.T - start @ across.T).reshape(-1, 3, 2)
    (x0, x1, x2), (y0, y1, y2) = flat.T
    weights = np.array([x1 * y2 - x2 * y1, x2 * y0 - x0 * y2, x0 * y1 - x1 * y0])
    total = weights.sum(axis=0)
    hit = (total != 0) & (weights * total >= -1e-9 * total**2).all(axis=0)
    heights = (triangles[hit] - start) @ direction
    return np.asarray((weights[:, hit].T * heights).sum(axis=1) / total[hit])
