"""What one balancer does in some poses, for a batch of values of its numbers.

It serves any kind and any route, so it stands in where the closed forms know straight lines only.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sbfast.mechanics import energy, transmission
from sbfast.mechanics.kinematics import Poses
from sbfast.mechanics.rotations import cross
from sbfast.model.balancers import Balancer, JointElement, LineElement
from sbfast.model.mechanism import Mechanism
from sbfast.model.parameters import Parameter
from sbfast.model.values import Array, xyz


class _Placed(NamedTuple):
    """All that depends on its points alone."""

    span: Array  # (B, P)
    rates: Array  # (B, P, dof), of the span
    lifts: list[Array]  # for each hole, the load of a kilogram there
    unseated: Array


class Acting(NamedTuple):
    loads: Array  # (B, P, dof)
    span: Array  # (B, P)
    unseated: Array  # (B, P, ways), as `transmission.unseated`
    part: Any  # with a column, (B, 1), for each varied number of its law


class Action:
    """`x` holds values of the part's `numbers`, (B, numbers). It stands for `count` such parts.

    With `taut`, a spring pushes where it would go slack, which keeps its loads smooth.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        part: Balancer,
        numbers: Sequence[Parameter],
        poses: Poses,
        count: int = 1,
        taut: bool = False,
    ) -> None:
        self.mechanism, self.part, self.numbers, self.poses = mechanism, part, numbers, poses
        self.count, self.taut = count, taut
        self._bodies = [mechanism.body(link) for link, _ in part.stops]
        self._motions = {body: poses.motion(body) for body in set(self._bodies)}

    def at(self, x: Array) -> Acting:
        return self._acting(x, self._placed(x))

    def as_given(self) -> Acting:
        """With the part's own values, as a batch of one."""
        return Action(self.mechanism, self.part, [], self.poses, self.count).at(np.zeros((1, 0)))

    def nudged(self, x: Array, steps: Array, columns: Sequence[int]) -> Iterator[Acting]:
        """What it does at `x`, and then with each of these columns moved by its step."""
        placed = self._placed(x)
        yield self._acting(x, placed)
        for column in columns:
            moved = x.copy()
            moved[:, column] += steps[..., column]
            is_point = self.numbers[column].axis is not None
            yield self._acting(moved, self._placed(moved) if is_point else placed)

    def _stops(self, x: Array) -> list[Array]:
        """In ground coordinates, each (B, P, 3)."""
        stops = []
        for body, (key, (_, at)) in zip(self._bodies, self.part.points.items(), strict=True):
            local = np.tile(xyz(at), (len(x), 1))
            for column, number in enumerate(self.numbers):
                if number.key == key:
                    local[:, number.axis] = x[:, column]
            turned = np.einsum("bj,jip->bip", local, self.poses.rotation[body].T)
            stops.append(turned.mT + self.poses.origin[body])
        return stops

    def _work(self, body: int, point: Array, force: Array) -> Array:
        """Of a force on the body, per unit motion of each degree of freedom, (B, P, dof)."""
        spin, velocity = self._motions[body]
        moment = cross(point - self.poses.origin[body], force)
        return _along(spin, moment) + _along(velocity, np.broadcast_to(force, point.shape))

    def _placed(self, x: Array) -> _Placed:
        part, poses, stops = self.part, self.poses, self._stops(x)
        span = np.zeros((len(x), len(poses)))
        rates = np.zeros((*span.shape, poses.kinematics.dof))
        unseated = np.zeros((*span.shape, 0))
        if isinstance(part, LineElement):
            path = transmission.path_of(self.mechanism, part, poses, stops)
            span, unseated = path.length, transmission.unseated(part, path)
            for index, slope in enumerate(path.slopes):
                rates += self._run_rates(path, index, slope)
        elif isinstance(part, JointElement):
            column = energy.column(self.mechanism, part, poses)
            unit = np.zeros(poses.q.shape)
            unit[:, column] = 1
            span += poses.q[:, column]
            rates += poses.reduced(unit)
        up = -xyz(self.mechanism.gravity)
        weighty = part.element == "mass" or any(part.masses)
        holes = (0, -1)[: len(part.holes)] if weighty else ()
        lifts = [self._work(self._bodies[hole], stops[hole], up) for hole in holes]
        return _Placed(span, rates, lifts, unseated)

    def _run_rates(self, path: transmission.Path, index: int, slope: Array) -> Array | float:
        """One run's share of the rates of the path's length."""
        first, second = path.bodies[index : index + 2]
        start, end = path.stops[index : index + 2]
        if first == second and path.plane_body in (None, first):
            return 0.0
        rates = self._work(second, end, slope) - self._work(first, start, slope)
        if path.plane_body is not None:
            rates -= _along(self._motions[path.plane_body][0], cross(end - start, slope))
        return rates

    def _acting(self, x: Array, placed: _Placed) -> Acting:
        scalars = (each for each in enumerate(self.numbers) if each[1].axis is None)
        part = self.part.varied({number.key: x[:, column, None] for column, number in scalars})
        loads = np.zeros(placed.rates.shape)
        if part.length_key:
            law, size = part.law, getattr(part, part.size_key)
            stretch = placed.span - getattr(part, part.length_key)
            pull = size * (law.slope * stretch + law.base) + law.preload
            if law.slack and not self.taut:
                pull = np.where(stretch >= 0, pull, 0.0)
            loads += pull[..., None] * placed.rates
        for mass, lift in zip(part.masses, placed.lifts, strict=False):
            loads += np.asarray(mass)[..., None] * lift
        return Acting(self.count * loads, placed.span, placed.unseated, part)


def _along(motion: Array, vectors: Array) -> Array:
    return np.einsum("pdi,bpi->bpd", motion, vectors)
