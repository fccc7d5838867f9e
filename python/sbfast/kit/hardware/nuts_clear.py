"""How near the nuts come to what moves past them. They alone stand out of the judged solids."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbfast.assess.assembly import Assembly
from sbfast.assess.least_gaps import least_gaps, nearby
from sbfast.kit.hardware.detailed import Hardware
from sbfast.kit.hardware.records import Fastened
from sbfast.kit.hardware.solids import moved
from sbfast.mechanics.distances import Mask, Solid, Solids
from sbfast.mechanics.room import Room, default_clearance
from sbfast.mechanics.rotations import about
from sbfast.model import boxes
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import Array
from sbfast.support import limits

_WATCHED = 3  # clearances, within which a pair is followed to its least gap


class Nearest(NamedTuple):
    """A gap that is not negative may be larger."""

    gap: float
    nut: str
    other: str


class _Nut(NamedTuple):
    fastened: Fastened
    frame: Array
    tested: Mask  # against each solid of the assembly


def nearest_nut(hardware: Hardware, assembly: Assembly, room: Room) -> Nearest | None:
    """The balls around the nuts settle most designs, in a third of the time."""
    nuts = list(_nuts(hardware, assembly))
    if not 0 < len(nuts) <= limits.SOLIDS:
        return None
    for solids_of in (_ball, _hexagon):
        own = [(solid, nut.tested) for nut in nuts for solid in solids_of(nut)]
        found = _nearest(hardware.design, own, assembly, room)
        if not found or found.gap > 0:
            break
    return found


def _nuts(hardware: Hardware, assembly: Assembly) -> Iterator[_Nut]:
    """A nut must clear all that the spacers and pins of its stack must."""
    both_ways = assembly.tested.copy()
    both_ways[:, : assembly.added] |= assembly.tested[:, : assembly.added].T
    for fastened in filter(hardware.is_judged, hardware.fastened):
        posts = [assembly.owners.index(("bracket", row)) for row in fastened.stack.posts]
        for bought in fastened.bought:
            if bought.kind == "nut":
                middle = moved(bought.solid.frame, (0, 0, fastened.thread.nut / 2))
                yield _Nut(fastened, middle, both_ways[posts].all(axis=0))


def _solid(nut: _Nut, half: Array, radius: float, axes: Array | None) -> Solid:
    stack = nut.fastened.stack
    name = f"a nut on B{(stack.plates or stack.posts)[-1] + 1}"
    return Solid(name, (stack.body,) * 2, nut.frame[0] + np.outer([-1, 1], half), radius, axes)


def _ball(nut: _Nut) -> Iterator[Solid]:
    thread = nut.fastened.thread
    yield _solid(nut, np.zeros(3), float(np.hypot(thread.corners, thread.nut)) / 2, None)


def _hexagon(nut: _Nut) -> Iterator[Solid]:
    """It is the union of three boxes."""
    thread = nut.fastened.thread
    half = np.array([thread.flats / 2, thread.corners / 4, thread.nut / 2])
    for turn in np.radians([0, 60, 120]):
        axes = about(np.eye(3)[2], turn) @ nut.frame[1:]
        yield _solid(nut, half @ axes, 0.0, axes)


def _nearest(
    design: Mechanism, own: list[tuple[Solid, Mask]], assembly: Assembly, room: Room
) -> Nearest | None:
    solids = Solids([*(solid for solid, _ in own), *assembly.solids.each])
    pairs = np.hstack([np.zeros((len(own), len(own)), bool), [tested for _, tested in own]])
    (poses, depths), gap = room.survey(), design.limits.clearance or default_clearance(design)
    near = nearby(solids, pairs, poses, room.sample()[0], _WATCHED * gap, gap)
    _, first, second, gaps = least_gaps(room, solids, poses, depths, near, boxes.reach(design))
    if not len(gaps):
        return None
    return Nearest(float(gaps[0]), solids.each[first[0]].name, solids.each[second[0]].name)
