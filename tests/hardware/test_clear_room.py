"""Widths in a layer, against SciPy's distance transform."""

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

from sbfast.hardware.clear_room import squared_distances


@pytest.mark.parametrize("shape", [(1, 7, 2), (9, 5, 3), (60, 70, 3), (300, 20, 2)])
@pytest.mark.parametrize("share", [0.0, 0.01, 0.5])
def test_distances_in_each_layer_are_exact(shape, share):
    marked = np.random.default_rng(0).random(shape) < share
    marked[0, 0] = True
    expected = np.stack([distance_transform_edt(~layer) for layer in marked.transpose(2, 0, 1)], 2)
    assert np.array_equal(squared_distances(marked), np.rint(expected**2))
