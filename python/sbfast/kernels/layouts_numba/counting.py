"""The twin of counting.hpp."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbfast.kernels.jit import jit

Array = NDArray[Any]

_OWED_SHIFT, _UNCOVERED, _SHORT_USED = 56, 1 << 60, 1 << 61
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@jit
def _canonical(state: int, decided: int, columns_after: int, twins: Array, opened: Array) -> int:
    rows, empty_ahead = len(twins), False
    for row in range(rows):
        opened[row] = state >> 4 * row & 15
        empty_ahead |= opened[row] == 0 and row > decided
    if not empty_ahead:
        state &= ~_UNCOVERED
    barrier = decided + 1 if state & _UNCOVERED else 0
    while barrier < rows and 0 != opened[barrier] != columns_after + (barrier > decided):
        barrier += 1
    for row in range(barrier + 2, rows):
        at = row
        while twins[at] > barrier and opened[twins[at]] > opened[at]:
            opened[twins[at]], opened[at] = opened[at], opened[twins[at]]
            at = twins[at]
    if rows > 1 and twins[1] == 0 and opened[0] < opened[1]:
        opened[0], opened[1] = opened[1], opened[0]
    state = state >> _OWED_SHIFT << _OWED_SHIFT
    for row in range(rows):
        state |= opened[row] << 4 * row
    return state


@jit
def decide_cell(
    states: Array, rule: Array, twins: Array, slots: Array, fresh: Array, size: int, targets: Array
) -> int:
    row, rows_after, mask = rule[0], len(twins) - 1 - rule[0], len(slots) - 1
    opened = np.empty(len(twins), np.int64)
    for i in range(len(states)):
        for take in range(2):
            state, targets[i, take] = states[i], -1
            left, owed = state >> 4 * row & 15, state >> _OWED_SHIFT & 15
            if not (rule[2 + take] and rule[4] <= left - take <= rule[5]):
                continue
            if (left == 0 and state & _UNCOVERED) or owed - take > rows_after:
                continue
            if take:
                if rows_after == 0:
                    if state & _SHORT_USED:
                        continue
                    state |= _SHORT_USED
                state = state - (1 << 4 * row) - (min(owed, 1) << _OWED_SHIFT) & ~_UNCOVERED
            state = _canonical(state, row, rule[1], twins, opened)
            mixed = np.uint64(state) * _MIXER
            slot = np.int64((mixed ^ mixed >> np.uint64(32)) * _MIXER >> np.uint64(32)) & mask
            while slots[slot] and fresh[slots[slot] - 1] != state:
                slot = slot + 1 & mask
            if not slots[slot]:
                fresh[size] = state
                size += 1
                slots[slot] = size
            targets[i, take] = slots[slot] - 1
    return size


@jit
def add_tallies(
    tallies: Array,
    targets: Array,
    index_shifts: Array,
    spring_shifts: Array,
    moduli: Array,
    out: Array,
) -> None:
    for state in range(len(targets)):
        for branch in range(len(spring_shifts)):
            target, up = targets[state, branch], index_shifts[state, branch]
            along = spring_shifts[branch]
            for lane in range(len(moduli) if target >= 0 else 0):
                modulus = moduli[lane]
                for index in range(max(0, -up), min(tallies.shape[2], out.shape[2] - up)):
                    for i in range(max(0, -along), min(tallies.shape[3], out.shape[3] - along)):
                        place = target, lane, index + up, i + along
                        over = tallies[state, lane, index, i] - modulus + out[place]
                        out[place] = over + (modulus & over >> 63)
