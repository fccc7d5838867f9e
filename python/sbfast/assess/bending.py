"""How far the holes of a design move under load, and what that does to its balance."""

from dataclasses import dataclass

import numpy as np

from sbfast.assess.beams import strain
from sbfast.assess.supports import Supports
from sbfast.mechanics.kinematics import Poses
from sbfast.mechanics.statics import Wrenches
from sbfast.mechanics.transmission import path_of
from sbfast.model.mechanism import Mechanism
from sbfast.support import limits

_POSES = 256  # spread over the ranges, and as many on their ends


@dataclass(frozen=True)
class HoleMove:
    name: str
    link: str
    move: float  # the greatest


@dataclass(frozen=True)
class Bending:
    """`peak_added` is the greatest change of a joint's load, over the peak without balancers."""

    holes: tuple[HoleMove, ...]
    peak_added: float


def straining_poses(poses: Poses) -> Poses:
    kinematics = poses.kinematics
    q = np.vstack([poses.q[:: len(poses) // _POSES + 1], kinematics.boundary(_POSES).q])
    return kinematics.poses(q[:, poses.tree.driven], q)


def bending(mechanism: Mechanism, poses: Poses, peak: float) -> Bending | None:
    """None without brackets, or with too many to judge."""
    if not 0 < sum(len(bracket.points) - 1 for bracket in mechanism.brackets) <= limits.SOLIDS:
        return None
    supports, poses = Supports(mechanism), straining_poses(poses)
    moves, change, holes = strain(supports, poses).moves, Wrenches(poses), []
    held = supports.held()  # of a piece that stands on nothing, there is no move to give
    for (table, row), mounts in supports.mounts.items():
        places = []
        for mount in mounts:
            move = np.zeros((len(poses), 3))
            if mount.bracket is not None and supports.joins[mount.bracket][-1] in held:
                move = moves[supports.joins[mount.bracket][-1]]
                most = float(np.linalg.norm(move, axis=1).max())
                holes.append(HoleMove(mount.name, mechanism.body_names[mount.body], most))
            turned = np.einsum("pij,pj->pi", poses.rotation[mount.body], mount.at + move)
            places.append(poses.origin[mount.body] + turned)
        part = getattr(mechanism, table + "s")[row]
        forces, path = supports.forces(table, row, poses)
        if path:
            bent = path_of(mechanism, part, poses, places)
            change.pull(bent, part.pull(bent.length))
            change.pull(path, -part.pull(path.length))
        else:
            body, at = mounts[0].body, mounts[0].at
            change.push(body, places[0], forces[0])
            change.push(body, poses.point(body, at), -forces[0])
    added = float(np.abs(change.holding_loads()).max())
    return Bending(tuple(holes), added / peak if peak else 0.0)
