"""A stored design names its robot, and its covers get their meshes again from there."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import sbfast
from robot_helpers import urdf, urdf_joint, urdf_link, written
from sbfast.assess.clearance import clearance
from sbfast.mechanics import skins
from sbfast.model.shapes import Bracket

# A pin on the ground lies beside the arm's axis, in the corner that a flat cover fills.
RADIUS, HALF, PIN = 0.1, 0.02, 0.004
WHEEL = skins.cylinder(RADIUS, HALF)
GEOMETRY = {
    "mesh": '<mesh filename="parts/wheel.stl"/>',
    "cylinder": f'<cylinder radius="{RADIUS}" length="{2 * HALF}"/>',
}


def binary_stl(triangles):
    facets = np.zeros(len(triangles), [("numbers", "<f4", (4, 3)), ("colour", "<u2")])
    facets["numbers"][:, 1:] = triangles
    return bytes(80) + len(triangles).to_bytes(4, "little") + facets.tobytes()


def stored(folder, kind="mesh"):
    """A design of a wheel that turns about its own axis, and the file that it is saved in."""
    written(folder, "robot/parts/wheel.stl", binary_stl(WHEEL))
    solid = f"<collision><geometry>{GEOMETRY[kind]}</geometry></collision></link>"
    link = urdf_link("wheel").replace("</link>", solid)
    text = urdf(link, urdf_joint("base", "wheel", xyz="0 0 0", axis="0 0 1"))
    robot = sbfast.load(written(folder, "robot/wheel.urdf", text), clearance="3 mm")
    pin = Bracket("ground", ((0.12, 0, -0.05), (0.12, 0, 0.05)), PIN, kind="pin")
    far = sbfast.Shape("ground", (0, 0, -1), (0, 0, -1), 0.01)
    design = replace(robot, brackets=(pin,), shapes=(*robot.shapes, far))
    sbfast.save(design, folder / "design.toml")
    return design, folder / "design.toml"


def assert_is_judged_on_the_wheel(design):
    assert design.notes == ()
    assert clearance(design).least_gap == pytest.approx(0.12 - RADIUS - PIN, abs=5e-4)


def assert_is_judged_on_covers(design, note):
    assert note in design.notes[-1] and "fatter shapes" in design.notes[-1]
    assert not any(shape.mesh for shape in design.shapes)
    assert clearance(design).least_gap < 0.12 - RADIUS - PIN - 0.005


@pytest.mark.parametrize("kind", GEOMETRY)
def test_a_stored_design_is_judged_the_same_when_it_is_opened_again(tmp_path, kind):
    design, path = stored(tmp_path, kind)
    opened = sbfast.load(path)
    assert 'source = "robot/wheel.urdf"' in path.read_text()
    assert opened == design and clearance(opened) == clearance(design)
    assert [shape.cover for shape in opened.shapes] == [shape.cover for shape in design.shapes]
    assert_is_judged_on_the_wheel(opened)


def test_a_design_may_move_with_its_robot_or_be_saved_elsewhere(tmp_path):
    stored(tmp_path / "first")
    shutil.move(tmp_path / "first", tmp_path / "second")
    moved = sbfast.load(tmp_path / "second" / "design.toml")
    assert_is_judged_on_the_wheel(moved)
    sbfast.save(moved, tmp_path / "copy.toml")
    assert_is_judged_on_the_wheel(sbfast.load(tmp_path / "copy.toml"))


@pytest.mark.parametrize("kind", GEOMETRY)
def test_a_design_opens_with_a_note_when_its_robot_has_moved(tmp_path, kind):
    _, path = stored(tmp_path, kind)
    shutil.move(tmp_path / "robot", tmp_path / "elsewhere")
    assert_is_judged_on_covers(sbfast.load(path), "Correct the key source")


def test_a_design_opens_with_a_note_when_its_robot_is_damaged(tmp_path):
    _, path = stored(tmp_path)
    written(tmp_path, "robot/wheel.urdf", "<robot><link")
    assert_is_judged_on_covers(sbfast.load(path), "Correct the key source")


def test_a_missing_mesh_is_noted_and_may_be_named_elsewhere(tmp_path):
    _, path = stored(tmp_path)
    shutil.move(tmp_path / "robot" / "parts", tmp_path / "kept")
    assert_is_judged_on_covers(sbfast.load(path), "'wheel' are missing or have changed")
    assert_is_judged_on_the_wheel(sbfast.load(path, meshes=tmp_path / "kept"))


@pytest.mark.parametrize(
    "changed",
    [
        1.5 * WHEEL,
        np.add(WHEEL, (0, 0, 0.01)),
        0.5 * WHEEL,
        np.vstack([np.tile(WHEEL, (20, 1, 1)), [[(0, 0, 0), (0, 0, 0.3), (0.01, 0, 0)]]]),
    ],
    ids=["grown", "moved", "shrunk", "with one spike"],
)
def test_a_mesh_that_has_changed_is_noted_and_left_out(tmp_path, changed):
    _, path = stored(tmp_path)
    written(tmp_path, "robot/parts/wheel.stl", binary_stl(changed))
    assert_is_judged_on_covers(sbfast.load(path), "'wheel' are missing or have changed")


def test_a_robot_of_boxes_is_remembered_and_needs_no_cover(tmp_path):
    solid = '<collision><geometry><box size="1 2 3"/></geometry></collision></link>'
    text = urdf(urdf_link("arm").replace("</link>", solid), urdf_joint("base", "arm"))
    robot = sbfast.load(written(tmp_path, "a.urdf", text))
    assert robot.source == str(tmp_path / "a.urdf") and not robot.shapes[0].cover
