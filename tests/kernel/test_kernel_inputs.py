"""Wrong arguments get a message that names them, and never reach memory that is not theirs."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import sbfast
from helpers import example
from planar_trees import chain, opened, random_tree
from sbfast import InputError
from sbfast.kernels.stiffness import Options, make_kernel
from sbfast.model.parameters import parameters, unknowns

ZEROS = np.zeros(12)


def lin_problem():
    return sbfast.Problem(example("lin-arm"), vary=["link.hand.mass", "link.hand.com.x"])


def misaligned(array):
    return np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)


SPOILS = {
    "longer": lambda a: np.concatenate([a, a[..., :1]], axis=-1),
    "shorter": lambda a: a[..., :-1].copy(),
    "deeper": lambda a: a[None, None],
    "scalar": lambda a: np.array(1, a.dtype),
    "narrower": lambda a: a.astype(np.float32),
    "complex": lambda a: a.astype(complex),
    "objects": lambda a: a.astype(object),
    "swapped": lambda a: a.astype(a.dtype.newbyteorder()),
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[..., ::-1],
    "misaligned": misaligned,
    "list": lambda a: a.tolist(),
    "text": lambda a: "text",
    "mapping": lambda a: {},
}
spoils = st.sampled_from(sorted(SPOILS))
many = settings(max_examples=150)


@pytest.fixture
def problem(backend):
    return lin_problem()


@many
@given(spoils, st.integers(0, 3), st.sampled_from([(), (9,)]))
def test_evaluate_binding_refuses_wrong_arrays(problem, spoil, which, batch):
    kernel = problem.equations.kernel
    arrays = [np.ones((*batch, width)) for width in (12, 2, 12, kernel.entries)]
    assert kernel.evaluate(*arrays, 2)
    arrays[which] = SPOILS[spoil](arrays[which])
    with pytest.raises(ValueError, match=f"^{('x', 'given', 'r', 'values')[which]} must"):
        kernel.evaluate(*arrays, 2)


@given(st.lists(st.sampled_from([(), (0,), (1,), (8,), (9,)]), min_size=4, max_size=4))
@many
def test_evaluate_binding_needs_batches_that_agree(problem, batches):
    kernel = problem.equations.kernel
    widths = 12, 2, 12, kernel.entries
    arrays = [np.ones((*batch, width)) for batch, width in zip(batches, widths, strict=True)]
    if len({*batches[:2]} - {()}) < 2 and max(batches[:2]) == batches[2] == batches[3]:
        assert kernel.evaluate(*arrays, 1)
    else:
        with pytest.raises(ValueError, match="must"):
            kernel.evaluate(*arrays, 1)


@many
@given(spoils, st.integers(0, 5))
def test_solve_binding_refuses_wrong_arrays(problem, spoil, which):
    arrays = [np.ones((3, 12)), np.ones((3, 2)), *np.ones((4, 12))]
    arrays[which] = SPOILS[spoil](arrays[which])
    with pytest.raises(ValueError, match=r"must|need"):
        problem.equations.kernel.solve(*arrays[:2], Options(*arrays[2:], 1.0, 1e-9, 5), 2)


@many
@given(st.integers(0, 3), st.integers(0, 8), spoils, st.integers(0, 2**32))
def test_kernel_takes_a_mangled_linkage_safely_or_refuses_it(backend, seed, which, spoil, choice):
    problem = sbfast.Problem(opened(random_tree(seed), seed)[0])
    fields, rng = list(problem.equations.linkage), np.random.default_rng(choice)
    wild = int(rng.choice([-(2**31), -1, 0, 1, 2, 5, len(fields[6]), 2**31 - 1]))
    if which > 6:
        fields[which] = wild
    elif choice % 2 and fields[which].size:
        fields[which] = fields[which].copy()
        fields[which].flat[rng.integers(fields[which].size)] = wild if which < 5 else np.nan
    else:
        fields[which] = SPOILS[spoil](fields[which])
    linkage = problem.equations.linkage._make(fields)
    try:
        kernel = make_kernel(linkage, backend, jacobian=True)
    except ValueError as error:
        assert any(name in str(error) for name in linkage._fields)
    else:
        r, values = np.empty(linkage.residuals), np.empty(kernel.entries)
        assert kernel.evaluate(np.ones(linkage.unknowns), np.ones(linkage.varied), r, values, 1)
        assert np.isfinite([*r, *values, *kernel.assemble()[0].flat]).all()


@pytest.mark.parametrize("spoil", ["narrower", "swapped", "strided", "misaligned", "list"])
def test_problem_converts_input_that_means_the_same(problem, spoil):
    expected = problem.evaluate(ZEROS)
    out = tuple(map(np.empty_like, expected))
    assert problem.evaluate(SPOILS[spoil](ZEROS), out)[1] is out[1]
    assert_array_equal(np.concatenate(out), np.concatenate(expected))


def outputs(problem, *batch):
    return np.empty((*batch, 12)), np.empty((*batch, len(problem.jacobian_structure()[0])))


NAN_IN_A_BATCH = np.where(np.arange(120).reshape(10, 12) == 39, np.nan, 0)
FAULTS = {
    r"x has shape \(11,\); give \(12,\)": lambda p: p.evaluate(ZEROS[1:], outputs(p)),
    "x is 'text'": lambda p: p.residual("text"),
    "real numbers": lambda p: p.residual(ZEROS + 1j),
    r"x is \[\[1\], \[1, 2\]\]": lambda p: p.residual([[1], [1, 2]]),
    r"x\[3, 3\] \(spring.1.b.y\) is NaN": lambda p: p.evaluate(NAN_IN_A_BATCH, outputs(p, 10)),
    r"x\[0\] .* is inf": lambda p: p.evaluate(ZEROS + np.inf, outputs(p)),
    "give one item": lambda p: p.jacobian([ZEROS]),
    r"out\[0\] \(r\) has shape": lambda p: p.evaluate(ZEROS, outputs(p, 1)),
    r"out\[1\] \(values\) is no array": lambda p: p.evaluate(ZEROS, (np.empty(12), None)),
    "writable": lambda p: p.evaluate(ZEROS, (np.frombuffer(bytes(96)), outputs(p)[1])),
    "shares memory": lambda p: p.evaluate(ZEROS, (ZEROS, outputs(p)[1])),
    "out must be a pair": lambda p: p.evaluate(ZEROS, outputs(p)[0]),
    "x0 has 2 rows and given has 3": lambda p: p.solve([ZEROS] * 2, given=np.ones((3, 2))),
    r"given\[1, 0\] \(link.hand.mass\) is -1": lambda p: p.solve(given=[[1, -1], [-1, 1]]),
    "must not exceed the upper": lambda p: p.solve(bounds=(1, 0)),
    "bounds must be a pair": lambda p: p.solve(bounds=3),
    "tolerance is NaN": lambda p: p.solve(tolerance=np.nan),
    "max_iterations": lambda p: p.solve(max_iterations=1.5),
    "multipliers has shape": lambda p: p.hessian(ZEROS, [1]),
    "nothing varies": lambda p: sbfast.Problem(p.mechanism).residual(ZEROS, given=[1]),
    "did you mean 'link.hand.mass'": lambda p: sbfast.Problem(p.mechanism, vary=["link.hand.mas"]),
    "spring.1.a.x is unknown": lambda p: sbfast.Problem(p.mechanism, vary=["spring.1.a.x"]),
    "listed twice": lambda p: sbfast.Problem(p.mechanism, vary=["spring.1.k"] * 2),
    "needs a Mechanism": lambda p: sbfast.Problem("arm.toml"),
    "needs every value": lambda p: sbfast.stiffness_matrix(p.mechanism),
    "only a tree of": lambda p: sbfast.stiffness_matrix(example("four-bar")),
    "attach is false": lambda p: sbfast.Problem(replace(p.mechanism, ground_attach=False)).bounds,
}


@pytest.mark.parametrize("message", FAULTS)
def test_problem_names_the_fault(problem, message):
    with pytest.raises(InputError, match=message):
        FAULTS[message](problem)


@pytest.mark.thorough
def test_a_jacobian_too_large_to_hold_is_refused_but_the_residual_is_not():
    problem = sbfast.Problem(chain(400, [(0, 399)] * 1500, k="?"))
    assert problem.residual(problem.x0).shape == (400 * 399,)
    with pytest.raises(InputError, match="Jacobian entries is past the limit"):
        problem.jacobian(problem.x0)


def test_unknowns_follow_the_file_and_bounds_only_what_is_stated(tmp_path):
    (tmp_path / "arm.toml").write_text("""
        spring = [{b = "?", from = "ground", to = "arm", a = [0, "?"], k = "?"}]
        limits = {k = [10, 500], margin = 0.1}
        ground = {attach = {min = [-1, 0.1], max = [1, 0.3]}}
        link = [{name = "arm", mass = "?", length = 0.4, com = [0.2, 0]}]
    """)
    problem = sbfast.Problem(sbfast.load(tmp_path / "arm.toml"))
    assert problem.names == tuple(parameter.name for parameter in unknowns(problem.mechanism))
    assert dict(zip(problem.names, zip(*problem.bounds, strict=True), strict=True)) == {
        "spring.1.b.x": (-np.inf, np.inf),
        "spring.1.b.y": (-np.inf, np.inf),
        "spring.1.a.y": (0.1, 0.3),
        "spring.1.k": (10, 500),
        "link.arm.mass": (0, np.inf),
    }
    assert np.all((problem.bounds[0] < problem.x0) & (problem.x0 < problem.bounds[1]))
    filled = parameters(problem.mechanism_at(problem.x0))
    assert [filled[name].value for name in problem.names] == problem.x0.tolist()


def test_spring_that_acts_ideal_stays_on_the_kernel():
    ideal = chain(3, [(0, 2)], k=100)
    wound = chain(3, [(0, 2)], k=100, free_length=0.02, initial_tension=2)
    x = [0.1, 0.2, 0.3, 0.4]
    assert_array_equal(sbfast.Problem(wound).residual(x), sbfast.Problem(ideal).residual(x))
