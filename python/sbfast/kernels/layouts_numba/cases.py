"""The twin of cases.hpp."""

from typing import Any, NamedTuple

import numpy as np

from sbfast.kernels.jit import jit
from sbfast.kernels.layouts_numba.band import (
    OWN_COLUMN,
    OWN_ROW,
    SHAPE,
    SUMMED,
    Array,
    find_core,
    moves,
    next_random,
)

_LOADED, OPEN = 1, 2
CASE, NO_MORE, _OUT_OF_STEPS = range(3)
_LEAST_STEPS = 16
PENDING, FALLEN, BROKEN, STOOD, _STEPS, _COIN, _FORK, _CORE_SIZE = range(8)
_COVER, _BLAME, _LINK, _CORE, _FORKED, _GROUP = range(6)


class Search(NamedTuple):
    """The members of the class Cases: its numbers in `state`, and its vectors as rows of `work`."""

    stamps: Array
    roles: Array
    stack: Array
    state: Array
    work: Array


@jit
def new_search(stamps: Array, roles: Array) -> Search:
    springs = len(stamps)
    stack = np.empty((2 * springs + 2, springs), np.uint8)  # each split fixes an end
    work = np.zeros((6, max(len(roles), 2 * springs) + 2), np.int64)
    return Search(stamps, roles, stack, np.zeros(8, np.int64), work)


@jit
def restart(search: Search, steps: Any) -> None:
    stamps, _, stack, state, work = search
    state[_STEPS], state[PENDING], state[FALLEN], state[STOOD] = steps, 1, 0, 0
    for spring in range(len(stamps)):
        stack[0, spring] = stamps[spring, SHAPE]
    work[_FORKED, 0] = -1


@jit
def _follow(search: Search) -> int:
    stamps, roles, stack, state, work = search
    shapes, cover = stack[state[PENDING]], work[_COVER]
    for cell in range(len(roles)):
        cover[cell] = roles[cell]
    for spring in range(len(stamps)):
        for slot in range(4):
            cover[stamps[spring, slot]] += shapes[spring] >> slot & 1
    forced = True
    while forced:
        for cell in range(len(roles)):
            if roles[cell] == _LOADED and cover[cell] == 1:
                return cell
        forced, state[_FORK], most_blame = False, -1, -1
        for spring in range(len(stamps)):
            shape, summed, alone = np.int64(shapes[spring]), np.int64(stamps[spring, SUMMED]), 0
            for slot in range(4):
                alone |= (cover[stamps[spring, slot]] == 1) << slot & shape
            for slot in range(4):
                if not alone >> slot & 1:
                    continue
                row, column = OWN_ROW << (slot & 2), OWN_COLUMN << (slot & 1)
                by_x = moves(shape, summed, slot, np.int64(0))
                by_y = moves(shape, summed, slot, np.int64(1))
                if not by_x and not by_y:
                    return int(stamps[spring, slot])
                whole_row, whole_column = alone & row == row, alone & column == column
                if not by_x or not by_y or whole_row or whole_column:
                    gone = shape & (row if by_x and (not by_y or whole_row) else column)
                    for each in range(4):
                        cover[stamps[spring, each]] -= gone >> each & 1
                    shapes[spring], forced = shape ^ gone, True
                    break
                blame = 0
                for each in range(4):
                    blame += work[_BLAME, stamps[spring, each]]
                if blame > most_blame:
                    most_blame, state[_FORK] = blame, 4 * spring + slot
    return -1


@jit
def _undrained(search: Search) -> int:
    stamps, roles, stack, state, work = search
    link, drain = work[_LINK], len(roles) - 1
    for cell in range(len(roles)):
        link[cell] = drain if roles[cell] == OPEN else cell
    for spring in range(len(stamps)):
        slots = stack[state[PENDING], spring] & stamps[spring, SUMMED]
        group = -1 if slots else drain
        for slot in range(4):
            if slots >> slot & 1:
                other = int(stamps[spring, slot])
                while link[other] != other:
                    link[other] = link[link[other]]
                    other = link[other]
                if group >= 0:
                    link[min(group, other)] = max(group, other)
                group = max(group, other)
        work[_GROUP, spring] = group
    for spring in range(len(stamps)):
        head = work[_GROUP, spring]
        while link[head] != head:
            head = link[head]
        if head != drain:
            return int(work[_GROUP, spring])
    return -1


@jit
def next_case(search: Search) -> int:
    stamps, _, stack, state, work = search
    while state[PENDING] > 0:
        if state[_STEPS] <= 0:
            return _OUT_OF_STEPS
        state[_STEPS] -= 1
        state[PENDING] -= 1
        top, broken = state[PENDING], _follow(search)
        if broken < 0:
            broken = _undrained(search)
        if broken >= 0:
            if not state[FALLEN]:
                state[BROKEN] = broken
            state[FALLEN] += 1
            work[_BLAME, broken] += 1
            if work[_FORKED, top] >= 0:
                work[_BLAME, work[_FORKED, top]] += 1
        elif state[_FORK] < 0:
            state[STOOD] = 1
            return CASE
        else:
            spring, slot = state[_FORK] // 4, state[_FORK] % 4
            state[_COIN] = next_random(state[_COIN])
            side = state[_COIN] >> 8 & 1
            for each in range(len(stamps)):
                stack[top + 1, each] = stack[top, each]
            stack[top + side, spring] &= ~(OWN_ROW << (slot & 2))
            stack[top + 1 - side, spring] &= ~(OWN_COLUMN << (slot & 1))
            work[_FORKED, top] = work[_FORKED, top + 1] = stamps[spring, slot]
            state[PENDING] += 2
    return NO_MORE


@jit
def _independent(search: Search) -> bool:
    stamps, roles, stack, state, work = search
    state[_CORE_SIZE] = find_core(stamps, stack[state[PENDING]], len(roles), work[_CORE])
    for each in range(state[_CORE_SIZE]):
        work[_BLAME, work[_CORE, each]] += 1
    return bool(state[_CORE_SIZE] == 0)


@jit
def _skip_core(search: Search) -> None:
    stamps, roles, stack, state, work = search
    for cell in range(len(roles)):
        work[_LINK, cell] = 0
    for each in range(state[_CORE_SIZE]):
        work[_LINK, work[_CORE, each]] = 1
    for spring in range(len(stamps)):
        shape, inside = np.int64(stack[state[PENDING], spring]), 0
        for slot in range(4):
            inside |= work[_LINK, stamps[spring, slot]] << slot
        work[_GROUP, spring] = ~shape if inside & shape else inside
    while state[PENDING] > 0:
        for spring in range(len(stamps)):
            if stack[state[PENDING] - 1, spring] & work[_GROUP, spring]:
                return
        state[PENDING] -= 1


@jit
def find_case(search: Search, steps: int, any_case: bool) -> int:
    allowed = len(search.stamps) + _LEAST_STEPS
    while steps > 0:
        restart(search, allowed)
        step = next_case(search)
        while step == CASE and not any_case and not _independent(search):
            _skip_core(search)
            step = next_case(search)
        if step != _OUT_OF_STEPS:
            return step
        steps, allowed = steps - allowed, allowed + allowed // 8
    return _OUT_OF_STEPS


@jit
def list_cases(
    stamps: Array, roles: Array, steps: int, by_cores: bool, shapes: Array, cores: Array
) -> tuple[int, bool]:
    search, count = new_search(stamps, roles), 0
    find_case(search, steps, not by_cores)
    restart(search, steps)
    step = next_case(search)
    while step == CASE and count < len(shapes):
        for spring in range(len(stamps)):
            shapes[count, spring] = search.stack[search.state[PENDING], spring]
        for cell in range(len(roles)):
            cores[count, cell] = False
        if not _independent(search):
            for each in range(search.state[_CORE_SIZE]):
                cores[count, search.work[_CORE, each]] = True
            if by_cores:
                _skip_core(search)
        count, step = count + 1, next_case(search)
    return count, step == NO_MORE
