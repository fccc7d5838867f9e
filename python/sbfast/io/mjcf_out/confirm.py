"""Have MuJoCo measure each routed cable, where it is installed.

Its releases differ in which way round a cylinder they lead a tendon, and a wrong way gives wrong
loads with no warning.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sbfast.io.mjcf_out.document import Document
from sbfast.mechanics import energy
from sbfast.mechanics.kinematics import Poses
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import Array
from sbfast.support.errors import InputError

_MOST_ERROR = 1e-4  # of a cable's length: what the most askew one that is exported may differ by
_REMEDY = "upgrade mujoco, or put an eyelet between or beside the pulleys"


def compiled(text: str, files: Mapping[str, bytes] | None = None) -> Any:
    import mujoco

    try:
        return mujoco.MjModel.from_xml_string(text, dict(files or {}))
    except ValueError as error:
        cause = str(error).splitlines()[0].removeprefix("Error: ")
        raise InputError(f"MuJoCo {mujoco.__version__} does not take it ({cause})") from None


def confirm_routes(
    document: Document,
    text: str,
    mechanism: Mechanism,
    poses: Poses,
    files: Mapping[str, bytes] | None = None,
    held: Mapping[str, float] | None = None,
) -> None:
    """`held` has the value, by link, of each joint in the document that the mechanism has fixed."""
    if not document.cables:
        return
    try:
        import mujoco
    except ImportError:
        return
    release = f"MuJoCo {mujoco.__version__}"
    try:
        model = compiled(text, files)
    except InputError as error:
        raise InputError(f"the cables' routes: {error}; {_REMEDY}") from None
    data, lengths = mujoco.MjData(model), np.empty((len(poses), model.ntendon))
    moved = []
    for link, joint in document.joints.items():
        if columns := poses.tree.columns[mechanism.body(link)]:
            moved.append((data.joint(joint).qpos, columns))
        elif held and link in held:
            data.joint(joint).qpos = held[link]
    for q, own in zip(poses.q, lengths, strict=True):
        for qpos, columns in moved:
            qpos[:] = _position(q[columns])
        mujoco.mj_kinematics(model, data)
        mujoco.mj_comPos(model, data)
        mujoco.mj_tendon(model, data)
        own[:] = data.ten_length
    for number, spring in enumerate(mechanism.springs, 1):
        if spring not in document.cables:
            continue
        span = energy.span(mechanism, spring, poses)
        found = lengths[:, model.tendon(document.cables[spring]).id]
        if np.abs(found - span).max() > _MOST_ERROR * span.max():
            raise InputError(
                f"spring {number}: {release} leads its cable another way in some poses; {_REMEDY}"
            )


def _position(values: Array) -> Array:
    """A joint's value, or a ball's rotation vector as a quaternion."""
    if len(values) == 1:
        return values
    half = np.linalg.norm(values) / 2
    return np.append(np.cos(half), values / 2 * np.sinc(half / np.pi))
