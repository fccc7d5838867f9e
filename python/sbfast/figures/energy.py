"""The energy of each part along a motion, stacked so that a balanced sum is flat."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sbfast.figures.charts import plain_ticks
from sbfast.figures.colours import BRACKET, INK, MUTED, OTHERS, slate
from sbfast.figures.parts import Part
from sbfast.figures.style import literal, new_figure, styled
from sbfast.figures.subject import Subject
from sbfast.mechanics import energy
from sbfast.model.balancers import Elastic
from sbfast.model.values import Array

_MOST_LAYERS = 8  # of loads, and as many of balancers


class Layer(NamedTuple):
    """A part, or several where there are many, and their energy above `datum` in the samples."""

    name: str
    colour: str
    parts: list[Part]
    datum: float
    energy: Array


@styled()
def plot_energy(mechanism: Any, *, units: str = "metric") -> Figure:
    """Each part's energy, and their sum, while all joints cross their ranges together."""
    figure = new_figure(7.0, 4.2)
    draw_energy(figure.add_subplot(), Subject(mechanism, units), columns=4)
    return figure


def layers(subject: Subject) -> list[Layer]:
    """The loads, then the balancers. A spring's datum is zero, and a weight's its least energy.

    Parts whose energy never changes, such as a robot's base, are left out.
    """
    poses = subject.samples
    shares = {
        (share.table, share.row): share.energy for share in energy.shares(subject.mechanism, poses)
    }
    least = 1e-9 * max((np.ptp(each) for each in shares.values()), default=0.0)
    moving = [subject.parts[key] for key, each in shares.items() if np.ptp(each) > least]
    found = []
    for balances in (False, True):
        own = [part for part in moving if part.balances == balances and part.table != "bracket"]
        groups = [[part] for part in own]
        if len(own) > _MOST_LAYERS:
            by_swing = sorted(own, key=lambda part: -np.ptp(shares[part.table, part.row]))
            named = by_swing[: _MOST_LAYERS - 1]
            groups = [[part] for part in own if part in named] + [by_swing[len(named) :]]
        if balances and (brackets := [part for part in moving if part.table == "bracket"]):
            groups.append(brackets)
        for index, group in enumerate(groups):
            total = np.sum([shares[part.table, part.row] for part in group], axis=0)
            elastic = all(isinstance(part.item, Elastic) for part in group)
            datum = min(total.min(), 0.0) if elastic else total.min()
            name, colour = group[0].name, group[0].colour if balances else slate(index)
            if group[0].table == "bracket":
                name, colour = "hardware", BRACKET
            elif len(group) > 1:
                name = f"{len(group)} more {'balancers' if balances else 'loads'}"
                colour = OTHERS if balances else colour
            found.append(Layer(name, colour, group, float(datum), total - datum))
    return found


def draw_energy(axes: Axes, subject: Subject, columns: int) -> None:
    units, poses = subject.units, subject.crossing
    stack, factor = layers(subject), units.factor("energy")
    travel = subject.quantities(0)[0]
    if single := subject.kinematics.dof == 1:
        x = poses.driven[:, 0] * units.factor(travel)
        axes.set_xlabel(units.heading(literal(subject.kinematics.labels[0], 36), travel))
    else:
        x = np.linspace(0, 100, len(poses))
        axes.set_xlabel("all joints through their ranges (%)")
    top = np.zeros(len(x))
    handles: list[Artist] = []
    for layer in stack:
        bottom, top = top, top + layer.energy[: len(x)] * factor
        look: dict[str, Any] = {"fc": layer.colour, "ec": "white", "lw": 0.4, "alpha": 0.9}
        handles.append(axes.fill_between(x, bottom, top, **look))
    handles += axes.plot(x, top, color=INK, lw=2)
    noise = sum(abs(layer.datum) + layer.energy.max() for layer in stack)
    swing = units.number(np.ptp(top) / factor, "energy", noise)
    verdict = f"the sum varies by {swing} {units.symbol('energy')}"
    if swing == "0":
        verdict = f"the sum stays at {units.text(top[0] / factor, 'energy')}"
    axes.set_title("Energy of each part", pad=17)
    axes.annotate(verdict, (0, 1.02), xycoords="axes fraction", va="bottom", color=MUTED, size=8.5)
    axes.set(ylim=(0, 1.06 * top.max() or 1.0), ylabel=units.heading("energy", "energy"))
    axes.margins(x=0)
    plain_ticks(axes.xaxis, degrees=single and travel == "angle")
    plain_ticks(axes.yaxis)
    legend = axes.legend(
        handles,
        ["-"] * len(handles),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.0,
        ncols=columns,
        fontsize=8,
        handlelength=1.1,
        handletextpad=0.5,
        columnspacing=1.2,
    )
    # Set afterwards, since a legend drops a name that begins with an underscore.
    for text, name in zip(legend.texts, [*(layer.name for layer in stack), "sum"], strict=True):
        text.set_text(literal(name, 18))
