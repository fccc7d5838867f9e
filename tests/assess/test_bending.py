"""Beams against the textbook's cantilevers, and what their bending does to a balance."""

import math
from dataclasses import replace

import numpy as np
import pytest

import sbfast
from flat_boom import FLAT, with_limits, without
from sbfast import Bracket, Counterweight, Limits, Link, Mechanism, Spring
from sbfast.assess.beams import strain
from sbfast.assess.supports import Supports
from sbfast.mechanics.kinematics import Kinematics

E, G, STEEL_E, STEEL_G = 69e9, 26e9, 205e9, 79e9
F = 50.0
X, Y, Z = np.eye(3)
STILL = Link("boom", 0.4, 1, (0.2, 0), range=(0, 0))


def pulled(pieces, direction, **limits):
    """The move of the last piece's tip under a constant pull, and the stress in each piece."""
    tip = np.array(pieces[-1].points[-1])
    spring = Spring("ground", "boom", 0, tip, tip + direction, initial_tension=F)
    design = Mechanism([STILL], [spring], brackets=pieces, limits=Limits(**limits))
    supports = Supports(design)
    moves, stresses, _ = strain(supports, Kinematics(design).sample(1))
    return moves[supports.joins[len(pieces) - 1][-1], 0], stresses


def disc(radius):
    """Its area, and its second moment in bending."""
    return math.pi * radius**2, math.pi * radius**4 / 4


def cantilever(length, area, inertia, young=E, shear=G):
    return F * length**3 / (3 * young * inertia) + F * length / (5 / 6 * area * shear)


def spacer(x, height, radius):
    return Bracket("ground", [(x, 0, 0), (x, 0, height)], radius, kind="spacer")


def plate(xs, height, width, thickness):
    points = [(x, 0, height) for x in xs]
    return Bracket("ground", points, width / 2, kind="plate", thickness=thickness)


@pytest.mark.parametrize("along", [X, -Y, np.array([2, -1, 2]) / 3])
def test_a_rod_bends_and_stretches(along):
    rod, (area, inertia) = Bracket("ground", [(0, 0, 0), 0.1 * along], 0.004), disc(0.004)
    across = np.cross(along, Z) / np.linalg.norm(np.cross(along, Z))
    move, (stress,) = pulled([rod], across)
    assert move == pytest.approx(cantilever(0.1, area, inertia) * across, abs=1e-12)
    assert stress == pytest.approx(F * 0.1 * 0.004 / inertia)
    move, (stress,) = pulled([rod], along)
    assert move == pytest.approx(F * 0.1 / (E * area) * along, abs=1e-12)
    assert stress == pytest.approx(F / area)


def test_a_cranked_rod_twists():
    rod = Bracket("ground", [(0, 0, 0), (0.1, 0, 0), (0.1, 0.06, 0)], 0.004)
    area, inertia = disc(0.004)
    twist = F * 0.06**2 * 0.1 / (G * 2 * inertia)
    move, (stress,) = pulled([rod], Z)
    assert move[2] == pytest.approx(sum(cantilever(x, area, inertia) for x in (0.1, 0.06)) + twist)
    assert stress == pytest.approx(F * 0.004 / inertia * math.hypot(0.1, 0.06 * math.sqrt(3) / 2))


def test_a_pin_on_a_plate_on_a_spacer():
    """By Castigliano. Roark gives a rectangle of sides 4 to 1 the factors 0.281 and 0.282."""
    height, arm, free, width, thickness = 0.03, 0.08, 0.012, 0.02, 0.005
    pin = Bracket("ground", [(arm, 0, height), (arm, 0, height + free)], 0.003, kind="pin")
    pieces = [spacer(0, height, 0.008), plate((0, arm), height, width, thickness), pin]
    area, inertia = disc(0.008)
    of_spacer = cantilever(height + free, area, inertia) - cantilever(free, area, inertia)
    of_spacer += F * arm**2 * height / (G * 2 * inertia)
    of_plate = cantilever(arm, width * thickness, thickness * width**3 / 12)
    of_plate += F * free**2 * arm / (G * 0.281 * width * thickness**3)
    of_pin = cantilever(free, *disc(0.003), STEEL_E, STEEL_G)
    move, stresses = pulled(pieces, Y)
    assert move[1] == pytest.approx(of_spacer + of_plate + of_pin, rel=1e-3)
    bent, twisted = 6 * F * arm / thickness / width**2, F * free / (0.282 * width * thickness**2)
    assert stresses[1] == pytest.approx(math.hypot(bent, math.sqrt(3) * twisted), rel=0.02)
    assert stresses[2] == pytest.approx(4 * F * free / math.pi / 0.003**3)


def test_two_spacers_share_the_load():
    """Under a stout plate each is a guided beam, four times as stiff as a cantilever."""
    pieces = [spacer(0, 0.05, 0.002), spacer(0.4, 0.05, 0.002), plate((0, 0.4), 0.05, 0.4, 0.08)]
    area, inertia = disc(0.002)
    guided = F * 0.05**3 / (12 * E * inertia) + F * 0.05 / (5 / 6 * area * G)
    move, stresses = pulled(pieces, X)
    assert move[0] == pytest.approx(guided / 2, rel=1e-3)
    assert stresses[:2] == pytest.approx([F / 2 * 0.025 * 0.002 / inertia] * 2, rel=0.01)


def test_a_square_plate_is_worst_at_its_corner():
    pieces = [spacer(0, 0.01, 0.02), plate((0, 0.1), 0.01, 0.01, 0.01)]
    stress = pulled(pieces, Y + Z)[1][1]
    assert stress == pytest.approx(math.sqrt(2) * 6 * F * 0.1 / 0.01**3)


@pytest.mark.parametrize(
    ("material", "young"), [("steel", 205e9), ("plywood", 8e9), ("PLA", 3e9), ("petg", 1.9e9)]
)
def test_the_material_sets_the_stiffness(material, young):
    rod = Bracket("ground", [(0, 0, 0), (0.1, 0, 0)], 0.004)
    move = pulled([rod], X, material=material)[0]
    assert move[0] == pytest.approx(F * 0.1 / (young * disc(0.004)[0]))


def test_a_weight_that_sags_changes_the_balance():
    """At 45 degrees it bends the rod outwards, and shortens it a little."""
    rod = Bracket("boom", [(0, 0, 0), (0.1, 0, 0)], 0.003)
    boom = replace(STILL, range=(math.pi / 4, math.pi / 4))
    weight = Counterweight("boom", F / 9.81, (0.1, 0))
    found = sbfast.check(Mechanism([boom], counterweights=[weight], brackets=[rod])).bending
    area, inertia = disc(0.003)
    across, along = cantilever(0.1, area, inertia), F * 0.1 / (E * area)
    ((name, link, move),) = [(x.name, x.link, x.move) for x in found.holes]
    assert (name, link) == ("counterweight 1", "boom")
    assert move == pytest.approx(math.hypot(across, along) / math.sqrt(2))
    peak = 9.81 * 0.2 / math.sqrt(2)
    assert found.peak_added == pytest.approx(F * (across - along) / 2 / peak, rel=1e-6)


def test_a_softer_material_spoils_the_balance_more():
    stiff, soft = (sbfast.check(with_limits(material=x)).bending for x in ("aluminium", "pla"))
    assert [hole.name for hole in stiff.holes] == [
        f"{stop} of spring 1" for stop in ("hole a", "pulley 1", "hole b")
    ]
    assert 0 < stiff.peak_added < 0.01 and soft.peak_added > 10 * stiff.peak_added


def test_what_stands_on_nothing_is_given_no_move():
    assert [hole.link for hole in sbfast.check(without(1)).bending.holes] == ["boom", "boom"]
    assert sbfast.check(replace(FLAT, brackets=())).bending is None
