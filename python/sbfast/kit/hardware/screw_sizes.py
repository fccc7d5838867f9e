"""How many screws a stack gets, of what size, and where."""

import math

import numpy as np

from sbfast.kit.hardware.records import Load
from sbfast.kit.hardware.surfaces import Surface
from sbfast.kit.hardware.threads import MM, THREADS, Thread
from sbfast.model.values import Array

_GENTLE = 100e6  # in a screw, so that the thread in an unknown link is spared
_HANDY = 3 * MM  # a smaller screw is used only where this one does not fit
_ONE_SCREW = 0.42  # of its spacer's diameter, at the most
_WALL, _LEAST_WALL = 0.2, 0.45 * MM  # beside a screw's hole, in its diameters; and at the least
_BETWEEN_NUTS = 0.2 * MM
_TURNS = np.radians([0, 90, 30, 150, 60, 120])  # of a pair, from along its plate


def spacing(thread: Thread) -> float:
    """Between the two screws of a pair."""
    return max(thread.head, thread.corners) + _BETWEEN_NUTS


def pull_on_each(load: Load, diameter: float, screws: int) -> float:
    """The spacer would tip about its rim. Friction must hold its twist and its force."""
    return (load.bending / (diameter / 2) + load.force + load.twist / (diameter / 2)) / screws


def _fits(thread: Thread, diameter: float, screws: int) -> bool:
    if screws == 1:
        return thread.diameter <= _ONE_SCREW * diameter
    wall = max(_WALL * thread.diameter, _LEAST_WALL)
    return spacing(thread) + thread.clearance + 2 * wall <= diameter


def sized(load: Load, diameter: float, screws: int, sheet: float) -> tuple[Thread, int]:
    """The smallest that is loaded gently, or else the largest that the spacer and plate take.

    A spacer that is too thin for two gets one.
    """
    able = [thread for thread in THREADS if _fits(thread, diameter, screws)]
    if not able:
        return sized(load, diameter, 1, sheet) if screws > 1 else (THREADS[0], 1)
    able = [thread for thread in able if thread.diameter / 2 < sheet] or able[:1]
    pull = pull_on_each(load, diameter, screws)
    gentle = (x for x in able if x.diameter >= _HANDY and pull <= _GENTLE * x.stress_area)
    return next(gentle, able[-1]), screws


def places(thread: Thread, screws: int, surface: Surface | None) -> Array:
    """Across the stack. A pair is turned until both of its screws find the link under them."""
    if screws == 1:
        return np.zeros((1, 2))
    half = spacing(thread) / 2
    pairs = [half * np.outer([-1, 1], (math.cos(turn), math.sin(turn))) for turn in _TURNS]
    if surface is None:
        return pairs[0]

    def misses(pair: Array) -> int:
        rims = [
            at + side
            for at in pair
            for side in thread.diameter / 2 * np.vstack([np.eye(2), -np.eye(2)])
        ]
        return sum(not abs(surface.height(at)) < half for at in rims)

    return min(pairs, key=misses)
