"""A start for a chain's equations: the root that deciding its layout finds."""

import numpy as np
from numpy.typing import NDArray

from sbfast.kernels.stiffness import Indices, Linkage
from sbfast.layouts.loads import Loads
from sbfast.layouts.roots import MOST_DOF, MOST_SPRINGS, root_at
from sbfast.model.values import Array

_TRIES = 64


def layout_start(
    linkage: Linkage, guess: Array, given: Array, lower: Array, upper: Array, seed: int = 0
) -> Array | None:
    """`guess` with the springs' points at a root, and its other unknowns held.

    The root knows nothing of bounds, nor of the few coordinates that may be given. None where the
    linkage is no chain under loads from the ground, or no root is found.
    """
    springs, unknowns, bodies = linkage.springs.copy(), linkage.unknowns, len(linkage.parents)
    backward = springs[:, 0] > springs[:, 1]
    springs[backward] = springs[backward][:, [1, 0, 2, 5, 6, 3, 4]]
    if (
        bodies - 1 > MOST_DOF
        or not 0 < len(springs) <= MOST_SPRINGS
        or np.any(linkage.parents != np.arange(bodies) - 1)
        or np.any(linkage.loads[:, 0])
        or np.any(springs[:, 0] == springs[:, 1])
        or np.mean(springs[:, 3:] < unknowns) <= 0.5
    ):
        return None
    values = np.concatenate([guess, given, linkage.values[unknowns + len(given) :]])
    # The springs near the diagonal cancel the sum of all longer ones, so those are best soft.
    values[springs[:, 2]] /= np.where(springs[:, 2] < unknowns, springs[:, 1] - springs[:, 0], 1)
    values[:unknowns] = values[:unknowns].clip(lower, upper)
    for (target, source), factor in zip(linkage.sums, linkage.factors, strict=True):
        values[target] += factor * values[source]
    rates, offsets = values[springs[:, 2]], _points(values, linkage.offsets[1:])
    if not rates.min() > 0:
        return None
    pairs = [(u + 1, v + 1) for u, v in springs[:, :2].tolist()]
    root = root_at(_loads(linkage, values, offsets[1:]), pairs, rates, _TRIES, seed)
    if root is None:
        return None
    a = root.a + offsets[0] * (springs[:, 0] == 0)
    values[springs[:, 3:]] = np.column_stack([a.real, a.imag, root.b.real, root.b.imag])
    return np.asarray(values[:unknowns].clip(lower, upper))


def _points(values: Array, places: Indices) -> NDArray[np.complex128]:
    return values[places[:, 0]] + 1j * values[places[:, 1]]


def _loads(linkage: Linkage, values: Array, lengths: NDArray[np.complex128]) -> Loads:
    rows = linkage.loads
    forces = values[rows[:, 2]] * _points(values, rows[:, 3:5])
    return Loads.under(zip(rows[:, 1], _points(values, rows[:, 5:7]), forces, strict=True), lengths)
