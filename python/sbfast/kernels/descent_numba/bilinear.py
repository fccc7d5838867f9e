"""The fast path for ideal springs and counterweights."""

import math

from sbfast.kernels import descent as col
from sbfast.kernels.descent import HOLE, LENGTH, MOST_BEND, SIZE
from sbfast.kernels.descent_numba.lanes import (
    LANES,
    Lanes,
    Pointer,
    add,
    gather,
    load,
    run,
    splat,
    store,
    sum_of,
)
from sbfast.kernels.descent_numba.vectors import fill
from sbfast.kernels.descent_numba.workspace import Workspace, inline, stage

A, B = HOLE - 1, HOLE + 2  # x[A + i] and x[B + i] are [1, a][i] and [1, b][i], but for i = 0


@inline
def _contract(size: float, x: Pointer, table: Pointer, out: Pointer, stride: int) -> None:
    """The slopes of terms . weights by the variables, for weights in rows of 16, in lanes."""
    whole = by_x = by_y = by_z = splat(0.0)
    for i in range(4):
        row, a = table + 64 * i, x[A + i] if i else 1.0
        one, u, v, t = load(row), load(row + 16), load(row + 32), load(row + 48)
        by_a = size * (one + u * x[B + 1] + v * x[B + 2] + t * x[B + 3])
        whole, by_x, by_y, by_z = whole + by_a * a, by_x + u * a, by_y + v * a, by_z + t * a
        store(by_a if i else splat(0.0), out + (A + i) * stride)
    store(whole, out + SIZE * stride)
    store(size * by_x, out + (B + 1) * stride)
    store(size * by_y, out + (B + 2) * stride)
    store(size * by_z, out + (B + 3) * stride)


@inline
def _slopes(size: float, x: Pointer, weights: Pointer, out: Pointer) -> None:
    """The same for one set of 16 weights."""
    by_b = load(weights) + x[A + 1] * load(weights + 4) + x[A + 2] * load(weights + 8)
    store(size * (by_b + x[A + 3] * load(weights + 12)), out + B)
    out[SIZE] = out[B] + out[B + 1] * x[B + 1] + out[B + 2] * x[B + 2] + out[B + 3] * x[B + 3]
    by_a = (
        gather(weights, 4) + x[B + 1] * gather(weights + 1, 4) + x[B + 2] * gather(weights + 2, 4)
    )
    store(size * (by_a + x[B + 3] * gather(weights + 3, 4)), out + A)
    out[LENGTH] = 0


@inline
def _gram(w: Workspace, down: int, across: int) -> Pointer:
    return w.gram + 256 * (w.site_of[down] * w.site_count + w.site_of[across])


@inline
def _times_gram(w: Workspace, terms: Pointer, out: Pointer) -> None:
    for element in range(w.count):
        a = b = c = d = splat(0.0)
        for other in range(w.count):
            row = _gram(w, other, element)
            for i in range(16):
                term, own = terms[16 * other + i], row + 16 * i
                a, b = a + term * load(own), b + term * load(own + 4)
                c, d = c + term * load(own + 8), d + term * load(own + 12)
        store(a, out + 16 * element)
        store(b, out + 16 * element + 4)
        store(c, out + 16 * element + 8)
        store(d, out + 16 * element + 12)


@inline
def _lifted(scratch: Pointer, first: float, hole: Pointer) -> Lanes:
    scratch[0], scratch[1], scratch[2], scratch[3] = first, hole[0], hole[1], hole[2]
    return load(scratch)


@stage
def measure_loads(w: Workspace) -> None:
    for element in range(w.count):
        x = w.point + element * col.VARIABLES
        b = _lifted(w.slope, 1.0, x + B + 1) * w.sizes[element]
        for i in range(4):
            store(b * (x[A + i] if i else 1.0), w.terms + 16 * element + 4 * i)
    _times_gram(w, w.terms, w.pulls)
    square = splat(0.0)
    for i in range(0, 16 * w.count, LANES):
        with_load = load(w.cross + 16 * w.site_of[i >> 4] + (i & 15))
        add(with_load, w.pulls + i)
        square += load(w.terms + i) * (load(w.pulls + i) + with_load)
    w.mean_square = abs(w.square + sum_of(square))


@stage
def expand_loads(w: Workspace) -> None:
    size, rows, columns = w.size, w.rows, w.rows + 16 * col.VARIABLES
    for element in range(w.count):
        first = element * col.VARIABLES
        _slopes(w.sizes[element], w.x + first, w.pulls + 16 * element, w.gradient + first)
        for other in range(element + 1):
            second, gram = other * col.VARIABLES, _gram(w, other, element)
            block, mirror = w.hessian + first * size + second, w.hessian + second * size + first
            for i in range(0, 16, LANES):
                _contract(w.sizes[other], w.x + second, gram + i, rows + i, 16)
            for i in range(0, col.VARIABLES, LANES):
                for k in range(16):
                    store(gather(rows + 16 * i + k, 16), columns + 16 * k)
                _contract(w.sizes[element], w.x + first, columns, block + i, size)
            for k in range(col.VARIABLES if other < element else 0):
                store(gather(block + k, size), mirror + k * size)
                store(gather(block + LANES * size + k, size), mirror + k * size + LANES)


@stage
def curve_loads(w: Workspace) -> None:
    size = w.size
    for element in range(w.count):
        block, slopes = (
            w.hessian + element * col.VARIABLES * (size + 1),
            w.gradient + element * col.VARIABLES,
        )
        block[SIZE] += slopes[SIZE]
        for i in range(HOLE, col.VARIABLES):
            block[i] += slopes[i]
            block[i * size] += slopes[i]
        for i in range(1, 4):
            for k in range(1, 4):
                mixed = w.sizes[element] * w.pulls[16 * element + 4 * i + k]
                block[(A + i) * size + B + k] += mixed
                block[(B + k) * size + A + i] += mixed


@stage
def bend_step(w: Workspace) -> None:
    """A second-order correction, from the load that the step's straight line misses."""
    for element in range(w.count):
        x, step, size = (
            w.x + element * col.VARIABLES,
            w.step + element * col.VARIABLES,
            w.sizes_at_x[element],
        )
        growth = math.exp(step[SIZE])
        gained, missed = size * (growth - 1), size * (growth - 1 - step[SIZE])
        b, to_b = _lifted(w.slope, 1.0, x + B + 1), _lifted(w.slope, 0.0, step + B + 1)
        for i in range(4):
            a, to_a = (x[A + i], step[A + i]) if i else (1.0, 0.0)
            terms = b * (missed * a + gained * to_a) + to_b * (gained * a + size * growth * to_a)
            store(terms, w.bent_terms + 16 * element + 4 * i)
    _times_gram(w, w.bent_terms, w.bent_pulls)
    fill(w.rest, w.size, 0.0)
    for element in range(w.count):
        first = element * col.VARIABLES
        _slopes(w.sizes_at_x[element], w.x + first, w.bent_pulls + 16 * element, w.rest + first)
    run(w.substitute, w)
    length = bend = splat(0.0)
    for i in range(0, w.size, LANES):
        length += load(w.step + i) * load(w.step + i)
    for i in range(0, w.moving_count, LANES):
        bend += load(w.side + i) * load(w.side + i)
    if sum_of(bend) < MOST_BEND * MOST_BEND * sum_of(length):
        for i in range(w.moving_count):
            w.step[w.moving[i]] += w.side[i]
