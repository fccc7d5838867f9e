"""The twin of listing.hpp."""

import numpy as np

from sbfast.kernels.jit import jit
from sbfast.kernels.layouts_numba.band import Array
from sbfast.kernels.layouts_numba.cases import NO_MORE, OPEN, new_search, next_case, restart

_TAIL_ROWS, _TAIL_GROUPS, _PRUNING_STEPS = 5, 32, 64
_GUARDS = np.uint64(0x8080808080808080)


@jit
def _refuted(stamps: Array, roles: Array, path: Array, last: int) -> bool:
    own, known, springs = np.empty_like(stamps), np.empty_like(roles), 0
    for cell in range(len(roles)):
        known[cell] = roles[cell] if cell <= last else OPEN
        if cell <= last and path[cell]:
            for column in range(6):
                own[springs, column] = stamps[cell, column]
            springs += 1
    search = new_search(own[:springs], known)
    restart(search, np.int64(_PRUNING_STEPS))
    return next_case(search) == NO_MORE


@jit
def _finish(
    ending: Array,
    index: int,
    bits: Array,
    tails: Array,
    needs: Array,
    first: int,
    end: int,
    out: Array,
    count: int,
) -> int:
    links, crossing = len(ending) - 1, 0
    passing = columns = reached = 0
    for back in range(min(_TAIL_ROWS, links - 1)):
        crossing += ending[links - back]
        passing |= min(crossing, 127) << 8 * back
        columns |= min(crossing + ending[links - back], 127) << 8 * back
        reached |= min(ending[links - back], 127) << 8 * back
    low = np.uint64(passing | columns << 40) | _GUARDS
    high = np.uint64(columns >> 24 | reached << 16 | min(index, 127) << 56) | _GUARDS
    head = np.uint64(bits[0])
    for tail in range(first, end):
        out[count, 0] = head | tails[tail, 0]
        for word in range(1, len(bits)):
            out[count, word] = np.uint64(bits[word]) | tails[tail, word]
        count += (low - needs[tail, 0]) & (high - needs[tail, 1]) & _GUARDS == _GUARDS
    return count


@jit
def list_layouts(
    sizes: Array,
    cells: Array,
    least: Array,
    groups: Array,
    tails: Array,
    needs: Array,
    stamps: Array,
    roles: Array,
    path: Array,
    depth: int,
    steps: int,
    out: Array,
) -> tuple[int, int]:
    # One loop, because calls that pass arrays would cost more than the work that they do.
    links, springs, shorts, index, lin = sizes[0], sizes[1], sizes[2], sizes[3], sizes[4]
    ending, bits = np.zeros(links + 1, np.int64), np.zeros(tails.shape[1], np.int64)
    cell, take, count = 0, 1, 0 * links  # not a literal, for which numba would compile twice
    while cell >= 0:
        if cell < depth:
            take = path[cell]
        elif take == 1:
            depth, steps = 0, steps - 1
            if steps < 0:
                break
        move = 0
        if cell == len(cells):
            group, take = 2 * springs + shorts, -1
            if group < _TAIL_GROUPS:
                first, end = groups[group], groups[group + 1]
                if end - first > len(out) - count:
                    break
                count = _finish(ending, index, bits, tails, needs, first, end, out, count)
                steps -= (end - first) // 16
        if take < 0:
            cell -= 1
            if cell < 0 or not path[cell]:
                continue
            take, move = 0, -1
        u, v = cells[cell, 0], cells[cell, 1]
        short, cost = lin * (v == u + 1), v - u + 1
        if not move:
            passes = cells[cell, 2 + take] != 0 and springs >= take and shorts >= take * short
            if passes:
                rest = least[cell + 1, springs - take, shorts - take * short]
                passes = rest <= index - take * cost
            path[cell] = take
            if passes and lin and v == links:
                starting, crossing = 0, take
                for back in range(links - u):
                    starting += path[cell - back]
                    crossing += ending[links - back]
                    passes &= starting + ending[links - back] > 0
                passes &= starting + crossing >= links - u and ending[u + 1] + crossing >= u
            if passes and v == links and len(roles):
                passes, steps = not _refuted(stamps, roles, path, cell), steps - cell * (not depth)
            if not passes:
                take -= 1
                continue
            move = take
        springs, shorts, index = springs - move, shorts - move * short, index - move * cost
        ending[v] += move
        bits[cell >> 6] ^= (move & 1) << (cell & 63)
        if move >= 0:
            cell, take = cell + 1, 1
    return count, cell
