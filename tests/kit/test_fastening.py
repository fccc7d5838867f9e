"""Parts that can be made: their holes, their screws, and how they meet their links."""

from dataclasses import replace

import numpy as np
import pytest

import sbfast
from flat_boom import FLAT, with_limits, with_piece, with_spring
from kits import is_closed, plan_of, printed_arm
from pictures.specimens import specimen
from sbfast.kit import drilling
from sbfast.kit.cautions import cautions
from sbfast.kit.hardware.outlines import outline
from sbfast.kit.hardware.solids import flattened, placed
from sbfast.kit.hardware.threads import THREADS
from sbfast.kit.hooking import hooking
from sbfast.kit.mounting_steps import drilling_step
from sbfast.kit.order import order
from sbfast.mechanics import energy

DESIGNS = {"boom": lambda: FLAT, "arm": printed_arm}
DESIGNS |= {name: lambda name=name: specimen(name) for name in ("flat", "built", "chest")}


def seat_of(plan, number):
    return next(own for own in plan.hardware.fastened if number - 1 in own.stack.posts)


def distances_to_path(points, path):
    starts, legs = path[:-1], np.diff(path, axis=0)
    offsets = points[:, None] - starts
    along = (np.sum(offsets * legs, axis=2) / np.sum(legs**2, axis=1)).clip(0, 1)
    return np.linalg.norm(offsets - along[..., None] * legs, axis=2).min(axis=1)


@pytest.mark.parametrize("name", DESIGNS)
def test_each_part_is_closed_and_lies_within_the_solid_that_was_judged(name):
    hardware = plan_of(DESIGNS[name]()).hardware
    assert hardware.made
    for row, made in hardware.made.items():
        piece, corners = hardware.mechanism.brackets[row], made.solid.on_link.reshape(-1, 3)
        assert is_closed(made.solid.triangles) and made.solid.volume > 0
        path = np.array(piece.points)
        if piece.kind == "plate":
            heights = (corners - path[0]) @ piece.normal
            assert np.abs(heights).max() == pytest.approx(piece.thickness / 2, abs=2e-6)
            corners = corners - np.outer(heights, piece.normal)
        # A rod goes on past its hole, and a shaped foot past its seat.
        beyond = {"rod": 2.1, "spacer": 1.2}.get(piece.kind, 1.001)
        assert distances_to_path(corners, path).max() < beyond * piece.radius


@pytest.mark.parametrize("name", DESIGNS)
def test_each_plate_has_two_screws_and_each_screw_a_hole_of_its_size(name):
    hardware = plan_of(DESIGNS[name]()).hardware
    for row, made in hardware.made.items():
        if hardware.mechanism.brackets[row].kind != "plate":
            continue
        holding = [x for x in made.holes if x.stack.seated or x.stack.layers[0].row != row]
        assert len(holding) >= 2
        for hole in made.holes:
            assert 1.02 < hole.diameter / hole.thread.diameter <= 1.1
            at = placed(hole.at, made.solid.frame)
            screws = [x for own in hardware.fastened for x in own.bought if x.body == made.body]
            axes = [x.solid.frame for x in screws if f"{hole.thread.name}" in x.name]
            assert min(np.linalg.norm(np.cross(at - own[0], own[3])) for own in axes) < 1e-9


def test_an_outline_is_straight_edges_and_true_arcs():
    (ring,) = outline(np.array([(0, 0), (0.1, 0)]), 0.01)
    x, y = flattened(ring).T
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    assert len(ring) <= 6 and area == pytest.approx(0.1 * 0.02 + np.pi * 0.01**2, rel=1e-3)
    assert len(outline(np.array([(0, 0), (0.1, 0), (0, 0.1), (0, 0)]), 0.005)) == 2


def test_threads_have_their_published_stress_areas():
    areas = {thread.name: thread.stress_area * 1e6 for thread in THREADS}
    found = [areas[name] for name in ("M3", "M6", "M10", "M20")]
    assert found == pytest.approx([5.03, 20.1, 58.0, 245], rel=2e-3)  # ISO 898-1


def test_a_foot_follows_a_round_link():
    spacer = plan_of(FLAT).hardware.made[3]
    corners = spacer.solid.on_link.reshape(-1, 3)
    foot = corners[(corners[:, 2] < 0.0101) & (np.abs(corners[:, 1]) < 0.006)]
    assert spacer.shaped_foot and foot[:, 2].min() < 0.0085
    assert np.hypot(foot[:, 1], foot[:, 2]) == pytest.approx(0.01, abs=3e-4)
    assert not plan_of(FLAT).hardware.made[0].shaped_foot


def on_a_tube(**keys):
    """With the boom's spacers long enough for a band's slot and a screw above it."""

    def raised(piece):
        rise = [0.015 * (piece.kind != "spacer" or end > 0) for end in range(len(piece.points))]
        points = np.add(piece.points, np.outer(rise, (0, 0, 1)))
        return replace(piece, points=points, com=None, **(keys if piece.kind == "spacer" else {}))

    spring = FLAT.springs[0]
    via = [replace(spring.via[0], at=(0.15, 0, 0.05))]
    spring = replace(spring, a=(0, 0.08, 0.05), via=via, b=(0.02, -0.012, 0.05))
    return replace(FLAT, springs=[spring], brackets=[raised(piece) for piece in FLAT.brackets])


def test_a_spacer_is_clamped_on_a_tube_unless_the_file_asks_for_screws():
    plan = plan_of(on_a_tube(fastening="clamp"))
    assert [seat_of(plan, number).fastening for number in (1, 4, 5)] == ["screws", "clamp", "clamp"]
    assert not seat_of(plan, 4).drilled
    assert any("B1 got screws: a clamp needs a round tube" in note for note in cautions(plan))
    assert [line.quantity for line in order(plan) if "clamp" in line.what] == [2]
    assert seat_of(plan_of(on_a_tube(fastening="screws")), 4).fastening == "screws"


def test_a_hole_that_the_file_names_is_used_and_not_drilled():
    plan = plan_of(replace(FLAT, screw_holes=[sbfast.ScrewHole("boom", (0.12, 0, 0.01), 0.004)]))
    assert (seat_of(plan, 4).fastening, seat_of(plan, 4).thread.name) == ("named hole", "M4")
    rows = [row for own in drilling.templates(plan) for row in drilling.table_of(plan, own)[1]]
    assert sum(row[1] == "the link's own M4 hole" for row in rows) == 1


@pytest.mark.thorough
def test_fit_stands_its_spacers_on_the_holes_that_the_file_names():
    places = [(x, 0, side * 0.01) for x in (0.08, 0.13, 0.2) for side in (1, -1)]
    holes = [sbfast.ScrewHole("boom", at, 0.004) for at in places]
    design = sbfast.fit(replace(FLAT.unbalanced(), screw_holes=holes), springs=1)[0].mechanism
    seats = [x for x in plan_of(design).hardware.fastened if x.stack.seated and x.stack.body]
    assert seats and all(own.fastening == "named hole" for own in seats)
    assert sbfast.check(design).clearance.clear


def test_a_template_measures_from_the_joints_axis_and_the_links_ends():
    plan = plan_of(with_piece(4, with_piece(5, fastening="screws"), fastening="screws"))
    template = next(own for own in drilling.templates(plan) if own.body == 1)
    headings, rows = drilling.table_of(plan, template)
    columns = dict(zip(headings[2:], np.array([row[2:] for row in rows], float).T, strict=True))
    assert sorted(columns["above A"]) == sorted(columns["from A"]) == [60, 120]
    assert sorted(columns["from the lower end"]) == pytest.approx([70, 130], abs=0.2)
    assert columns["from the left end"] == pytest.approx([10, 10], abs=0.2)


def test_a_hole_on_a_joints_axis_and_a_hard_pressed_screw_are_pointed_out():
    path = [(0, 0, 0.0225), *FLAT.brackets[5].points]
    design = with_piece(6, with_piece(5, points=[(0, 0, 0.01), (0, 0, 0.02)]), points=path)
    plan = plan_of(design)
    steps = [drilling_step(plan, own, first=False) for own in drilling.templates(plan)]
    assert [any("is on the axis of boom" in x for x in step.lines) for step in steps] == [0, 1]
    assert not any("may strip" in note for note in cautions(plan))
    assert any("may strip" in note for note in cautions(plan_of(with_spring(k=20_000))))


def test_a_spring_is_hooked_where_it_pulls_least():
    plan, spring = plan_of(FLAT), FLAT.springs[0]
    hooked = hooking(plan, spring)
    poses = plan.subject.kinematics.poses(np.radians(np.linspace(-30, 60, 91))[:, None])
    least = energy.span(FLAT, spring, poses).min()
    assert np.degrees(hooked.driven) == pytest.approx([60])
    assert hooked.pull == pytest.approx(spring.k * (least - spring.length))


@pytest.mark.parametrize(
    ("material", "stock"), [("plywood", "Sheet, plywood"), ("PETG", "Filament, PETG")]
)
def test_the_order_has_stock_of_the_material_and_more_rope_than_the_path_takes(material, stock):
    lines = {line.what: line for line in order(plan_of(with_limits(material=material)))}
    assert stock in lines
    assert 0.03 < lines["Steel wire rope, 7 x 19"].cut - FLAT.springs[0].cable_length < 0.1
