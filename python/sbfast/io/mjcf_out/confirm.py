"""Have MuJoCo measure each routed cable, where it is installed.

Its releases differ in which way round a cylinder they lead a tendon, and a wrong way gives wrong
loads with no warning.
"""

from collections.abc import Mapping

import numpy as np

from sbfast.io.mjcf_out.tendons import line_name
from sbfast.mechanics import energy
from sbfast.mechanics.kinematics import Poses
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import Array
from sbfast.support.errors import InputError

_MOST_ERROR = 1e-4  # of a cable's length: what the most askew one that is exported may differ by
_REMEDY = "upgrade mujoco, or put an eyelet between or beside the pulleys"


def confirm_routes(
    text: str, joints: Mapping[str, str], mechanism: Mechanism, poses: Poses
) -> None:
    """`text` is the model, and `joints` has the name there of each link's joint."""
    try:
        import mujoco
    except ImportError:
        return
    release = f"MuJoCo {mujoco.__version__}"
    try:
        model = mujoco.MjModel.from_xml_string(text)
    except ValueError as error:
        cause = str(error).splitlines()[0].removeprefix("Error: ")
        raise InputError(
            f"{release} does not take the cables' routes ({cause}); {_REMEDY}"
        ) from None
    data, lengths = mujoco.MjData(model), np.empty((len(poses), model.ntendon))
    for q, own in zip(poses.q, lengths, strict=True):
        for link, joint in joints.items():
            data.joint(joint).qpos = _position(q[poses.tree.columns[mechanism.body(link)]])
        mujoco.mj_kinematics(model, data)
        mujoco.mj_comPos(model, data)
        mujoco.mj_tendon(model, data)
        own[:] = data.ten_length
    for number, spring in enumerate(mechanism.springs, 1):
        span = energy.span(mechanism, spring, poses)
        found = lengths[:, model.tendon(line_name(spring, number)).id]
        if spring.via and np.abs(found - span).max() > _MOST_ERROR * span.max():
            raise InputError(
                f"spring {number}: {release} leads its cable another way in some poses; {_REMEDY}"
            )


def _position(values: Array) -> Array:
    """A joint's value, or a ball's rotation vector as a quaternion."""
    if len(values) == 1:
        return values
    half = np.linalg.norm(values) / 2
    return np.append(np.cos(half), values / 2 * np.sinc(half / np.pi))
