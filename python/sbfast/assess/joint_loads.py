"""The static loads on the joints, in poses of the caller's choice."""

import numpy as np
from numpy.typing import ArrayLike

from sbfast.mechanics.kinematics import Kinematics
from sbfast.mechanics.statics import holding_loads
from sbfast.model import values
from sbfast.model.mechanism import Mechanism
from sbfast.model.parameters import require_complete
from sbfast.model.values import Array
from sbfast.support.errors import InputError, quoted

_BATCH = 20_000  # poses at a time, which bounds the memory


def joint_loads(mechanism: Mechanism, q: ArrayLike, *, balancers: bool = True) -> Array:
    """The torque, or a slider's force, that each driven joint must supply to hold still.

    `q` is one pose or any array of them, (..., dof), in radians and metres and in the order of
    `check`'s joints. The result has its shape. With `balancers=False`, the balancers and their
    hardware are left out.
    """
    if not isinstance(mechanism, Mechanism):
        raise InputError(f"mechanism is {quoted(mechanism)}; give one, as sbfast.load returns")
    loaded = mechanism if values.flag(balancers, "balancers") else mechanism.unbalanced()
    require_complete(loaded, "joint_loads")
    kinematics = Kinematics(loaded)
    poses = _checked(q, kinematics.labels)
    rows = poses.reshape(-1, kinematics.dof)
    loads = np.empty_like(rows)
    for first in range(0, len(rows), _BATCH):
        batch = slice(first, first + _BATCH)
        loads[batch] = holding_loads(loaded, kinematics.poses(rows[batch]))
    return loads.reshape(poses.shape)


def _checked(q: ArrayLike, joints: list[str]) -> Array:
    try:
        poses = np.asarray(q).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"q is {quoted(q)}; give an array of real numbers") from None
    if poses.shape[-1:] != (len(joints),):
        raise InputError(
            f"q has the shape {poses.shape}; give each pose {len(joints)} values, for "
            f"{quoted(joints)}"
        )
    if not np.isfinite(poses).all():
        raise InputError("q holds a NaN or an infinity; give finite joint values")
    return poses
