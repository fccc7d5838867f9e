"""Distances to a link's true mesh, from a grid that holds the nearest point of it in each cell."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from sbfast.kernels import meshes
from sbfast.mechanics.rotations import cross
from sbfast.mechanics.sphere_tree import sphere_tree
from sbfast.model.shapes import Mesh
from sbfast.model.values import Array

_CELLS = 90_000  # in the mesh's own box: cells of 2 mm on a desk arm, and 5 mm on a UR5
_BORDER = 5  # cells around that box; farther out, a lower bound serves
_SAMPLES_IN_A_CELL = 4  # of surface, so that hardly any cell that it crosses goes without one
_MOST_SAMPLES, _MOST_CORNERS = 400_000, 100_000  # bound the time for a very fine mesh
_BATCH = 16_384  # points at a time, so that the working arrays stay in the cache
_PLASTIC = np.array([0.7548776662466927, 0.5698402909980532])  # an even sequence in a square


def areas_and_normals(triangles: Array) -> tuple[Array, Array]:
    doubled = cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    size = np.sqrt(np.einsum("ni,ni->n", doubled, doubled))
    return size / 2, doubled / np.maximum(size, 1e-300)[:, None]


def spread_over(triangles: Array, weights: Array, count: int) -> tuple[Array, NDArray[np.intp]]:
    """Points spread evenly over triangles of these weights, and the triangle of each."""
    steps, totals = np.arange(count) + 0.5, np.cumsum(weights)
    chosen = np.searchsorted(totals, steps * (totals[-1] / count))
    shares = _PLASTIC[:, None] * steps
    shares -= np.floor(shares)
    along, across = np.where(shares[0] + shares[1] > 1, 1 - shares, shares)
    weights = np.column_stack([1 - along - across, along, across])
    return np.einsum("nc,nci->ni", weights, triangles.take(chosen, axis=0)), chosen


def bounds_of(points: Array) -> Array:
    """The least and the greatest of each coordinate, (2, 3)."""
    return np.array([(own.min(), own.max()) for own in points.reshape(-1, 3).T]).T


def _step(low: Array, high: Array) -> float:
    sides = np.maximum(high - low, max((high - low).max(), 1e-6) / 10)
    return float(np.cbrt(sides.prod() / _CELLS))


class Field:
    """`nearest` has a point of the surface for each cell. Cell 0 is centred on `low`."""

    def __init__(self, points: Array) -> None:
        low, high = bounds_of(points)
        self.step = _step(low, high)
        self.low = low - _BORDER * self.step
        self.shape = np.ceil((high - low) / self.step).astype(np.intp) + 2 * _BORDER + 1
        kept = self._one_in_each_cell(points)
        self.points = points[kept[kept >= 0]]
        self._owners = meshes.filled_from_nearest(kept.reshape(self.shape)).ravel()
        self.nearest = points[self._owners].astype(np.float32, order="C")

    def _one_in_each_cell(self, points: Array) -> NDArray[np.intp]:
        """The index of the last point in each cell, or -1."""
        kept = np.full(self.shape.prod(), -1)
        for first in range(0, len(points), _BATCH):
            some = np.ascontiguousarray(points[first : first + _BATCH].T)
            cells = self.cells_at((some - self.low[:, None]) / self.step)
            kept[cells] = np.arange(first, first + len(cells))
        return kept

    def cells_at(self, places: NDArray[np.floating]) -> NDArray[np.intp]:
        """The nearest cell to each of some places, (..., 3, count), that are counted in cells."""
        cells = np.zeros(places[..., 0, :].shape, np.intp)
        for axis, size in enumerate(self.shape.tolist()):
            cells *= size
            cells += (places[..., axis, :].clip(0, size - 1) + 0.5).astype(np.intp)
        return cells

    def closest(self, points: Array) -> tuple[NDArray[np.float32], Array]:
        """A near point of the surface, and the distance. Outside the grid that is a lower bound."""
        inside = points.clip(self.low, self.low + (self.shape - 1) * self.step)
        cells = self.cells_at((inside - self.low)[..., None] / self.step)[..., 0]
        found = self.nearest.take(cells, axis=0)
        outer, inner = points - inside, inside - found
        squares = np.einsum("...i,...i->...", outer, outer)
        return found, np.sqrt(squares + np.einsum("...i,...i->...", inner, inner))

    @cached_property
    def from_low(self) -> NDArray[np.float32]:
        """`nearest`, measured from `low`."""
        return (self.nearest - self.low).astype(np.float32)

    @cached_property
    def outline(self) -> Array:
        """The points that lie farthest in some hundred directions."""
        directions = np.indices((7, 7, 7)).reshape(3, -1) - 3.0
        directions = directions[:, np.abs(directions).max(axis=0) == 3].astype(np.float32)
        columns = np.ascontiguousarray(self.points.T, np.float32)
        # A few directions at a time, so that the heights stay in the cache.
        farthest = [(few @ columns).argmax(axis=1) for few in np.array_split(directions.T, 32)]
        return np.asarray(self.points[np.unique(np.concatenate(farthest))])


class MeshField(Field):
    """The field of a mesh, which knows the triangle that each of its points lies on."""

    def __init__(self, triangles: Array) -> None:
        corners, areas = triangles.reshape(-1, 3), areas_and_normals(triangles)[0]
        wanted = _SAMPLES_IN_A_CELL * areas.sum() / _step(*bounds_of(corners)) ** 2
        spread, under = spread_over(triangles, areas, int(min(wanted, _MOST_SAMPLES)) + 1)
        sharp = np.arange(0, len(corners), len(corners) // _MOST_CORNERS + 1)
        self._triangles, self._corner_count = (
            np.ascontiguousarray(triangles, np.float64),
            len(sharp),
        )
        self._samples = np.vstack([corners.take(sharp, axis=0), spread])
        self._under = np.concatenate([sharp // 3, under], dtype=np.int32)
        super().__init__(self._samples)

    @cached_property
    def cells(self) -> meshes.Cells:
        squares = np.zeros(self.shape, np.float32)
        for axis, index in enumerate(np.indices(tuple(self.shape), sparse=True)):
            centres = (self.low[axis] + self.step * index).astype(np.float32)
            squares += np.square(self.nearest[:, axis].reshape(self.shape) - centres)
        under = self._under.take(self._owners)
        return meshes.Cells(self._triangles, under, np.sqrt(squares), self.low, self.step)

    @cached_property
    def spheres(self) -> meshes.Spheres:
        """Of a point from each cell, and a corner too: the least gap is most often at one."""
        wanted = np.zeros(len(self._samples), bool)
        corners = self._one_in_each_cell(self._samples[: self._corner_count])
        wanted[corners[corners >= 0]] = True
        wanted[self._owners] = True
        levels, order = sphere_tree(self._samples[wanted])
        return meshes.Spheres(self._triangles, self._under[wanted][order], *levels)


_FIELDS: WeakKeyDictionary[Mesh, MeshField] = WeakKeyDictionary()


def field_of(mesh: Mesh) -> MeshField:
    if mesh not in _FIELDS:
        _FIELDS[mesh] = MeshField(mesh.triangles)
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
