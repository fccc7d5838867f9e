"""The independent judges accept sound hardware, and catch what is wrong with the rest."""

import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from clearance import JOINED, Solid, cylinder, gap, judge_clearance
from flat_boom import FLAT, lifted, with_piece, with_spring, without
from sbfast import Coil, Shape
from sbfast.assess.clearance import clearance
from sbfast.io.save import to_text

URDF = """<robot name="boom"><link name="world"/>
<link name="boom"><collision><origin xyz="0.2 0 0"/>
<geometry><mesh filename="{mesh}"/></geometry></collision></link>
<joint name="boom" type="continuous"><parent link="world"/><child link="boom"/><axis xyz="0 0 1"/>
</joint></robot>"""


def with_post(x, y, low, high):
    post = Shape("ground", min=(x - 0.005, y - 0.005, low), max=(x + 0.005, y + 0.005, high))
    return replace(FLAT, shapes=(*FLAT.shapes, post))


COLLIDING = {
    "plate 6": with_post(0.09, 0, 0.022, 0.024),
    "pulley 9": with_post(0.1625, 0, 0.033, 0.037),
    "spring 1": with_post(0.04, 0.09, 0.03, 0.04),
    "coil of spring 1": with_spring(coil=Coil(0.024, 0.1)),
    "spacer 4": with_post(0.12, 0, 0.014, 0.016),
    "plate 2": with_piece(2, radius=0.04, mass=0.1),
}


def judged(design):
    return judge_clearance(tomllib.loads(to_text(design)), 60)


def test_gaps_between_flat_solids():
    def at(*point):
        return np.array([point], float)

    disc = cylinder("disc", None, at(0, 0, -0.002), at(0, 0, 0.002), 0.01)
    plate = Solid("plate", None, at(0.02, -1, 0.009), at(0.02, 1, 0.009), 0.007)
    plate = plate._replace(normal=at(0, 0, 1), half=0.003)
    assert gap(disc, plate) == pytest.approx(0.005, abs=1e-4)
    tilted = cylinder("tilted", None, at(0, 0, 0.015), at(0.01, 0, 0.025), 0.01)
    assert gap(disc, tilted) == pytest.approx(0.013 - 0.01 * math.sqrt(0.5), abs=1e-4)
    assert gap(disc, disc) < 0


def test_the_judges_agree_on_sound_hardware():
    true = judged(FLAT)
    assert true["faults"] == [] and true["blocked"] == 0
    assert true["least_gap"] == pytest.approx(clearance(FLAT).least_gap, abs=1e-5)


def test_the_judges_agree_on_a_cable_that_leaves_a_drum():
    """Level with its anchor, the coil lies 10 mm further from the plate."""
    design = with_spring(b=(0.02, -0.012, 0.045), coil=Coil(0.03, 0.1))
    design = with_piece(9, design, points=((0.15, 0, 0.033), (0.15, 0, 0.047)))
    design = with_piece(8, design, points=((0.02, -0.012, 0.025), design.springs[0].b), mass=0.005)
    true = judged(design)
    assert true["faults"] == [] and true["closest"]["plate 6.2 | coil of spring 1"] == 0.005
    assert clearance(design).faults == ()


@pytest.mark.parametrize("piece", COLLIDING)
def test_both_judges_find_a_collision(piece):
    true = judged(COLLIDING[piece])
    assert any(piece in pair and own < 0 for pair, own in true["closest"].items()), true
    assert clearance(COLLIDING[piece]).least_gap < 0


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        (lifted(1), "spacer 1 floats"),
        (lifted(4, 5), "pulley 9 floats"),
        (lifted(3), "pin 3 floats"),
        (without(1), "plate 1 floats"),
        (without(7), "spring 1 has no bracket on boom"),
        (with_piece(7, radius=0.0015), "pin 7 is too thin"),
        (with_piece(2, mass=0.01), "plate 2 is too light"),
        (with_spring(coil=Coil(0.01, 0.14)), "the coil of spring 1 is too long"),
    ],
)
def test_the_judge_finds_a_fault(design, fault):
    assert fault in judged(design)["faults"]


@pytest.fixture
def on_meshes(tmp_path):
    """The boom is a bar 20 mm square."""
    pytest.importorskip("coal")
    trimesh = pytest.importorskip("trimesh")
    from with_coal import judge_on_meshes

    trimesh.creation.box((0.4, 0.02, 0.02)).export(tmp_path / "bar.stl")
    (tmp_path / "boom.urdf").write_text(URDF.format(mesh=tmp_path / "bar.stl"))
    return lambda design: judge_on_meshes(tmp_path / "boom.urdf", design, 60)


def test_coal_accepts_sound_hardware(on_meshes):
    contacts, floating = on_meshes(FLAT)
    assert contacts == {} and floating < JOINED


@pytest.mark.parametrize("piece", COLLIDING)
def test_coal_finds_a_contact(on_meshes, piece):
    assert any(piece in pair for pair in on_meshes(COLLIDING[piece]).contacts)


def test_coal_finds_a_cable_that_cuts_the_mesh(on_meshes):
    low = with_spring(via=(), mounting=None, coil=None, a=(0, 0.08, 0), b=(0.3, -0.05, 0))
    assert "spring 1 | boom" in on_meshes(low).contacts


def test_coal_measures_how_far_a_piece_floats(on_meshes):
    assert on_meshes(lifted(4)).floating < JOINED  # the plate holds it, from the other spacer
    assert on_meshes(lifted(4, 5)).floating == pytest.approx(0.002, abs=1e-5)
    assert on_meshes(lifted(3, by=0.001)).floating == pytest.approx(0.001, abs=1e-5)
