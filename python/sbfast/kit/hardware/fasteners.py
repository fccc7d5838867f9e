"""Screws, nuts and clamps, as they are ordered and as solids. Heights are along z of a frame."""

import math

import numpy as np
import shapely

from sbfast.kit.hardware import solids
from sbfast.kit.hardware.records import Bought
from sbfast.kit.hardware.solids import Solid, moved
from sbfast.kit.hardware.surfaces import Tube
from sbfast.kit.hardware.threads import LENGTHS, MM, Thread
from sbfast.model.values import Array

BAND = 0.8 * MM  # the thickness of a clamp's band
_TOO_LONG = 0.5 * MM  # a screw that passes its length by more is shortened
_WIDEST_WORM = 12 * MM
_DIAMETERS = 5 * MM  # a band clamp is ordered in such steps


def flipped(frame: Array) -> Array:
    return frame * np.array([[1], [1], [-1], [-1]])


def screw(body: int, frame: Array, thread: Thread, head: float, tip: float) -> Bought:
    """A countersunk one, from the face of its head to its tip."""
    length, own = abs(tip - head), moved(frame, (0, 0, head))
    stock = next((each for each in LENGTHS if each >= length - 1e-9), length)
    length = length if stock - length > _TOO_LONG else stock
    own = flipped(own) if tip < head else own
    cone = min(thread.diameter / 2, length / 2)
    shape = solids.turned(own, (thread.head, 0), (thread.diameter, cone), (thread.diameter, length))
    name = f"Countersunk screw {thread.name} x {stock / MM:.0f}, DIN 7991, class 8.8"
    return Bought(
        name, body, Solid(own, [shape]), length if length < stock else None, "screw", head
    )


def stud(body: int, frame: Array, thread: Thread, low: float, high: float) -> Bought:
    own = moved(frame, (0, 0, low))
    shape = solids.cylinder(own, thread.diameter, 0.0, high - low)
    name = f"Threaded rod {thread.name}, class 8.8"
    return Bought(name, body, Solid(own, [shape]), high - low, "stud", low)


def nut(body: int, frame: Array, thread: Thread, low: float) -> Bought:
    own, turns = moved(frame, (0, 0, low)), np.arange(6) * np.pi / 3 + np.pi / 6
    hexagon = thread.corners / 2 * np.column_stack([np.cos(turns), np.sin(turns)])
    shape = solids.Prism(own, [solids.polygon(hexagon)], 0.0, thread.nut)
    bore = solids.cylinder(own, thread.diameter, -MM, thread.nut + MM)
    name = f"Thin nut {thread.name}, ISO 4035"
    return Bought(name, body, Solid(own, [shape], [bore]), None, "nut", low + thread.nut / 2)


def washers(body: int, frame: Array, thread: Thread, low: float, high: float) -> Bought:
    own = moved(frame, (0, 0, low))
    ring = solids.tube(own, thread.diameter, thread.flats, 0.0, high - low)
    name = f"Shim washers for {thread.name}"
    return Bought(name, body, Solid(own, [ring]), high - low, "washers", (low + high) / 2)


def band(body: int, frame: Array, tube: Tube, width: float, slot: float, half: float) -> Bought:
    """Round a tube, and through a spacer at the height `slot`, which it leaves at x = ±`half`."""
    own = solids.frame_along(tube.centre, tube.axis, frame[3])
    ends = solids.placed(np.array([(-half, 0, slot), (half, 0, slot)]), frame)
    inside = shapely.Point(0, 0).buffer(tube.radius, quad_segs=12)
    inside = inside.union(shapely.MultiPoint(solids.seen_in(ends, own)[:, :2])).convex_hull
    rings = inside.buffer(BAND, join_style="mitre").exterior, inside.exterior
    shape = solids.Prism(
        own, [solids.polygon(np.array(ring.coords)[:-1]) for ring in rings], -width / 2, width / 2
    )
    size = _DIAMETERS * round(inside.length / math.pi / _DIAMETERS)
    drive = "Worm-drive" if width <= _WIDEST_WORM else "T-bolt"
    name = f"{drive} clamp, {width / MM:g} mm band, to close on {size / MM:.0f} mm"
    return Bought(name, body, Solid(own, [shape]), None, "band")
