"""The XML of a model while it is being written."""

from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from sbfast.io.robot.description import WORLD, fresh_name
from sbfast.model.links import GROUND
from sbfast.model.values import Point, xyz
from sbfast.support.plain_text import printable

ADDED = "sbfast_"
"""How the name of each geom starts that is no part of the bare mechanism."""

_SECTIONS = ("tendon", "equality", "actuator")


def add(parent: Element, tag: str, **attributes: Any) -> Element:
    """A child element. Numbers keep every digit, and None leaves an attribute out."""
    return SubElement(parent, tag, {k: _text(v) for k, v in attributes.items() if v is not None})


def _text(value: Any) -> str:
    if isinstance(value, str):
        return printable(value)
    return " ".join(repr(float(x) + 0.0).removesuffix(".0") for x in np.ravel(value))


class Document:
    def __init__(self, name: str) -> None:
        self.root = Element("mujoco", model=printable(name or "sbfast"))
        self.bodies = {GROUND: Element("worldbody")}  # by link
        self.joints: dict[str, str] = {}  # by link
        self.sections = {tag: Element(tag) for tag in _SECTIONS}
        self._taken: dict[str, set[str]] = {"body": {WORLD}, "joint": set()}

    def name(self, kind: str, wanted: str) -> str:
        """The wanted name, unless MuJoCo or another body or joint has it already."""
        return fresh_name(printable(wanted), self._taken[kind])

    def site(self, name: str, link: str, point: Point, *, hidden: bool = False) -> str:
        add(self.bodies[link], "site", name=name, pos=xyz(point), group=4 if hidden else None)
        return name

    def text(self) -> str:
        self.root.append(self.bodies[GROUND])
        self.root.extend(section for section in self.sections.values() if len(section))
        indent(self.root)
        return tostring(self.root, encoding="unicode") + "\n"
