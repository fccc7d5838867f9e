"""A Problem inside other programs: their solvers, threads, processes and signals."""

import os
import pickle
import runpy
import signal
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sbfast
from helpers import EXAMPLES, example, judge
from planar_trees import chain, random_pairs
from sbfast.mechanics.imbalance import is_exact
from spatial_arms import assert_near, slopes

needs_posix = pytest.mark.skipif(os.name != "posix", reason="it needs fork and timers")


def run_example(name):
    return runpy.run_path(str(EXAMPLES / "embedding" / f"{name}.py"))


@pytest.mark.thorough
def test_scipy_example():
    ran = run_example("with_scipy")
    assert is_exact(ran["solved"])
    assert is_exact(ran["compact"])
    assert np.linalg.norm(ran["best"].x) < 0.9 * np.linalg.norm(ran["start"])


@pytest.mark.thorough
def test_ipopt_example():
    pytest.importorskip("casadi")
    ran = run_example("with_ipopt")
    assert ran["found"].stats()["return_status"] == "Solve_Succeeded"
    verdict, problem = judge(ran["design"]), ran["problem"]
    assert verdict["imbalance"] < 1e-9 and verdict["violations"] == []
    assert sum(link.origin[0] for link in ran["design"].links[2:]) == pytest.approx(0.9)
    for own, theirs in (problem.residual, "balance"), (problem.quantity("energy").value, "energy"):
        derivative = ran[theirs].factory("slopes", ["x", "given"], ["jac:r:x"])
        x = ran["found"].value(ran["x"])
        assert_near(derivative(x, []).full(), slopes(own, x))


@pytest.mark.thorough
def test_jax_example():
    pytest.importorskip("jax")
    ran = run_example("with_jax")
    verdict, holes = judge(ran["design"]), ran["problem"].given
    assert verdict["imbalance"] < 1e-9 and verdict["violations"] == []
    assert ran["stored"](ran["holes"]) < 0.6 * ran["stored"](holes)
    assert_near(ran["gradient"](holes), slopes(ran["stored"], holes))


@pytest.mark.thorough
def test_operator_example_on_a_shorter_chain():
    problem, root, fit = run_example("with_operator")["solve"](40)
    assert_allclose(fit.x, root, atol=1e-9)
    assert is_exact(problem.mechanism_at(fit.x))


@pytest.mark.thorough
def test_numba_example():
    ran = run_example("with_numba")
    problem, x = ran["problem"], ran["drilled"]
    assert ran["cost"] == pytest.approx(np.sum(problem.residual(x) ** 2))
    assert_allclose(ran["gradient"], 2 * problem.residual(x) @ problem.jacobian(x), atol=1e-6)
    with pytest.raises(ValueError, match="wrong length"):
        ran["steepness"](ran["state"], x[:-1], problem.given)


@pytest.mark.thorough
def test_hessian_of_sampled_equations():
    problem = sbfast.Problem(chain(2, [(0, 1)], k="?", free_length=0.001))
    x, way = problem.x0, 1e-4 * problem.x_scale
    multipliers = np.random.default_rng(0).normal(size=len(problem.residual(x)))
    expected = multipliers @ (problem.jacobian(x + way) - problem.jacobian(x - way)) / 2
    assert_allclose(problem.hessian(x, multipliers) @ way, expected, rtol=1e-3)


def test_pickled_problem_answers_the_same(backend):
    problem = sbfast.Problem(example("juang-2"), vary=["force.1.value.x"])
    expected = problem.solve(given=[-90])
    copy = pickle.loads(pickle.dumps(problem))
    assert (copy.names, copy.vary) == (problem.names, problem.vary)
    assert_array_equal(copy.solve(given=[-90]).x, expected.x)


def test_threads_share_a_problem(backend):
    mechanism = chain(8, random_pairs(8))
    shared, own = sbfast.Problem(mechanism), sbfast.Problem(mechanism)
    batches = np.random.default_rng(0).normal(size=(24, 300, len(own.x0)))

    def work(problem, x):
        return np.concatenate([*map(np.ravel, problem.evaluate(x)), *problem.solve(x[:2]).x])

    with ThreadPoolExecutor(4) as pool:
        for found, x in zip(pool.map(work, [shared] * 24, batches), batches, strict=True):
            assert_array_equal(found, work(own, x))


@needs_posix
@pytest.mark.filterwarnings("ignore:.*fork")
def test_problem_works_after_fork(backend):
    problem = sbfast.Problem(example("lin-arm"))
    starts = np.random.default_rng(0).normal(size=(2000, 12))
    expected = problem.solve(starts).x
    if (child := os.fork()) == 0:
        try:
            signal.alarm(60)
            os._exit(0 if np.array_equal(problem.solve(starts).x, expected) else 1)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


@needs_posix
def test_ctrl_c_stops_a_long_batch_and_leaves_the_problem_usable(backend):
    problem = sbfast.Problem(chain(19, random_pairs(19)))
    expected = problem.solve(problem.x0, max_iterations=1).x
    starts = np.random.default_rng(0).normal(size=(20_000, len(expected)))  # many minutes' work
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.3)
            problem.solve(starts)
    finally:
        signal.signal(signal.SIGVTALRM, before)
    assert_array_equal(problem.solve(problem.x0, max_iterations=1).x, expected)


def test_evaluate_with_out_allocates_no_array(backend):
    problem = sbfast.Problem(chain(30, random_pairs(30)))
    x = problem.x0.copy()
    out = problem.evaluate(x, problem.evaluate(x))
    tracemalloc.start()
    problem.evaluate(x, out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 2
