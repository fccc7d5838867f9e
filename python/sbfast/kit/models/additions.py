"""The masses that a design adds to its robot's file, each with the solid that shows it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sbfast.io.robot.description import Robot
from sbfast.kit.hardware.detailed import Hardware
from sbfast.kit.hardware.solids import IDENTITY, relative
from sbfast.kit.parts import stl_name
from sbfast.mechanics import energy, inertia
from sbfast.model.links import GROUND
from sbfast.model.values import Array, xyz


class Addition(NamedTuple):
    """In the frame of `link`. `file` is an STL in millimetres, which `frame` places."""

    name: str
    link: str
    mass: float
    centre: Array
    inertia: Array
    table: str
    part: Any
    file: str | None = None
    frame: Array = IDENTITY


def is_new(robot: Robot | None, table: str, part: Any) -> bool:
    return robot is None or part not in robot.parts.get(table, ())


def additions(hardware: Hardware, robot: Robot | None) -> Iterator[Addition]:
    """With the masses that were judged, so that a model has the loads that `check` gives."""
    design, numbers = hardware.design, dict[str, int]()
    for table, row, body, at, mass in energy.weights(design):
        part = getattr(design, table + "s")[row]
        if table == "link" or not (mass or table == "bracket") or not is_new(robot, table, part):
            continue
        name = f"B{row + 1}" if table == "bracket" else f"{table}_{row + 1}"
        numbers[name] = numbers.get(name, 0) + 1
        name += f"_{numbers[name]}" * (numbers[name] > 1)  # a spring weighs on both of its holes
        own = Addition(name, design.body_names[body], mass, xyz(at), np.zeros((3, 3)), table, part)
        if table == "bracket":
            spread = inertia.bracket_spread(part)
            own = own._replace(
                centre=xyz(part.centre), inertia=np.trace(spread) * np.eye(3) - spread
            )
            if made := hardware.made.get(row):
                own = own._replace(file=stl_name(hardware, made), frame=made.solid.frame)
        yield own


def on_the_robot(addition: Addition, hardware: Hardware, robot: Robot) -> Addition | None:
    """On a link of the robot's own, where the design has fixed one more to it. None if it moves."""
    design, poses = hardware.design, hardware.poses
    body = own = design.body(addition.link)
    while design.body_names[own] not in (GROUND, *robot.links):
        if design.links[own - 1].width:
            return None
        own = design.parents[own]
    if own == body:
        return addition
    inner, outer = (np.vstack([poses.origin[x, 0], poses.rotation[x, 0].T]) for x in (body, own))
    origin, axes = np.split(relative(inner, outer), [1])
    return addition._replace(
        link=design.body_names[own],
        centre=origin[0] + addition.centre @ axes,
        inertia=axes.T @ addition.inertia @ axes,
        frame=np.vstack([origin + addition.frame[:1] @ axes, addition.frame[1:] @ axes]),
    )
