"""Many small solves from a nearby root, and one large solve with no guess."""

import time

import numpy as np
import pytest
from numpy.testing import assert_allclose
from peers.chain import ArrayChain, Chain
from targets import CPP, NUMBA

import sbfast
from helpers import example
from planar_trees import chain, every_pair
from sbfast.mechanics.imbalance import is_exact
from sbfast.support.threads import thread_count


class Case:
    """Lin's arm, with each mass varied by up to 10%."""

    def __init__(self, count):
        self.arm = example("lin-arm")
        masses = [f"link.{link.name}.mass" for link in self.arm.links]
        self.problem = sbfast.Problem(self.arm, vary=masses)
        self.start, self.structure = self.problem.solve().x, self.problem.jacobian_structure()
        self.masses = self.problem.given * np.random.default_rng(0).uniform(0.9, 1.1, (count, 3))
        self.tolerance = 1e-10 * self.problem.residual_scale
        self.numpy = ArrayChain(self.arm, self.structure)

    def solve(self):
        return self.problem.solve(self.start, given=self.masses).x

    def check(self, x):
        assert np.abs(self.numpy.evaluate(np.asarray(x), self.masses)[0]).max() <= self.tolerance
        assert_allclose(x, self.solve(), atol=1e-8)


@pytest.mark.kernel_target
@pytest.mark.large
def test_against_casadi(race, use_backend):
    pytest.importorskip("casadi")
    from peers import with_casadi

    use_backend("numba")
    twin = Case(10_000)
    use_backend("cpp")
    case = Case(10_000)
    one = with_casadi.newton(Chain(case.arm), case.start, case.tolerance)
    call = with_casadi.Buffered(with_casadi.compiled(one.map(10_000)), case.masses)
    race("solve lin-arm", {CPP: case.solve, NUMBA: twin.solve, "CasADi C": call.run}, 10_000)
    case.check(call.outputs[0].reshape(10_000, -1))
    case.check(twin.solve())


@pytest.mark.large
def test_against_jax(race, use_backend):
    pytest.importorskip("jax")
    from peers import with_jax

    use_backend("cpp")
    case = Case(10_000)
    run = with_jax.newton(case.arm, case.structure, case.start, case.masses, case.tolerance)
    race("solve lin-arm, JAX", {CPP: case.solve, "JAX": run}, 10_000)
    case.check(run())


def test_against_scipy(race, use_backend):
    from scipy.optimize import root

    use_backend("cpp")
    case = Case(100)

    def both(x, masses):
        r, values = case.numpy.evaluate(x, masses)
        jacobian = np.zeros((len(r), len(x)))
        jacobian[case.structure] = values
        return r, jacobian

    def run():
        return [root(both, case.start, (own,), jac=True, tol=1e-11).x for own in case.masses]

    race("solve lin-arm, 100 items", {CPP: case.solve, "SciPy": run}, 100)
    case.check(run())


@pytest.mark.benchmark(timer=time.perf_counter)
@pytest.mark.parametrize("threads", [1, 2])
def test_threads(contest, monkeypatch, threads):
    benchmark = contest("solve on threads", f"{CPP} on {threads}", 200_000)
    case = Case(200_000)
    monkeypatch.setenv("SBFAST_THREADS", str(threads))
    if thread_count() < threads:
        pytest.skip("there is only one core")
    case.check(benchmark(case.solve))


@pytest.mark.large
@pytest.mark.parametrize("spring", [{}, {"k": "?"}], ids=["rates given", "rates unknown"])
def test_spring_on_every_pair_of_100_links(contest, spring):
    benchmark = contest("solve 100 links" + (", rates unknown" if spring else ""), "sbfast C++")
    mechanism = chain(100, every_pair(100), **spring)
    solution = benchmark.pedantic(sbfast.solve, (mechanism,))
    assert solution.status == "solved"
    assert is_exact(solution.mechanism)
