"""The figures must say what the mechanism does, to scale, with every label legible."""

import itertools
import math
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbfast
from helpers import example
from pictures.specimens import AWKWARD, chain, lever, specimen
from sbfast import InputError, figures
from sbfast.figures.cables import cable_length, cable_points
from sbfast.figures.colours import CLASH, SERIES
from sbfast.figures.energy import layers
from sbfast.figures.mechanism import scene_of
from sbfast.figures.shading import Shading
from sbfast.figures.sheet import spread
from sbfast.figures.sketch import HARDWARE, Piece
from sbfast.figures.subject import Subject
from sbfast.mechanics import energy

pytestmark = pytest.mark.thorough


def texts(figure):
    return [text.get_text() for axes in figure.axes for text in axes.texts]


def overlapping(figure):
    boxes = [(t.get_text(), t.get_window_extent()) for axes in figure.axes for t in axes.texts]
    pairs = itertools.combinations([each for each in boxes if each[0]], 2)
    return [(a, b) for (a, first), (b, second) in pairs if first.padded(-1).overlaps(second)]


@pytest.mark.parametrize(
    ("length", "mass", "units", "metres"),
    [(1e-3, 1e-3, "metric", 1e-3), (0.4, 2, "inch", 0.0254), (10, 1e4, "metric", 1e-3)],
)
def test_the_mechanism_is_drawn_to_its_scale_bar(length, mass, units, metres):
    (axes,) = figures.plot_mechanism(lever(length, mass), pose={"lever": 0}, units=units).axes
    scale = np.ptp(axes.lines[0].get_xdata()) / (
        float(axes.texts[0].get_text().split()[0]) * metres
    )
    (strokes,) = axes.collections
    orange = np.isclose(strokes.get_edgecolors(), matplotlib.colors.to_rgba(SERIES[0])).all(axis=1)
    coil = max(itertools.compress(strokes.get_paths(), orange), key=len).vertices
    assert (coil[-1] - coil[0]) / scale == pytest.approx([length / 4, -length / 2])


def test_solids_are_drawn_at_their_true_size_and_red_where_they_collide():
    clear, hit = (
        figures.plot_mechanism(specimen("weighted"), pose={"jib": angle}).axes[0]
        for angle in (0, 0.6)
    )
    image, bar = np.array(clear.images[0].get_array()), clear.lines[0].get_xdata()
    pixels = (
        image.shape[1]
        / clear.get_xlim()[1]
        * np.ptp(bar)
        / float(clear.texts[0].get_text().split()[0])
    )
    ball = (image[..., 0] > 0.4) & (image[..., 2] < 0.01)
    assert np.ptp(np.nonzero(ball)[0]) / pixels == pytest.approx(40, abs=1)
    assert all(line.get_color() != CLASH for line in clear.lines)
    assert any(line.get_color() == CLASH for line in hit.lines)
    assert "Collides in" in hit.figure.texts[1].get_text()


def test_each_bracket_has_its_dimensions():
    drawing = figures.plot_holes(specimen("weighted"))
    assert {"B1 on jib", "foot", "bend", "C1", "50", "\N{MINUS SIGN}200"} <= set(texts(drawing))
    assert "Legs from the foot: 50, 206.2; bent by 104°" in texts(drawing)
    assert "Its foot bears up to 2.581 N and 0.5161 N m" in texts(drawing)
    drawing = figures.plot_holes(specimen("built"))
    assert len(drawing.axes) == 4 and overlapping(drawing) == []


def test_each_plate_has_a_sheet_that_says_what_goes_in_its_holes():
    drawing = figures.plot_holes(specimen("flat"))
    titles = [axes.texts[0].get_text() for axes in drawing.axes]
    assert titles == ["B3 on ground", "B5 on ground", "B9 on boom"]
    assert {
        "Steel plate, 4 mm thick, 0.05 kg",
        "1: spacer B1, Ø12\N{MULTIPLICATION SIGN}4, behind",
        "3: no hole",
        "4: spacer B4, Ø14\N{MULTIPLICATION SIGN}6, in front",
        "2: pin B6, M5, in front, 10 mm to S1a",
        "60.21",  # between the holes of B5, which are 45 and 40 apart
    } <= set(texts(drawing))
    assert "to S1 pulley 1 (B12, Ø27" in " ".join(" ".join(texts(drawing)).split())
    assert overlapping(drawing) == []


def test_a_hole_on_no_plate_is_dimensioned_on_its_link():
    pin = sbfast.Bracket("lever", ((0.1, 0, -0.02), (0.1, 0, 0)), 0.002, 0.002, "pin")
    drawing = figures.plot_holes(replace(lever(), brackets=[pin]))
    assert {"lever", "S1b", "100"} <= set(texts(drawing))
    assert "S1 pulley 1" in texts(figures.plot_holes(specimen("pulley")))


@pytest.mark.parametrize("angle", [0, 0.5, 1])
def test_a_cable_is_drawn_tangent_and_as_long_as_it_is(angle):
    subject = Subject(specimen("flat"), pose={"boom": angle})
    (spring,) = subject.mechanism.springs
    points = np.array(cable_points(subject, spring, cable_length(subject, 0)))
    spokes = points[1:-2] - subject.pose.point(1, spring.via[0].at)
    legs, span = np.diff(points, axis=0), energy.span(subject.mechanism, spring, subject.pose)[0]
    assert np.linalg.norm(spokes, axis=1) == pytest.approx(0.012)
    assert [legs[0] @ spokes[0], legs[-1] @ spokes[-1]] == pytest.approx([0, 0], abs=1e-12)
    assert np.linalg.norm(legs, axis=1).sum() == pytest.approx(span, abs=1e-4)
    shortened = subject.checked.springs[0].span[1] - span
    assert np.linalg.norm(legs[-1]) == pytest.approx(0.115 - shortened)


@pytest.mark.parametrize("tilt", [0, 0.5, math.pi / 2])
def test_a_slab_has_round_ends_and_flat_faces(tilt):
    half = 10 * np.array([0, math.sin(tilt), math.cos(tilt)])
    start, end = np.array([[100.0, 100, 0], [200, 100, 0]])
    shading, plate = Shading(300, 200, 1.0), Piece("", (), "", HARDWARE, 40, form="slab")
    shading.draw(plate, "#808080", np.array([start, end, start + half]), 1.0)
    face, wall = 100 * 80 + math.pi * 40**2, 180 * 20
    area = face * math.cos(tilt) + wall * math.sin(tilt)
    assert shading.image()[..., 3].sum() / 255 == pytest.approx(area, rel=0.01)


def test_flat_hardware_is_faced_and_only_its_plates_are_named():
    subject = Subject(specimen("flat"))
    scene = scene_of(subject)
    assert 0.8 < scene.camera.axes[2, 2] < 0.95
    assert {label.text for label in scene.labels} == {"B3", "B5", "B9", "S1", "P1", "boom"}
    assert [layer.name for layer in layers(subject)][-2:] == ["S1 spring", "hardware"]


def test_a_spring_inside_a_cover_stays_in_sight():
    def orange(name):
        image = np.array(figures.plot_mechanism(specimen(name)).axes[0].images[0].get_array())
        return np.count_nonzero(image[..., 0] - image[..., 2] > 0.35)

    assert orange("covered") > 0.5 * orange("flat")


@pytest.mark.parametrize("clearance", [None, 0.002])
@pytest.mark.parametrize(
    "changes", [{}, {"load": True}, {"count": 2}, {"k": 0, "initial_tension": 9, "diameter": 0.002}]
)
def test_any_routed_spring_is_drawn_without_hardware(changes, clearance):
    routed = specimen("routed")
    springs = [replace(routed.springs[0], **changes), routed.springs[1]]
    routed = replace(routed, springs=springs, limits=sbfast.Limits(clearance=clearance))
    assert "S2: 40 N/m" in texts(figures.plot_mechanism(routed))


def test_a_short_bracket_far_from_its_joint_is_drawn_close_up():
    stub = sbfast.Bracket("lever", ((0.15, 0), (0.15, 0.01)), 0.002, 0.001)
    written = texts(figures.plot_holes(replace(example("lever"), brackets=[stub])))
    assert {"150", "10"} <= set(written) and written.count("0") == 1  # of the foot, not the joint


def test_a_lid_shows_its_holds_and_the_hands_force():
    torque, hand = figures.plot_torque(specimen("chest")).axes
    _, after, shut, opened = torque.lines
    assert shut.get_xydata() == pytest.approx(np.array([[0, 3], [5, 3]]))
    assert opened.get_xydata() == pytest.approx(np.array([[80, -3], [85, -3]]))
    assert {"hold 1", "hold 2", "falls", "rises"} == {text.get_text() for text in torque.texts}
    opening = np.interp(after.get_xdata(), *hand.lines[0].get_data())
    assert opening == pytest.approx(after.get_ydata() / 0.8, abs=1e-3)


def test_torque_before_and_after():
    (axes,) = figures.plot_torque(lever(), units="inch").axes
    before, after = axes.lines
    moment = 2 * 9.81 * 0.2 / (4.4482216152605 * 0.0254)
    assert before.get_ydata() == pytest.approx(moment * np.cos(np.radians(before.get_xdata())))
    assert not after.get_ydata().any()
    assert axes.get_ylabel() == "holding torque (lbf in)"


def test_the_torque_band_covers_the_other_joints():
    bare = chain(2).unbalanced()
    first, _ = figures.plot_torque(bare).axes
    x, y = first.collections[0].get_paths()[0].vertices.T
    own, carried = 9.81 * (0.1 + 0.2), 9.81 * 0.1
    assert np.abs(y - own * np.cos(np.radians(x))) == pytest.approx(carried, rel=0.01)


@pytest.mark.parametrize("name", ["four-bar", "spatial-arm"])
def test_the_sum_of_the_energies_is_flat_only_when_balanced(name):
    balanced, bare = (
        figures.plot_energy(each).axes[0].lines[0].get_ydata()
        for each in (specimen(name), specimen(name).unbalanced())
    )
    assert np.ptp(balanced) < 1e-9 * np.ptp(bare)


def test_the_holes_carry_lins_published_dimensions():
    drawing = figures.plot_holes(sbfast.solve(example("lin-arm")))
    found = {axes.texts[0].get_text(): {t.get_text() for t in axes.texts} for axes in drawing.axes}
    assert {"490.63", "490.64"} & found["ground"]
    assert {"10.49", "S1a", "S3a"} <= found["ground"]
    assert {"\N{MINUS SIGN}151.4", "757", "S3b"} <= found["boom"]
    assert {"119.25", "S1b", "S2b"} <= found["hand"]


@pytest.mark.parametrize("plot", [figures.plot_mechanism, figures.plot_holes])
@pytest.mark.parametrize("name", ["tree", "spatial-arm"])
def test_labels_keep_apart_and_name_every_spring(plot, name):
    figure = plot(specimen(name))
    assert overlapping(figure) == []
    written = " ".join(texts(figure))
    assert all(f"S{row + 1}" in written for row in range(len(specimen(name).springs)))


def test_crowded_labels_keep_apart():
    assert overlapping(figures.plot_mechanism(chain(30))) == []
    assert overlapping(figures.plot_mechanism(specimen("palletiser"))) == []


@given(st.lists(st.floats(0, 100), min_size=1, max_size=10))
def test_dimensions_are_spread_within_their_room(positions):
    moved = spread(np.sort(positions), 10, 0, 100)
    assert (np.diff(moved) > 10 - 1e-9).all()
    assert moved[0] > -1e-9 and moved[-1] < 100 + 1e-9


def test_the_balanced_stiffness_matrix_has_only_diagonal_blocks():
    figure = figures.plot_stiffness(sbfast.solve(example("lin-arm")))
    loads, balancers, total = (np.array(axes.images[0].get_array()) for axes in figure.axes[:3])
    assert np.abs(loads).max() > 100
    assert loads + balancers == pytest.approx(total, abs=1e-9)
    assert total == pytest.approx(
        np.diag(np.repeat([241.603, 154.838, 1100.254, 37.92], 2)), abs=1e-3
    )


def test_a_layout_has_an_arc_between_the_links_of_each_pair():
    (axes,) = figures.plot_layout([(1, 4), (2, 4), (1, 3)]).axes
    place = {text.get_text(): text.get_position()[0] for text in axes.texts}
    ends = [sorted(arc[[0, -1], 0]) for arc in axes.collections[0].get_segments()]
    assert ends == pytest.approx(np.array([[place[u], place[v]] for u, v in ("14", "24", "13")]))


@pytest.mark.parametrize("layout", [[], [(0, 1)], [(2, 2)], [(1, 2, 3)], "12", 7, [(1, 10**9)]])
def test_a_wrong_layout_is_refused(layout):
    with pytest.raises(InputError, match=r"pairs of different links|past the limit"):
        figures.plot_layout(layout)


@pytest.mark.parametrize("plot", [figures.plot_overview, figures.plot_holes])
def test_names_stay_text_in_svg(plot, tmp_path):
    name = "_$x^2$<&腕"
    figures.save_figure(plot(lever(name=name)), tmp_path / "figure.svg")
    root = ElementTree.parse(tmp_path / "figure.svg").getroot()
    assert name in [text.text for text in root.findall(".//{*}text")]


def test_a_name_that_is_broken_mathematics_still_draws(tmp_path):
    figures.save_figure(figures.plot_layout(lever(name=AWKWARD + "$\0")), tmp_path / "layout.PNG")
    assert (tmp_path / "layout.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pose": {"leaver": 0}}, "did you mean 'lever'"),
        ({"pose": {"lever": 45}}, "within the joint's range, -180 to 180 deg"),
        ({"pose": {"lever": math.nan}}, "finite"),
        ({"pose": np.zeros(2)}, "give a dict"),
        ({"units": "cubits"}, "not known"),
    ],
)
def test_wrong_options_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        figures.plot_mechanism(lever(), **arguments)


def test_only_finished_mechanisms_are_drawn():
    with pytest.raises(InputError, match="unknown"):
        figures.plot_mechanism(example("lin-arm"))
    with pytest.raises(InputError, match=r"as sbfast\.load returns"):
        figures.plot_mechanism("arm.toml")


def test_drawing_neither_obeys_nor_changes_the_callers_settings():
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        figure = figures.plot_layout([(1, 2)])
        assert ">ground</text>" in figure._repr_svg_()
        assert matplotlib.rcParams["text.usetex"]
        assert matplotlib.rcParams["svg.fonttype"] == "path"
    assert figure.canvas.manager is None  # as pyplot would have given it one
