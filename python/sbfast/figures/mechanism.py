"""The mechanism to scale, with its springs and counterweights."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path

from sbfast.figures.colours import BAD, CLASH, CLASHING, INK, MUTED
from sbfast.figures.paper import Paper
from sbfast.figures.scene import Scene
from sbfast.figures.schematic import Schematic
from sbfast.figures.shading import Shading
from sbfast.figures.sketch import BACKDROP, SCENERY, Stroke
from sbfast.figures.solids import SolidScene
from sbfast.figures.style import literal, new_figure, styled
from sbfast.figures.subject import Pose, Subject
from sbfast.io.clearance_words import verdict
from sbfast.model.values import Array

_MARGIN = 14.0  # points
_FOOT = 26.0  # points kept for the scale bar
_ROOMY = 360.0  # points of width, from which labels give their detail
_HAIRLINE = 0.5
_LETTER, _LINE = 5.0, 13.5  # points, of the text under the title
_PIXELS = 3.0  # to a point, in the image of the solids
_MOST_RINGED = 3
_MOST_AVOIDED = 3000  # strokes that the labels look at


@styled()
def plot_mechanism(mechanism: Any, *, pose: Pose | None = None, units: str = "metric") -> Figure:
    """The mechanism to scale. `pose` sets joints by name, in radians or metres."""
    subject = Subject(mechanism, units, pose)
    figure = new_figure(7.0, 5.2, automatic=False)
    top = draw_heading(figure, subject, [], 0.96)
    draw_scene(figure.add_axes((0.02, 0.02, 0.96, top - 0.02)), subject)
    return figure


def draw_heading(figure: Figure, subject: Subject, said: list[str], width: float) -> float:
    """The title, then what is `said` and the clearance. Returns the height at which they end."""
    lines, height = [(text, MUTED) for text in said], figure.get_figheight() * 72
    letters = round(width * figure.get_figwidth() * 72 / _LETTER)
    if found := subject.clearance:
        text = verdict(found, subject.units)
        wrapped = textwrap.wrap(
            text if found.tight else text.split(", between")[0], letters, max_lines=2
        )
        lines += [(text, BAD if found.tight else MUTED) for text in wrapped]
    top = 1 - 21 / height
    figure.text(0.02, top, literal(subject.title, round(0.66 * letters)), size=12, weight="bold")
    for text, colour in lines:
        top -= _LINE / height
        figure.text(0.02, top, literal(text, 200), color=colour)
    return top - 7 / height


def small_picture(subject: Subject) -> Figure:
    """The mechanism with no title, to stand beside others or beside a table."""
    figure = new_figure(4.2, 3.2, automatic=False)
    draw_scene(figure.add_axes((0, 0, 1, 1)), subject)
    return figure


def scene_of(subject: Subject) -> Scene:
    return SolidScene(subject, subject.assembly) if subject.assembly else Schematic(subject)


def draw_scene(axes: Axes, subject: Subject) -> None:
    """Fill axes whose size is settled."""
    scene = scene_of(subject)
    paper, pose, view = Paper(axes), scene.subject.pose, scene.camera.axes
    body, at, frame, offset = map(np.array, zip(*scene.spots, strict=True))
    world = pose.origin[body, 0] + np.einsum("sij,sj->si", pose.rotation[body, 0], at)
    world += np.einsum("sij,sj->si", pose.rotation[frame, 0], offset)
    seen = world @ view.T
    framed, room = seen[list(scene.room), :2], np.c_[list(scene.room.values())] * scene.pen
    low, high = (framed - room).min(axis=0), (framed + room).max(axis=0)
    scale = min((np.array([paper.width, paper.height - _FOOT]) - 2 * _MARGIN) / (high - low))
    spots = (seen[:, :2] - (low + high) / 2) @ [scale, 1j * scale]
    spots += complex(paper.width, paper.height + _FOOT) / 2
    pen = scene.pen * scale
    if scene.pieces:
        clashes = subject.clashes()
        points = np.column_stack([spots.real, spots.imag, seen[:, 2] * scale])
        _draw_solids(paper, scene, points, scale, {name for x in clashes for name in x.pair})
        for _, _, at in clashes[:_MOST_RINGED]:
            ring = spots[0] + (view[:2] @ at - seen[0, :2]) @ [scale, 1j * scale]
            paper.line([ring], CLASH, 0, marker="o", ms=22, mew=1.6, mfc="none", zorder=7)
            paper.reserve(ring, 22, 22)

    depths = (seen[:, 2] / scene.pen).round(4)
    strokes = sorted(scene.strokes, key=lambda s: (s.layer, depths[list(s.anchor)].sum()))
    lines = [_traced(stroke, spots, world, pen) for stroke in strokes]
    collection = PathCollection(
        [
            Path(np.column_stack([line.real, line.imag])[[*range(len(line)), *[0] * bool(s.fill)]])
            for s, line in zip(strokes, lines, strict=True)
        ],
        facecolors=[stroke.fill or "none" for stroke in strokes],
        edgecolors=[stroke.colour for stroke in strokes],
        linewidths=[max(stroke.width * pen, _HAIRLINE) for stroke in strokes],
        capstyle="round",
        joinstyle="round",
        snap=False,
    )
    axes.add_collection(collection, autolim=False)
    for stroke, line in list(zip(strokes, lines, strict=True))[-_MOST_AVOIDED:]:
        if stroke.layer != BACKDROP:
            paper.occupy(line, stroke.width * pen)
    _draw_key(paper, scene, scale, spots[list(scene.room)])
    for text, (start, end), colour, clearance, detail in scene.labels:
        text += detail * bool(paper.width >= _ROOMY)
        paper.label(text, spots[start], spots[end], clearance * pen, colour)


def _draw_solids(paper: Paper, scene: Scene, points: Array, scale: float, red: set[str]) -> None:
    width, height = round(paper.width * _PIXELS), round(paper.height * _PIXELS)
    shading = Shading(width, height, _HAIRLINE * _PIXELS)
    for piece in scene.pieces:
        colour = CLASHING[piece.rank] if piece.name in red else piece.colour
        shading.draw(piece, colour, points[list(piece.spots)] * _PIXELS, scale * _PIXELS)
    extent = (0, width / _PIXELS, 0, height / _PIXELS)
    paper.axes.imshow(shading.image(), origin="lower", extent=extent, zorder=0)
    step = round(3 * _PIXELS)
    y, x = np.nonzero(shading.rank[::step, ::step] > SCENERY)
    paper.occupy_points((x + 1j * y) * step / _PIXELS)


def _traced(stroke: Stroke, spots: Array, world: Array, pen: float) -> Array:
    """The stroke's vertices on the paper."""
    first, second = stroke.ends
    span = float(np.linalg.norm(world[second] - world[first])) or 1.0
    start, end = (1.0 if x is None else min(x / span, 0.95) for x in stroke.stretch)
    share, along, across = np.array(stroke.outline).T
    line = spots[second] - spots[first]
    direction = line / abs(line) if abs(line) > 1e-6 else 1.0
    offsets = pen * direction * (along + 1j * across)
    return spots[first] + (start + share * (end - start)) * line + offsets


def _draw_key(paper: Paper, scene: Scene, scale: float, spots: Array) -> None:
    """The scale bar, and the axes with gravity in the emptier upper corner."""
    length, left = scene.step * scale, complex(_MARGIN, 8)
    paper.line([left + 3j, left, left + length, left + length + 3j], INK, 0.9)
    paper.text(left + length / 2 + 9j, scene.subject.units.text(scene.step, "length"), INK)
    paper.reserve(left + length / 2 + 6j, max(length, 50), 18)
    corners = [complex(x, paper.height - 28) for x in (44, paper.width - 44)]
    corner = max(corners, key=lambda at: np.abs(spots - at).min())
    for name, vector in scene.compass:
        way = complex(*(scene.camera.axes @ vector)[:2])
        root, colour = (corner + 24 - 12 * way, INK) if name == "g" else (corner - 16, MUTED)
        if abs(way) > 0.2:
            head = root + 16 * way + way / abs(way) * np.array([-4 + 2j, 0, -4 - 2j])
            paper.line([root, head[1]], colour, 0.8)
            paper.line(head, colour, 0.8)
            paper.text(head[1] + 6 * way / abs(way), name, colour, style="italic")
    paper.reserve(corner, 84, 52)
