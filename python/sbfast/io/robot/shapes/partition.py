"""Divide points on a surface into pieces that a capsule or a box would each fit well."""

import itertools

import numpy as np
from numpy.typing import NDArray

from sbfast.io.robot.shapes.enclose import (
    RINGS,
    box_cost,
    capsule_cost,
    exact,
    least_box,
    outermost,
)
from sbfast.kernels import meshes
from sbfast.model.values import Array

Piece = NDArray[np.intp]  # indices of points

_SLABS = 24  # a cut may lie between any two
_SURPLUS = 3  # pieces: a fork gains from its second cut only, so cut too often and join again
_HOPE = 0.1  # of its cost: what halving a piece is expected to gain in later cuts
_ASKEW = 0.7  # a part lies askew in its link if a turned box is this much smaller

_RING = np.array([RINGS[axis, :, (axis + 1) % 3] for axis in range(3)]).reshape(-1, 3)
_NORMALS = [0, 12, 24, 3, 9, 15, 21, 27, 33]  # of the cuts: the axes and their diagonals
_AXIAL = [24, 0, 12]  # the direction that each ring turns about


class _Cutter:
    """Judges a piece by its widths in the rings' directions."""

    def __init__(self, points: Array, pad: float) -> None:
        box = least_box(outermost(points), pad)
        askew = box.cost(pad) < _ASKEW * box_cost(np.ptp(points, axis=0), pad)
        along = points @ exact(_RING @ box.axes if askew else _RING).T
        self.reach, self.pad = np.hstack([along, -along]).astype(np.float32), pad

    def rough_cost(self, reach: NDArray[np.floating]) -> Array:
        # With the directions along the first axis, each step runs through long rows.
        widths = np.ascontiguousarray((reach[..., :36] + reach[..., 36:]).T)
        rings, axial = widths.reshape(3, 2, 6, *widths.shape[1:]), widths[_AXIAL]
        padded = rings + 2 * self.pad
        areas = (padded[:, 0] * padded[:, 1]).min(axis=1)
        boxes = areas * box_cost(axial[..., None], self.pad)
        radii = rings.max(axis=(1, 2)) / 2
        capsules = capsule_cost(np.maximum(axial - radii, 0), radii, self.pad)
        return np.asarray(np.minimum(boxes, capsules).min(axis=0).T)

    def cost(self, piece: Piece) -> float:
        return float(self.rough_cost(self.reach[piece].max(axis=0)))

    def cut(self, piece: Piece) -> tuple[float, list[Piece]]:
        """The two sides of the best plane through the piece, and their cost."""
        reach = self.reach.take(piece, axis=0)
        along = np.ascontiguousarray(reach.T[_NORMALS], float)
        along -= along.min(axis=1, keepdims=True)
        slabs = (along * _SLABS / (along.max(axis=1, keepdims=True) + 1)).astype(np.int32)
        normals, cuts = np.nonzero(np.arange(_SLABS - 1) < slabs.max(axis=1, keepdims=True))
        if not len(cuts):
            return np.inf, [piece]
        sides = meshes.beside_cuts(reach, slabs, _SLABS)[:, normals, cuts]
        costs = self.rough_cost(sides).sum(axis=0)
        normal, cut = normals[costs.argmin()], cuts[costs.argmin()]
        ordered = piece[np.argsort(along[normal], kind="stable")]
        below = np.count_nonzero(slabs[normal] <= cut)
        return float(costs.min()), [ordered[:below], ordered[below:]]

    def division(self, piece: Piece) -> tuple[float, list[Piece]]:
        """What dividing the piece promises, and the sides: halves, if no cut gains at once."""
        whole, (cost, sides) = self.cost(piece), self.cut(piece)
        if whole - cost > _HOPE * whole or len(sides) < 2:
            return whole - cost, sides
        along = self.reach[piece][:, _AXIAL]
        longest = along[:, np.ptp(along, axis=0).argmax()]
        below = longest <= (longest.min() + longest.max()) / 2
        return (-np.inf if below.all() else _HOPE * whole), [piece[below], piece[~below]]


def partitions(points: Array, most: int, pad: float) -> list[list[Piece]]:
    """The indices of the pieces, for one piece, for two, and so on up to `most`."""
    cutter = _Cutter(points, pad)
    whole: Piece = np.arange(len(points))
    entries = [(whole, *cutter.division(whole))]
    while len(entries) < most + _SURPLUS:
        gains = [gain for _, gain, _ in entries]
        if max(gains) == -np.inf:
            break
        entries += [(x, *cutter.division(x)) for x in entries.pop(int(np.argmax(gains)))[2]]
    pieces, found = [piece for piece, _, _ in entries], []
    while len(pieces) > 1:
        if len(pieces) <= most:
            found.append(pieces := _recut(cutter, pieces))
        pieces = _joined(cutter, pieces)
    return [[whole], *reversed(found)]


def _joined(cutter: _Cutter, pieces: list[Piece]) -> list[Piece]:
    reach = np.array([cutter.reach[piece].max(axis=0) for piece in pieces])
    own, (first, second) = cutter.rough_cost(reach), np.triu_indices(len(pieces), 1)
    losses = cutter.rough_cost(np.maximum(reach[first], reach[second])) - own[first] - own[second]
    pair = first[losses.argmin()], second[losses.argmin()]
    others = [piece for index, piece in enumerate(pieces) if index not in pair]
    return [*others, np.concatenate([pieces[index] for index in pair])]


def _recut(cutter: _Cutter, pieces: list[Piece]) -> list[Piece]:
    """Move the border between each two pieces to where it is best."""
    pieces = list(pieces)
    for i, j in itertools.combinations(range(len(pieces)), 2):
        cost, sides = cutter.cut(np.concatenate([pieces[i], pieces[j]]))
        if cost < cutter.cost(pieces[i]) + cutter.cost(pieces[j]):
            pieces[i], pieces[j] = sides
    return pieces
