"""The drawings of the plates and rods, and of the links with their holes."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sbfast.figures.brackets import BracketSheet
from sbfast.figures.plates import PlateSheet, standing_on
from sbfast.figures.sheet import WIDTH, Sheet
from sbfast.figures.skeleton import skeletons
from sbfast.figures.style import new_figure, shortened, styled
from sbfast.figures.subject import Subject
from sbfast.support.errors import InputError

_MOST_SHEETS = 36
_MOST_HOLES = 12  # on one sheet


@styled()
def plot_holes(mechanism: Any, *, units: str = "metric") -> Figure:
    """Each plate and rod, or else each link's joints and attachment points, in its link's frame."""
    every, count = sheets(Subject(mechanism, units))
    if not every:
        raise InputError("no link has a hole besides its own joint; add the balancers first")
    figure = sheet_figure(every, 3 if len(every) > 4 else min(len(every), 2))
    if count > len(every):
        figure.text(0.995, 0.001, f"the first {len(every)} of {count} drawings", ha="right")
    return figure


def sheets(subject: Subject) -> tuple[list[Sheet], int]:
    """The first sheets, and how many there are in all.

    A body with many holes takes several, and one with only its origin takes none. In a design
    with brackets, a link takes one only for holes that are on no plate or rod.
    """
    mechanism, bodies = subject.mechanism, skeletons(subject)
    wanted: list[Callable[[], Sheet]] = []
    drawn = []
    for row, bracket in enumerate(mechanism.brackets):
        anchors = [x for x in bodies[mechanism.body(bracket.link)].holes if x.kind == "anchor"]
        if bracket.kind == "rod":
            wanted.append(partial(BracketSheet, subject, row, anchors))
            drawn.append(bracket)
        elif bracket.kind == "plate":
            wanted.append(partial(PlateSheet, subject, row))
            rows = {
                own for node in subject.supports.joins[row] for own in standing_on(subject, node)
            }
            drawn += [bracket, *(mechanism.brackets[own] for own in rows)]
    for body, (name, own) in enumerate(zip(mechanism.body_names, bodies, strict=True)):
        ends = [bracket.points[-1] for bracket in drawn if bracket.link == name]
        holes = [hole for hole in own.holes if hole.kind != "load"]
        holes = [x for x in holes if x.kind == "joint" or not any(map(x.is_at, ends))]
        if any(x.kind == "anchor" or (x.at.any() and not mechanism.brackets) for x in holes):
            count = math.ceil(len(holes) / _MOST_HOLES)
            for index in range(count):
                title = shortened(name, 22) + f" ({index + 1} of {count})" * (count > 1)
                some = holes[index * _MOST_HOLES :][:_MOST_HOLES]
                wanted.append(partial(Sheet, subject, body, title, own.bars, some))
    return [make() for make in wanted[:_MOST_SHEETS]], len(wanted)


def sheet_figure(every: list[Sheet], columns: int) -> Figure:
    rows = [every[start : start + columns] for start in range(0, len(every), columns)]
    heights = [max(sheet.height for sheet in row) + 8 for row in rows]
    figure, total = (
        new_figure(columns * WIDTH / 72, sum(heights) / 72, automatic=False),
        sum(heights),
    )
    for row, top in zip(rows, total - np.cumsum([0, *heights]), strict=False):
        for column, sheet in enumerate(row):
            place = (
                column / columns,
                (top - sheet.height) / total,
                1 / columns,
                sheet.height / total,
            )
            sheet.draw(figure.add_axes(place))
    return figure
