"""Spatial arms with ideal and with real springs, whose rates and holes are all unknown."""

import re
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from targets import CPP, NUMBA, SPATIAL_ARMS, SPRING_KINDS, WORKSPACE, spatial_work

import sbfast
from sbfast.balance.problem.arguments import empty
from spatial_arms import robot, skew_chain

CASADI = "CasADi C"
EVERY_CASE = [
    pytest.param(arm, kind, marks=() if (arm, kind) == ("UR5", "ideal") else pytest.mark.large)
    for arm in SPATIAL_ARMS
    for kind in SPRING_KINDS
]


class Case:
    def __init__(self, use_backend, arm, kind, batch=1):
        use_backend("cpp")
        spring = {"free_length": 0.05 if kind == "real" else 0.0}
        name = {"UR5": "ur5_robot", "Panda": "panda"}.get(arm)
        self.mechanism = robot(name, **spring) if name else skew_chain(20, **spring)
        self.problem = problem = sbfast.Problem(self.mechanism)
        axes = (batch,) if batch > 1 else ()
        self.batch, self.x = batch, empty((*axes, len(problem.x0)))
        self.x[...] = problem.x0 * np.random.default_rng(0).uniform(0.5, 1.5, self.x.shape)
        self.looped = kind == "real"  # unrolled, those take minutes to compile and run slower

    def casadi(self):
        pytest.importorskip("casadi")
        from peers.sampled_casadi import Form

        return Form(self.problem, self.looped)

    def casadi_evaluation(self):
        """Its call, once its answers agree with sbfast's."""
        problem, form = self.problem, self.casadi()
        r, values = map(np.atleast_2d, problem.evaluate(self.x))
        function, cells = form.evaluation(self.batch)
        call = in_c(function, self.x, form.table)
        assert_agree(call.outputs[0].reshape(r.shape), r)
        theirs = call.outputs[1].reshape(len(r), -1)
        for item in {0, len(r) - 1}:
            both = np.zeros((2, r.shape[1], len(problem.x0)))
            both[0][cells], both[1][problem.jacobian_structure()] = theirs[item], values[item]
            assert_agree(*both)
        return call.run


def in_c(function, *arguments):
    from peers.with_casadi import LOOSE_MATH, Buffered, compiled

    call = Buffered(compiled(function, LOOSE_MATH), *arguments)
    call.run()
    return call


def assert_agree(found, wanted):
    assert_allclose(found, wanted, rtol=0, atol=1e-11 * np.abs(wanted).max())


@pytest.mark.kernel_target
@pytest.mark.parametrize(("arm", "kind"), EVERY_CASE)
def test_a_batch(race, use_backend, arm, kind):
    case = Case(use_backend, arm, kind, batch=1000 if kind == "ideal" else 32)
    ours = partial(case.problem.evaluate, case.x, case.problem.evaluate(case.x))
    race(
        spatial_work(arm, kind, "a batch"),
        {CPP: ours, CASADI: case.casadi_evaluation()},
        case.batch,
    )


@pytest.mark.kernel_target
@pytest.mark.parametrize(("arm", "kind"), EVERY_CASE)
def test_one_call(race, use_backend, arm, kind):
    case = Case(use_backend, arm, kind)
    ours = partial(case.problem.workspace().evaluate, case.x)
    race(spatial_work(arm, kind, "one call"), {WORKSPACE: ours, CASADI: case.casadi_evaluation()})


@pytest.mark.kernel_target
@pytest.mark.parametrize(("arm", "kind"), EVERY_CASE)
def test_a_hessian(race, use_backend, arm, kind):
    case = Case(use_backend, arm, kind)
    problem = case.problem
    multipliers = np.random.default_rng(1).normal(size=problem.equations.size)
    ours, form = partial(problem.workspace().hessian, case.x, multipliers), case.casadi()
    function, cells = form.hessian()
    call = in_c(function, case.x, form.table, multipliers)
    both = np.zeros((2, len(case.x), len(case.x)))
    both[0][cells], both[1][problem.hessian_structure()] = call.outputs[0], ours()
    assert_agree(*np.triu(both))
    race(spatial_work(arm, kind, "a Hessian"), {WORKSPACE: ours, CASADI: call.run})


@pytest.mark.large
@pytest.mark.parametrize("kind", SPRING_KINDS)
def test_against_the_others(race, use_backend, kind):
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    case = Case(use_backend, "UR5", kind, batch=1000 if kind == "ideal" else 32)
    problem, (r, values) = case.problem, case.problem.evaluate(case.x)
    residual, cells = problem.for_jax(), problem.jacobian_structure()
    both = jax.jit(jax.vmap(lambda x: (residual(x), jax.jacfwd(residual)(x)[cells])))
    use_backend("numba")
    twin, on_device = sbfast.Problem(case.mechanism), jax.numpy.asarray(case.x)
    contenders = {
        CPP: partial(problem.evaluate, case.x, problem.evaluate(case.x)),
        NUMBA: partial(twin.evaluate, case.x, twin.evaluate(case.x)),
        "JAX": lambda: jax.block_until_ready(both(on_device)),
    }
    for function in contenders.values():
        for found, wanted in zip(function(), (r, values), strict=True):
            assert_agree(found, wanted)
    race(spatial_work("UR5", kind, "other peers"), contenders, case.batch)


@pytest.mark.parametrize("kind", SPRING_KINDS)
def test_set_up(contest, use_backend, kind):
    case = Case(use_backend, "UR5", kind)
    benchmark = contest(spatial_work("UR5", kind, "set-up"), CPP)
    r, _ = benchmark(lambda: sbfast.Problem(case.mechanism).evaluate(case.x))
    assert_agree(r, case.problem.residual(case.x))


@pytest.mark.large
@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak memory from /proc")
@pytest.mark.parametrize(("kind", "batch"), [("ideal", 20_000), ("real", 1000)])
def test_memory_grows_as_the_output_does(use_backend, kind, batch):
    """The peak of the whole process, so that what the core allocates counts too."""
    case = Case(use_backend, "20 joints", kind, batch)
    case.problem.evaluate(case.x[0])
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts afresh
    before = peak_bytes()
    r, values = case.problem.evaluate(case.x)
    assert 0.9 < (peak_bytes() - before) / (r.nbytes + values.nbytes) < 1.05


def peak_bytes():
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
