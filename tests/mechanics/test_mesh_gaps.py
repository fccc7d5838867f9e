"""Fields, gaps to meshes and crossings of meshes, against exact distances to their triangles."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import sbfast
from robot_helpers import example_robot
from sbfast.kernels import meshes
from sbfast.mechanics import skins
from sbfast.mechanics.mesh_gaps import gaps_to_mesh, meshes_cross
from sbfast.mechanics.room import room_of
from sbfast.mechanics.sphere_tree import sphere_tree
from sbfast.mechanics.surface import MeshField, areas_and_normals

coal = pytest.importorskip("coal")

TURN = Rotation.from_euler("xyz", [0.3, -0.7, 1.1]).as_matrix()
TINE = skins.box(np.array([0.1, 0.002, 0.03]))
MESHES = {
    "box": skins.box(np.array([0.15, 0.04, 0.03])) @ TURN,
    "tube": skins.cylinder(0.03, 0.12),
    "fork": np.vstack([np.add(TINE, (0, y, 0)) for y in (-0.04, 0.04)]),
    "sheet": np.array([[(0.0, 0, 0), (0.2, 0, 0), (0, 0.1, 0)]]),
}
EACH_MESH = pytest.mark.parametrize("name", MESHES)
HERE = coal.Transform3s()


def as_coal(triangles):
    triangles = triangles[areas_and_normals(triangles)[0] > 1e-15]  # Coal misjudges the rest
    mesh = coal.BVHModelOBBRSS()
    mesh.beginModel(len(triangles), 3 * len(triangles))
    mesh.addVertices(triangles.reshape(-1, 3))
    mesh.addTriangles(np.arange(3 * len(triangles)).reshape(-1, 3))
    mesh.endModel()
    return mesh


def placed(turn, origin):
    return coal.Transform3s(np.array(turn), np.array(origin))


def exact_gap(mesh, other, place):
    return coal.distance(mesh, HERE, other, place, coal.DistanceRequest(), coal.DistanceResult())


def collide(*pair):
    return bool(coal.collide(*pair, coal.CollisionRequest(), coal.CollisionResult()))


def placings(count, spread):
    random = np.random.default_rng(0)
    turns = Rotation.random(count, rng=random).as_matrix()
    return turns, random.uniform(-spread, spread, (count, 3))


@pytest.mark.parametrize("count", [1, 17, 256, 3000])
def test_a_tree_has_every_point_within_its_spheres(count):
    points = np.random.default_rng(0).normal(size=(count, 3))
    levels, order = sphere_tree(points)
    assert set(order) == set(range(count))
    for level in levels:
        centres = level[:, :3].mT.reshape(-1, 1, 3)
        apart = np.linalg.norm(points[order].reshape(len(centres), -1, 3) - centres, axis=2)
        assert apart.max(axis=1) == pytest.approx(level[:, 3].ravel(), abs=1e-5)


@EACH_MESH
def test_a_field_gives_distances_to_about_a_cell_and_lower_bounds_outside_it(name):
    field, mesh = MeshField(MESHES[name]), as_coal(MESHES[name])
    high = field.low + (field.shape - 1) * field.step
    points = np.random.default_rng(0).uniform(field.low - 0.02, high + 0.02, (500, 3))
    nearest, found = field.closest(points)
    exact, on_surface = (
        np.array([exact_gap(mesh, coal.Sphere(1e-9), placed(np.eye(3), x)) for x in own])
        for own in (points, nearest.astype(float))
    )
    inside = ((field.low < points) & (points < high)).all(axis=1)
    assert inside.any() and np.abs(on_surface).max() < 1e-5
    assert (found - exact).max() < 2 * field.step
    assert (found - exact)[inside].min() > -1e-5


@EACH_MESH
@pytest.mark.parametrize("halves", [(0.08, 0, 0), (0.06, 0.02, 0.002), (0, 0, 0)])
def test_a_gap_to_a_mesh_is_that_to_its_triangles(name, halves, backend):
    field, mesh = MeshField(MESHES[name]), as_coal(MESHES[name])
    turns, centres = placings(600, 0.13)
    box = coal.Box(*np.maximum(2 * np.array(halves), 1e-8))
    exact = np.array([exact_gap(mesh, box, placed(*x)) for x in zip(turns, centres, strict=True)])
    sizes, within = np.tile(halves, (600, 1)), np.full(600, np.inf)
    found = gaps_to_mesh(field, centres, turns.mT, sizes, within)
    error = found - exact.clip(0)
    assert error[exact > 0].min() > -1e-5
    assert error.max() < field.step
    near = gaps_to_mesh(field, centres, turns.mT, sizes, np.full(600, 0.02))
    assert np.minimum(near, 0.02) == pytest.approx(np.minimum(found, 0.02), abs=1e-6)


def triangles_cross(first, second):
    """Each pair as two meshes, with one cell and with all points at its centre."""
    under, gaps = np.zeros(16**3, np.int32), np.zeros((1, 1, 1), np.float32)
    levels = [np.zeros((16**level, 4, 16), np.float32) for level in range(3)]

    def cross(one, other):
        cells = meshes.Cells(one[None], under[:1], gaps, np.zeros(3), 1.0)
        spheres = meshes.Spheres(other[None], under, *levels)
        return meshes.crossing(cells, spheres, np.eye(3)[None], np.zeros((1, 3)))[0]

    return np.array([cross(*pair) for pair in zip(first, second, strict=True)])


def test_triangles_cross_where_coal_says_so(backend):
    first, second = np.random.default_rng(0).normal(size=(2, 400, 3, 3))
    pairs = zip(first[:, None], second[:, None], strict=True)
    expected = [collide(as_coal(one), HERE, as_coal(other), HERE) for one, other in pairs]
    assert any(expected) and triangles_cross(first, second).tolist() == expected
    assert not triangles_cross(first * (1, 1, 0), second * (1, 1, 0)).any()


@EACH_MESH
def test_meshes_that_are_said_to_cross_do_and_few_crossings_are_missed(name, backend):
    turns, origins = placings(600, 0.12)
    found = meshes_cross(MeshField(MESHES[name]), MeshField(MESHES["tube"]), turns, origins)
    one, other = as_coal(MESHES[name]), as_coal(MESHES["tube"])
    exact = np.array(
        [collide(one, HERE, other, placed(*x)) for x in zip(turns, origins, strict=True)]
    )
    assert not (found & ~exact).any()
    assert 50 < 0.97 * exact.sum() < found.sum()


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["ur5_robot", "xarm7"])
def test_a_robot_is_denied_no_pose_that_its_meshes_can_take(name):
    room = room_of(sbfast.load(example_robot(name)))
    poses, shapes = room.kinematics.sample(400), room.shapes
    rows = [row for row, first in enumerate(shapes.covers) if first in (row, -1)]
    surfaces = {row: as_coal(skins.of_solid(shapes.each[row])) for row in rows}

    def at(row, pose):
        body = shapes.bodies[row, 0]
        return surfaces[row], placed(poses.rotation[body, pose], poses.origin[body, pose])

    pairs = [(one, other) for one in rows for other in rows if room.tested[one, other]]
    blocked = np.array(
        [any(collide(*at(a, pose), *at(b, pose)) for a, b in pairs) for pose in range(len(poses))]
    )
    free = room.free(poses)
    assert blocked.sum() > 20 and free[~blocked].all()
    assert free[blocked].mean() < 0.05
