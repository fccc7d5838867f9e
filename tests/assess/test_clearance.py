"""Clearance, against the independent judge and against plain geometry."""

import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest

import sbfast
from clearance import judge_clearance
from helpers import DATA, example
from sbfast import Bracket, Coil, Counterweight, GasStrut, Limits, Link, Mechanism, Shape, Spring
from sbfast.assess.clearance import clearance
from sbfast.io.save import to_text
from sbfast.mechanics.room import default_clearance, room_of, with_rods

CLEAR = DATA / "cases" / "desk-arm-clear.toml"


@pytest.fixture(scope="module")
def arm():
    return sbfast.load(CLEAR)


def judged(mechanism):
    return judge_clearance(tomllib.loads(to_text(mechanism)), 600)


def test_the_clear_desk_arm(cli):
    found = cli("check", CLEAR, "--json", "--tolerance", "5%")
    own = found.json["clearance"]
    assert (found.status, own["clear"], own["blocked"], own["faults"]) == (0, True, 0, [])
    assert own["least_gap"] == pytest.approx(0.0045, abs=2e-6)
    assert own["closest"][0]["pair"] == ["bracket 4 on hand", "forearm"]
    tight = cli("check", CLEAR, "--tolerance", 0.05, "--clearance", "5mm")
    assert tight.status == 1
    assert "Too close: bracket 4 on hand comes within 4.5 mm of forearm" in tight.out
    assert own["closest"][0]["joints"] == ["wrist"] and "is asked, at wrist " in tight.out
    assert cli("check", CLEAR, "--json", "--clearance", "off").json["clearance"] is None


@pytest.mark.parametrize("seed", range(3))
def test_moved_holes_are_judged_as_the_judge_does(arm, seed):
    a, b, c = np.random.default_rng(seed).normal(0, 0.03, (3, 3))
    a, b = a + arm.springs[0].a, b + arm.springs[0].b
    design = replace(
        arm,
        springs=[],
        gas_struts=[GasStrut("turret", "forearm", 0.4, 0.3, 30, a, b, 1.3, diameter=0.012)],
        counterweights=[Counterweight("upper_arm", 0.5, c - (0.06, 0, 0.06))],
        brackets=[
            Bracket("turret", [(0, 0, 0.03), (0, -0.05, 0.03), a], 0.003, 0.01),
            Bracket("forearm", [c, b], 0.003, 0.003),
        ],
    )
    found, true = clearance(design), judged(design)
    assert true["least_gap"] - 0.01 < found.least_gap < true["least_gap"] + 1e-5
    assert found.blocked == pytest.approx(true["blocked"], abs=0.06)
    assert found.poses / 2048 == pytest.approx(true["poses"] / 600, abs=0.04)
    assert [x.split()[:2] for x in sorted(found.faults)] == [
        x.split()[:2] for x in sorted(true["faults"])
    ]
    assert room_of(design).free(found.worst).all()


def test_the_least_gap_is_found_where_the_table_stops_the_arm():
    """The tip's ball meets the table at sin(angle) = -0.09 / 0.4."""
    design = Mechanism(
        [Link("boom", 0.4, range=(-0.6, 1)), Link("tip", 0.0, range=(-1, 1))],
        counterweights=[Counterweight("boom", 7850 * 4 / 3 * math.pi * 0.02**3, (0.3, 0))],
        shapes=[
            Shape("ground", min=(-1, -0.2, -1), max=(1, -0.1, 1)),
            Shape("ground", min=(-1, -2, -1), max=(1, -0.2, 1)),
            Shape("boom", (0, 0), (0.4, 0), 0.005),
            Shape("tip", (0, 0), (0, 0), 0.01),
        ],
    )
    (closest, *_) = clearance(design).closest
    sine = 0.09 / 0.4
    assert closest.pair == ("counterweight 1", "the ground")
    assert closest.gap == pytest.approx(0.1 - 0.3 * sine - 0.02, abs=2e-6)
    assert closest.pose["boom"] == pytest.approx(-math.asin(sine), abs=1e-5)


def test_a_coil_behind_an_eyelet_takes_room(arm):
    def with_coil(*size):
        spring = replace(arm.springs[1], mounting="eyelet", coil=Coil(*size))
        limits = replace(arm.limits, diameter=0.02)
        return clearance(replace(arm, springs=[arm.springs[0], spring], limits=limits))

    assert with_coil(0.008, 0.03).clear
    found = with_coil(0.03, 0.2)
    assert found.closest[0].pair[0] == "the coil of spring 2" and found.least_gap < 0
    assert found.faults == (
        "the coil of spring 2 is longer than the last leg of its bracket",
        "the coil of spring 2 is 30 mm wide, past 20 mm",
    )


def test_a_design_without_brackets_has_its_collisions_found(cli, tmp_path):
    spring = Spring("ground", "boom", 196.2, (0, 0.2), (0.1, 0))
    design = Mechanism([Link("boom", 0.4, 2, (0.2, 0))], [spring])
    sbfast.save(with_rods(design), tmp_path / "boom.toml")
    outcome = cli("check", tmp_path / "boom.toml")
    assert outcome.status == 0  # no clearance was asked for
    assert "Collides in 100% of the poses" in outcome.out and "has no brackets" in outcome.out
    stated = sbfast.check(replace(design, limits=Limits(clearance=0.003))).clearance
    assert stated.fails and "rods 20 mm thick" in stated.notes[0]


@pytest.mark.parametrize("name", ["four-bar", "slider-crank", "spatial-arm", "palletiser"])
def test_rods_give_every_body_a_shape_that_holds_its_joints(name):
    shaped = with_rods(example(name))
    heads = shaped.rigid_heads
    assert {heads[shaped.body(shape.link)] for shape in shaped.shapes} == set(heads)
    assert with_rods(shaped) is shaped
    assert room_of(shaped).sample()[1] > 100


def test_the_default_clearance_suits_the_size(arm):
    assert default_clearance(arm) == 0.003
    assert default_clearance(Mechanism([Link("upper", 0.425)])) == 0.005
