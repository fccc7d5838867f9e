"""Axes that measure in points, and labels that keep clear of each other and of the drawing."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from sbfast.figures.style import literal
from sbfast.model.values import Array

FONT_SIZE = 8.0
LINE_HEIGHT = 1.3 * FONT_SIZE
BACKING = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.88}
_COMPASS = np.exp(1j * np.radians([90, -90, 45, 135, -45, -135, 0, 180]))
_WIDE_LETTERS = 0x2E80  # from here on, scripts whose square letters our font lacks


@cache
def text_width(text: str, size: float = FONT_SIZE, weight: str = "normal") -> float:
    font = FontProperties(family="DejaVu Sans", size=size, weight=weight)
    known = "".join("W" if ord(letter) >= _WIDE_LETTERS else letter for letter in text)
    return float(text_to_path.get_text_width_height_descent(known, font, ismath=False)[0])


class Paper:
    """Positions are complex numbers, in points from the lower left corner of the axes."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        self.width = axes.bbox.width * 72 / axes.figure.dpi
        self.height = axes.bbox.height * 72 / axes.figure.dpi
        axes.set(xlim=(0, self.width), ylim=(0, self.height), aspect="equal")
        axes.set_axis_off()
        self._inked: list[Array] = [np.zeros(0, dtype=complex)]
        self._boxes = np.zeros((0, 4))  # each label's middle and half its size

    def line(self, points: Iterable[complex], colour: str, width: float, **style: Any) -> None:
        path = np.array(list(points))
        self.axes.plot(
            path.real, path.imag, color=colour, lw=width, solid_capstyle="round", **style
        )

    def text(self, at: complex, text: str, colour: str, **style: Any) -> None:
        style = {"ha": "center", "va": "center", "size": FONT_SIZE, "zorder": 9, **style}
        self.axes.text(at.real, at.imag, literal(text, 200), color=colour, **style)

    def occupy(self, path: Any, width: float = 0.0) -> None:
        """Tell the labels that a line of this width is drawn along these points."""
        lengths = np.cumsum(np.abs(np.diff(path, prepend=path[0])))
        points = np.interp(np.arange(0, lengths[-1] + 3, 3), lengths, path)
        rings = np.outer(np.arange(width / 2, 2, -4), _COMPASS).ravel()
        self._inked += [points, (points[::2, None] + rings).ravel()]

    def occupy_points(self, points: Array) -> None:
        self._inked.append(points)

    def reserve(self, middle: complex, width: float, height: float) -> None:
        self._boxes = np.vstack([self._boxes, [middle.real, middle.imag, width / 2, height / 2]])

    def label(
        self,
        text: str,
        start: complex,
        end: complex,
        clearance: float,
        colour: str,
        *,
        leader: bool = False,
    ) -> bool:
        """Set text beside a line or a point, where it hides least. False if there is no room."""
        half = np.array([text_width(text) / 2 + 2, LINE_HEIGHT / 2 + 0.5])
        if abs(end - start) > 20:
            normal = 1j * (end - start) / abs(end - start)
            feet = start + np.repeat([0.5, 0.35, 0.65, 0.2, 0.8], 2) * (end - start)
            ways = np.tile([normal, -normal], 5)
        else:
            feet, ways = np.full(len(_COMPASS), (start + end) / 2), _COMPASS
        gaps = np.repeat([1.0, 12.0, 26.0, 44.0], len(ways))
        feet, ways = np.tile(feet, 4), np.tile(ways, 4)
        middles = feet + ways * (
            clearance + gaps + abs(ways.real) * half[0] + abs(ways.imag) * half[1]
        )
        xy = np.column_stack([middles.real, middles.imag])
        inside = ((xy >= half) & (xy <= [self.width, self.height] - half)).all(axis=1)
        clash = (np.abs(xy[:, None] - self._boxes[:, :2]) < half + self._boxes[:, 2:]).all(axis=2)
        free = inside & ~clash.any(axis=1)
        if not free.any():
            return False
        self._inked = [np.concatenate(self._inked)]
        away = self._inked[0] - middles[:, None]
        hidden = ((abs(away.real) < half[0] + 1) & (abs(away.imag) < half[1] + 1)).sum(axis=1)
        cost = hidden + 2 * (hidden > 0) + gaps / 4 + np.arange(len(xy)) / len(xy)
        best = int(np.argmin(np.where(free, cost, np.inf)))
        if gaps[best] > 1 or leader:
            offset = middles[best] - feet[best]
            edge = complex(*np.clip([-offset.real, -offset.imag], -half, half))
            line = [feet[best] + ways[best] * clearance * (not leader), middles[best] + edge]
            self.line(line, colour, 0.5, zorder=8)
            self.occupy(line)
        self.text(middles[best], text, colour, bbox=BACKING)
        self.reserve(middles[best], *(2 * half))
        return True
