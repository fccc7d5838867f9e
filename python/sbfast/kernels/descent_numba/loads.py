"""The joint loads in sampled poses: their RMS, their peak, and bounds on them."""

import math

from sbfast.kernels import descent as col
from sbfast.kernels.descent import BLOCK, HOLE
from sbfast.kernels.descent_numba.lanes import (
    LANES,
    Lanes,
    Pointer,
    add,
    load,
    most_of,
    root,
    run,
    splat,
    store,
    sum_of,
)
from sbfast.kernels.descent_numba.pulley import wrap_on_pulley
from sbfast.kernels.descent_numba.vectors import (
    FRAME,
    VECTOR,
    copy,
    cross,
    dot,
    fill,
    in_axes_of,
    minus,
    plus,
    point,
    put,
    times,
    turned,
    vector,
)
from sbfast.kernels.descent_numba.workspace import LINE_ROWS, Workspace, inline, stage
from sbfast.kernels.lanes import if_less, least, most

# `w.lines` keeps from the last measure: the line, the hole, 1 / its length, and the tension.
_PER_SPAN, _TENSION, _TWIST = 6 * BLOCK, 7 * BLOCK, 6 * BLOCK


@inline
def law_of(w: Workspace, element: int) -> tuple[float, float, float]:
    """The pull's slopes by the span and by the length, and its value at no span, less preload."""
    own, size = w.elements + element * col.COLUMNS, w.sizes[element]
    by_length = size * (own[col.BASE_SHARE] - own[col.SLOPE])
    rest = size * own[col.BASE] + by_length * w.point[element * col.VARIABLES + col.LENGTH]
    return size * own[col.SLOPE], by_length, rest


@inline
def block_of(w: Workspace, element: int, block: int) -> tuple[Pointer, Pointer, Pointer, Pointer]:
    """An element's two frames, kept lines and spans."""
    site, row = w.sites + 3 * w.site_of[element], element * w.blocks + block
    a, b = site[1] * w.blocks + block, site[2] * w.blocks + block
    lines = w.lines + row * LINE_ROWS * BLOCK
    return w.frames + a * FRAME, w.frames + b * FRAME, lines, w.spans + row * BLOCK


@inline
def _twist(w: Workspace, body: int, joint: int, block: int) -> Pointer:
    return w.twists + ((body * w.joints + joint) * w.blocks + block) * _TWIST


@stage
def begin_loads(w: Workspace) -> None:
    """The mechanism's loads, with the weight of the trial's hardware."""
    down = point(w.down)
    copy(w.loads, w.joints * w.poses, w.carried)
    for index in range(2 * w.count):
        element, end = index >> 1, index & 1
        weight = w.elements + element * col.COLUMNS + col.WEIGHT + 4 * end
        body = w.sites[3 * w.site_of[element] + 1 + end]
        for pose in range(0, w.poses if weight[0] else 0, LANES):
            block, lane = pose // BLOCK, pose % BLOCK
            frame = w.frames + (body * w.blocks + block) * FRAME + lane
            moment = plus(times(vector(frame), splat(weight[0])), turned(frame, point(weight + 1)))
            for joint in range(w.joints):
                twist = _twist(w, body, joint, block) + lane
                own = dot(vector(twist), cross(down, moment))
                add(
                    own - dot(vector(twist + VECTOR), down) * weight[0],
                    w.carried + joint * w.poses + pose,
                )


@inline
def _power(load: Lanes, per_square: float, floor: float, order: float) -> tuple[Lanes, Lanes]:
    """(load / unit)^2, and that to half the order."""
    base = raised = most(load * load * per_square, floor)
    while order > 2:
        raised, order = raised * raised, order / 2
    return base, raised


@inline
def _past_bounds(w: Workspace, row: int) -> Lanes:
    own = load(w.left + row)
    return own - least(most(own, load(w.floor + row)), load(w.ceiling + row))


@stage
def measure_loads(w: Workspace) -> None:
    poses, rows, left, wrench, zero = w.poses, w.joints * w.poses, w.left, w.rows, splat(0.0)
    copy(w.carried, rows, left)
    for element in range(w.count):
        own, x = w.elements + element * col.COLUMNS, w.point + element * col.VARIABLES
        site, crossed = w.sites + 3 * w.site_of[element], w.crossed + w.site_of[element] * w.joints
        (rate, _, rest), kind = law_of(w, element), site[0]
        rest, slack_below = rest + own[col.PRELOAD], x[col.LENGTH] if own[col.SLACK] else -math.inf
        for block in range(w.blocks):
            a, b, kept, spans = block_of(w, element, block)
            for lane in range(0, BLOCK, LANES):
                hole = plus(vector(b + lane), turned(b + lane, point(x + HOLE + 3)))
                span, per_span = zero, splat(1.0)
                if kind == col.LINE:
                    line = minus(hole, plus(vector(a + lane), turned(a + lane, point(x + HOLE))))
                    if own[col.PULLEY] > 0:
                        line, hole, span = wrap_on_pulley(own, b + lane, line, hole, wrench)
                    run_length = root(most(dot(line, line), 1e-18))
                    span, per_span = span + run_length, 1.0 / run_length
                elif kind == col.JOINT:
                    line, span = (per_span, zero, zero), load(b + lane)
                else:
                    line = times(point(w.down), splat(-1.0))
                put(line, kept + lane)
                put(hole, kept + VECTOR + lane)
                store(span, spans + lane)
                store(if_less(span, slack_below, zero, per_span), kept + _PER_SPAN + lane)
            for lane in range(0, BLOCK, LANES):
                tension = (rate * load(spans + lane) + rest) * load(kept + _PER_SPAN + lane)
                force = times(vector(kept + lane), tension)
                store(tension, kept + _TENSION + lane)
                put(cross(vector(kept + VECTOR + lane), force), wrench + lane)
                put(force, wrench + VECTOR + lane)
            for joint in range(w.joints):
                if crossed[joint]:
                    a, b = _twist(w, site[1], joint, block), _twist(w, site[2], joint, block)
                    for lane in range(0, BLOCK, LANES):
                        work = zero
                        for i in range(lane, lane + _TWIST, BLOCK):
                            work += (load(b + i) - load(a + i)) * load(wrench + i)
                        add(work, left + joint * poses + block * BLOCK + lane)
    square = peak = breach = penalty = powers = zero
    for joint in range(w.joints):
        for pose in range(0, poses, LANES):
            own_square = load(left + joint * poses + pose) * load(left + joint * poses + pose)
            square, peak = square + own_square * load(w.shares + pose), most(own_square, peak)
    for row in range(0, rows if w.bounds else 0, LANES):
        past = _past_bounds(w, row)
        penalty, breach = penalty + past * past, most(past * past, breach)
    w.mean_square, w.top = sum_of(square), math.sqrt(most_of(peak))
    w.penalty, w.breach = w.bounds * sum_of(penalty) / 2, math.sqrt(most_of(breach))
    if w.peak:
        per_square, floor = 1 / (w.top * w.top + 1e-300), 2.0 ** (-400 / w.order)
        for row in range(0, rows, LANES):
            powers += _power(load(left + row), per_square, floor, w.order)[1]
        w.norm = w.top * (sum_of(powers) / rows) ** (1 / w.order)


@stage
def slopes_of_loads(w: Workspace) -> None:
    """Of the load on `w.joint` in `w.block`, by the variables of each element that crosses it."""
    joint, block = w.joint, w.block
    for element in range(w.count):
        if not w.crossed[w.site_of[element] * w.joints + joint]:
            continue
        site, out = w.sites + 3 * w.site_of[element], w.slopes + element * col.VARIABLES * BLOCK
        (rate, by_length, rest), is_line = law_of(w, element), 1.0 * (site[0] == col.LINE)
        a, b, kept, spans = block_of(w, element, block)
        first, second = _twist(w, site[1], joint, block), _twist(w, site[2], joint, block)
        for lane in range(0, BLOCK, LANES):
            line, spin = vector(kept + lane), minus(vector(second + lane), vector(first + lane))
            velocity = minus(vector(second + VECTOR + lane), vector(first + VECTOR + lane))
            velocity = plus(velocity, cross(spin, vector(kept + VECTOR + lane)))
            per_span, tension = load(kept + _PER_SPAN + lane), load(kept + _TENSION + lane)
            lever = dot(line, velocity) * per_span
            store((rate * load(spans + lane) + rest) * lever, out + col.SIZE * BLOCK + lane)
            store(by_length * lever, out + col.LENGTH * BLOCK + lane)
            by_a = times(line, is_line * lever * (tension - rate) * per_span)
            by_a = minus(by_a, times(velocity, is_line * tension))
            by_b = minus(times(cross(line, spin), tension), by_a)
            put(in_axes_of(a + lane, by_a), out + HOLE * BLOCK + lane)
            put(in_axes_of(b + lane, by_b), out + (HOLE + 3) * BLOCK + lane)


@stage
def expand_loads(w: Workspace) -> None:
    """Gauss-Newton, but for the curvature of the p-norm, which is exact."""
    every, listed, slopes, at = col.VARIABLES * w.count, w.columns, w.slopes, w.at
    stride, per_square = (every + 2) * LANES, 1 / (w.norm * w.norm + 1e-300)
    weights, rises, peak_rises = w.rows, w.rows + BLOCK, w.rows + 2 * BLOCK
    weighted, floor = w.rows + 3 * BLOCK, 2.0 ** (-400 / w.order)
    fill(w.sums, every * stride, 0.0)
    for joint in range(w.joints):
        columns = 0
        for column in range(every):
            element = column // col.VARIABLES
            at[column] = own = element * col.VARIABLES + column % col.VARIABLES
            listed[columns] = column
            columns += w.crossed[w.site_of[element] * w.joints + joint] * (w.low[own] < w.high[own])
        for block in range(w.blocks if columns else 0):
            for lane in range(0, BLOCK, LANES):
                row = joint * w.poses + block * BLOCK + lane
                left, weight = load(w.left + row), w.rms * load(w.shares + block * BLOCK + lane)
                rise, share = weight * left, splat(0.0)
                if w.peak:
                    base, raised = _power(left, per_square, floor, w.order)
                    share = raised / (base * (w.joints * w.poses))
                if w.bounds:
                    past = _past_bounds(w, row)
                    rise += w.bounds * past
                    weight += if_less(0.0, past * past, w.bounds, 0.0)
                store(weight + w.peak * (w.order - 1) * share, weights + lane)
                store(rise, rises + lane)
                store(share * left, peak_rises + lane)
            w.joint, w.block = joint, block
            run(w.slopes_of_loads, w)
            for i in range(columns):
                sums, slope = w.sums + listed[i] * stride, slopes + listed[i] * BLOCK
                plain = peaked = splat(0.0)
                for lane in range(0, BLOCK, LANES):
                    own_slope = load(slope + lane)
                    plain += own_slope * load(rises + lane)
                    peaked += own_slope * load(peak_rises + lane)
                    store(own_slope * load(weights + lane), weighted + lane)
                add(plain, sums + every * LANES)
                add(peaked, sums + (every + 1) * LANES)
                for k in range(i + 1):
                    slope, products = slopes + listed[k] * BLOCK, splat(0.0)
                    for lane in range(0, BLOCK, LANES):
                        products += load(weighted + lane) * load(slope + lane)
                    add(products, sums + listed[k] * LANES)
    flattening = w.peak * (w.order - 2) * per_square
    for i in range(every):
        sums = w.sums + i * stride
        w.side[i] = sum_of(load(sums + (every + 1) * LANES))
        w.gradient[at[i]] = sum_of(load(sums + every * LANES)) + w.peak * w.side[i]
        for k in range(i + 1):
            entry = sum_of(load(sums + k * LANES)) - flattening * w.side[i] * w.side[k]
            w.hessian[at[i] * w.size + at[k]] = w.hessian[at[k] * w.size + at[i]] = entry
