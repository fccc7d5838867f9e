"""Wrong arrays give a clear error, and wrong values in right arrays never crash."""

import io
from contextlib import suppress
from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sbfast import layouts

core = pytest.importorskip("sbfast.kernels._layouts", reason="this is a pure-Python build")
NAMES = ["decide_cell", "add_tallies", "list_layouts", "examine", "list_cases"]


@pytest.fixture(scope="module")
def calls():
    """For each binding, the arguments of its largest call in a real run."""
    seen = {}

    def spy(name, function):
        def call(*arguments):
            if name not in seen or arguments[0].size >= seen[name][0].size:
                seen[name] = deepcopy(list(arguments))
            return function(*arguments)

        return call

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SBFAST_BACKEND", "cpp")
        for name in NAMES:
            patch.setattr(core, name, spy(name, getattr(core, name)))
        layouts.histogram(5)
        layouts.write(layouts.Space(7, max_index=62, solvable=True), io.BytesIO())
        layouts.decide(6, "1-2 1-3 1-5 1-7 2-4 2-6 2-7 3-5 4-6 4-7 5-7")
    return seen


def test_every_binding_is_covered():
    assert {name for name in vars(core) if not name.startswith("_")} == set(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_wrong_arrays_are_refused(calls, name):
    getattr(core, name)(*deepcopy(calls[name]))
    for place, good in enumerate(calls[name]):
        wrongs = ["text"] if isinstance(good, bool) else [None, "text", 1.5]
        if isinstance(good, np.ndarray):
            wrongs += [good.tolist(), np.zeros(good.shape, np.float32), good[None], good.ravel()[0]]
            wrongs += [good.repeat(2, axis=0)[::2]] * (len(good) > 1)
            wrongs += [good.astype(good.dtype.newbyteorder())] * (good.itemsize > 1)
        for wrong in wrongs:
            arguments = deepcopy(calls[name])
            arguments[place] = wrong
            with pytest.raises((TypeError, ValueError)):
                getattr(core, name)(*arguments)
    arguments = deepcopy(calls[name])
    arguments[-1].flags.writeable = False
    with pytest.raises(ValueError, match="read-only"):
        getattr(core, name)(*arguments)


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=150)
@given(seed=st.integers(0, 2**32))
def test_wrong_sizes_and_values_never_crash(calls, name, seed):
    rng, arguments = np.random.default_rng(seed), deepcopy(calls[name])
    place = rng.integers(len(arguments))
    good = arguments[place]
    value = rng.choice([-(2**63), -(2**31), -2, -1, 0, 1, 2, 7, 15, 16, 127, 2**31 - 1, 2**63 - 1])
    if not isinstance(good, np.ndarray):
        arguments[place] = bool(value) if isinstance(good, bool) else int(value)
    elif rng.random() < 0.3:
        shape = list(good.shape)
        shape[rng.integers(good.ndim)] = rng.choice([0, 1, 3, 64])
        arguments[place] = np.resize(good, shape)
    else:
        spoilt = rng.integers(good.size, size=rng.choice([1, good.size]))
        good.flat[spoilt] = np.nan if good.dtype.kind in "fc" else value.astype(good.dtype)
    with suppress(ValueError):
        result = getattr(core, name)(*arguments)
        assert result is None or np.min(result) >= -1
