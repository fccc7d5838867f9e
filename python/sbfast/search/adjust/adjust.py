"""A payload that varies: the load left, the best compromise, and the settings that follow it."""

from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from sbfast.assess.check import Check, Judge, judging_poses
from sbfast.mechanics.imbalance import is_exact
from sbfast.mechanics.seating import require_seated
from sbfast.model import values
from sbfast.model.mechanism import Mechanism
from sbfast.model.parameters import require_complete
from sbfast.model.values import Array, Interval, Point
from sbfast.search.adjust.fewest import promising_sets
from sbfast.search.adjust.knobs import Knob, Knobs
from sbfast.support import limits
from sbfast.support.display import Displayed
from sbfast.support.errors import InputError
from sbfast.support.measures import measure
from sbfast.support.progress import Progress, silent
from sbfast.support.threads import serial_blas

MOST_STEPS = 101
_NEAR = 0.01  # of the load: what an inexact design may lose at the ends of the range


@dataclass(frozen=True)
class Left:
    """The peak joint load with one payload: in N m or N, and as a share of that unbalanced.

    The share is NaN where nothing loads the joints. `peak` is the greater of the hinges' `torque`
    and the sliders' `force`, each of which is None where there is no such joint.
    """

    mass: float
    peak: float
    peak_left: float
    torque: float | None = None
    force: float | None = None


@dataclass(frozen=True)
class Compromise:
    """One setting for every payload. `values` holds what differs from the given mechanism."""

    values: dict[str, float | Point]
    left: tuple[Left, ...]
    mechanism: Mechanism = field(repr=False)
    violations: tuple[str, ...] = ()  # with the least or the greatest payload


@dataclass(frozen=True)
class Setting:
    """The value of each adjustment for one payload."""

    values: dict[str, float | Point]
    left: Left
    violations: tuple[str, ...]
    mechanism: Mechanism = field(repr=False)


@dataclass(frozen=True)
class Adjustment(Displayed):
    """`exact` says whether the `settings` of the `adjustments` balance every payload exactly."""

    unadjusted: tuple[Left, ...]
    compromise: Compromise
    adjustments: tuple[str, ...]
    exact: bool
    trim: dict[str, float | Point]  # to set once beforehand, where the design is not quite exact
    settings: tuple[Setting, ...]


@serial_blas()
def adjust(
    mechanism: Mechanism,
    *,
    payload: int | None = None,
    masses: Interval | None = None,
    steps: int = 5,
    progress: Progress = silent,
) -> Adjustment:
    """Follow one payload over its `range`, or over `masses`, in equal `steps`.

    `payload` counts from 1, and is needed only where several could be meant. An adjustment is
    one hole or counterweight that slides, or one rate, mass or free angle that changes.
    """
    require_complete(mechanism, "adjust")
    row, (least, most) = _payload(mechanism, payload, masses)
    values.whole(steps, "steps", 2)
    limits.require_at_most(steps, MOST_STEPS, "steps", "ask for fewer")
    if not mechanism.balancers():
        raise InputError("it has no balancer to adjust; run sbfast design or fit with -o first")
    even = judging_poses(mechanism, min(40 * mechanism.dof, 160))
    require_seated(mechanism, even)
    knobs = Knobs(mechanism, row, most, even)
    if np.abs(knobs.per_mass).max() * most < 1e-12:
        raise InputError(f"payload {row + 1} loads no joint; check its link and its point")
    judge = _Judge(knobs, np.linspace(least, most, steps).tolist())
    progress("seeking adjustments", 0, 2)
    trim = _trim(knobs, judge)
    trimmed = Knobs(knobs.mechanism_at(trim, knobs.given[-1]), row, most, even)
    chosen, settings = _settings(trimmed, judge)
    progress("seeking a compromise", 1, 2)
    exact = bool(settings) and all(is_exact(each.mechanism, judge.poses) for each in settings)
    return Adjustment(
        judge.across(knobs.given),
        _compromise(knobs, judge, trim, chosen if exact else []),
        tuple(knob.name for knob in chosen),
        exact,
        knobs.named(trim),
        settings,
    )


def _payload(mechanism: Mechanism, payload: Any, masses: Any) -> tuple[int, Interval]:
    rows = list(range(len(mechanism.payloads)))
    if not rows:
        raise InputError("it has no payload; add a [[payload]] with range = [least, most]")
    if payload is not None:
        values.whole(payload, "payload", 1)
        if payload > len(rows):
            raise InputError(f"there is no payload {payload}; give 1 to {len(rows)}")
        rows = [payload - 1]
    rows = [row for row in rows if mechanism.payloads[row].range] or rows
    if len(rows) > 1:
        raise InputError("several payloads may be the one that varies; give --payload, from 1")
    masses = mechanism.payloads[rows[0]].range if masses is None else masses
    if masses is None:
        raise InputError(
            f"payload {rows[0] + 1} has no range; add range = [least, most] to it, or give --masses"
        )
    least, most = values.interval(masses, "the payload's range", least=0)
    if least == most:
        mass = measure(least, "mass")
        raise InputError(f"the payload's range is the one mass {mass}; give two masses")
    return rows[0], (least, most)


class _Judge:
    """Figures from geometry, on other poses than the settings were found on."""

    def __init__(self, knobs: Knobs, masses: list[float]) -> None:
        self.knobs, self.masses = knobs, masses
        self.poses = judging_poses(knobs.mechanism, 256 if knobs.mechanism.loops else 1024)
        self._with = cache(lambda m: Judge(knobs.mechanism_at(knobs.given, m), poses=self.poses))

    def __call__(self, x: Array, mass: float) -> Check:
        return self._with(mass)(self.knobs.mechanism_at(x, mass))

    def left(self, x: Array, mass: float) -> Left:
        joints = self(x, mass).joints
        after, before = np.max([(j.peak_after, j.peak_before) for j in joints], axis=0).tolist()
        by_kind = ([j.peak_after for j in joints if j.slides == own] for own in (False, True))
        torque, force = (max(own, default=None) for own in by_kind)
        return Left(mass, after, after / before if before else np.nan, torque, force)

    def across(self, x: Array) -> tuple[Left, ...]:
        return tuple(self.left(x, mass) for mass in self.masses)

    def at_the_ends(self, x: Array) -> tuple[tuple[str, ...], float]:
        """The limits that a setting breaks over the range, and its greatest peak."""
        ends = self.masses[0], self.masses[-1]
        light, heavy = (self(x, mass).violations for mass in ends)
        broken = [
            text if text in light and text in heavy else f"with {measure(mass, 'mass')}, {text}"
            for mass, own in zip(ends, (light, heavy), strict=True)
            for text in own
        ]
        return tuple(dict.fromkeys(broken)), max(self.left(x, mass).peak for mass in ends)


def _trim(knobs: Knobs, judge: _Judge) -> Array:
    """The least change that makes the design exact with its own payload; none if none does."""
    if is_exact(knobs.mechanism, judge.poses):
        return knobs.given
    x = knobs.tuned(knobs.given, knobs.all, knobs.given[-1])
    trimmed = judge(x, x[-1])
    return x if trimmed.exact and not trimmed.violations else knobs.given


def _path(knobs: Knobs, chosen: list[Knob], masses: list[float], limited: bool) -> Array:
    """The setting for each mass, followed outwards from the design's own payload."""
    found = {knobs.given[-1]: knobs.given}
    for mass in sorted(masses, key=lambda mass: abs(mass - knobs.given[-1])):
        nearest = min(found, key=lambda known: abs(known - mass))
        found[mass] = knobs.tuned(found[nearest], chosen, mass, limited)
    return np.array([found[mass] for mass in masses])


def _settings(knobs: Knobs, judge: _Judge) -> tuple[list[Knob], tuple[Setting, ...]]:
    """The fewest adjustments that keep the balance and the limits, else the balance alone."""
    masses = judge.masses
    swing = np.linalg.norm(knobs.per_mass) * np.abs(np.subtract(masses, knobs.given[-1])).max()
    allowed = 1e-7 * swing
    if not is_exact(knobs.mechanism, judge.poses):
        inherent = np.linalg.norm(knobs.loads(knobs.given[None]))
        allowed = min(1.5 * inherent + _NEAR * np.sqrt(len(knobs.per_mass)), inherent + swing / 4)

    def setting(x: Array, mass: float, chosen: list[Knob]) -> Setting:
        own = judge(x, mass)
        return Setting(knobs.named(x, chosen), judge.left(x, mass), own.violations, own.mechanism)

    fallback: tuple[list[Knob], tuple[Setting, ...]] = [], ()
    for sets in promising_sets(knobs, min(allowed / swing, 0.5)):
        for limited, chosen in product((False, True), sets):
            path = _path(knobs, chosen, masses, limited)
            if np.linalg.norm(knobs.loads(path), axis=1).max() > allowed:
                continue
            each = list(zip(path, masses, strict=True))
            if not any(judge(*own).violations for own in each):
                return chosen, tuple(setting(*own, chosen) for own in each)
            if not fallback[0]:
                fallback = chosen, tuple(setting(*own, chosen) for own in each)
    return fallback


def _compromise(knobs: Knobs, judge: _Judge, trim: Array, exact: list[Knob]) -> Compromise:
    """Fewer broken limits come first, and then a lower peak."""
    masses = judge.masses[0], judge.masses[-1]
    # Exact balance of the middle payload is the best that any setting can do.
    tried = [knobs.tuned(trim, exact, sum(masses) / 2)] if exact else []
    if not tried or judge.at_the_ends(tried[0])[0]:
        tried += [knobs.least_worst(masses, own) for own in {False, bool(knobs.mechanism.holds)}]
    x, (broken, peak) = knobs.given, judge.at_the_ends(knobs.given)
    for own in tried:
        own_broken, own_peak = judge.at_the_ends(own)
        if (len(own_broken), own_peak) < (len(broken), 0.999 * peak):
            x, broken, peak = own, own_broken, own_peak
    middle = knobs.mechanism_at(x, sum(masses) / 2)
    return Compromise(knobs.named(x), judge.across(x), middle, broken)
