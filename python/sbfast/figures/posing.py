"""The pose in which a mechanism is drawn, and the direction from which it is seen."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sbfast.mechanics import energy
from sbfast.mechanics.distances import Placed, Solid, Solids
from sbfast.mechanics.kinematics import Kinematics
from sbfast.mechanics.room import Room
from sbfast.model import boxes, values
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import Array, xyz
from sbfast.support.errors import InputError, quoted, suggestion

_CANDIDATES = 160
_MOST_POINTS = 48
# Degrees from the usual view, and the share of the parts that each must show in addition.
_TURNS = {
    0.0: 0.0,
    -44.0: 0.02,
    180.0: 0.04,
    136.0: 0.04,
    23.0: 0.06,
    -67.0: 0.06,
    203.0: 0.08,
    113.0: 0.08,
}
# The same from a view square to flat hardware: enough to part its layers, and keep its outline.
_FLAT_TURNS = {24.0: 0.0, -24.0: 0.02, 204.0: 0.02, 156.0: 0.04}
_FLAT_PITCH = np.radians(14)
_BEND = np.radians(70)
_ROUND_ANGLE = np.radians(5)


def telling_pose(mechanism: Mechanism, kinematics: Kinematics, room: Room | None) -> Array:
    """The home pose where one is stated. At zero most arms are a line that hides its springs, so
    otherwise a pose near it with the joints bent, the parts apart and the arm arched."""
    low, high = kinematics.low, kinematics.high
    home = kinematics.home.clip(low, high)
    if mechanism.loops or (home != np.clip(0.0, low, high)).any():
        return home
    bend = _BEND * min(1.0, (4 / kinematics.dof) ** 0.5)
    turns = np.random.default_rng(0).uniform(-bend, bend, (_CANDIDATES, kinematics.dof))
    first = kinematics.poses(home[None]).axis(kinematics.tree.driven[0])[0]
    turns[:, 0] *= abs(first @ upward(mechanism)) < 0.99  # a turret stays square to the axes
    spare = np.minimum((high - low) / 8, np.radians(30))
    angles = (home.clip(low + 2 * spare, high - 2 * spare) + turns).clip(low + spare, high - spare)
    angles = ((angles / _ROUND_ANGLE).round() * _ROUND_ANGLE).clip(low, high)
    driven = np.where(kinematics.slides, (low + high) / 2, angles)
    poses = kinematics.poses(driven)
    marks = boxes.landmarks(mechanism)
    on_links = [poses.point(body, marks[body].mean(axis=0)) for body in range(1, len(marks))]
    on_links += list(poses.origin[1:])
    on_springs = [sum(energy.ends(mechanism, s, poses)) / 2 for s in mechanism.springs[:24]]
    every = on_links + on_springs
    points = np.array(every[:: len(every) // _MOST_POINTS + 1]) / boxes.reach(mechanism)
    apart = np.log(np.linalg.norm(points[:, None] - points, axis=3) + 0.05).mean(axis=(0, 1))
    lengths = [np.linalg.norm(marks[mechanism.body(link.name)]) for link in kinematics.links]
    bends = np.minimum(np.abs(driven - home) * ~kinematics.slides / bend, 0.75)
    bent = bends @ lengths / (sum(lengths) or 1.0)
    tip = poses.point(len(marks) - 1, max(marks[-1], key=np.linalg.norm))
    middle = np.mean(on_links, axis=0)
    ways = np.array([middle - poses.origin[1], tip - middle])
    rises = ways @ upward(mechanism) / np.linalg.norm(ways, axis=2).clip(1e-300)
    arched = -np.abs(rises - [[0.8], [0.15]]).sum(axis=0)
    possible = room.free(poses) if room else 1
    return driven[np.argmax(apart + 1.2 * bent + 0.6 * arched + 100 * possible)]


def chosen_pose(kinematics: Kinematics, default: Array, given: Mapping[str, float]) -> Array:
    """`default` with the joints that the user names set."""
    if not isinstance(given, Mapping):
        raise InputError(f"pose is {quoted(given)}; give a dict of joint names and values")
    driven = default.copy()
    for name, value in given.items():
        joint = joint_index(kinematics, name)
        driven[joint] = values.number(value, f"the pose of {quoted(name)}")
        low, high = kinematics.low[joint], kinematics.high[joint]
        if not low - 1e-6 * (high - low) <= driven[joint] <= high + 1e-6 * (high - low):
            scale, unit = (1, "m") if kinematics.slides[joint] else (180 / np.pi, "deg")
            raise InputError(
                f"the pose of {quoted(name)} is {value * scale:.5g} {unit}; keep it within the "
                f"joint's range, {low * scale:.5g} to {high * scale:.5g} {unit}"
            )
    return driven


def joint_index(kinematics: Kinematics, name: str) -> int:
    """The degree of freedom of a link's name, or of the joint's name in a robot file."""
    known = {
        own: i for names in (kinematics.names, kinematics.labels) for i, own in enumerate(names)
    }
    if name not in known:
        raise InputError(f"there is no free joint {quoted(name)}; {suggestion(str(name), known)}")
    return known[name]


def upward(mechanism: Mechanism) -> Array:
    gravity = xyz(mechanism.gravity)
    if not mechanism.spatial:
        return np.array([0.0, 1.0, 0.0])
    return -gravity / np.linalg.norm(gravity) if gravity.any() else np.array([0.0, 0.0, 1.0])


class Camera(NamedTuple):
    """A parallel view. The rows of `level` are two horizontal directions and the upward one."""

    level: Array
    yaw: float
    pitch: float

    @property
    def axes(self) -> Array:
        """Rows: to the right on the paper, up the paper, and out of it."""
        east, north, up = self.level
        right = np.cos(self.yaw) * east + np.sin(self.yaw) * north
        top = np.cos(self.pitch) * up + np.sin(self.pitch) * np.cross(up, right)
        return np.array([right, top, np.cross(right, top)])


def facing(first: Camera, normal: Array) -> Camera:
    """The view along `normal`, or against it if that is nearer `first`, from a little above."""
    east, north, up = first.level @ normal * (np.sign(first.axes[2] @ normal) or 1.0)
    rise = np.arcsin(min(abs(up), 1.0))
    pitch = rise + _FLAT_PITCH if rise < np.pi / 4 else rise - _FLAT_PITCH
    return first._replace(yaw=float(np.arctan2(east, -north)), pitch=float(pitch))


def revealing(first: Camera, placed: Placed, added: int, normal: Array | None) -> Camera:
    """The view near `first`, or from the other side, that shows most of the `added` solids.

    Where they have flat hardware, it is nearly along the `normal` of that.
    """
    if not added:
        return first
    turns = _TURNS
    if normal is not None:
        first, turns = facing(first, normal), _FLAT_TURNS
    rows = np.arange(0, added, (added - 1) // _MOST_POINTS + 1)
    shares = np.linspace(-0.9, 0.9, 7)[:, None, None]
    # The covers tell well enough what a mesh hides.
    shapes = [solid._replace(mesh=None) for solid in placed.solids.each[added:]]
    along = placed.along[:, rows, 0].T
    points = (placed.centre[:, rows, 0].T + shares * along).reshape(-1, 3)
    far, lengths = 4 * np.abs(placed.centre).max(), np.linalg.norm(along, axis=1)

    def shown(turn: float) -> float:
        eye = first._replace(yaw=first.yaw + np.radians(turn)).axes[2]
        rays = [Solid("", (0, 0), np.array([at, at + far * eye])) for at in points]
        tested = np.tile(np.arange(len(rays) + len(shapes)) >= len(rays), (len(rays), 1))
        hidden = np.unique(Placed(Solids([*rays, *shapes]), placed.frames).near(tested, 0.0).first)
        seen = 1 - np.bincount(hidden % len(rows), minlength=len(rows)) / len(shares)
        broadside = np.sqrt(1 - ((along @ eye) / lengths.clip(1e-9)).clip(-1, 1) ** 2)
        return float(np.average(seen * broadside, weights=np.sqrt(lengths + 1e-3))) - turns[turn]

    return first._replace(yaw=first.yaw + np.radians(max(turns, key=shown)))


def camera(mechanism: Mechanism, points: Array) -> Camera:
    """Face a planar mechanism, and see a spatial one from a little above its widest side."""
    up = upward(mechanism)
    east = np.eye(3)[int(abs(up[0]) > 0.9)]
    east = east - (east @ up) * up
    east /= np.linalg.norm(east)
    level = np.array([east, np.cross(up, east), up])
    if not mechanism.spatial:
        return Camera(level, 0.0, 0.0)
    plan = points @ east + 1j * (points @ level[1])
    widest = np.exp(0.5j * np.angle(((plan - plan.mean()) ** 2).sum()))
    heading = np.angle(widest if (plan.mean() / widest).real >= 0 else -widest)
    return Camera(level, float(heading + np.radians(22)), float(np.radians(16)))
