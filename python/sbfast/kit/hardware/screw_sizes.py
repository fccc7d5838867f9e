"""How many screws a stack gets, of what size, and where."""

from typing import NamedTuple

import numpy as np
import shapely

from sbfast.kit.hardware.records import Load
from sbfast.kit.hardware.surfaces import Surface
from sbfast.kit.hardware.threads import MM, THREADS, Thread
from sbfast.model.values import Array

GENTLE = 100e6  # in a screw, so that the thread in an unknown link is spared
_HANDY = 3 * MM  # a smaller screw is used only where this one does not fit
_ONE_SCREW = 0.42  # of its spacer's diameter, at the most
_WALL, _LEAST_WALL = 0.2, 0.45 * MM  # beside a screw's hole, in its diameters; and at the least
_BETWEEN_NUTS = 0.2 * MM
_TURNS = np.radians([0, 180, 90, 270, 30, 150, 210, 330, 60, 120, 240, 300])  # from along its plate
EDGE = 1.0  # diameters of a hole, from its centre to its plate's edge, at the least


class Face(NamedTuple):
    """A plate, as seen along a stack."""

    outline: shapely.Polygon
    other_holes: Array


def spacing(thread: Thread) -> float:
    """Between the two screws of a pair."""
    return max(thread.head, thread.corners) + _BETWEEN_NUTS


def pull_on_each(load: Load, diameter: float, screws: int) -> float:
    """The spacer would tip about its rim. Friction must hold its twist and its force."""
    return (load.bending / (diameter / 2) + load.force + load.twist / (diameter / 2)) / screws


def _fits(thread: Thread, diameter: float, screws: int) -> bool:
    if screws == 1:
        return thread.diameter <= _ONE_SCREW * diameter
    return spacing(thread) + thread.clearance + 2 * _wall(thread) <= diameter


def _wall(thread: Thread) -> float:
    return max(_WALL * thread.diameter, _LEAST_WALL)


def sized(load: Load, diameter: float, screws: int, sheet: float) -> list[Thread]:
    """Those that the spacer and the plate take, the best first: the smallest that is loaded
    gently, or else the largest; and then ever smaller ones."""
    able = [thread for thread in THREADS if _fits(thread, diameter, screws)]
    able = [thread for thread in able if thread.diameter / 2 < sheet] or able[:1]
    pull = pull_on_each(load, diameter, screws)
    gentle = (
        n for n, x in enumerate(able) if x.diameter >= _HANDY and pull <= GENTLE * x.stress_area
    )
    return able[next(gentle, len(able) - 1) :: -1]


def one_screw(load: Load, diameter: float, sheet: float) -> Thread:
    return (sized(load, diameter, 1, sheet) or THREADS)[0]


def two_screws(
    load: Load, diameter: float, sheet: float, plates: list[Face], surface: Surface | None
) -> tuple[Thread, Array] | None:
    """With their places across the stack. None if the spacer is too thin for two.

    The pair is turned, and moved off the centre, until it leaves each plate its edge. Of such
    places it takes that where most of the link lies under it.
    """
    for thread in sized(load, diameter, 2, sheet):
        half = spacing(thread) / 2
        spare = diameter / 2 - half - thread.clearance / 2 - _wall(thread)
        ways = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
        pairs = [
            np.outer([shift - half, shift + half], way)
            for shift in (0, spare / 2, spare)
            for way in ways
        ]
        if pairs := [
            pair for pair in pairs if all(_suits(plate, pair, thread) for plate in plates)
        ]:
            return thread, min(pairs, key=lambda pair: _misses(surface, pair, thread))
    return None


def _suits(plate: Face, pair: Array, thread: Thread) -> bool:
    edge = shapely.distance(plate.outline.boundary, shapely.points(pair))
    apart = np.linalg.norm(pair[:, None] - plate.other_holes, axis=2)
    inside = shapely.contains_xy(plate.outline, pair).all()
    return bool(
        inside and edge.min() >= EDGE * thread.clearance and (apart >= spacing(thread)).all()
    )


def _misses(surface: Surface | None, pair: Array, thread: Thread) -> int:
    """How many points on the rims of its holes find no link at about the seat's height."""
    if surface is None:
        return 0
    rim = thread.diameter / 2 * np.vstack([np.eye(2), -np.eye(2)])
    heights = [surface.height(at + side) for at in pair for side in rim]
    return sum(not abs(height) < thread.diameter / 2 for height in heights)
