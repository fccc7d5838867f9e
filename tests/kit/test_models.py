"""The user's own model, with the parts added."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import sbfast
from kits import ARM, plan_of, with_a_spring
from robot_helpers import (
    arm,
    assert_same_loads,
    loads,
    mujoco_loads,
    pinocchio_loads,
    tendon,
    urdf,
    urdf_joint,
    urdf_link,
    written,
)
from sbfast.kit.kit import _models
from sbfast.kit.models.source import source_of
from sbfast.kit.parts import part_files

mujoco = pytest.importorskip("mujoco")

DRIVEN = """
<compiler meshdir="assets"/>
<default><geom rgba="1 0 0 1" density="500"/><tendon damping="3"/></default>
<asset><mesh file="hand.stl" scale="0.001 0.001 0.001"/></asset>
<actuator><position name="servo" joint="elbow" kp="12"/></actuator>
<sensor><jointpos name="encoder" joint="shoulder"/></sensor>
<keyframe><key name="rest" qpos="0.1 0.2"/></keyframe>
"""


def with_parts(robot, twisted=("fore",)):
    ends = ("ground", (0.1, 0.1, 1.3)), ("fore", (0.1, 0.05, 0))
    return replace(
        with_a_spring(robot, *ends),
        counterweights=[sbfast.Counterweight("upper", 0.7, (-0.1, 0, 0))],
        torsion_springs=[sbfast.TorsionSpring(link, 0.4, 0.5) for link in twisted],
        brackets=[sbfast.Bracket("fore", [(0.1, 0, 0), (0.1, 0.05, 0)], 0.004, 0.02)],
    )


def models_of(design, folder):
    """MuJoCo's reading of robot.xml, and the notes."""
    plan, notes = plan_of(design), []
    plan.source = source_of(design)
    parts = part_files(plan.hardware)
    for name, content in (parts | _models(plan, parts, notes)).items():
        written(folder, name, content)
    return mujoco.MjModel.from_xml_path(str(folder / "robot.xml")), notes


def assert_has_the_loads_of(model, design):
    poses, expected = loads(design)
    assert_same_loads(mujoco_loads(model, design, poses), expected, 1e-6)


def test_an_mjcf_keeps_all_that_it_had(tmp_path):
    written(tmp_path, "robot/assets/hand.stl", (ARM / "meshes" / "hand.stl").read_bytes())
    more = DRIVEN + tendon('stiffness="20" springlength="0 0.1"')
    path = written(
        tmp_path, "robot/arm.xml", arm(fore='<geom type="mesh" mesh="hand"/>', more=more)
    )
    theirs, design = mujoco.MjModel.from_xml_path(str(path)), with_parts(sbfast.load(path))
    model, notes = models_of(design, tmp_path / "kit")
    shutil.rmtree(tmp_path / "robot")

    assert notes == [] and not (tmp_path / "kit" / "robot.urdf").exists()
    assert mujoco.MjModel.from_xml_path(str(tmp_path / "kit" / "robot.xml")).mesh("hand").vertnum
    assert model.actuator("servo").gainprm[0] == 12 and model.sensor("encoder").dim == 1
    assert model.key("rest").qpos.tolist() == [0.1, 0.2]
    assert np.array_equal(model.jnt_range, theirs.jnt_range)
    assert model.tendon_damping.tolist() == [3, 0, 0]
    names = {model.body(row).name for row in range(model.nbody)} - {"world", "upper", "fore"}
    assert names and all(name.startswith("sbfast_") for name in names)
    assert_has_the_loads_of(model, design)


def test_an_mjcf_that_would_reweigh_the_parts_is_rebuilt_with_a_note(tmp_path):
    path = written(tmp_path, "arm.xml", arm(more='<compiler settotalmass="3"/>'))
    design = with_parts(sbfast.load(path))
    model, (note,) = models_of(design, tmp_path / "kit")
    assert "built from the design" in note and "settotalmass" in note
    assert_has_the_loads_of(model, design)


def test_a_locked_or_narrowed_joint_is_as_the_urdf_had_it(tmp_path):
    joints = urdf_joint("base", "upper"), urdf_joint("upper", "fore")
    path = written(tmp_path, "arm.urdf", urdf(urdf_link("upper"), urdf_link("fore"), *joints))
    robot = sbfast.load(path, lock=["fore_joint=0.4rad"], ranges=["upper_joint=0:1rad"])
    design = with_parts(robot, twisted=())
    model, notes = models_of(design, tmp_path / "kit")
    assert notes == [] and model.jnt_range.tolist() == [[-1, 1.5], [-1, 1.5]]

    data, (poses, expected) = mujoco.MjData(model), loads(design)
    for (angle,), (load,) in zip(poses.driven, expected, strict=True):
        data.qpos = angle, 0.4
        mujoco.mj_forward(model, data)
        assert (data.qfrc_bias - data.qfrc_passive)[0] == pytest.approx(load, abs=1e-6)
    held = pinocchio_loads(tmp_path / "kit" / "robot.urdf", design, poses, {"fore_joint": 0.4})
    assert_same_loads(held, sbfast.joint_loads(replace(design, springs=()), poses.driven), 1e-6)
