"""The loops over meshes, on both back ends. tests/mechanics/ compares their results with Coal."""

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

from sbfast.kernels import meshes
from sbfast.mechanics import skins
from sbfast.mechanics.surface import MeshField

FIELD = MeshField(skins.box(np.array([0.1, 0.05, 0.02])))
TURN, SHIFT = np.array([[(0.6, 0, 0.8), (0, 1, 0), (-0.8, 0, 0.6)]]), np.full((1, 3), 0.01)


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 9, 4), (17, 1, 30), (20, 25, 30)])
@pytest.mark.parametrize("share", [0.0, 0.002, 0.3])
def test_each_cell_gets_the_number_of_a_nearest_one(shape, share, backend):
    marked = np.random.default_rng(0).random(shape) < share
    marked[0, -1, 0] = True
    numbers = np.where(marked, np.arange(marked.size).reshape(shape), -1)
    owners = meshes.filled_from_nearest(numbers)
    apart = np.linalg.norm(np.unravel_index(owners, shape) - np.indices(shape), axis=0)
    assert marked.take(owners).all()
    assert apart == pytest.approx(distance_transform_edt(~marked))


@pytest.mark.parametrize("shape", [(3, 4, 5), (3, 0, 5)])
def test_a_grid_with_no_number_stays_empty(shape, backend):
    assert (meshes.filled_from_nearest(np.full(shape, -1)) == -1).all()


def test_bad_tables_are_refused(backend):
    cells, spheres = FIELD.cells, FIELD.spheres
    assert meshes.crossing(cells, spheres, TURN, SHIFT).all()
    for one, other, message in (
        (cells._replace(under=cells.under[1:]), spheres, "under"),
        (cells._replace(under=cells.under - 1), spheres, "no triangle"),
        (cells._replace(gaps=cells.gaps[:0]), spheres, "gaps"),
        (cells._replace(gaps=cells.gaps.astype(float)), spheres, "gaps"),
        (cells._replace(low=cells.low[:2]), spheres, "low"),
        (cells, spheres._replace(triangles=spheres.triangles[:-1]), "no triangle"),
        (cells, spheres._replace(points=spheres.points[1:]), "points"),
    ):
        with pytest.raises(ValueError, match=message):
            meshes.crossing(one, other, TURN, SHIFT)
    with pytest.raises(ValueError, match="placings"):
        meshes.crossing(cells, spheres, TURN[..., :2], SHIFT)
    with pytest.raises(ValueError, match="owners"):
        meshes.filled_from_nearest(np.zeros((2, 2), int))


@pytest.mark.parametrize("number", [np.nan, np.inf, -np.inf, 1e300])
def test_bad_numbers_do_not_crash(number, backend):
    assert not meshes.crossing(FIELD.cells, FIELD.spheres, TURN, SHIFT * number).any()
    meshes.crossing(FIELD.cells._replace(step=number), FIELD.spheres, TURN, SHIFT)


def test_a_gap_is_the_least_to_any_point(backend):
    random = np.random.default_rng(0)
    centres, sizes = random.uniform(-0.15, 0.15, (40, 3)), random.uniform(0, 0.03, (40, 3))
    points = FIELD.spheres.points[:, :3].mT.reshape(-1, 3)
    past = np.abs((points - centres[:, None]) @ TURN.mT) - sizes[:, None]
    gaps = np.linalg.norm(past.clip(0), axis=2) + past.max(axis=2).clip(None, 0)
    cores = FIELD.spheres, centres, TURN.repeat(40, axis=0), sizes
    assert meshes.gaps(*cores, np.full(40, np.inf)) == pytest.approx(gaps.min(axis=1), abs=1e-6)
    with pytest.raises(ValueError, match="cores"):
        meshes.gaps(*cores, np.zeros(39))


def test_the_greatest_on_either_side_of_each_cut(backend):
    random = np.random.default_rng(0)
    reach, slabs = random.normal(size=(9, 5)).astype(np.float32), random.integers(7, size=(3, 9))
    found = meshes.beside_cuts(reach, slabs, 7)
    for way, cut in np.ndindex(3, 6):
        for side, own in enumerate([slabs[way] <= cut, slabs[way] > cut]):
            assert np.array_equal(found[side, way, cut], reach[own].max(axis=0, initial=-np.inf))
    for wrong, message in (
        (slabs - 1, "no slab"),
        (slabs + 1, "no slab"),
        (slabs[:, 1:], "shapen"),
    ):
        with pytest.raises(ValueError, match=message):
            meshes.beside_cuts(reach, wrong, 7)
