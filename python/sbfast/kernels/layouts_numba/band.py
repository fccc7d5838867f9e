"""The twin of band.hpp. Entry (i, j) of a banded matrix is at [i, i - j]."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbfast.kernels.jit import jit

Array = NDArray[Any]

OWN_ROW, OWN_COLUMN, SUMMED, SHAPE = 0b0011, 0b0101, 4, 5
_PRIME = 67108859


@jit
def moves(shape: Any, summed: Any, slot: int, end: Any) -> Any:
    """Whether a slot's product varies with the spring's x, which is end 0, or with its y."""
    own = OWN_COLUMN if end else OWN_ROW
    return shape & own != 0 and shape & ~own != 0 and (own >> slot & 1 != 0 or summed & own != 0)


@jit
def next_random(state: Any) -> Any:
    return (state * 48271 + 11) % 2147483647


@jit
def number_rows(stamps: Array, shapes: Array, count: int) -> tuple[Array, Array, Array, int]:
    """Each slot's equation or -1, each equation's cell and first column, and the band's width."""
    row_of, size = np.zeros(count, np.int64), 0
    for at in range(4 * len(stamps)):
        row_of[stamps[at // 4, at % 4]] |= shapes[at // 4] >> at % 4 & 1
    cells, first = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for cell in range(count):
        if cell + 1 < count and row_of[cell]:
            row_of[cell], cells[size], first[size] = size, cell, size
            size += 1
        else:
            row_of[cell] = -1
    rows, width = np.zeros((len(stamps), 4), np.int64), 0
    for spring in range(len(stamps)):
        least = size
        for slot in range(4):
            row = row_of[stamps[spring, slot]] if shapes[spring] >> slot & 1 else -1
            rows[spring, slot] = row
            if row >= 0:
                least = min(least, row)
        for slot in range(4):
            own = rows[spring, slot]
            if own >= 0:
                first[own], width = min(first[own], least), max(width, own - least)
    return rows, cells[:size], first, width


@jit
def find_core(stamps: Array, shapes: Array, count: int, core: Array) -> int:
    """Write a least set of cells that depend on each other, and return its size, or 0."""
    rows, cells, first, width = number_rows(stamps, shapes, count)
    matrix, slopes = np.zeros((len(cells), width + 1), np.int64), np.zeros(4, np.int64)
    seed = np.int64(1)
    for unknown in range(2 * len(stamps)):
        spring, end = unknown // 2, unknown % 2
        shape, summed = np.int64(shapes[spring]), np.int64(stamps[spring, SUMMED])
        own, others = (OWN_COLUMN, OWN_ROW) if end else (OWN_ROW, OWN_COLUMN)
        if not (shape & own and shape & ~own):
            continue
        other = next_random(seed)
        seed = next_random(other)
        for slot in range(4):
            factor = other % _PRIME if others >> slot & 1 else 1
            factor = factor if own >> slot & 1 else _PRIME - factor
            slopes[slot] = factor * moves(shape, summed, slot, end)
        for at in range(16):
            i, j = rows[spring, at // 4], rows[spring, at % 4]
            if 0 <= j <= i:
                product = slopes[at // 4] * slopes[at % 4] % _PRIME
                matrix[i, i - j] += product * (seed % _PRIME) % _PRIME
    inverses, scaled = np.zeros(len(cells), np.int64), np.zeros(len(cells), np.int64)
    for i in range(len(cells)):
        for j in range(first[i], i + 1):
            entry = matrix[i, i - j]
            for k in range(max(first[i], first[j]), j):
                entry -= scaled[k] * matrix[j, j - k]
            scaled[j] = entry % _PRIME
            matrix[i, i - j] = scaled[j] * inverses[j] % _PRIME
        if not scaled[i]:
            return _dependence(matrix, cells, first, i, core)
        inverses[i], square = 1, scaled[i]
        for bit in range(26):
            if _PRIME - 2 >> bit & 1:
                inverses[i] = inverses[i] * square % _PRIME
            square = square * square % _PRIME
    return 0


@jit
def _dependence(matrix: Array, cells: Array, first: Array, last: int, core: Array) -> int:
    weights, size = np.zeros(last + 1, np.int64), 0
    weights[last] = 1
    for i in range(last, -1, -1):
        if weights[i] % _PRIME:
            core[size] = cells[i]
            size += 1
            for j in range(first[i], i):
                weights[j] -= weights[i] % _PRIME * matrix[i, i - j]
    return size
