"""Where the hardware meets each link, measured from its joints' axes and its faces."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sbfast.kit.hardware.records import Drilled, Fastened
from sbfast.kit.hardware.solids import frame_along, seen_in
from sbfast.kit.plan import Plan
from sbfast.mechanics.surface import bounds_of
from sbfast.model.values import Array

WINDOW = np.array([0.180, 0.190])  # of the link on one sheet, which fits both A4 and Letter
_MARGIN = 0.012  # around its marks
_ALIKE = 1 - 1e-4  # as a cosine
_ACROSS = 0.8  # likewise: an axis that is nearer the line of sight cannot serve as up
_MOST_AXES = 2


class Mark(NamedTuple):
    """A hole to drill, or the middle of a spacer that is clamped."""

    number: int
    at: Array
    fastened: Fastened
    drilled: Drilled | None


class Axis(NamedTuple):
    """Of a joint, seen end on."""

    name: str
    at: Array


@dataclass(eq=False)
class Template:
    """One side of a link. `frame` has z towards the eye, and all points are seen in it."""

    tag: str
    body: int
    frame: Array
    axes: list[Axis]
    skin: Array | None
    marks: list[Mark] = field(default_factory=list)

    @cached_property
    def edges(self) -> Array | None:
        """The least and the greatest x and y of the link."""
        return None if self.skin is None else bounds_of(self.skin)[:, :2]

    @property
    def window(self) -> Array:
        """What the sheet shows: the marks, and as much of the link and its axes as then fits."""
        marks = np.array([mark.at for mark in self.marks])
        wanted = np.vstack(
            [marks, *(axis.at for axis in self.axes), *([] if self.edges is None else self.edges)]
        )
        low, high = wanted.min(axis=0) - _MARGIN, wanted.max(axis=0) + _MARGIN
        size = np.minimum(high - low, WINDOW)
        near = min(
            (x.at for x in self.axes),
            key=lambda at: np.linalg.norm(at - marks[0]),
            default=marks[0],
        )
        start = ((near + marks.mean(axis=0) - size) / 2).clip(low, high - size)
        start = start.clip(marks.max(axis=0) + _MARGIN - size, marks.min(axis=0) - _MARGIN)
        return np.array([start, start + size])

    def has_room_for(self, places: Array) -> bool:
        every = np.vstack([*(mark.at for mark in self.marks), places])
        return bool((np.ptp(every, axis=0) < WINDOW - 2 * _MARGIN).all())


def templates(plan: Plan) -> list[Template]:
    found: list[Template] = []
    for fastened in (each for group in plan.hardware.groups for each in group if each.stack.seated):
        stack = fastened.stack
        points = np.array([each.frame[0] for each in fastened.drilled] or [stack.frame[0]])
        for template in found:
            alike = template.body == stack.body and template.frame[3] @ stack.frame[3] > _ALIKE
            if alike and template.has_room_for(seen_in(points, template.frame)[:, :2]):
                break
        else:
            template = _template(plan, f"D{len(found) + 1}", stack.body, stack.frame[3])
            found.append(template)
        holes: list[Drilled | None] = [*fastened.drilled] or [None]
        for at, drilled in zip(seen_in(points, template.frame), holes, strict=True):
            template.marks.append(Mark(len(template.marks) + 1, at[:2], fastened, drilled))
    return found


def _template(plan: Plan, tag: str, body: int, toward: Array) -> Template:
    """Upright as the link is drawn, to the nearest of its own axes, along which its faces lie."""
    across = [axis for axis in (*np.eye(3), *-np.eye(3)) if abs(axis @ toward) < _ACROSS]
    up = max(across, key=plan.up_on(body).dot)
    frame = frame_along((0, 0, 0), toward, np.cross(up, toward))
    skin = plan.hardware.skin(body)
    axes = list(_axes(plan, body, frame))[:_MOST_AXES]
    return Template(tag, body, frame, axes, None if skin is None else seen_in(skin, frame))


def _axes(plan: Plan, body: int, frame: Array) -> Iterator[Axis]:
    design, pose, heads = plan.design, plan.subject.pose, plan.design.rigid_heads
    turn, origin = pose.rotation[body, 0], pose.origin[body, 0]
    for own, link in enumerate(design.links, 1):
        if link.joint == "revolute" and heads[body] in (own, heads[design.parents[own]]):
            along = pose.direction(own, link.unit_axis)[0] @ turn
            if abs(along @ frame[3]) > _ALIKE:
                at = seen_in((pose.origin[own, 0] - origin) @ turn, frame)
                yield Axis(link.joint_label, at[:2])


def what_to_do(plan: Plan, mark: Mark) -> str:
    fastened, drilled = mark.fastened, mark.drilled
    if drilled is None:
        return "no hole: the middle of a clamped spacer"
    thread, size = drilled.thread, plan.length
    if fastened.fastening == "named hole":
        return f"the link's own {thread.name} hole"
    if fastened.fastening == "from behind":
        return f"Ø{size(thread.clearance)} through, countersunk behind"
    depth = "through the wall" if drilled.depth >= drilled.wall else f"{size(drilled.depth)} deep"
    return f"Ø{size(thread.tapping_drill)}, {depth}, tap {thread.name}"


def table_of(plan: Plan, template: Template) -> tuple[list[str], list[list[str]]]:
    """The headings, and a row for each mark."""
    edges, size, axes = template.edges, plan.length, template.axes
    headings = ["mark", "hole"]
    origin = axes[0].at if axes else np.zeros(2)
    if axes or edges is None:
        datum = "A" if axes else "the link's origin"
        headings += [f"right of {datum}", f"above {datum}"]
    headings += [f"from {letter}" for letter, _ in zip("AB", axes, strict=False)]
    headings += [] if edges is None else ["from the left end", "from the lower end"]
    rows = []
    for mark in template.marks:
        lengths = [*(mark.at - origin)] if axes or edges is None else []
        lengths += [np.linalg.norm(mark.at - axis.at) for axis in axes]
        lengths += [] if edges is None else [*(mark.at - edges[0])]
        rows.append([str(mark.number), what_to_do(plan, mark), *map(size, lengths)])
    return headings, rows


def legend(plan: Plan, template: Template) -> str:
    unit = "inches" if plan.units.system == "inch" else "millimetres"
    clauses = [f"Lengths are in {unit}, as seen square on"]
    for letter, axis in zip("AB", template.axes, strict=False):
        clauses.append(f"{letter} is the axis of {axis.name}")
    if template.skin is None:  # no outline shows which way round it is
        right, up = map(_nearest_axis, template.frame[1:3])
        clauses.append(
            f"the file's {right} of {plan.link(template.body)} points right, and {up} up"
        )
    return "; ".join(clauses) + "."


def _nearest_axis(direction: Array) -> str:
    index = int(np.abs(direction).argmax())
    return ("+" if direction[index] > 0 else "-") + "xyz"[index]
