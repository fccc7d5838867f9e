"""The twin of collision/*.hpp, which has the reasons. Vectors are tuples, which cost no memory.

It tests one point at a time where that tests a batch, and two segments in every pose.
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from sbfast.kernels.collision import ASIDE, BLOCK, BOX, CAPSULE, ENCOUNTER, MESH, Grid, Mask, Scene
from sbfast.kernels.guards import require, require_table
from sbfast.kernels.jit import jit
from sbfast.model.values import Array

Vector = tuple[float, float, float]
Frame = tuple[Vector, Vector, Vector, Vector]

_HALF_DIAGONAL, _LEAST_STRIDE, _HASTE = math.sqrt(3) / 2, 1 / 128, 0.15
_ON_PULLEY, _UNEVEN, _MOST_CELLS, _BRANCHES = 1.5, 0.5, 1 << 22, 4
_PATCH, _EACH = 4, 64
_LOW, _HIGH, _SPAN, _SLACK, _SHIFT, _TURN = 2, 5, 8, 9, 10, 11  # the columns of an encounter

# Unlike `jit`, this compiles no wrapper for Python, and not again for each literal argument.
_helper: Any = register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)


@_helper
def _moved(a: Vector, b: Vector, by: float) -> Vector:
    return a[0] + b[0] * by, a[1] + b[1] * by, a[2] + b[2] * by


@_helper
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@_helper
def _clamped(value: float, low: float, high: float) -> float:
    return (value if value < high else high) if value > low else low


@_helper
def _frame(table: Array, row: int, pose: int) -> Frame:
    return (
        (table[row, pose, 0], table[row, pose, 1], table[row, pose, 2]),
        (table[row, pose, 3], table[row, pose, 4], table[row, pose, 5]),
        (table[row, pose, 6], table[row, pose, 7], table[row, pose, 8]),
        (table[row, pose, 9], table[row, pose, 10], table[row, pose, 11]),
    )


@_helper
def _placed(frame: Frame, at: Vector) -> Vector:
    return _moved(_moved(_moved(frame[0], frame[1], at[0]), frame[2], at[1]), frame[3], at[2])


@_helper
def _along_axes(frame: Frame, world: Vector) -> Vector:
    return _dot(frame[1], world), _dot(frame[2], world), _dot(frame[3], world)


@_helper
def _seen(frame: Frame, world: Vector) -> Vector:
    return _along_axes(frame, _moved(world, frame[0], -1.0))


@_helper
def _obstacle(table: Array, row: int) -> Any:
    return (
        table[row, 0],
        table[row, 1],
        (table[row, 2], table[row, 3], table[row, 4]),
        table[row, 5],
    )


@_helper
def _distance(cells: Any, obstacle: Any, at: Vector, enough: float) -> float:
    kind, radius, size, first = obstacle
    if kind == CAPSULE:
        past = at[0] - _clamped(at[0], 0.0, size[0]), at[1], at[2]
        return float(math.sqrt(_dot(past, past)) - radius)
    if kind == BOX:
        x, y, z = abs(at[0]) - size[0], abs(at[1]) - size[1], abs(at[2]) - size[2]
        past = max(x, 0.0), max(y, 0.0), max(z, 0.0)
        return math.sqrt(_dot(past, past))
    x = _clamped(at[0] / radius, 0.0, size[0] - 1)
    y = _clamped(at[1] / radius, 0.0, size[1] - 1)
    z = _clamped(at[2] / radius, 0.0, size[2] - 1)
    outer = _moved(at, (x, y, z), -radius)
    outside = _dot(outer, outer)
    if outside > enough * enough:
        return math.sqrt(outside)
    row = int(first) + (int(x + 0.5) * int(size[1]) + int(y + 0.5)) * int(size[2]) + int(z + 0.5)
    inner = x * radius - cells[row, 0], y * radius - cells[row, 1], z * radius - cells[row, 2]
    return math.sqrt(max(outside + _dot(inner, inner) - (ASIDE * radius) ** 2, 0.0))


@_helper
def _near(cells: Any, obstacle: Any, frame: Frame, start: Any, side: int, sizes: Any) -> bool:
    step, reach = sizes
    half = (side - 1) / 2
    within = reach + _HALF_DIAGONAL * (side - 1) * step
    centre = (start[0] + half) * step, (start[1] + half) * step, (start[2] + half) * step
    return bool(_distance(cells, obstacle, _placed(frame, centre), within) < within)


@_helper
def _is_apart(floats: Any, index: int, low: Vector, high: Vector) -> bool:
    apart = False
    for axis in range(3):
        apart |= floats[index, _LOW + axis] > high[axis] or floats[index, _HIGH + axis] < low[axis]
    return apart


@_helper
def _digits(start: Any, index: int, by: int) -> Any:
    return (
        start[0] + (index >> 4) * by,
        start[1] + (index >> 2 & 3) * by,
        start[2] + (index & 3) * by,
    )


@jit
def _sweep(scene: Scene, encounters: Any, floats: Any, grid: Grid, blocks: Any, free: Any) -> None:
    frames, placed, obstacles, cells = scene
    carrier, low, step, reach, swept = grid
    across, deep = swept.shape[1] // BLOCK, swept.shape[2] // BLOCK
    for block in blocks:
        corner = (
            block // deep // across * BLOCK,
            block // deep % across * BLOCK,
            block % deep * BLOCK,
        )
        first = _moved((low[0] - reach, low[1] - reach, low[2] - reach), corner, step)
        last, left = _moved(first, (1.0, 1.0, 1.0), (BLOCK - 1) * step + 2 * reach), 0
        for patch in range(_EACH):
            start, count = _digits(corner, patch, _PATCH), 0
            for cell in range(_EACH):
                count += swept[_digits(start, cell, 1)] == 0
            free[patch] = count
            left += count
        following = 0
        while left and following < len(encounters):
            index, span = following, max(encounters[following, _SPAN], 0)
            following += 1 + span
            if _is_apart(floats, index, first, last):
                continue
            sizes = step, reach + floats[index, _SLACK]
            row, pose = encounters[index, 0], encounters[index, 1]
            obstacle = _obstacle(obstacles, row)
            own, other = _frame(frames, carrier, pose), _frame(placed, row, pose)
            origin = _seen(other, _placed(own, (low[0], low[1], low[2])))
            x, y, z = (
                _along_axes(other, own[1]),
                _along_axes(other, own[2]),
                _along_axes(other, own[3]),
            )
            frame = origin, x, y, z
            if not _near(cells, obstacle, frame, corner, BLOCK, sizes):
                continue
            for patch in range(_EACH):
                start = _digits(corner, patch, _PATCH)
                if not free[patch] or not _near(cells, obstacle, frame, start, _PATCH, sizes):
                    continue
                if span:
                    following = index + 1
                    break
                for cell in range(_EACH):
                    at = _digits(start, cell, 1)
                    if not swept[at] and _near(cells, obstacle, frame, at, 1, sizes):
                        swept[at] = 1
                        free[patch] -= 1
                        left -= 1


@_helper
def _line(frames: Array, table: Array, row: int, pose: int) -> tuple[Vector, Vector]:
    second, pulley = _frame(frames, int(table[row, 1]), pose), table[row, 9]
    first = _frame(frames, int(table[row, 0]), pose)
    start = _placed(first, (table[row, 2], table[row, 3], table[row, 4]))
    along = _moved(_placed(second, (table[row, 5], table[row, 6], table[row, 7])), start, -1.0)
    if pulley == 0:
        return start, along
    square = max(_dot(along, along), pulley * pulley)
    run, (x, y, z) = math.sqrt(square - pulley * pulley), second[3]
    left = y * along[2] - z * along[1], z * along[0] - x * along[2], x * along[1] - y * along[0]
    ahead = _moved((0.0, 0.0, 0.0), along, run * run / square)
    return start, _moved(ahead, left, -pulley * run / square)


@_helper
def _hits(
    scene: Scene, encounters: Any, floats: Any, index: int, segments: Array, row: int
) -> bool:
    frames, placed, obstacles, cells = scene
    obstacle = _obstacle(obstacles, encounters[index, 0])
    frame = _frame(placed, encounters[index, 0], encounters[index, 1])
    start, along = _line(frames, segments, row, encounters[index, 1])
    start, along = _seen(frame, start), _along_axes(frame, along)
    end, pulley = (segments[row, 5], segments[row, 6], segments[row, 7]), abs(segments[row, 9])
    sway = floats[index, _SHIFT] + floats[index, _TURN] * (math.sqrt(_dot(end, end)) + pulley)
    sway *= _ON_PULLEY if pulley else 1.0
    least_spare = _HASTE * (floats[index, _SLACK] + sway)
    length, share = math.sqrt(_dot(along, along)) + sway + 1e-12, 0.0
    while share <= 1:
        radius = segments[row, 8] + floats[index, _SLACK] + sway * share
        enough = radius + least_spare + length * (1 - share)
        spare = _distance(cells, obstacle, _moved(start, along, share), enough) - radius
        if not spare >= least_spare:
            return True
        share += max(spare / length, _LEAST_STRIDE)
    return False


@jit
def _blocked(
    scene: Scene, encounters: Any, floats: Any, segments: Array, extents: Array, found: Mask
) -> None:
    for row in range(len(segments)):
        low = extents[0, row, 0], extents[0, row, 1], extents[0, row, 2]
        high = extents[1, row, 0], extents[1, row, 1], extents[1, row, 2]
        index = 0
        while index < len(encounters) and not found[row]:
            span = max(encounters[index, _SPAN], 0)
            apart = _is_apart(floats, index, low, high)
            if apart or not _hits(scene, encounters, floats, index, segments, row):
                index += span
            else:
                found[row] = not span
            index += 1


@jit
def _touching(scene: Scene, points: Array, reach: float, found: Mask) -> None:
    frames, placed, obstacles, cells = scene
    obstacle = _obstacle(obstacles, 0)
    for pose in range(len(found)):
        own, other = _frame(frames, 0, pose), _frame(placed, 0, pose)
        for row in range(len(points)):
            at = _seen(other, _placed(own, (points[row, 0], points[row, 1], points[row, 2])))
            if _distance(cells, obstacle, at, reach) < reach:
                found[pose] = True
                break


@jit
def _meet(frames: Array, poses: int, first: Array, second: Array, found: Mask) -> None:
    for row in range(len(first)):
        within = first[row, 8] + second[row, 8]
        rigid = first[row, 0] == first[row, 1] == second[row, 0] == second[row, 1]
        for pose in range(min(poses, 1) if rigid else poses):
            (start, p), (other, q) = (
                _line(frames, first, row, pose),
                _line(frames, second, row, pose),
            )
            apart = _moved(start, other, -1.0)
            a, e, b = _dot(p, p) + 1e-30, _dot(q, q) + 1e-30, _dot(p, q)
            c, f = _dot(p, apart), _dot(q, apart)
            s = _clamped((b * f - c * e) / max(a * e - b * b, 1e-14 * a * e), 0.0, 1.0)
            t = _clamped((b * s + f) / e, 0.0, 1.0)
            s = _clamped((b * t - c) / a, 0.0, 1.0)
            between = _moved(_moved(apart, p, s), q, -t)
            if _dot(between, between) < within * within:
                found[row] = True
                break


@jit
def _least_along(cells: Any, lines: Array, samples: int, found: Any) -> None:
    for row in range(len(found)):
        first = lines[0, row, 0], lines[0, row, 1], lines[0, row, 2]
        along = _moved((lines[1, row, 0], lines[1, row, 1], lines[1, row, 2]), first, -1.0)
        for sample in range(samples):
            x, y, z = _moved(first, along, sample / max(samples - 1, 1))
            found[row] = min(found[row], cells[int(x + 0.5), int(y + 0.5), int(z + 0.5)])


def _require_scene(scene: Scene) -> None:
    frames, placed, obstacles, cells = scene
    require_table("frames", frames, (*frames.shape[:2], 12))
    require_table("obstacles", obstacles, (len(obstacles), 6))
    require_table("placed", placed, (len(obstacles), frames.shape[1], 12))
    require_table("cells", cells, (len(cells), 3), np.float32)
    meshes = obstacles[(obstacles[:, 0] != CAPSULE) & (obstacles[:, 0] != BOX)]
    sizes, firsts = meshes[:, 2:5], meshes[:, 5]
    counts = np.column_stack([sizes - 1, firsts])
    require((counts >= 0) & (counts == np.floor(counts)), "a mesh is misshapen")
    require(firsts + sizes.prod(axis=1) <= len(cells), "a mesh lacks cells")
    require(sizes.prod(axis=1) <= _MOST_CELLS, "a mesh has too many cells")


def _require_encounters(scene: Scene, encounters: Any) -> None:
    require(encounters.shape[1:] == (12,), "encounters is misshapen")
    named = encounters[:, :2]
    known = (named >= 0) & (named < scene.placed.shape[:2])
    require(known, "an encounter names no obstacle or pose")


def _require_segments(scene: Scene, segments: Array) -> None:
    require(segments.shape[1:] == (10,), "segments is misshapen")
    carriers = segments[:, :2]
    require((carriers >= 0) & (carriers < len(scene.frames)), "a segment names no carrier")


def _seen_from(base: Array, frames: Array) -> Array:
    """(poses, 4, 3): the origin and the axes of each frame, in those of `base`."""
    base, frames = base.reshape(-1, 4, 3), frames.reshape(-1, 4, 3).copy()
    frames[:, 0] -= base[:, 0]
    return np.asarray(frames @ base[:, 1:].mT)


def _nested(places: Array) -> tuple[Any, list[Any]]:
    """An order in which alike places are neighbours, and where the groups of each level start."""
    count = len(places)
    order, levels, parts = np.arange(count), list[Any](), 1
    while parts < count:
        starts = np.arange(parts) * count // parts
        if not levels or parts == len(levels[-1]) * _BRANCHES:
            levels.append(starts)
        own = places[order]
        widest = (np.maximum.reduceat(own, starts) - np.minimum.reduceat(own, starts)).argmax(1)
        part = np.repeat(np.arange(parts), np.diff(starts, append=count))
        order = order[np.lexsort([own[np.arange(count), widest[part]], part])]
        parts *= 2
    return order, levels


def _groups(each: Any, corners: Array, seconds: Array, starts: Any) -> Any:
    """A row for each run of encounters. Its span is left to the caller."""
    sizes = np.diff(starts, append=len(each))
    middles = starts + sizes // 2
    rows, middle = each[middles], np.repeat(middles, sizes)
    rows["low"] = np.minimum.reduceat(each["low"], starts)
    rows["high"] = np.maximum.reduceat(each["high"], starts)
    strays = np.square(corners - corners[middle]).sum(axis=2).max(axis=1)
    rows["slack"] = np.sqrt(np.maximum.reduceat(strays, starts))
    moves = np.square(seconds - seconds[middle]).sum(axis=2)
    plays = np.column_stack([moves[:, 0], moves[:, 1:].sum(axis=1) / 2])
    rows["play"] = np.sqrt(np.maximum.reduceat(plays, starts))
    return rows


def grouped(
    scene: Scene, encounters: Any, box: Array, first: int, second: int, lever: float
) -> Any:
    _require_scene(scene)
    _require_encounters(scene, encounters)
    require(box.size == 6, "the box is misshapen")
    require([0 <= own < len(scene.frames) for own in (first, second)], "the groups name no carrier")
    each, (centre, half) = encounters.view(ENCOUNTER).ravel(), box.reshape(2, 3)
    base = scene.frames[first, each["pose"]]
    own = _seen_from(base, scene.placed[each["obstacle"], each["pose"]])
    seconds = _seen_from(base, scene.frames[second, each["pose"]])
    signs = np.indices((2, 2, 2)).reshape(3, -1).T * 2 - 1
    corners = own[:, :1] + (centre + signs * half) @ own[:, 1:]
    places = np.hstack([corners, seconds[:, :1], lever * seconds[:, 1:]]).reshape(-1, 36)
    order, levels = _nested(places)
    each, corners, seconds = each[order], corners[order], seconds[order]
    if first == second:
        radius = scene.obstacles[each["obstacle"], 1:2]
        each["low"] = np.maximum(each["low"], corners.min(axis=1) - radius)
        each["high"] = np.minimum(each["high"], corners.max(axis=1) + radius)
    rows = np.concatenate([*(_groups(each, corners, seconds, own) for own in levels), each])
    # Sorted by its first member, each group comes just before the smaller ones within it.
    levels.append(np.arange(len(each)))
    starts = np.concatenate(levels)
    ends = np.concatenate([own + np.diff(own, append=len(each)) for own in levels])
    order = np.argsort(starts, kind="stable")
    rows = rows[order]
    rows["span"] = np.searchsorted(starts[order], ends[order]) - np.arange(len(rows)) - 1
    kind, step = scene.obstacles[rows["obstacle"], :2].T
    rows["slack"] += np.where((rows["span"] > 0) & (kind == MESH), _UNEVEN * step, 0)
    return rows.view(np.int32).reshape(-1, 12)


def touching(scene: Scene, points: Array, reach: float) -> Mask:
    _require_scene(scene)
    require(len(scene.frames) == len(scene.placed) == 1, "the scene is not of one pair")
    require(points.shape[1:] == (3,), "points is misshapen")
    found = np.zeros(scene.frames.shape[1], bool)
    _touching(scene, points, float(reach), found)
    return found


def sweep(scene: Scene, encounters: Any, grid: Grid, first: int, stride: int) -> None:
    _require_scene(scene)
    _require_encounters(scene, encounters)
    require_table("low", grid.low, (3,))
    require(grid.swept.ndim == 3, "swept is misshapen")
    require_table("swept", grid.swept, grid.swept.shape, np.uint8)
    require(np.remainder(grid.swept.shape, BLOCK) == 0, "swept is not of whole blocks")
    require(0 <= grid.carrier < len(scene.frames), "the grid names no carrier")
    require(first >= 0 and stride > 0, "the share of the blocks is not one")
    # Numbers of one type each, so that it is compiled once.
    grid = Grid(int(grid.carrier), grid.low, float(grid.step), float(grid.reach), grid.swept)
    blocks = np.arange(first, grid.swept.size // BLOCK**3, stride)
    _sweep(scene, encounters, encounters.view(np.float32), grid, blocks, np.empty(_EACH, np.int64))


def blocked(scene: Scene, encounters: Any, segments: Array) -> Mask:
    _require_scene(scene)
    _require_encounters(scene, encounters)
    _require_segments(scene, segments)
    found = np.zeros(len(segments), bool)
    with np.errstate(invalid="ignore"):
        start, end, radius = segments[:, 2:5], segments[:, 5:8], segments[:, 8:9]
        rim = np.abs(segments[:, 9:]) * (1, 1, 0)
        low, high = np.minimum(start, end - rim) - radius, np.maximum(start, end + rim) + radius
    _blocked(scene, encounters, encounters.view(np.float32), segments, np.array([low, high]), found)
    return found


def meet(scene: Scene, poses: int, first: Array, second: Array) -> Mask:
    _require_scene(scene)
    _require_segments(scene, first)
    _require_segments(scene, second)
    require(len(first) == len(second) and poses <= scene.frames.shape[1], "the pairs are misshapen")
    found = np.zeros(len(first), bool)
    _meet(scene.frames, poses, first, second, found)
    return found


def least_along(
    cells: Any, low: Array, step: float, starts: Array, ends: Array, samples: int
) -> Any:
    require(cells.ndim == 3 and cells.size and low.size == 3, "the grid is misshapen")
    require(max(cells.shape) <= _MOST_CELLS, "the grid is too long")
    require(starts.size == ends.size and starts.size % 3 == 0, "the lines are misshapen")
    places = (np.reshape([starts, ends], (2, -1, 3)) - low) / step
    lines = np.rint(np.fmin(np.fmax(places, 0), np.subtract(cells.shape, 1)))
    found = np.full(lines.shape[1], np.inf, np.float32)
    _least_along(cells, lines, samples, found)
    return found
