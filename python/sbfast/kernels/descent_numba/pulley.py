"""The transmission of a cable that ends on a pulley, as in descent/pulley.inl."""

import math

from sbfast.kernels import descent as col
from sbfast.kernels.descent_numba.lanes import LANES, Lanes, Pointer, load, root, splat, store
from sbfast.kernels.descent_numba.vectors import (
    Vector,
    cross,
    dot,
    minus,
    plus,
    point,
    times,
    turned,
)
from sbfast.kernels.descent_numba.workspace import inline
from sbfast.kernels.lanes import most

_WRAP_ORIGIN = -0.3866


@inline
def wrap_on_pulley(
    own: Pointer, frame: Pointer, line: Vector, centre: Vector, scratch: Pointer
) -> tuple[Vector, Vector, Lanes]:
    """The line to the rim, the point where it meets the rim, and the arc."""
    axis, leaving = turned(frame, point(own + col.AXIS)), turned(frame, point(own + col.EXIT))
    radius = own[col.PULLEY]
    square = most(dot(line, line), 1.0001 * radius * radius)
    run = root(square - radius * radius)
    tangent = times(minus(times(line, run), times(cross(axis, line), splat(radius))), run / square)
    store(dot(cross(tangent, leaving), axis), scratch)
    store(dot(tangent, leaving), scratch + LANES)
    for lane in range(LANES):
        wrap = math.atan2(scratch[lane], scratch[LANES + lane])
        scratch[lane] = radius * (wrap + math.tau if wrap < _WRAP_ORIGIN else wrap)
    return tangent, plus(minus(centre, line), tangent), load(scratch)
