"""Which links the springs join, and which blocks of the stiffness matrix they fill."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, SymLogNorm
from matplotlib.figure import Figure

from sbfast.balance.problem.stiffness import stiffness_matrix
from sbfast.figures.colours import BEFORE, BODY, GRID, INK, MUTED, OUTLINE, series
from sbfast.figures.paper import BACKING, Paper, text_width
from sbfast.figures.parts import named_parts
from sbfast.figures.style import new_figure, shortened, styled
from sbfast.figures.subject import mechanism_of
from sbfast.io.display_units import Units, figures
from sbfast.model.parameters import require_complete
from sbfast.support import limits
from sbfast.support.errors import InputError, quoted

_MOST_NAMED = 32
_MOST_TAGGED = 16
_MOST_CELLS = 400  # a side; a larger matrix is shown by the greatest entry of each patch

Arc = tuple[int, int, str, str]  # two bodies, a tag and a colour


@styled()
def plot_layout(layout: Any) -> Figure:
    """The links in a row, and an arc for each spring.

    Give a mechanism, or pairs of a chain's links with the ground as 1, such as [(1, 3), (2, 3)].
    """
    layout = getattr(layout, "mechanism", None) or layout
    if hasattr(layout, "links"):
        mechanism = mechanism_of(layout)
        body = mechanism.body
        arcs = [
            (body(part.item.from_), body(part.item.to), part.tag, part.colour)
            for part in named_parts(mechanism).values()
            if hasattr(part.item, "a")
        ]
        joints = list(enumerate(mechanism.parents))[1:]
        joints += [(body(loop.from_), body(loop.to)) for loop in mechanism.loops]
        return _schematic(mechanism.body_names, joints, arcs)
    pairs = _pairs(getattr(layout, "springs", layout))
    count = max(map(max, pairs))
    arcs = [(u - 1, v - 1, f"{u}, {v}", series(i)) for i, (u, v) in enumerate(pairs)]
    return _schematic(["ground", *[""] * (count - 1)], [(i, i - 1) for i in range(1, count)], arcs)


def _pairs(layout: Any) -> list[list[int]]:
    try:
        pairs = np.asarray(list(layout))
    except (TypeError, ValueError):
        pairs = np.zeros(0)
    shaped = pairs.ndim == 2 and pairs.shape[1] == 2 and pairs.dtype.kind in "iu"
    if not shaped or pairs.min() < 1 or (pairs[:, 0] == pairs[:, 1]).any():
        raise InputError(
            f"the layout is {quoted(layout)}; give pairs of different links counted from 1, such "
            "as [(1, 3), (2, 3)]"
        )
    limits.require_at_most(int(pairs.max()) - 1, limits.LINKS, "links", "draw a smaller layout")
    return list(pairs.tolist())


def _schematic(names: Sequence[str], joints: Iterable[Sequence[int]], arcs: list[Arc]) -> Figure:
    count = len(names)
    width = float(np.clip(24 * count + 60, 302, 860))
    pitch = min((width - 60) / (count - 1), 80.0)
    x = width / 2 + pitch * (np.arange(count) - (count - 1) / 2)
    names = [shortened(name, 18) for name in names] if count <= _MOST_NAMED else []
    longest = max(map(text_width, names), default=0.0)
    slanted = longest > min(pitch - 4, 56)
    base = 28 + (longest if slanted else 8)
    rise = max(110 / (count - 1), 22.0 if len(arcs) <= _MOST_TAGGED and count < 12 else 0.0)
    curves, seen = [], Counter[frozenset[int]]()
    angle = np.linspace(0, np.pi, 41)
    for u, v, _, _ in arcs:
        height = min(rise, 0.5 * pitch) * abs(v - u) + 12 * min(seen[frozenset((u, v))], 6) + 8
        seen[frozenset((u, v))] += 1
        middle, half = (x[u] + x[v]) / 2, (x[v] - x[u]) / 2
        curves.append(middle + half * np.cos(angle) + 1j * (base + height * np.sin(angle)))
    top = max((curve.imag.max() for curve in curves), default=base) + 22
    figure = new_figure(width / 72, (top + 18) / 72, automatic=False)
    paper = Paper(figure.add_axes((0, 0, 1, 1)))
    paper.text(complex(6, top + 7), "Spring layout", INK, ha="left", size=10, weight="bold")
    for u, v in joints:
        sag = 17 * np.sin(angle) ** 0.5 * (abs(u - v) > 1)
        path = np.linspace(x[u], x[v], len(angle)) + 1j * (base - sag)
        paper.line(path, BEFORE, 3.0 if abs(u - v) == 1 else 1.5, zorder=1)
    lines = [np.column_stack([curve.real, curve.imag]) for curve in curves]
    thickness = float(np.clip(60 / max(len(arcs), 1), 0.3, 1.7))
    paper.axes.add_collection(
        LineCollection(
            lines, colors=[arc[3] for arc in arcs], lw=thickness, rasterized=len(arcs) > 300
        ),
        autolim=False,
    )
    size = min(17.0, 0.8 * pitch)
    for body in range(count):
        at, face = complex(x[body], base), BODY if body else BEFORE
        paper.line([at], OUTLINE, 0, marker="o" if body else "s", ms=size, mfc=face, mew=size / 20)
        if names:
            paper.text(at - 0.6j, str(body + 1), INK)
            paper.text(at - 22j, names[body], INK, va="top", rotation=90 * slanted)
    if len(arcs) <= _MOST_TAGGED:
        for curve, (_, _, tag, colour) in zip(curves, arcs, strict=True):
            paper.text(curve[len(curve) // 2], tag, colour, bbox=BACKING | {"alpha": 1.0})
    return figure


@styled()
def plot_stiffness(mechanism: Any, *, units: str = "metric") -> Figure:
    """The stiffness matrix of the loads, of the balancers and of both.

    A planar linkage of revolute joints is balanced when the last has only its diagonal blocks.
    """
    mechanism, shown = mechanism_of(mechanism), Units(units)
    require_complete(mechanism, "a picture")
    if mechanism.spatial:
        raise InputError("this picture is of a planar tree; in space use sbfast.stiffness_matrix")
    loads, total = stiffness_matrix(mechanism.unbalanced()), stiffness_matrix(mechanism)
    matrices = {"loads": loads, "+ balancers": total - loads, "= total": total}
    images = [_pooled(matrix) * shown.factor("energy") for matrix in matrices.values()]
    most = max(np.abs(image).max() for image in images) or 1.0
    most = 10 ** np.ceil(np.log10(most))
    faintest = min(most / 300, np.abs(images[0]).max() / 30 or np.inf)
    norm = SymLogNorm(max(faintest, 1e-7 * most), vmin=-most, vmax=most)
    colours = LinearSegmentedColormap.from_list("signed", ["#a63d00", "white", "#004e86"], 255)
    count = total.shape[0] // 2
    figure = new_figure(*((4.2, 2.5) if count <= 8 else (8.4, 3.8)))
    figure.suptitle("Blocks of the stiffness matrix", x=0.02, ha="left", size=10)
    every = figure.subplots(1, 3, sharey=True)
    for axes, title, image in zip(every, matrices, images, strict=True):
        extent = (0.5, count + 0.5, count + 0.5, 0.5)
        drawn = axes.imshow(image, cmap=colours, norm=norm, extent=extent, interpolation="none")
        axes.set_title(title, size=9, weight="normal", loc="center", pad=4)
        _rule_blocks(axes, count)
    every[0].set_ylabel("link" if count == len(mechanism.parents) else "rigid body")
    ticks = [-most, -most / 100, 0, most / 100, most]
    bar = figure.colorbar(drawn, ax=every, location="bottom", ticks=ticks, shrink=0.8, aspect=40)
    bar.set_ticklabels([figures(tick).replace("-", "\N{MINUS SIGN}") for tick in ticks])
    bar.set_label(shown.heading("entry", "energy"), size=8)
    bar.minorticks_off()
    return figure


def _pooled(matrix: Any) -> Any:
    entries, patch = matrix.tocoo(), -(-matrix.shape[0] // _MOST_CELLS)
    image, order = np.zeros([-(-matrix.shape[0] // patch)] * 2), np.argsort(np.abs(entries.data))
    image[entries.row[order] // patch, entries.col[order] // patch] = entries.data[order]
    return image


def _rule_blocks(axes: Axes, count: int) -> None:
    ticks = range(1, count + 1, -(-count // 8))
    axes.set(xticks=ticks, yticks=ticks)
    axes.tick_params(length=0)
    axes.spines[:].set(visible=True, color=MUTED)
    if count <= 40:
        rules = np.arange(1, count) + 0.5
        colour = BEFORE if count <= 12 else GRID
        axes.hlines(rules, 0.5, count + 0.5, colour, lw=0.5)
        axes.vlines(rules, 0.5, count + 0.5, colour, lw=0.5)
