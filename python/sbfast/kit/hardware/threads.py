"""Metric coarse threads, and the screws, nuts and bearings that go with them. All is in SI."""

import math
from typing import NamedTuple

MM = 1e-3


class Thread(NamedTuple):
    diameter: float
    pitch: float
    clearance: float  # of the hole that it passes through: the fine series of ISO 273
    flats: float  # across a nut
    nut: float  # the height of a thin one, to ISO 4035

    @property
    def name(self) -> str:
        return f"M{self.diameter / MM:g}"

    @property
    def tapping_drill(self) -> float:
        return self.diameter - self.pitch

    @property
    def stress_area(self) -> float:
        return math.pi / 4 * (self.diameter - 0.9382 * self.pitch) ** 2

    @property
    def head(self) -> float:
        """The diameter of a countersunk head, a cone of 90 degrees, to DIN 7991."""
        return 2 * self.diameter

    @property
    def corners(self) -> float:
        return self.flats / math.cos(math.pi / 6)

    @property
    def longest(self) -> float:
        """Of the countersunk screws that are easy to buy."""
        return 15 * self.diameter


THREADS = tuple(
    Thread(*(size * MM for size in sizes))
    for sizes in (
        (2, 0.4, 2.2, 4, 1.2),
        (2.5, 0.45, 2.7, 5, 1.6),
        (3, 0.5, 3.2, 5.5, 1.8),
        (4, 0.7, 4.3, 7, 2.2),
        (5, 0.8, 5.3, 8, 2.7),
        (6, 1, 6.4, 10, 3.2),
        (8, 1.25, 8.4, 13, 4),
        (10, 1.5, 10.5, 16, 5),
        (12, 1.75, 13, 18, 6),
        (16, 2, 17, 24, 8),
        (20, 2.5, 21, 30, 10),
        (24, 3, 25, 36, 12),
        (30, 3.5, 31, 46, 15),
        (36, 4, 37, 55, 18),
    )
)
LENGTHS = tuple(
    size * MM for size in (4, 5, 6, 8, 10, 12, 14, 16, *range(20, 70, 5), *range(70, 550, 10))
)


class Bearing(NamedTuple):
    name: str
    bore: float
    outside: float
    width: float


_BEARINGS = tuple(
    Bearing(name, *(size * MM for size in sizes))
    for name, *sizes in (
        ("MR63", 3, 6, 2.5),
        ("683", 3, 7, 3),
        ("623", 3, 10, 4),
        ("MR74", 4, 7, 2.5),
        ("684", 4, 9, 4),
        ("624", 4, 13, 5),
        ("MR85", 5, 8, 2.5),
        ("MR105", 5, 10, 4),
        ("625", 5, 16, 5),
        ("MR106", 6, 10, 3),
        ("MR126", 6, 12, 4),
        ("626", 6, 19, 6),
        ("MR128", 8, 12, 3.5),
        ("MR148", 8, 14, 4),
        ("688", 8, 16, 5),
        ("608", 8, 22, 7),
        ("6700", 10, 15, 4),
        ("6800", 10, 19, 5),
        ("6000", 10, 26, 8),
        ("6701", 12, 18, 4),
        ("6801", 12, 21, 5),
        ("6001", 12, 28, 8),
        ("6704", 20, 27, 4),
        ("6804", 20, 32, 7),
    )
)


def nearest_thread(diameter: float) -> Thread:
    return min(THREADS, key=lambda thread: abs(thread.diameter - diameter))


def largest_bearing(thread: Thread, outside: float, width: float) -> Bearing | None:
    """Of the shielded ball bearings for this axle, within this room."""
    able = [
        each
        for each in _BEARINGS
        if each.bore == thread.diameter and each.outside <= outside and each.width <= width * 1.001
    ]
    return able[-1] if able else None
