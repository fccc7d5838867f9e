"""The fewest rows that give a polynomial the same norm, with few of them in each of its terms."""

from collections.abc import Sequence

import numpy as np

from sbfast.balance.problem.expression import Monomial, Terms
from sbfast.model.values import Array

# Of a group's largest term. A robot file's right angles are often good to 11 digits only.
_RANK_TOLERANCE = 2e-11


def independent_rows(
    terms: Terms, groups: Sequence[Sequence[Monomial]], typical: Array, scale: float
) -> Terms:
    """Each of the `groups` of terms needs only the rows of the earlier ones, and a few more.

    `typical` has the size of each variable, and `scale` that of the polynomial.
    """
    columns, units = [], []
    for group in groups:
        sizes = np.array([np.prod(typical[list(key)]) for key in group])
        own = np.column_stack([terms[key].ravel() for key in group]) * sizes
        largest = max(np.linalg.norm(own, axis=0).max(), scale)
        columns.append(own / largest)
        units.append(sizes / largest)
    _, sizes, right = np.linalg.svd(np.linalg.qr(np.hstack(columns), "r"), full_matrices=False)
    rank = max(int((sizes > _RANK_TOLERANCE).sum()), 1)
    reduced = right[:rank] * sizes[:rank, None]
    rows = _staircase(reduced, [len(group) for group in groups]).T @ reduced
    rows[np.abs(rows) < _RANK_TOLERANCE / 100] = 0
    keys = [key for group in groups for key in group]
    return dict(zip(keys, (rows / np.concatenate(units)).T, strict=True))


def _staircase(matrix: Array, widths: list[int]) -> Array:
    """An orthonormal basis whose first vectors span the first group of columns, and so on."""
    basis, done = np.eye(len(matrix)), 0
    for group in np.split(matrix, np.cumsum(widths)[:-1], axis=1):
        if done < len(matrix):
            turn, sizes, _ = np.linalg.svd(basis[:, done:].T @ group)
            basis[:, done:] = basis[:, done:] @ turn
            done += int((sizes > _RANK_TOLERANCE).sum())
    return basis
