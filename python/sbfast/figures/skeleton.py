"""Each body as bars between its holes. A file gives no outline, so this stands for one."""

from typing import Literal, NamedTuple

import numpy as np

from sbfast.figures.colours import INK
from sbfast.figures.subject import Subject
from sbfast.mechanics import rotations
from sbfast.model.balancers import Balancer
from sbfast.model.values import Array, Point, xyz

_MOST_BRACKETS = 400  # in all

Bar = tuple[Array, Array]


class Hole(NamedTuple):
    """A point that matters on a body, in the body's frame."""

    at: Array
    kind: Literal["joint", "anchor", "load", "bend"]
    tag: str
    colour: str = INK

    def is_at(self, point: Point | Array) -> bool:
        return bool(np.abs(self.at - point).max() < 1e-6)


class Skeleton(NamedTuple):
    """`bars` join the joints and the tip; `brackets` reach from them to the other holes."""

    holes: list[Hole]
    bars: list[Bar]
    brackets: list[Bar]


def skeletons(subject: Subject) -> list[Skeleton]:
    """One for each body, the ground first."""
    mechanism = subject.mechanism
    holes = _holes(subject)
    ends = [[hole.at for hole in own if hole.kind == "joint"] for own in holes]
    for body, link in enumerate(mechanism.links, 1):
        if link.joint == "prismatic":
            ends[mechanism.parents[body]] += rail(subject, body)
        ends[body].append(xyz((link.length, 0)))
    found, most = [], _MOST_BRACKETS // len(holes) + 2
    for body, own in enumerate(holes):
        others = [hole.at for hole in own if hole.kind != "joint"][:most]
        if body and not np.any(ends[body]):
            ends[body].append(xyz(mechanism.links[body - 1].com or (0, 0)))
        # A planar drawing stands on its pivots, and one in space on the origin.
        root = np.zeros(3) if body or mechanism.spatial else ends[0][0]
        bars = [(root, root)]
        for end in sorted(ends[body], key=lambda at: -float(np.linalg.norm(at))):
            bars += reaching(bars, end)
        brackets = [bar for point in others for bar in reaching(bars, point)]
        found.append(Skeleton(own, bars, brackets))
    return found


def rail(subject: Subject, body: int) -> Bar:
    """The ends of a slider's travel, in its parent's frame."""
    link = subject.mechanism.links[body - 1]
    travel = link.range or subject.samples.q[:, subject.kinematics.tree.columns[body][0]]
    origin = xyz(subject.mechanism.origin(link))
    direction = rotations.from_rpy(link.rpy) @ link.unit_axis
    return origin + min(travel) * direction, origin + max(travel) * direction


def _holes(subject: Subject) -> list[list[Hole]]:
    mechanism = subject.mechanism
    holes: list[list[Hole]] = [
        [],
        *([Hole(np.zeros(3), "joint", "joint")] for _ in mechanism.links),
    ]
    for row, link in enumerate(mechanism.links):
        name = subject.parts["link", row].tag
        tag = f"zero of {name}" if link.joint == "prismatic" else f"to {name}"
        hole = Hole(xyz(mechanism.origin(link)), "joint", tag)
        holes[mechanism.parents[row + 1]].append(hole)
    for number, loop in enumerate(mechanism.loops, 1):
        for name, at in ((loop.from_, loop.a), (loop.to, loop.b)):
            holes[mechanism.body(name)].append(Hole(xyz(at), "joint", f"loop {number}"))
    for part in subject.parts.values():
        item, tag, colour = part.item, part.tag, part.colour
        if isinstance(item, Balancer):
            for (name, at), own in zip(item.stops, part.stop_tags, strict=True):
                holes[mechanism.body(name)].append(Hole(xyz(at), "anchor", own, colour))
        elif hasattr(item, "at"):
            holes[mechanism.body(item.link)].append(Hole(xyz(item.at), "load", tag, colour))
    if handle := mechanism.handle:
        holes[mechanism.body(handle.link)].append(Hole(xyz(handle.at), "load", "handle"))
    return holes


def reaching(bars: list[Bar], point: Array) -> list[Bar]:
    """The shortest bar from `bars` to the point, or none where it lies on one of them."""
    start, end = np.array(bars).swapaxes(0, 1)
    along = end - start
    share = ((point - start) * along).sum(axis=1) / (along**2).sum(axis=1).clip(1e-300)
    feet = start + share.clip(0, 1)[:, None] * along
    gaps = np.linalg.norm(feet - point, axis=1)
    return [(feet[gaps.argmin()], point)] if gaps.min() > 1e-6 * np.linalg.norm(point) else []
