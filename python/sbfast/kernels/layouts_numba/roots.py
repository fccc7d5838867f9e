"""The twin of roots.hpp and verdicts.hpp."""

import numpy as np

from sbfast.kernels.jit import jit
from sbfast.kernels.layouts_numba.band import (
    OWN_COLUMN,
    OWN_ROW,
    SUMMED,
    Array,
    moves,
    number_rows,
)
from sbfast.kernels.layouts_numba.cases import (
    BROKEN,
    CASE,
    FALLEN,
    NO_MORE,
    PENDING,
    STOOD,
    find_case,
    new_search,
)

_ITERATIONS, _SQUARED_RESIDUAL, _SQUARED_STEP, _SQUARED_REACH = 60, 1e-20, 1e-14, 1e12
_DAMPING, _ROUNDING = 1e-12, 1e-13
_ROOT, _REFUTED, _STANDING, _OVERDETERMINED = range(4)


@jit
def _factorise(rows: Array, slopes: Array, first: Array, normal: Array, residual: Array) -> None:
    for i in range(len(residual)):
        for j in range(normal.shape[1]):
            normal[i, j] = 0
    for end in range(len(slopes)):
        for a in range(4):
            for b in range(4):
                i, j = rows[end // 2, a], rows[end // 2, b]
                if 0 <= j <= i:
                    normal[i, i - j] += slopes[end, a] * slopes[end, b].conjugate()
    for i in range(len(residual)):
        pivot = normal[i, 0].real * (1 + _ROUNDING) + _DAMPING
        for j in range(first[i], i):
            entry = normal[i, i - j]
            for k in range(max(first[i], first[j]), j):
                entry -= normal[i, i - k] * normal[j, j - k].conjugate()
            entry *= normal[j, 0].real
            normal[i, i - j] = entry
            pivot -= entry.real * entry.real + entry.imag * entry.imag
            residual[i] -= entry * residual[j]
        normal[i, 0] = 1 / np.sqrt(max(pivot, _DAMPING))
        residual[i] *= normal[i, 0].real
    for i in range(len(residual) - 1, -1, -1):
        residual[i] *= normal[i, 0].real
        for j in range(first[i], i):
            residual[j] -= normal[i, i - j].conjugate() * residual[i]


@jit
def _solve(
    stamps: Array, shapes: Array, loads: Array, rates: Array, start: Array, point: Array
) -> bool:
    rows, cells, first, width = number_rows(stamps, shapes, len(loads))
    residual = np.empty(len(cells), np.complex128)
    normal = np.empty((len(cells), width + 1), np.complex128)
    slopes = np.empty((2 * len(stamps), 4), np.complex128)
    for end in range(len(slopes)):
        shape, own = shapes[end // 2], OWN_COLUMN if end % 2 else OWN_ROW
        free = shape & own and shape & ~own
        point[end // 2, end % 2] = start[end // 2, end % 2] if free else (shape & own != 0) + 0j
    settled = False
    for _ in range(_ITERATIONS + 1):
        for row in range(len(cells)):
            residual[row] = loads[cells[row]]
        for at in range(4 * len(stamps)):
            spring, slot = at // 4, at % 4
            if rows[spring, slot] < 0:
                continue
            shape, summed = np.int64(shapes[spring]), np.int64(stamps[spring, SUMMED])
            dx = 1.0 if slot < 2 else -1.0 * (summed & OWN_ROW != 0)
            dy = 1.0 if slot % 2 == 0 else -1.0 * (summed & OWN_COLUMN != 0)
            x, y = slot // 2 + dx * point[spring, 0], slot % 2 + dy * point[spring, 1]
            residual[rows[spring, slot]] += rates[spring] * x * y
            for end in range(2):
                slope = rates[spring] * (dy * x if end else dx * y)
                slopes[2 * spring + end, slot] = slope if moves(shape, summed, slot, end) else 0j
        if settled:
            cost = 0.0
            for value in residual:
                cost += value.real * value.real + value.imag * value.imag
            return cost < _SQUARED_RESIDUAL
        _factorise(rows, slopes, first, normal, residual)
        reach, moved = 1.0, 0.0
        for end in range(len(slopes)):
            step, here = 0j, point[end // 2, end % 2]
            for slot in range(4):
                if rows[end // 2, slot] >= 0:
                    step += slopes[end, slot].conjugate() * residual[rows[end // 2, slot]]
            length = step.real * step.real + step.imag * step.imag
            longest = 1 + here.real * here.real + here.imag * here.imag
            here -= step * np.sqrt(longest / length) if length > longest else step
            point[end // 2, end % 2], moved = here, moved + length
            reach += here.real * here.real + here.imag * here.imag
        if not reach < _SQUARED_REACH:
            break
        settled = moved < _SQUARED_STEP * reach
    return False


@jit
def examine(
    stamps: Array,
    roles: Array,
    loads: Array,
    layouts: Array,
    steps: int,
    any_case: bool,
    rates: Array,
    starts: Array,
    roots: Array,
    outcomes: Array,
) -> None:
    own = np.empty((layouts.shape[1], 6), np.int32)
    for layout in range(len(layouts)):
        for at in range(own.size):
            own[at // 6, at % 6] = stamps[layouts[layout, at // 6], at % 6]
        search, finding, detail, fallen = new_search(own, roles), _STANDING, 0, 0
        for start in range(len(rates) + 1):
            step = find_case(search, steps, any_case)
            if step == NO_MORE and not search.state[STOOD]:
                finding, detail, fallen = _REFUTED, search.state[BROKEN], search.state[FALLEN]
            elif step != CASE and not start:
                finding = _OVERDETERMINED
            if step != CASE or start == len(rates):
                break
            shapes = search.stack[search.state[PENDING]]
            if _solve(own, shapes, loads, rates[start], starts[start], roots[layout]):
                finding, detail = _ROOT, start
                break
        outcomes[layout, 0], outcomes[layout, 1], outcomes[layout, 2] = finding, detail, fallen
