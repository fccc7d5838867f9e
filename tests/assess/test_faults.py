"""Each fault of a design's hardware, and the materials by which it is judged."""

from dataclasses import replace

import pytest

import sbfast
from flat_boom import FILE, FLAT, lifted, with_limits, with_piece, with_spring, without
from sbfast import Bracket, Coil, Limits
from sbfast.assess.clearance import clearance

WHEEL = FLAT.brackets[8]
SPARE_WHEEL = replace(WHEEL, points=((0.3, 0, 0.033), (0.3, 0, 0.037)))


def on_a_rod(radius=0.006, mass=0.03, foot=0.01):
    rod = Bracket("ground", [(-0.05, 0.08, foot), (0, 0.08, 0.035)], radius, mass)
    return replace(FLAT, brackets=(rod, *FLAT.brackets[3:]))


SPOILT = {
    "spacer 4 starts 2 mm off 'boom'": lifted(4),
    "plate 1 stands on nothing: no spacer from 'ground' reaches it": without(1),
    "spring 1 has no bracket on 'boom'": without(8),
    "pulley 10 carries no cable": replace(FLAT, brackets=(*FLAT.brackets, SPARE_WHEEL)),
    "plate 2 is too thin: it bears": with_piece(2, radius=0.003),
    "spacer 1 is too thin: it bears": with_piece(1, radius=0.002),
    "pin 7 is too thin: it bears": with_piece(7, radius=0.0015),
    "spacer 1 is too light: such a spacer weighs 0.005429 kg": with_piece(1, mass=0.005),
    "plate 2 is too light: such a plate weighs 0.0135 kg": with_piece(2, mass=0.01),
    "pin 3 is too light: such a pin weighs 0.00222 kg": with_piece(3, mass=0.001),
    "bracket 1 starts 2 mm off 'ground'": on_a_rod(foot=0.012),
    "bracket 1 is too thin: it needs a radius of 4.3": on_a_rod(radius=0.004),
    "bracket 1 is too light: such a rod weighs": on_a_rod(mass=0.001),
    "the coil of spring 1 is longer than its cable's last run": with_spring(coil=Coil(0.01, 0.14)),
    "the coil of spring 1 is 10 mm wide, past 8 mm": with_limits(diameter=0.008),
}


def test_sound_hardware_has_no_fault():
    assert clearance(FLAT).clear and clearance(on_a_rod()).faults == ()
    assert clearance(lifted(4, by=0.0004)).clear


@pytest.mark.parametrize("fault", SPOILT)
def test_a_fault_is_named(fault):
    found = clearance(SPOILT[fault])
    assert found.fails and found.faults[0].startswith(fault), found.faults


def test_a_pin_off_its_plate_is_not_held():
    assert clearance(lifted(3)).faults[0].startswith("pin 3 starts ")


def test_a_design_with_faults_is_not_called_clear(cli, tmp_path):
    sbfast.save(lifted(4), tmp_path / "lifted.toml")
    outcome = cli("check", tmp_path / "lifted.toml", "--tolerance", 1)
    assert outcome.status == 1 and "Clear in every pose" not in outcome.out
    assert "Not ready to build, with 1 fault, though nothing collides" in outcome.out
    assert "Spacer 4 starts 2 mm off 'boom'." in outcome.out


def kinds_of_fault(**limits):
    return {fault.split()[4].rstrip(":") for fault in clearance(with_limits(**limits)).faults}


def test_stated_figures_override_the_material():
    assert kinds_of_fault(material="pla") == {"thin"}
    assert kinds_of_fault(material="pla", bracket_stress=1e8) == set()
    assert kinds_of_fault(material="steel") == {"light"}
    assert kinds_of_fault(material="steel", bracket_density=2700) == set()


@pytest.mark.parametrize("stated", [{}, {"bracket_stress": 1e8}, {"bracket_density": 2700}])
def test_what_is_stated_survives_a_save_even_at_its_default(stated, tmp_path):
    sbfast.save(with_limits(material="PETG", **stated), tmp_path / "saved.toml")
    material = sbfast.load(tmp_path / "saved.toml").limits.bracket_material
    assert material.stress == stated.get("bracket_stress", 9e6)
    assert material.density == stated.get("bracket_density", 1270)
    assert material.young == 1.9e9


def test_a_material_by_name(cli):
    assert Limits(material=" Aluminum ").material == "aluminium"
    printed = cli("check", FILE, "--material", "PLA", "--tolerance", 1)
    assert printed.status == 1 and "5 thick, 20 wide, PLA" in printed.out
    assert "is too thin" in printed.out and "a stiffer --material" in printed.out


@pytest.mark.parametrize("command", ["fit", "design", "study", "check"])
def test_an_unknown_material_is_refused(cli, command):
    outcome = cli(command, FILE, "--material", "stel")
    assert outcome.status == 2 and "--material" in outcome.err and "'steel'" in outcome.err


@pytest.mark.parametrize(
    ("written", "typed", "remedy"),
    [
        ("axis = [0, 0, -1]", 'axis = "-z"', "via 1: axis is '-z'; give numbers"),
        ("format = 1", 'material = "steel"', "state it under [limits]"),
        ('kind = "plate"', 'kind = "plat"', "did you mean 'plate'?"),
    ],
)
def test_a_slip_in_the_hardware_keys_gets_its_remedy(cli, tmp_path, written, typed, remedy):
    (tmp_path / "typed.toml").write_text(FILE.read_text().replace(written, typed, 1))
    outcome = cli("check", tmp_path / "typed.toml")
    assert outcome.status == 2 and remedy in outcome.err
