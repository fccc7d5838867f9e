"""What can be adjusted on a built mechanism, and the engine's search for its settings."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sbfast.mechanics.extremes import greatest_loads
from sbfast.mechanics.kinematics import Poses
from sbfast.mechanics.statics import holding_loads
from sbfast.model import boxes, parameters
from sbfast.model.balancers import Balancer
from sbfast.model.links import Attach
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import Array, Interval, Point
from sbfast.optimise import terms
from sbfast.optimise.minimise import Options
from sbfast.optimise.rig import joined_poses
from sbfast.optimise.routed import tuning_for
from sbfast.optimise.tuning import Bounds, telling_poses
from sbfast.support import limits

MOST_KNOBS = 100
_FARTHEST = 14.0  # a setting's change, in reaches or as a logarithm
_SPARE_TRAVEL = 0.01  # for the extremes that lie between the poses
_STAGES = ((8, 0.3), (32, 10.0), (128, 1e3), (512, 1e5))  # the peak's order, and limits' weight
_LEAST_CHANGE = Options(60, 1e-6, evenness=1.0)  # steps that are damped alike are the shortest


class Knob(NamedTuple):
    """A point, a free angle, a rate or a mass. Equal parts side by side are adjusted as one."""

    name: str
    is_size: bool
    columns: list[int]  # in a setting, without coordinates that a flat box pins


class Knobs:
    """A setting holds the values of `numbers`. The last is the mass of the payload that varies."""

    def __init__(self, mechanism: Mechanism, payload: int, heaviest: float, even: Poses) -> None:
        known, self.mechanism = parameters.parameters(mechanism), mechanism
        self.rows: dict[Balancer, list[int]] = {}
        self.numbers: list[parameters.Parameter] = []
        self.columns: dict[str, list[int]] = {}
        for table, row, part in mechanism.rows(Balancer):
            self.rows.setdefault(part, []).append(row)
            for key in _adjustable(part) if self.rows[part] == [row] else ():
                name = f"{table}.{row + 1}.{key}"
                own = [known[x] for x in (name, *(f"{name}.{x}" for x in "xyz")) if x in known]
                self.columns[name] = [len(self.numbers) + at for at in range(len(own))]
                self.numbers += own
        remedy = "mark some load = true"
        limits.require_at_most(len(self.columns), MOST_KNOBS, "adjustable parts", remedy)
        self.numbers.append(known[f"payload.{payload + 1}.mass"])
        self.given = np.array([number.value for number in self.numbers])
        low, high = self.bounds(boxes.stated(mechanism))
        self.all = [
            Knob(name, _is_size(self.numbers[own[0]]), [at for at in own if low[at] < high[at]])
            for name, own in self.columns.items()
        ]
        counts = {(part.table, rows[0]): len(rows) for part, rows in self.rows.items()}
        loaded = self.mechanism_at(self.given, heaviest)
        self.tuning = tuning_for(loaded, self.numbers, even, counts)
        self.rig = self.tuning.rig(even, telling_poses(mechanism, even))
        light, heavy = self.loads(self.carrying(self.given, [0, heaviest]))
        self.per_mass = (heavy - light) / heaviest

    def _part(self, number: parameters.Parameter) -> Balancer:
        part: Balancer = getattr(self.mechanism, number.table + "s")[number.row]
        return part

    def bounds(self, allowed: Sequence[Attach]) -> Bounds:
        """What these boxes and the limits allow, widened to hold the mechanism as it is."""
        ends = np.array([[-np.inf], [np.inf]]).repeat(len(self.given), axis=1)
        for at, number in enumerate(self.numbers[:-1]):
            part = self._part(number)
            if _is_size(number):
                stated = getattr(self.mechanism.limits, part.size_limit or "", None)
                ends[:, at] = stated or (0, np.inf)
            elif number.axis is not None:
                link = part.points[number.key][0]
                if box := allowed[self.mechanism.body(link)]:
                    ends[:, at] = box.min[number.axis], box.max[number.axis]
        return np.minimum(ends[0], self.given), np.maximum(ends[1], self.given)

    def carrying(self, x: Array, masses: Sequence[float]) -> Array:
        """The setting with each of these payloads."""
        return np.column_stack([np.tile(x[:-1], (len(masses), 1)), masses])

    def moved(self, x: Array, change: Array | float) -> Array:
        """By this much in reaches, or in the logarithm of a size."""
        tuning = self.tuning
        return np.where(tuning.sizes, x * np.exp(change), x + change * tuning.units)

    def loads(self, x: Array) -> Array:
        """(settings, rows), as shares of the peak load with the heaviest payload."""
        variables, loads = self.tuning.variables, self.tuning.loads(self.rig, x)
        even = loads[..., : len(self.rig.even)] * variables.levers[:, None] / variables.scale
        return np.asarray(even.reshape(len(x), -1))

    def _only(self, chosen: list[Knob], x: Array, bounds: Bounds) -> Bounds:
        free = np.isin(np.arange(x.shape[1]), [at for knob in chosen for at in knob.columns])
        return np.where(free, bounds[0], x), np.where(free, bounds[1], x)

    def tuned(self, x: Array, chosen: list[Knob], mass: float, limited: bool = False) -> Array:
        """The setting near `x` that leaves the least RMS load; within the limits if `limited`."""
        wide = self.moved(x, -_FARTHEST), self.moved(x, _FARTHEST)
        x = self.carrying(x, [mass])
        bounds = self._only(
            chosen, x, self.bounds(boxes.stated(self.mechanism)) if limited else wide
        )
        for weight in [weight for _, weight in _STAGES] if limited else [0.0]:
            aim = terms.LoadLeft(), terms.Travel(weight, _SPARE_TRAVEL), terms.LoadBounds(weight)
            x = self.tuning.settled(self.rig, x, bounds, aim, _LEAST_CHANGE)[0]
        return np.asarray(x[0])

    def least_worst(self, masses: Interval, holding: bool) -> Array:
        """The least peak over a payload's range. Loads are linear in it, so its ends will do."""
        poses, x = self.rig.poses, self.carrying(self.given, masses[1:])
        bounds = self._only(self.all, x, self.bounds(boxes.search_boxes(self.mechanism)))
        for order, weight in _STAGES:
            for mass in masses:  # the peaks move with the setting
                peaks = greatest_loads(poses, partial(holding_loads, self.mechanism_at(x[0], mass)))
                poses = joined_poses(poses, poses.kinematics.poses(peaks[1]))
            loads = [holding_loads(self.mechanism_at(self.given, mass), poses) for mass in masses]
            rig = self.tuning.rig(joined_poses(poses, poses), loads=np.vstack(loads))
            aim: list[terms.Term] = [terms.PeakLeft(order), terms.Travel(weight, _SPARE_TRAVEL)]
            aim.append(terms.LoadBounds(weight * holding))
            x = self.tuning.settled(rig, x, bounds, aim, Options(60, 1e-5, evenness=0.1))[0]
        return np.asarray(x[0])

    def named(self, x: Array, chosen: list[Knob] | None = None) -> dict[str, float | Point]:
        """The values of the chosen knobs, or else of those that moved."""
        still = np.abs(x - self.given) <= self.moved(self.given, 1e-9) - self.given
        chosen = chosen or [knob for knob in self.all if not still[knob.columns].all()]
        found = {knob.name: x[self.columns[knob.name]].tolist() for knob in chosen}
        return {name: tuple(own) if len(own) > 1 else own[0] for name, own in found.items()}

    def mechanism_at(self, x: Array, mass: float) -> Mechanism:
        named = {self.numbers[-1].name: mass}
        for number, value in zip(self.numbers[:-1], x.tolist(), strict=False):
            for row in self.rows[self._part(number)]:
                named[f"{number.table}.{row + 1}.{number.name.split('.', 2)[2]}"] = value
        return parameters.with_values(self.mechanism, named)


def _is_size(number: parameters.Parameter) -> bool:
    return number.quantity not in ("length", "angle")


def _adjustable(part: Balancer) -> list[str]:
    """A load is not, nor the rate of a bought spring, nor a size of zero by a factor."""
    keys = list(part.points) or [str(part.length_key)]  # one in a joint is wound
    sized = part.size and not (part.part and part.keys[part.size_key].endswith("rate"))
    return [] if part.is_load else keys + [part.size_key] * bool(sized)
