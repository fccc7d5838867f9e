"""Meshes for pictures: few enough triangles to turn in a page, and the pixels that they cover."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from sbfast.mechanics.distances import Indices
from sbfast.mechanics.surface import bounds_of
from sbfast.model.shapes import Mesh
from sbfast.model.values import Array

_FINEST = 1 / 2000  # of a mesh's size: corners that are nearer are one
_COARSER = 1.3  # from one try to the next
_ROWS_AT_A_TIME = 20_000  # of triangles, which bounds the memory


class Skin(NamedTuple):
    corners: Array
    faces: Indices


_SKINS: WeakKeyDictionary[Mesh, dict[int, Skin]] = WeakKeyDictionary()


def simplified_once(mesh: Mesh, most: int) -> Skin:
    known = _SKINS.setdefault(mesh, {})
    if most not in known:
        known[most] = simplified(mesh.triangles, most)
    return known[most]


def simplified(triangles: Array, most: int) -> Skin:
    """At most so many faces. The corners in each cell of a grid merge into their mean."""
    corners, faces = triangles.reshape(-1, 3), np.arange(3 * len(triangles)).reshape(-1, 3)
    low, high = bounds_of(corners)
    cell = _FINEST * (float((high - low).max()) or 1.0)
    while True:
        keys = np.floor((corners - low) / cell) @ [2.0**24, 2.0**12, 1]
        owners = np.unique(keys, return_inverse=True)[1]
        merged = owners[faces]
        a, b, c = merged.T
        merged = merged[(a != b) & (b != c) & (c != a)]
        if len(merged) <= most:
            break
        cell *= max(_COARSER, (len(merged) / most) ** 0.75)
    sums = np.column_stack([np.bincount(owners, column) for column in corners.T])
    return Skin(sums / np.bincount(owners)[:, None], merged)


def within(triangles: Array, low: Array | float, high: Array | float) -> Array:
    """Those that may reach into a rectangle in x and y."""
    a, b, c = triangles[:, :, :2].swapaxes(0, 1)
    meets = (np.maximum(np.maximum(a, b), c) > low) & (np.minimum(np.minimum(a, b), c) < high)
    return np.asarray(triangles[meets[:, 0] & meets[:, 1]])


def rasterised(triangles: Array, width: int, height: int) -> tuple[Array, Array]:
    """Each pixel's greatest depth, or -inf, and the unit normal there, turned to the eye."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    seen = np.abs(normals[:, 2]) > 1e-9
    triangles, normals = triangles[seen], normals[seen] / normals[seen, 2:]
    depths, owners = np.full(width * height, -np.inf), np.zeros(width * height, np.intp)
    heights = np.ptp(triangles[:, :, 1], axis=1).clip(0, height)
    batches = np.flatnonzero(np.diff(np.cumsum(heights) // _ROWS_AT_A_TIME))
    for own in np.split(np.arange(len(triangles)), batches):
        faces, x, y = _covered(triangles[own], width, height)
        faces, pixels = own[faces], y * width + x
        first, slopes = triangles[faces, 0].T, normals[faces].T
        depth = first[2] - slopes[0] * (x + 0.5 - first[0]) - slopes[1] * (y + 0.5 - first[1])
        np.maximum.at(depths, pixels, depth)
        front = depth == depths[pixels]
        owners[pixels[front]] = faces[front]
    units = np.vstack([normals / np.linalg.norm(normals, axis=1, keepdims=True), [0, 0, 1]])
    return depths.reshape(height, width), units[owners].reshape(height, width, 3)


def _covered(triangles: Array, width: int, height: int) -> tuple[Indices, Indices, Indices]:
    """The face, the column and the row of each pixel whose centre lies in a triangle."""
    order = np.argsort(triangles[:, :, 1], axis=1)
    rising = np.take_along_axis(triangles[:, :, :2], order[..., None], axis=1)
    faces, rows = _centres_between(rising[:, 0, 1], rising[:, 2, 1], height)
    low, middle, high = rising[faces].transpose(1, 2, 0)
    y = rows + 0.5

    def crossing(start: Array, end: Array) -> Array:
        return np.asarray(
            start[0] + (end[0] - start[0]) * (y - start[1]) / (end[1] - start[1] + 1e-30)
        )

    long = crossing(low, high)
    short = np.where(y < middle[1], crossing(low, middle), crossing(middle, high))
    spans, columns = _centres_between(np.minimum(long, short), np.maximum(long, short), width)
    return faces[spans], columns, rows[spans]


def _centres_between(low: Array, high: Array, count: int) -> tuple[Indices, Indices]:
    """Each of `count` cells whose centre lies in an interval, after the index of that interval."""
    first, last = (np.ceil(end - 0.5).clip(0, count).astype(np.intp) for end in (low, high))
    owners = np.repeat(np.arange(len(first)), last - first)
    return owners, np.arange(len(owners)) + (last - np.cumsum(last - first))[owners]
