"""What a cable passes on its way between its two ends."""

from dataclasses import dataclass

from sbfast.model import values
from sbfast.model.links import settle
from sbfast.model.values import Point
from sbfast.support.errors import InputError

UP: Point = (0.0, 0.0, 1.0)


def pulley_key(index: int) -> str:
    """How a parameter's name refers to the centre of the pulley with this index, from 0."""
    return f"via.{index + 1}.at"


@dataclass(frozen=True, slots=True)
class Pulley:
    """The cable's centre line goes anticlockwise about `axis`. With no radius it is an eyelet."""

    link: str
    at: Point
    radius: float = 0.0
    axis: Point = UP

    def __post_init__(self) -> None:
        values.name(self.link, "link")
        settle(
            self,
            at=values.point(self.at, "at", unknown=True),
            radius=values.number(self.radius, "radius", least=0),
            axis=values.numbers(self.axis, "axis", (3,)),
        )
        if not any(self.axis):
            raise InputError("axis is zero; give a direction, such as [0, 0, 1]")
