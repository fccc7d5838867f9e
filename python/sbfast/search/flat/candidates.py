"""Designs with hardware that fits, and their place in the ranking."""

from typing import Any, NamedTuple

import numpy as np

from sbfast.hardware import pieces
from sbfast.hardware.arrange import arrange
from sbfast.hardware.layout import Layouts
from sbfast.kernels import descent as col
from sbfast.model.values import Array
from sbfast.optimise import minimise as engine
from sbfast.optimise.minimise import Settled
from sbfast.optimise.terms import LoadLeft, Term
from sbfast.optimise.variables import HOLES, sites_of
from sbfast.search.flat.space import Space
from sbfast.search.goal import Stage

_ALIKE = 0.08  # reaches between the holes of two designs on the same sites that are one design


class Candidates(NamedTuple):
    """Of equally many elements. `left` is the share of the load that is left, as reported."""

    trials: Array
    layouts: Layouts  # (designs, elements times pieces)
    score: Array
    left: Array

    def __bool__(self) -> bool:
        return bool(len(self.score))

    def take(self, rows: Any) -> "Candidates":
        return Candidates(*(column[rows] for column in self))

    def leading(self, count: int) -> list[int]:
        """The rows of the best that differ."""
        if not self:
            return []
        holes = np.sort(self.trials[..., HOLES], axis=1).reshape(len(self.score), -1)
        sites, kept = np.sort(sites_of(self.trials), axis=1), list[int]()
        for row in np.argsort(self.score, kind="stable").tolist():
            near = np.abs(holes[kept] - holes[row]).max(axis=1) < _ALIKE
            if len(kept) < count and not (near & (sites[kept] == sites[row]).all(axis=1)).any():
                kept.append(row)
        return kept


def joined(*groups: Candidates) -> Candidates:
    return Candidates(*map(np.concatenate, zip(*groups, strict=True)))


class Target:
    """What the engine lowers, and how that is scored: the peak with real parts, or else the RMS."""

    # The RMS beside the peak keeps the other joints improving.
    _TERMS: tuple[Term, ...] = (LoadLeft(0.1),)
    _STAGES = Stage(10, 2e-3, 16, 10), Stage(6, 2e-3, 64, 100)

    def __init__(self, space: Space) -> None:
        self.space = space

    def descend(self, trials: Array) -> Settled:
        goal = self.space.goal
        if not goal.real:
            return goal.descend(trials, Stage(20, 2e-3))
        return goal.descend(trials, *self._STAGES, more=self._TERMS, on_holes=False)

    def load(self, trials: Array, before_hardware: Settled) -> tuple[Array, Array]:
        """The score without that of the hardware, and the share of the load that is left."""
        space, ranking = self.space, self.space.options.ranking
        found = engine.evaluate(
            space.goal.rig, trials, [], engine.Options(0), wanted=["loads"], fast=False
        )
        if not space.goal.real:
            return found.outcomes[:, col.LEFT], found.outcomes[:, col.LEFT]
        peaks = np.abs(found.loads).max(axis=2) / space.before
        missed = before_hardware.outcomes[:, [col.OVERRUN, col.BREACH]].sum(axis=1)
        loaded = space.variables.peaks > space.options.light_joint
        return ranking.load(peaks, loaded) + space.options.missed * missed, peaks.max(axis=1)


def placed(
    target: Target, found: Settled, layers: Any, tiers: Any = 0, sheets: Any = 0.0
) -> tuple[Candidates, Any]:
    """Those of the trials for which hardware fits, and their rows.

    `layers` are those to try, (trials, elements times pieces, choices); a negative one is none.
    Each has its tier: the number of other balancers that its pins are long enough to pass.
    """
    space, (count, elements) = target.space, found.trials.shape[:2]
    each = space.brief.pieces
    asked = space.asked(found.trials.reshape(-1, col.COLUMNS), found.travel.reshape(-1, 2))
    asked = np.repeat(asked, each).reshape(count, elements * each)
    asked["least_sheet"] = sheets
    choices = np.repeat(asked[..., None], layers.shape[2], axis=2)
    choices["layer"], choices["tier"] = layers, tiers
    widest = (asked["radius"] * asked["held"][..., 0]).max(axis=1)
    choices["lift"] = choices["tier"] * (2 * widest + 1.01 * space.survey.gap)[:, None, None]
    choices["lift"] += (choices["tier"] > 0) * (widest[:, None] - asked["radius"]).clip(0)[
        ..., None
    ]
    layouts = arrange(space.survey, choices, space.options.poses)
    rows = np.flatnonzero(layouts["fits"].all(axis=1))
    found, layouts = found.take(rows), layouts[rows]
    solids = pieces.pieces_of(layouts.ravel(), space.survey.gap)
    weights = (
        pieces.weights(space.survey, solids).reshape(len(rows), elements, each, 2, 4).sum(axis=2)
    )
    trials = on_hardware(space, found, layouts, weights)
    load, left = target.load(trials, found)
    return Candidates(trials, layouts, load + _hardware_score(space, layouts, weights), left), rows


def on_hardware(space: Space, found: Settled, layouts: Layouts, weights: Array) -> Array:
    """The trials with their layouts' holes and pulleys, and these weights on their carriers."""
    variables, each = space.variables, space.brief.pieces
    rows, weights = found.trials.reshape(-1, col.COLUMNS).copy(), weights.reshape(-1, 2, 4)
    first, holes = layouts.ravel()[::each], layouts["holes"].reshape(-1, each, 2, 3).mean(axis=1)
    for site in np.unique(sites_of(rows)):
        own, crossing = np.flatnonzero(sites_of(rows) == site), space.crossings[site]
        if variables.sites[site].element == "joint":
            continue
        rows[own] = space.set_holes(rows[own], crossing, holes[own])
        for end in range(2):
            carrier, mass = space.carriers[crossing[end]], weights[own, end, :1]
            moment = weights[own, end, 1:] @ carrier.axes + mass * (
                carrier.origin - variables.origins[carrier.body]
            )
            columns = slice(col.WEIGHT + 4 * end, col.WEIGHT + 4 * end + 4)
            rows[own, columns] = np.hstack([mass, moment / variables.reach]) / variables.force_unit(
                "mass"
            )
    return space.with_pulleys(rows, found.travel.reshape(-1, 2), first, space.goal.rig).reshape(
        found.trials.shape
    )


def measured(space: Space, trials: Array) -> Settled:
    return space.goal.descend(trials, Stage(0), on_holes=False)


def _hardware_score(space: Space, layouts: Layouts, weights: Array) -> Array:
    variables, held = space.variables, layouts["held"][..., 1]
    forces = layouts["force"] * held * variables.reach / variables.scale
    middles = np.array([carrier.extent[:, 2].mean() for carrier in space.carriers] or [0.0])
    offsets = layouts["holes"][..., 1, 2] - middles[layouts["carriers"]].mean(axis=2)
    return space.options.ranking.hardware(
        length=(layouts["cost"] * held).sum(axis=1) / variables.reach,
        mass=weights[..., 0].sum(axis=(1, 2)) / variables.force_unit("mass"),
        force=forces.sum(axis=1),
        tilt=np.abs((forces * offsets).sum(axis=1)) / variables.reach,
    )


def layers_near(space: Space, layers: Any, steps: tuple[int, ...]) -> Any:
    """Those so many further out on the same side, along a new last axis; or -1."""
    sides = space.survey.layers.sides
    near = layers[..., None] + np.array(steps)
    known = (layers[..., None] >= 0) & (near >= 0) & (near < len(sides))
    return np.where(known & (sides[near * known] == sides[layers, None]), near, -1)


def placed_again(
    target: Target, found: Settled, like: Layouts, steps: tuple[int, ...], sheets: Any = 0.0
) -> tuple[Candidates, Any]:
    """As `placed`, in the tiers of these layouts and so many layers further out than they are."""
    layers = layers_near(target.space, like["layer"], steps)
    return placed(target, found, layers, like["tier"][..., None], sheets)
