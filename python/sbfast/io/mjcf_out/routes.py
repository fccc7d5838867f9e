"""A cable's way over its pulleys, as the sites and wrapped cylinders of a spatial tendon.

MuJoCo leads a tendon from a site, round a cylinder, to the next site. A `sidesite` says which way
round. Sites are fixed on bodies, so each must serve in every pose.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sbfast.io.mjcf_out.bodies import add_cylinder
from sbfast.io.mjcf_out.document import ADDED, Document
from sbfast.io.mjcf_out.tendons import Step, through
from sbfast.mechanics.kinematics import Poses
from sbfast.mechanics.rotations import cross
from sbfast.mechanics.transmission import dot, path_of, pulley_axes
from sbfast.model import boxes
from sbfast.model.balancers import LineElement
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import Array, xyz
from sbfast.support.errors import InputError

# Radians. On a cylinder a cable that comes in askew winds a helix, and in a groove it does not.
# The loads differ by about the square of this.
_MOST_ASKEW = 0.01
_FIXED = 1e-6  # in reaches: a point that wanders less is fixed on its body
_SIDE_SPARE = 0.02  # radians by which a side site must be right, for the poses between those seen
_TIGHT_SPARE = 0.002  # likewise, where that leaves no room
_MOST_CUT = 0.4  # radians of wrap. The lever of the cable is then off by 8% of the radius
_MOST_CHAINED_WRAP = 2.0  # radians. Near half a turn, MuJoCo can drop a cylinder from a chain.
_SIDE_DIRECTIONS = 180
_OFF_RIM = 1e-9  # of the radius: MuJoCo does not wrap from a site inside the cylinder
_SHEAVE_WIDTH = 0.1  # of the radius, where the cable has no diameter
_SHEAVE, _COIL = (0.7, 0.7, 0.72, 1), (0.85, 0.35, 0.1, 1)


class _Site(NamedTuple):
    body: int
    at: Array  # in that body's frame


class _Arc(NamedTuple):
    """Where a cable lies on a pulley in each pose."""

    centre: Array
    axis: Array
    start: Array  # from the centre to where the cable arrives
    wrap: Array

    def direction(self, angle: Array | float) -> Array:
        """The vector `start`, turned by this angle."""
        turn = np.asarray(angle)[..., None]
        return np.cos(turn) * self.start + np.sin(turn) * cross(self.axis, self.start)

    def angle_of(self, point: Array, along: float = 0.5) -> Array:
        """Within half a turn, from the place that is this share `along` the arc."""
        zero, offset = self.direction(along * self.wrap), point - self.centre
        return np.arctan2(dot(cross(self.axis, zero), offset), dot(zero, offset))


class Route:
    """`poses` must include those in which each wrap is least and greatest."""

    def __init__(self, mechanism: Mechanism, part: LineElement, name: str, poses: Poses) -> None:
        self.mechanism, self.part, self.name, self.poses = mechanism, part, name, poses
        self.path, self.reach = path_of(mechanism, part, poses), boxes.reach(mechanism)
        self.radii = [0.0, *(pulley.radius for pulley in part.pulleys), 0.0]  # by stop
        self.bodies = list(dict.fromkeys([*self.path.bodies[::-1], *range(len(mechanism.parents))]))

    def _ends(self, run: int) -> tuple[Array, Array]:
        """Where a straight run starts and ends."""
        start, end = self.path.stops[run : run + 2]
        if not self.path.runs:
            return start, end
        return start + self.path.runs[run].leaves, end + self.path.runs[run].arrives

    def _local(self, body: int, point: Array) -> Array:
        return np.einsum("pij,pi->pj", self.poses.rotation[body], point - self.poses.origin[body])

    def _placed(self, site: _Site) -> Array:
        return self.poses.point(site.body, site.at)

    def _carries(self, body: int, *points: Array) -> bool:
        wander = max(np.ptp(self._local(body, point), axis=0).max() for point in points)
        return bool(wander < _FIXED * self.reach)

    def _carrier(self, *points: Array) -> int | None:
        """A body on which all these points are fixed, if there is one."""
        return next((body for body in self.bodies if self._carries(body, *points)), None)

    def _add_site(self, document: Document, suffix: str, site: _Site, hidden: bool = True) -> str:
        link = self.mechanism.body_names[site.body]
        return document.site(f"{self.name}_{suffix}", link, tuple(site.at), hidden=hidden)

    def add_coil(self, document: Document, diameter: float, length: float) -> None:
        """From `b` along the last run, unless that swings against every body."""
        last = len(self.radii) - 2
        start, b = self._ends(last)
        if self.radii[last] and self.path.bodies[last] == self.path.bodies[-1]:
            axis = pulley_axes(self.mechanism, self.part, self.poses)[-1]
            start = start + axis * dot(b - start, axis)[:, None]  # off a drum, it lies level
        run = np.linalg.norm(start - b, axis=1, keepdims=True)
        if not (diameter and length and run.all()):
            return
        end = b + (start - b) * length / run
        if (body := self._carrier(b, end)) is not None:
            element = document.body(self.mechanism.body_names[body])
            first, second = (self._local(body, point).mean(axis=0) for point in (b, end))
            name = f"{ADDED}{self.name}_coil"
            add_cylinder(element, first, second, diameter / 2, name=name, rgba=_COIL)

    def add_pulleys(self, document: Document) -> list[Step]:
        """Add what the cable passes between its holes. Returns that part of its tendon."""
        steps: list[Step] = []
        arrival = self.path.stops[0]
        for stop, pulley in enumerate(self.part.pulleys, 1):
            if not pulley.radius:
                eyelet = _Site(self.path.bodies[stop], xyz(pulley.at))
                steps.append(through(self._add_site(document, f"via_{stop}", eyelet, False)))
                arrival = self.path.stops[stop]
                continue
            between = self._between(stop) or self._off_drum(stop)
            departure = self._placed(between) if between else self.path.stops[stop + 1]
            steps += self._add_pulley(document, stop, arrival, departure)
            # Where no site can follow the run, two cylinders form a wrapping chain, in which
            # MuJoCo judges each one's side from the other's centre.
            arrival = departure if between else self.path.stops[stop]
            if between:
                steps.append(through(self._add_site(document, f"via_{stop}_run", between)))
        return steps

    def _joins_pulleys(self, run: int) -> bool:
        return all(self.radii[run : run + 2])

    def _between(self, run: int) -> _Site | None:
        """The site that stays in the middle of a run between two pulleys, if there is one."""
        middle = np.mean(self._ends(run), axis=0)
        body = self._carrier(middle) if self._joins_pulleys(run) else None
        return None if body is None else _Site(body, self._local(body, middle).mean(axis=0))

    def _tilt(self, stop: int, run: int) -> float:
        """The greatest sine of the angle between a run and the plane of this stop's pulley."""
        axis = pulley_axes(self.mechanism, self.part, self.poses)[stop - 1]
        start, end = self._ends(run)
        return float((np.abs(dot(end - start, axis)) / np.linalg.norm(end - start, axis=1)).max())

    def _off_drum(self, stop: int) -> _Site | None:
        """The site at which a cable leaves the rim askew, if it always leaves there.

        MuJoCo then wraps it in the pulley's plane up to that site, and runs it straight from there.
        """
        if self.radii[stop + 1] or self._tilt(stop, stop) < _FIXED:
            return None
        rim = self.path.stops[stop] + (1 + _OFF_RIM) * self.path.runs[stop].leaves
        body = self._carrier(rim)
        return None if body is None else _Site(body, self._local(body, rim).mean(axis=0))

    def _is_chained(self, stop: int) -> bool:
        return any(self._joins_pulleys(run) and not self._between(run) for run in (stop - 1, stop))

    def _arc(self, stop: int) -> _Arc:
        axes = pulley_axes(self.mechanism, self.part, self.poses)
        axis, path = axes[stop - 1], self.path
        for run in (stop - 1,) if self._off_drum(stop) else (stop - 1, stop):
            if self._tilt(stop, run) > _MOST_ASKEW:
                raise InputError(
                    f"the cable runs askew to via {stop}, where MuJoCo would give it another "
                    "length; put the stops before and after it in the pulley's plane"
                )
        return _Arc(path.stops[stop], axis, path.runs[stop - 1].arrives, path.wraps[stop - 1])

    def _add_pulley(
        self, document: Document, stop: int, arrival: Array, departure: Array
    ) -> list[Step]:
        """The steps before and after it are at `arrival` and `departure`."""
        pulley, arc = self.part.pulleys[stop - 1], self._arc(stop)
        geom = f"{ADDED}{self.name}_via_{stop}"
        width = self.part.diameter or _SHEAVE_WIDTH * pulley.radius
        half = np.multiply(pulley.axis, width / 2 / np.linalg.norm(pulley.axis))
        faces = xyz(pulley.at) - half, xyz(pulley.at) + half
        add_cylinder(document.body(pulley.link), *faces, pulley.radius, name=geom, rgba=_SHEAVE)

        def around(suffix: str, side: _Site) -> Step:
            site = self._add_site(document, f"via_{stop}_{suffix}", side)
            return "geom", {"geom": geom, "sidesite": site}

        whole = self._side(arc, arrival, departure)
        if self._is_chained(stop) and arc.wrap.max() > _MOST_CHAINED_WRAP:
            whole = None
        # MuJoCo lets go of a cable that crosses itself, so a long wrap goes in two halves.
        halved = whole is None or arc.wrap.max() > np.pi
        halves = self._halves(arc, arrival, departure) if halved else ()
        if not (halves or whole or self._is_chained(stop)):
            halves = self._longest_halves(arc, arrival, departure, self.path.bodies[stop])
        if halves:
            first, rim, second = halves
            on_rim = through(self._add_site(document, f"via_{stop}_rim", rim))
            return [around("side", first), on_rim, around("far_side", second)]
        if whole is None:
            raise InputError(
                f"the cable swings so far round via {stop} that no site can tell MuJoCo its side; "
                "narrow the joints' ranges, or put an eyelet beside the pulley"
            )
        return [around("side", whole)]

    def _halves(self, arc: _Arc, arrival: Array, departure: Array) -> Sequence[_Site]:
        """A site on the rim that the cable covers in every pose, between each half's side site."""
        for carrier in dict.fromkeys(self.path.bodies):
            if not self._carries(carrier, arc.centre, arc.centre + arc.axis * self.reach):
                continue
            rims = self._circle(carrier, arc, 1 + _OFF_RIM)
            angles = np.array([arc.angle_of(self._placed(rim)) for rim in rims])
            depths = (arc.wrap / 2 - np.abs(angles)).min(axis=1)
            if depths.max() < _SIDE_SPARE:
                continue
            rim, before = rims[depths.argmax()], arc.wrap / 2 + angles[depths.argmax()]
            rest = arc._replace(start=arc.direction(before), wrap=arc.wrap - before)
            first = self._side(arc._replace(wrap=before), arrival, self._placed(rim))
            second = self._side(rest, self._placed(rim), departure)
            if first and second:
                return first, rim, second
        return ()

    def _longest_halves(
        self, arc: _Arc, arrival: Array, departure: Array, body: int
    ) -> Sequence[_Site]:
        """For a cable that leaves at a fixed place, and whose other end goes most of the way round.

        MuJoCo follows that end for one turn before the site on the rim. If it goes further, the
        site lies past the least wrap, and there the tendon cuts a corner.
        """
        if not self._carries(body, arc.centre + arc.direction(arc.wrap)):
            return ()
        farthest = (arc.wrap - arc.angle_of(arrival, 0.0)).max()
        back = farthest - 2 * (np.pi - _TIGHT_SPARE)
        if not 0 < back < arc.wrap.min() + _MOST_CUT:
            return ()

        def site(before_the_end: float, radii: float) -> _Site:
            at = arc.centre + radii * arc.direction(arc.wrap - before_the_end)
            return _Site(body, self._local(body, at).mean(axis=0))

        rim = site(back, 1 + _OFF_RIM)
        rest = arc._replace(start=arc.direction(arc.wrap - back), wrap=np.full_like(arc.wrap, back))
        second = self._side(rest, self._placed(rim), departure)
        return (site(back + np.pi - _TIGHT_SPARE, 2.0), rim, second) if second else ()

    def _circle(self, body: int, arc: _Arc, radii: float) -> list[_Site]:
        """Sites on a body, all round the pulley as it lies in the first pose."""
        first = _Arc(*(each[:1] for each in arc))
        turns = np.linspace(0, 2 * np.pi, _SIDE_DIRECTIONS, endpoint=False)
        offsets = radii * first.direction(turns) @ self.poses.rotation[body, 0]
        centre = self._local(body, arc.centre).mean(axis=0)
        return [_Site(body, centre + offset) for offset in offsets]

    def _side(self, arc: _Arc, arrival: Array, departure: Array) -> _Site | None:
        """A site that is within half a turn of both ends in every pose, as seen from the centre
        and along the cable. Of those, the one that older releases read most surely."""
        radius = float(np.linalg.norm(arc.start[0]))
        before, after = -arc.angle_of(arrival, 0.0), arc.angle_of(departure, 1.0)
        found = []
        for body in dict.fromkeys(self.path.bodies):
            # Where the pulley moves against the body, the site must stay clear of its path.
            wander = np.linalg.norm(np.ptp(self._local(body, arc.centre), axis=0))
            for site in self._circle(body, arc, 2 + 2 * wander / radius):
                angle = arc.angle_of(self._placed(site))
                farthest = arc.wrap / 2 + np.maximum(before + angle, after - angle)
                if farthest.max() < np.pi - _SIDE_SPARE:
                    found.append((_lead(arc.wrap, before, after, angle).min(), site))
        return max(found, key=lambda each: each[0])[1] if found else None


def _lead(wrap: Array, before: Array, after: Array, side: Array) -> Array:
    """Of the two ways round, MuJoCo 3 takes that whose chord's middle is more toward the side site.

    This is by how much the right way leads. The ends are seen `before` and `after` the arc.
    """
    right = np.sign(np.cos(wrap / 2))
    wrong = np.exp(-1j * (wrap / 2 + 2 * before)) + np.exp(1j * (wrap / 2 + 2 * after))
    return np.asarray(right * np.cos(side) - np.cos(side - np.angle(wrong)))
