"""Balance equations for any mechanism, from its static joint loads in sampled poses.

Their norm is the RMS joint load. They know nothing of a part's travel, or of holds.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sbfast.balance.problem import terms
from sbfast.balance.problem.equations import Indices
from sbfast.balance.problem.sampled_parts import Part
from sbfast.balance.problem.sampled_routes import Route
from sbfast.mechanics import energy, statics
from sbfast.mechanics.action import Action
from sbfast.mechanics.kinematics import Kinematics, Poses
from sbfast.model import boxes, parameters
from sbfast.model.balancers import LineElement
from sbfast.model.mechanism import Mechanism
from sbfast.model.parameters import Parameter
from sbfast.model.values import Array
from sbfast.support import limits
from sbfast.support.errors import InputError

_POSES = 128
_MOST_TERMS = 1_600
_MOST_ENTRIES = 20_000_000
_RANK_TOLERANCE = 1e-13
_LENGTH_STEP = 1e-5
_UNASSEMBLED = 1e3  # the residual, over its scale, of lengths with which a loop cannot close


def sampled_poses(mechanism: Mechanism, count: int, seed: int) -> Poses:
    """Closing loops is slow, so the last few samples of such linkages are kept."""
    if not mechanism.loops:
        return Kinematics(mechanism).sample(count, seed)
    links = tuple(replace(link, mass=0.0, com=None, attach=None) for link in mechanism.links)
    return _closed(Mechanism(links, loops=mechanism.loops, gravity=mechanism.gravity), count, seed)


@lru_cache(maxsize=4)
def _closed(linkage: Mechanism, count: int, seed: int) -> Poses:
    return Kinematics(linkage).sample(count, seed)


class _Sample(NamedTuple):
    load: Array  # of all that has no variable, (rows,)
    forms: dict[tuple[int, ...], Array]  # (width, width, rows)
    energy_forms: dict[tuple[int, ...], Array]  # of real parts
    actions: Sequence[Action] = ()  # of the routes
    weights: Array = np.ones(0)  # of the joints


class SampledEquations:
    """A few rows where every variable part is ideal; else one for each joint in each pose."""

    def __init__(
        self, mechanism: Mechanism, unknowns: Sequence[Parameter], varied: Sequence[Parameter]
    ) -> None:
        self.unknown_count, self.reach = len(unknowns), boxes.reach(mechanism)
        owned: dict[tuple[str, int], dict[int, Parameter]] = defaultdict(dict)
        self.lengths: dict[int, str] = {}
        for place, parameter in enumerate((*unknowns, *varied)):
            if parameter.key == "length":
                self.lengths[place] = parameter.name
            else:
                owned[parameter.table, parameter.row][place] = parameter
        self.constant = _without(mechanism, set(owned))
        self.routes = [
            Route(mechanism, row, owned.pop(("spring", row)), self.reach)
            for row, spring in enumerate(mechanism.springs)
            if spring.via and ("spring", row) in owned
        ]
        self.parts = [Part(mechanism, table, row, own) for (table, row), own in owned.items()]
        self.parts += [
            Part(mechanism, table, row, owned[table, row], weight_at=end)
            for table, row, part in mechanism.rows(LineElement)
            if part.mass and (table, row) in owned
            for end in range(2)
        ]
        term_count = len({part.key for part in self.parts}) * (mechanism.dimension + 1) ** 2
        remedy = "give more of the springs their values, or use design --construct"
        limits.require_at_most(term_count, _MOST_TERMS, "terms in the sampled equations", remedy)
        self.real = bool(self.routes) or any(part.real for part in self.parts)
        # A real part's share has sharp peaks, which few poses would miss.
        least = 2 * _POSES if self.real and 1 < mechanism.dof <= 6 else _POSES
        self.count = max(least, 4 * term_count // mechanism.dof)
        self.size = self.count * mechanism.dof
        self.scale = _load_estimate(mechanism, self.reach)
        self._sample_at = lru_cache(maxsize=4 * len(self.lengths) + 2)(self._sample_with)
        if not self.lengths:
            self.sample = self._sampled(self.constant)
            given = float(np.linalg.norm(self.sample.load))
            self.scale = given if given > 1e-3 * self.scale else self.scale
            if not self.real:
                self.sample = self._compressed(self.sample)
                self.size = len(self.sample.load)
        entries = self.size * self.unknown_count
        limits.require_at_most(entries, _MOST_ENTRIES, "entries in the Jacobian", remedy)

    def structure(self) -> tuple[Indices, Indices]:
        """Dense, column by column."""
        columns, rows = np.indices((self.unknown_count, self.size), dtype=np.int32)
        return rows.ravel(), columns.ravel()

    def evaluate(self, x: Array, given: Array, r: Array, values: Array | None) -> None:
        variables = np.hstack([x, given])
        if self.lengths:
            found = [self._with_lengths(item, values is not None) for item in variables]
            residual, slopes = map(np.concatenate, zip(*found, strict=True))
        else:
            residual, slopes = self._assembled(self.sample, variables, values is not None)
        r[...] = residual
        if values is not None:
            values[...] = slopes[:, : self.unknown_count].reshape(values.shape)

    def _assembled(self, sample: _Sample, variables: Array, sloped: bool) -> tuple[Array, Array]:
        """The residuals, (B, size), and their slopes, (B, variables, size)."""
        residual = np.tile(sample.load, (len(variables), 1))
        slopes = np.zeros((*variables.shape, self.size))
        for part in self.parts:
            numbers, form = part.filled(variables), sample.forms[part.key]
            if part.real:
                spans = part.spans(numbers, sample.energy_forms[part.key])
                share, own = part.real_share(numbers, form, *spans)
            else:
                share, own = part.ideal_share(numbers, form)
            residual += part.count * share
            slopes[:, part.places] += part.count * own
        for route, action in zip(self.routes, sample.actions, strict=True):
            wanted = self.unknown_count if sloped else 0
            share, own = route.share(action, sample.weights, variables, wanted)
            residual += share
            slopes[:, route.places] += own
        return residual, slopes

    def _with_lengths(self, item: Array, sloped: bool) -> tuple[Array, Array]:
        """Lengths move the poses, so their slopes are differences: exact for an ideal tree."""
        places, step = list(self.lengths), _LENGTH_STEP * self.reach

        def moved(shift: Array | float, sloped: bool = False) -> tuple[Array, Array] | None:
            sample = self._sample_at(tuple((item[places] + shift).tolist()))
            return self._assembled(sample, item[None], sloped) if sample else None

        if (here := moved(0.0, sloped)) is None:
            residual = np.full((1, self.size), _UNASSEMBLED * self.scale)
            return residual, np.zeros((1, len(item), self.size))
        for place, unit in zip(places, np.eye(len(places)), strict=True):
            for h in (step, -step) if sloped and place < self.unknown_count else ():
                if (near := moved(h * unit)) and (far := moved(2 * h * unit)):
                    here[1][:, place] = (4 * near[0] - 3 * here[0] - far[0]) / (2 * h)
                    break
        return here

    def _sample_with(self, lengths: tuple[float, ...]) -> _Sample | None:
        try:
            named = dict(zip(self.lengths.values(), lengths, strict=True))
            return self._sampled(parameters.with_values(self.constant, named))
        except InputError:
            return None

    def _sampled(self, constant: Mechanism) -> _Sample:
        poses = sampled_poses(constant, self.count, seed=int(constant.dof > 1))
        kinematics = poses.kinematics
        # A slider's force counts as a torque at the mechanism's size, so that units do not matter.
        weights = np.where(kinematics.slides, self.reach, 1.0) / np.sqrt(self.count)
        forms = {}
        for key, part in {part.key: part for part in self.parts}.items():
            form = (part.form(poses) * weights[:, None, None]).transpose(2, 3, 0, 1)
            forms[key] = np.ascontiguousarray(form).reshape(part.width, part.width, -1)
        energy_forms: dict[tuple[int, ...], Array] = {
            (u, v): terms.spring_energy_form(poses, u, v, constant.dimension)
            for u, v in {part.key for part in self.parts if part.real}
        }
        load = statics.holding_loads(constant, poses) * weights
        actions = [route.action(poses) for route in self.routes]
        return _Sample(load.ravel(), forms, energy_forms, actions, weights)

    def _compressed(self, sample: _Sample) -> _Sample:
        """The same norm from as many rows as the terms have independent functions."""
        lengths = np.append(1 / self.reach, np.ones(self.constant.dimension))
        units = [np.outer(lengths, lengths).ravel() ** (len(key) - 1) for key in sample.forms]
        unit = np.concatenate([*units, [1 / self.scale]])[:, None]
        columns = np.vstack(
            [*(f.reshape(-1, self.size) for f in sample.forms.values()), sample.load]
        )
        upper = np.linalg.qr((columns * unit).T, mode="r")
        _, sizes, right = np.linalg.svd(upper, full_matrices=False)
        rank = max(int((sizes > _RANK_TOLERANCE * sizes[0]).sum()), 1)
        reduced = right[:rank].T * sizes[:rank] / unit
        forms = reduced[:-1].reshape(len(units), len(lengths), len(lengths), rank)
        return _Sample(reduced[-1], dict(zip(sample.forms, forms, strict=True)), {})


def _without(mechanism: Mechanism, variable: set[tuple[str, int]]) -> Mechanism:
    """The linkage with only those parts that are not `variable`."""
    kept: dict[str, Any] = {
        table + "s": [
            replace(part, mass=0.0, com=None) if (table, row) in variable else part
            for row, part in enumerate(getattr(mechanism, table + "s"))
            if table == "link" or (table, row) not in variable
        ]
        for table in parameters.KEYS
    }
    return replace(mechanism, **kept)


def _load_estimate(mechanism: Mechanism, reach: float) -> float:
    """A torque that is typical of what is given."""
    gravity = float(np.linalg.norm(mechanism.gravity))
    forces = [weight.mass * gravity for weight in energy.weights(mechanism)]
    forces += [float(np.linalg.norm(force.value)) for force in mechanism.forces]
    loads = [spring.k * reach for spring in mechanism.springs if spring.load]
    others = [spring.k * reach for spring in mechanism.springs]
    return reach * float(np.nansum([*forces, *loads]) or np.nansum(others) or 1.0) / 2
