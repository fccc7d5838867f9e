"""Drilling templates at full size: sheets of a PDF to print, and DXF."""

import io
import textwrap

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from numpy.typing import NDArray

from sbfast.figures.colours import BAD, INK, LINKS, MUTED
from sbfast.figures.paper import LINE_HEIGHT, Paper
from sbfast.figures.shading import Shading
from sbfast.figures.sketch import LINK, Piece
from sbfast.figures.style import new_figure, shortened, styled
from sbfast.figures.triangles import Skin, within
from sbfast.kit.drilling import WINDOW, Template, legend, table_of
from sbfast.kit.parts import dxf
from sbfast.kit.plan import Plan
from sbfast.model.values import Array

POINTS = 72 / 0.0254  # to a metre
_SHEET = np.array([0.210, 0.2794])  # as wide as A4 and as high as Letter, so that it fits both
_SIDE, _TOP = 0.015, 0.030  # margins
_PIXELS = 5000.0  # to a metre, in the picture of the link
_RULE = 0.1  # the length of the line by which the scale of a print is checked
_CROSS = 9.0  # points
_LETTERS = 118  # in a line of text


class Sheet:
    """A template's picture, which serves both the page and the print."""

    def __init__(self, plan: Plan, template: Template) -> None:
        self.plan, self.template, self.window = plan, template, template.window
        self.size = self.window[1] - self.window[0]
        self.image = None if template.skin is None else self._shaded(template.skin)

    def _shaded(self, skin: Array) -> NDArray[np.uint8]:
        low, high = self.window
        corners = np.vstack([within(skin, low, high).reshape(-1, 3), skin[0]])
        width, height = np.ceil(self.size * _PIXELS).astype(int)
        shading = Shading(width, height, 1.0)
        faces = np.arange(len(corners)).reshape(-1, 3)
        piece = Piece("", (), LINKS[1], LINK, form="mesh", skin=Skin(corners, faces))
        shading.draw(piece, piece.colour, (np.eye(4, 3, -1) - (*low, 0)) * _PIXELS, _PIXELS)
        return shading.image()

    def figure(self) -> Figure:
        """The window alone."""
        size = np.maximum(self.size, (0.09, 0.03))
        figure = new_figure(*size * POINTS / 72, automatic=False)
        self._draw(Paper(figure.add_axes((0, 0, 1, 1))), complex(*(size - self.size) / 2 * POINTS))
        return figure

    def page(self) -> Figure:
        plan, template = self.plan, self.template
        figure = new_figure(*_SHEET * POINTS / 72, automatic=False)
        paper, left = Paper(figure.add_axes((0, 0, 1, 1))), _SIDE * POINTS
        top = paper.height - _SIDE * POINTS
        title = f"Template {template.tag}: {shortened(plan.link(template.body), 50)}"
        paper.text(complex(left, top), title, INK, ha="left", size=12, weight="bold")
        rule = complex(left, top - 24) + np.array([3j, 0, _RULE * POINTS, _RULE * POINTS + 3j])
        paper.line(rule, INK, 0.8)
        note = f"Print at 100%. This line must be {plan.measured(_RULE)}."
        paper.text(rule[2] + 8, note, INK, ha="left")
        bottom = paper.height - (_TOP + self.size[1]) * POINTS
        self._draw(paper, complex(left + (WINDOW[0] - self.size[0]) / 2 * POINTS, bottom))
        headings, rows = table_of(plan, template)
        lines = [legend(plan, template)]
        for number, what, *sizes in rows:
            places = (
                f"{size} {heading}" for size, heading in zip(sizes, headings[2:], strict=True)
            )
            lines.append(f"{number}: {what}; {', '.join(places)}")
        wrapped = [
            own for line in lines for own in textwrap.wrap(line, _LETTERS, subsequent_indent="    ")
        ]
        step = min(LINE_HEIGHT, (bottom - 30) / len(wrapped))
        for index, line in enumerate(wrapped, 1):
            paper.text(
                complex(left, bottom - 8 - step * index), line, INK, ha="left", size=step / 1.3
            )
        return figure

    def _draw(self, paper: Paper, corner: complex) -> None:
        def seen(at: Array) -> complex:
            return corner + complex(*(at - self.window[0])) * POINTS

        if self.image is not None:
            far = corner + complex(*self.image.shape[1::-1]) / _PIXELS * POINTS
            extent = corner.real, far.real, corner.imag, far.imag
            paper.axes.imshow(
                self.image, origin="lower", extent=extent, interpolation="none", zorder=0
            )
            paper.axes.set(xlim=(0, paper.width), ylim=(0, paper.height))
        marks = self.template.marks
        for mark in marks:
            _cross(paper, seen(mark.at), BAD, _CROSS * 0.6)
            radius = mark.drilled.thread.tapping_drill / 2 * POINTS if mark.drilled else 0.0
            centre = seen(mark.at).real, seen(mark.at).imag
            paper.axes.add_patch(Circle(centre, radius, fill=False, ec=BAD, lw=0.7, zorder=5))
        for letter, axis in zip("AB", self.template.axes, strict=False):
            at, name = axis.at, f"{letter}: {shortened(axis.name, 22)}"
            if (at.clip(*self.window) == at).all():
                _cross(paper, seen(at), INK, _CROSS)
            else:  # a line leads from the first mark towards it
                ways = np.linspace(marks[0].at, at, 400)
                at = ways[(ways.clip(*self.window) == ways).all(axis=1)][-1]
                paper.line([seen(marks[0].at), seen(at)], MUTED, 0.6, ls="-.")
                name = f"to {name}"
            paper.label(name, seen(at), seen(at), _CROSS, INK)
        for mark in marks:
            paper.label(str(mark.number), seen(mark.at), seen(mark.at), _CROSS, BAD)


def _cross(paper: Paper, at: complex, colour: str, half: float) -> None:
    for way in (1, 1j):
        paper.line([at - half * way, at + half * way], colour, 0.5, zorder=6, snap=False)
    paper.reserve(at, 2 * half, 2 * half)


@styled()
def template_files(sheets: list[Sheet]) -> dict[str, bytes]:
    if not sheets:
        return {}
    with PdfPages(
        stream := io.BytesIO(), metadata={"CreationDate": None, "Creator": "sbfast"}
    ) as pages:
        for sheet in sheets:
            pages.savefig(sheet.page())
    files = {"templates/templates.pdf": stream.getvalue()}
    for template in (sheet.template for sheet in sheets):
        circles = [(x.at, x.drilled.thread.tapping_drill) for x in template.marks if x.drilled]
        datums = [
            *(axis.at for axis in template.axes),
            *(x.at for x in template.marks if not x.drilled),
        ]
        files[f"templates/{template.tag}.dxf"] = dxf((), circles, datums)
    return files
