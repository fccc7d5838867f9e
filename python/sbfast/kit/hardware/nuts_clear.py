"""How near the nuts come to what moves past them. They alone stand out of the judged solids."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sbfast.assess.assembly import Assembly
from sbfast.assess.least_gaps import least_gaps, nearby
from sbfast.kit.hardware.detailed import Hardware
from sbfast.kit.hardware.records import Fastened
from sbfast.kit.hardware.solids import placed
from sbfast.mechanics.distances import Solid, Solids
from sbfast.mechanics.room import Room, default_clearance
from sbfast.mechanics.rotations import about
from sbfast.model import boxes
from sbfast.support import limits

_WATCHED = 3  # clearances, within which a pair is followed to its least gap


class Nearest(NamedTuple):
    gap: float
    nut: str
    other: str


def nearest_nut(hardware: Hardware, assembly: Assembly, room: Room) -> Nearest | None:
    """None where no nut comes within some clearances of anything."""
    design, nuts, rows = hardware.design, [], []
    heads = np.array(design.rigid_heads)[assembly.solids.bodies]
    for fastened in filter(hardware.is_judged, hardware.fastened):
        tested = (heads != design.rigid_heads[fastened.stack.body]).any(axis=1)
        for owner in _hung_on(hardware, fastened):
            tested[: assembly.added] &= [own != owner for own in assembly.owners]
        own = list(_solids(fastened))
        nuts, rows = nuts + own, rows + [tested] * len(own)
    if not 0 < len(nuts) <= limits.SOLIDS:
        return None
    solids = Solids([*nuts, *assembly.solids.each])
    pairs = np.hstack([np.zeros((len(nuts), len(nuts)), bool), rows])
    (poses, depths), gap = room.survey(), design.limits.clearance or default_clearance(design)
    near = nearby(solids, pairs, poses, room.sample()[0], _WATCHED * gap, gap)
    _, first, second, gaps = least_gaps(room, solids, poses, depths, near, boxes.reach(design))
    if not len(gaps):
        return None
    return Nearest(float(gaps[0]), solids.each[first[0]].name, solids.each[second[0]].name)


def _hung_on(hardware: Hardware, fastened: Fastened) -> Iterator[tuple[str, int]]:
    for owner, mounts in hardware.supports.mounts.items():
        if any(mount.bracket in fastened.stack.posts for mount in mounts):
            yield owner


def _solids(fastened: Fastened) -> Iterator[Solid]:
    """Each nut as the three boxes whose union is its hexagon."""
    thread, stack = fastened.thread, fastened.stack
    name = f"a nut on B{(stack.plates or stack.posts)[-1] + 1}"
    half = np.array([thread.flats / 2, thread.corners / 4, thread.nut / 2])
    for nut in (each for each in fastened.bought if each.kind == "nut"):
        frame = nut.solid.frame
        centre = placed(np.array([0, 0, thread.nut / 2]), frame)
        for turn in np.radians([0, 60, 120]):
            axes = about(np.array([0.0, 0.0, 1.0]), turn) @ frame[1:]
            corners = centre + np.outer([-1, 1], half @ axes)
            yield Solid(name, (stack.body, stack.body), corners, 0.0, axes)
