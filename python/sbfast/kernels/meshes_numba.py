"""The twin of meshes/*.hpp, which has the reasons. Points are tuples, which cost no memory."""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from sbfast.kernels.guards import require, require_table
from sbfast.kernels.jit import jit
from sbfast.kernels.meshes import BRANCHES, Cells, Floats, Mask, Numbers, Spheres
from sbfast.model.values import Array

Point = tuple[float, float, float]
Triangle = tuple[Point, Point, Point]

_NEAR, _LONGEST = 1.0, 1 << 14
_ALONG, _SQUARE, _OWNER = range(3)  # the columns of a site

# Unlike `jit`, this compiles no wrapper for Python, and not again for each literal argument.
_helper: Any = register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)


@_helper
def _square_from(sites: Any, site: int, place: int) -> Any:
    return sites[site, _SQUARE] + (place - sites[site, _ALONG]) ** 2


@_helper
def _is_hidden(sites: Any, site: int, along: int, square: int) -> Any:
    a, b = sites[site, _ALONG] - sites[site - 1, _ALONG], along - sites[site, _ALONG]
    c = a + b
    return c * sites[site, _SQUARE] - b * sites[site - 1, _SQUARE] - a * square > a * b * c


@jit
def _spread_along(owners: Numbers, squares: Numbers, sites: Any) -> None:
    """Along the middle one of three axes."""
    for slab, line in np.ndindex(owners.shape[0], owners.shape[2]):
        count = 0
        for place in range(len(sites)):
            owner, square = owners[slab, place, line], squares[slab, place, line]
            if owner < 0:
                continue
            while count > 1 and _is_hidden(sites, count - 1, place, square):
                count -= 1
            sites[count, _ALONG], sites[count, _SQUARE], sites[count, _OWNER] = place, square, owner
            count += 1
        site = 0
        for place in range(len(sites) if count else 0):
            square = _square_from(sites, site, place)
            while site + 1 < count and _square_from(sites, site + 1, place) < square:
                site += 1
                square = _square_from(sites, site, place)
            owners[slab, place, line], squares[slab, place, line] = sites[site, _OWNER], square


@_helper
def _minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@_helper
def _dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@_helper
def _cross(a: Point, b: Point) -> Point:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@_helper
def _stretch(own: Triangle, origin: Point, normal: Point, line: Point) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for start, end in ((own[0], own[1]), (own[1], own[2]), (own[2], own[0])):
        first, second = _dot(_minus(start, origin), normal), _dot(_minus(end, origin), normal)
        if (first > 0) != (second > 0):
            at = _dot(start, line)
            at += (_dot(end, line) - at) * first / (first - second)
            low, high = min(low, at), max(high, at)
    return low, high


@_helper
def _triangles_cross(first: Triangle, second: Triangle) -> bool:
    ours = _cross(_minus(first[1], first[0]), _minus(first[2], first[0]))
    theirs = _cross(_minus(second[1], second[0]), _minus(second[2], second[0]))
    line = _cross(ours, theirs)
    low, high = _stretch(first, second[0], theirs, line)
    other_low, other_high = _stretch(second, first[0], ours, line)
    return bool(low < other_high and other_low < high)


@_helper
def _triangle(table: Array, row: int) -> Triangle:
    return (
        (table[row, 0, 0], table[row, 0, 1], table[row, 0, 2]),
        (table[row, 1, 0], table[row, 1, 1], table[row, 1, 2]),
        (table[row, 2, 0], table[row, 2, 1], table[row, 2, 2]),
    )


@_helper
def _placed(placing: Any, at: Point) -> Point:
    (x, y, z), shift = placing
    return _dot(x, at) + shift[0], _dot(y, at) + shift[1], _dot(z, at) + shift[2]


@_helper
def _cell_near(cells: Cells, placing: Any, level: Any, sphere: int) -> int:
    """The cell at the centre of a sphere, or -1 if the sphere holds none of the cells' surface."""
    family, child = divmod(sphere, BRANCHES)
    centre = level[family, 0, child], level[family, 1, child], level[family, 2, child]
    at, cell = _placed(placing, centre), 0
    for axis in range(3):
        place, size = (at[axis] - cells.low[axis]) / cells.step, cells.gaps.shape[axis]
        cell = cell * size + (int(min(place, size - 1) + 0.5) if place > 0 else 0)
    return cell if cells.gaps.flat[cell] < level[family, 3, child] + _NEAR * cells.step else -1


@_helper
def _exists(cells: Cells, spheres: Spheres, placing: Any) -> bool:
    for outer in range(len(spheres.inner)):
        if _cell_near(cells, placing, spheres.outer, outer) < 0:
            continue
        for inner in range(outer * BRANCHES, (outer + 1) * BRANCHES):
            if _cell_near(cells, placing, spheres.inner, inner) < 0:
                continue
            for point in range(inner * BRANCHES, (inner + 1) * BRANCHES):
                cell = _cell_near(cells, placing, spheres.points, point)
                if cell < 0:
                    continue
                a, b, c = _triangle(spheres.triangles, spheres.under[point])
                placed = _placed(placing, a), _placed(placing, b), _placed(placing, c)
                if _triangles_cross(_triangle(cells.triangles, cells.under[cell]), placed):
                    return True
    return False


@jit
def _crossing(cells: Cells, spheres: Spheres, placings: Array, found: Mask) -> None:
    for row in range(len(placings)):
        shift = placings[row, 0, 3], placings[row, 1, 3], placings[row, 2, 3]
        found[row] = _exists(cells, spheres, (_triangle(placings, row), shift))


@_helper
def _gap(cores: Floats, row: int, level: Floats, sphere: int) -> float:
    family, child = divmod(sphere, BRANCHES)
    square, deepest = 0.0, -math.inf
    for axis in range(3):
        at = cores[row, 4 * axis + 6]
        for other in range(3):
            at += cores[row, 4 * axis + 3 + other] * level[family, other, child]
        past = abs(at) - cores[row, axis]
        square, deepest = square + max(past, 0.0) ** 2, max(deepest, past)
    return math.sqrt(square) + min(deepest, 0.0)


@jit
def _gaps(spheres: Spheres, cores: Floats, within: Array, least: Array, found: Array) -> None:
    """`least` has a row for each level and one more: the least gap that each family may hold."""
    levels = spheres.outer, spheres.inner, spheres.points
    for row in range(len(cores)):
        for depth, level in enumerate(levels):
            to_beat = min(found[row], within[row])
            for family in range(len(level)):
                own = slice(family * BRANCHES, (family + 1) * BRANCHES)
                if depth and not least[depth, family] < to_beat:
                    if depth + 1 < len(levels):
                        least[depth + 1, own] = math.inf
                    continue
                for child in range(BRANCHES):
                    gap = _gap(cores, row, level, own.start + child)
                    found[row] = min(found[row], gap)
                    least[depth + 1, own.start + child] = gap - level[family, 3, child]


@jit
def _greatest_within(reach: Floats, slab_of: Numbers, within: Floats) -> None:
    for way, point in np.ndindex(*slab_of.shape):
        slab = slab_of[way, point]
        for column in range(reach.shape[1]):
            within[way, slab, column] = max(within[way, slab, column], reach[point, column])


def _require_triangles(mesh: Cells | Spheres, size: int) -> None:
    count = len(mesh.triangles)
    require_table("triangles", mesh.triangles, (count, 3, 3), np.float64)
    require_table("under", mesh.under, (size,), np.int32)
    require((mesh.under.view(np.uint32) < count).all(), "under names no triangle")


def _require_spheres(spheres: Spheres) -> None:
    count = len(spheres.outer)
    for name in ("outer", "inner", "points"):
        require_table(name, getattr(spheres, name), (count, 4, BRANCHES), np.float32)
        count *= BRANCHES
    _require_triangles(spheres, count)


def gaps(spheres: Spheres, cores: Floats, within: Array) -> Array:
    _require_spheres(spheres)
    require(cores.shape == (within.size, 15), "cores is misshapen")
    found = np.full(len(cores), np.inf)
    _gaps(spheres, cores, within.ravel(), np.empty((4, len(spheres.under))), found)
    return found


def beside_cuts(reach: Floats, slab_of: Numbers, slabs: int) -> Floats:
    require(reach.ndim == 2 and slab_of.shape[1:] == reach.shape[:1], "the slabs are misshapen")
    require(slabs > 1 and (slab_of.view(np.uint32) < slabs).all(), "a point lies in no slab")
    within = np.full((len(slab_of), slabs, reach.shape[1]), -np.inf, np.float32)
    _greatest_within(reach, slab_of, within)
    below = np.maximum.accumulate(within[:, :-1], axis=1)
    above = np.maximum.accumulate(within[:, :0:-1], axis=1)[:, ::-1]
    return np.array([below, above])


def crossing(cells: Cells, spheres: Spheres, placings: Array) -> Mask:
    gaps = cells.gaps
    require(gaps.ndim == 3 and gaps.size and max(gaps.shape) <= _LONGEST, "gaps is misshapen")
    require_table("gaps", gaps, gaps.shape, np.float32)
    require_table("low", cells.low, (3,), np.float64)
    _require_triangles(cells, gaps.size)
    _require_spheres(spheres)
    require(placings.shape[1:] == (3, 4), "placings is misshapen")
    found = np.zeros(len(placings), bool)
    _crossing(cells._replace(step=float(cells.step)), spheres, placings, found)
    return found


def fill_from_nearest(owners: Numbers) -> None:
    require(owners.ndim == 3 and max(owners.shape) <= _LONGEST, "owners is misshapen")
    squares = np.zeros_like(owners)
    for axis, count in enumerate(owners.shape):
        shape = math.prod(owners.shape[:axis]), count, math.prod(owners.shape[axis + 1 :])
        _spread_along(owners.reshape(shape), squares.reshape(shape), np.empty((count, 3), np.int64))
