"""Cables over pulleys and flat hardware in exported models, judged by MuJoCo."""

from dataclasses import replace

import numpy as np
import pytest

import sbfast
from robot_helpers import assert_same_loads, loads, mujoco_loads, posed, refusal
from routes import ASKEW, BOOM, LIFTING_OFF, ROUTES, SWALLOWED, on_boom
from sbfast import Bracket, Coil, Counterweight, InputError
from sbfast.io.mjcf_out.model import to_mjcf
from sbfast.io.mjcf_out.routes import Route
from sbfast.mechanics import energy, inertia
from sbfast.model.values import xyz

mujoco = pytest.importorskip("mujoco")

HARDWARE = replace(
    on_boom(coil=Coil(0.012, 0.1), diameter=0.002),
    counterweights=(Counterweight("boom", 0.3, (-0.1, 0)),),
    brackets=(
        Bracket("boom", [(0.1, 0, 0), (0.1, 0, 0.03)], 0.005, 0.02, "spacer"),
        Bracket(
            "boom",
            [(0.1, 0, 0.03), (0.13, 0.04, 0.03), (0.2, 0.04, 0.03)],
            0.01,
            0.05,
            "plate",
            0.004,
            com=(0.14, 0.03, 0.03),
        ),
        Bracket("boom", [(0.15, 0, -0.003), (0.15, 0, 0.003)], 0.009, 0.01, "pulley"),
        Bracket("ground", [(0, 0.08, 0), (0.01, 0.08, 0)], 0.002, 0.0, "pin"),
        Bracket("boom", [(0.3, 0), (0.3, 0.02), (0.32, 0.02)], 0.002, 0.01),
    ),
)


def compiled(mechanism):
    return mujoco.MjModel.from_xml_string(to_mjcf(mechanism))


@pytest.mark.parametrize("name", ROUTES)
def test_the_tendon_has_the_cables_length_and_loads(name):
    mechanism = ROUTES[name]
    if name == "on two links" and mujoco.mj_version() < 4_002_000:
        pytest.skip("this release of MuJoCo may have no wrapping chains")
    model, (poses, expected) = compiled(mechanism), loads(mechanism, 100)
    assert_same_loads(mujoco_loads(model, mechanism, poses), expected, 1e-7)
    for some in (poses, poses.kinematics.boundary(8)):
        lengths = [posed(model, mechanism, some, at).ten_length[0] for at in range(len(some))]
        assert lengths == pytest.approx(energy.span(mechanism, mechanism.springs[0], some), 1e-9)


def off_a_drum(name, shift):
    """With its anchor so far along the pulley's axis."""
    mechanism = ROUTES[name].in_space()
    (spring,) = mechanism.springs
    axis = np.divide(spring.via[-1].axis, np.linalg.norm(spring.via[-1].axis))
    anchor = tuple((xyz(spring.b) + shift * axis).tolist())
    return replace(mechanism, springs=(replace(spring, b=anchor, coil=Coil(0.01, 0.05)),))


@pytest.mark.parametrize("shift", [-0.04, 0.001, 0.04])
@pytest.mark.parametrize(
    "name",
    [
        *("clockwise", "anticlockwise", "past half a turn"),
        *("two on one link", "slack with tension", "in space"),
    ],
)
def test_a_rigid_last_run_may_leave_its_drum_askew(name, shift):
    mechanism = off_a_drum(name, shift)
    model, (poses, expected) = compiled(mechanism), loads(mechanism, 100)
    assert_same_loads(mujoco_loads(model, mechanism, poses), expected, 1e-7)
    lengths = [posed(model, mechanism, poses, at).ten_length[0] for at in range(len(poses))]
    assert lengths == pytest.approx(energy.span(mechanism, mechanism.springs[0], poses), 1e-9)
    assert "spring_1_coil" in to_mjcf(mechanism)


@pytest.mark.parametrize(
    ("mechanism", "cause"),
    [
        (off_a_drum("doubling back", 0.04), "spring 1: the cable runs askew to via 1"),
        (ASKEW, "spring 1: the cable runs askew to via 1"),
        (LIFTING_OFF, "spring 1: the cable leaves pulley 1"),
        (SWALLOWED, "spring 1: pulley 1 swallows hole b"),
    ],
)
def test_a_route_that_mujoco_would_get_wrong_is_refused(mechanism, cause):
    with pytest.raises(InputError, match=cause):
        to_mjcf(mechanism)


def test_a_cable_that_mujoco_leads_the_wrong_way_is_refused(monkeypatch):
    right = Route._side

    def opposite(route, *given):
        site = right(route, *given)
        return site._replace(at=2 * np.array([0.15, 0, 0]) - site.at)

    monkeypatch.setattr(Route, "_side", opposite)
    with pytest.raises(InputError, match=r"spring 1: MuJoCo .* leads its cable another way"):
        to_mjcf(BOOM)


@pytest.mark.parametrize("name", ["clockwise", "eyelets", "doubling back"])
def test_a_route_is_not_read_back_as_a_straight_line(name, tmp_path):
    sbfast.export(ROUTES[name], tmp_path / "model.xml")
    assert "as a [[spring]] with via" in refusal(tmp_path / "model.xml")


def test_hardware_is_exported_as_its_solids():
    model = compiled(HARDWARE)
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    names = [model.geom(index).name for index in range(model.ngeom)]
    assert {name.removeprefix("sbfast_") for name in names if name.startswith("sbfast_")} == {
        *("bracket_1", "bracket_3", "bracket_4", "bracket_5_leg_1", "bracket_5_leg_2"),
        *("bracket_2_leg_1", "bracket_2_leg_2", *(f"bracket_2_point_{n}" for n in (1, 2, 3))),
        *("counterweight_1", "spring_1_via_1", "spring_1_coil"),
    }

    def solid(name, axis):
        geom, placed = model.geom(f"sbfast_{name}"), data.geom(f"sbfast_{name}")
        kind = mujoco.mjtGeom(geom.type[0]).name.removeprefix("mjGEOM_")
        return kind, pytest.approx([*geom.size, *placed.xpos, *placed.xmat[axis::3]], abs=1e-9)

    assert solid("bracket_1", 2) == ("CYLINDER", [0.005, 0.015, 0, 0.1, 0, 0.015, 0, 0, 1])
    assert solid("bracket_2_point_2", 2) == (
        "CYLINDER",
        [0.01, 0.002, 0, 0.13, 0.04, 0.03, 0, 0, 1],
    )
    assert solid("bracket_2_leg_1", 0) == (
        "BOX",
        [0.025, 0.01, 0.002, 0.115, 0.02, 0.03, 0.6, 0.8, 0],
    )
    assert data.body("bracket_2").xipos == pytest.approx([0.14, 0.03, 0.03])
    coil = data.geom("sbfast_spring_1_coil")
    assert coil.xpos - 0.05 * coil.xmat[2::3] == pytest.approx([0.02, -0.012, 0])
    touch = np.cross(coil.xmat[2::3], [0.15, 0, 0] - coil.xpos)
    assert np.linalg.norm(touch) == pytest.approx(0.008)
    poses, expected = loads(HARDWARE)
    assert_same_loads(mujoco_loads(model, HARDWARE, poses), expected, 1e-7)


def test_a_coil_on_a_run_that_swings_is_left_out():
    mechanism = ROUTES["doubling back"]
    spring = replace(mechanism.springs[0], coil=Coil(0.01, 0.05))
    assert "_coil" not in to_mjcf(replace(mechanism, springs=(spring,)))


def test_hardware_reads_back_with_the_same_loads(tmp_path):
    straight = replace(HARDWARE, springs=(replace(BOOM.springs[0], via=()),))
    sbfast.export(straight, tmp_path / "model.xml")
    assert_same_loads(loads(sbfast.load(tmp_path / "model.xml"))[1], loads(straight)[1], 1e-7)


def test_a_bracket_has_its_inertia_about_its_stated_centre():
    spacer, plate = HARDWARE.brackets[:2]
    across, along = 0.02 * (3 * 0.005**2 + 0.03**2) / 12, 0.02 * 0.005**2 / 2
    found = compiled(HARDWARE).body("bracket_1").inertia
    assert sorted(found) == pytest.approx([along, across, across])
    assert inertia.bracket_terms(plate)[:4] == pytest.approx(0.05 * np.array([1, *plate.com]))
    moved = replace(spacer, com=(1, 2, 3))
    assert inertia.bracket_spread(moved) == pytest.approx(inertia.bracket_spread(spacer))
