"""Quantities, sensitivities, and the functions for CasADi and JAX."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, minimize

import sbfast
from helpers import example, judge
from planar_trees import chain, random_pairs
from sbfast import InputError, Link, Mechanism, Problem, Spring
from sbfast.balance.construct.construct import construct
from sbfast.mechanics import energy
from sbfast.mechanics.kinematics import Kinematics
from sbfast.model.parameters import parameters, with_values
from spatial_arms import assert_near, crane, robot, slopes, specimen


@pytest.mark.parametrize("name", ["real", "loop", "planar"])
def test_quantities_are_those_of_geometry(backend, name):
    problem, x = specimen(name)
    design, spans = problem.mechanism_at(x), problem.quantity("span")
    poses = Kinematics(design).poses(spans.poses)
    own = [(part, energy.span(design, part, poses)) for _, _, part in design.elastic()]
    wanted = {
        "span": [span for _, span in own],
        "stretch": [span - part.length for part, span in own],
        "force": [part.pull(span) for part, span in own],
        "energy": [part.energy(span) for part, span in own],
    }
    assert spans.parts[0] == "spring.1" and len(spans.parts) == len(own)
    for key, rows in wanted.items():
        assert_near(problem.quantity(key).value(x), np.ravel(rows), 1e-12)


@pytest.mark.parametrize("key", ["stretch", "force", "energy"])
def test_derivatives_of_quantities_match_differences(key):
    problem, x = specimen("real")
    poses = np.random.default_rng(0).uniform(0, 0.2, (3, problem.mechanism.dof))
    quantity = pickle.loads(pickle.dumps(problem.quantity(key, poses)))
    assert_near(quantity.jacobian(x).toarray(), slopes(quantity.value, x))
    by_given = slopes(lambda given: quantity.value(x, given=given), problem.given)
    assert_near(quantity.jacobian_in_given(x).toarray(), by_given)
    weights = np.random.default_rng(0).normal(size=3 * len(quantity.parts))
    curvature = slopes(lambda at: quantity.jacobian_operator(at).T @ weights, x)
    assert_near(quantity.hessian(x, weights).toarray(), curvature)


def test_a_given_spring_goes_slack_and_an_open_one_pushes():
    arm = with_values(crane(True), {"spring.1.free_length": 9})
    for opened, taut in ({}, False), ({"spring.1.k": "?"}, True):
        problem = Problem(with_values(arm, opened))
        forces = problem.quantity("force", np.zeros(5)).value(problem.x0)
        assert forces[0] < 0 if taut else forces[0] == 0


def lever(**spring):
    """One real spring cannot balance it, so its solves end at a best fit."""
    link = Link("arm", mass=2, com=(0.3, 0, 0), axis=(0, 1, 0), range=(-1, 1))
    spring = {"a": (0, 0, 0.3), "b": (0.2, 0, "?"), "free_length": 0.1, **spring}
    return Mechanism([link], [Spring("ground", "arm", **spring)], gravity=(0, 0, -9.81))


def test_the_stretch_keeps_a_spring_taut():
    problem = Problem(lever(k=200, b=("?", 0, "?"), free_length=0.4))
    stretch = problem.quantity("stretch")
    assert stretch.value(problem.solve().x).min() < -0.01
    taut = NonlinearConstraint(stretch.value, 0, np.inf, lambda x: stretch.jacobian(x).toarray())
    best = minimize(lambda x: np.sum(problem.residual(x) ** 2), [0.6, 0], constraints=taut)
    design = problem.mechanism_at(best.x)
    spans = energy.span(design, design.springs[0], Kinematics(design).boundary(2))
    assert spans.min() == pytest.approx(0.4, abs=1e-6)


ENDS = {
    "one root": lambda: Problem(example("lin-arm"), vary=["link.hand.mass", "spring.1.k"]),
    "a family": lambda: Problem(lever(free_length=0, a="?"), vary=["link.arm.mass"]),
    "a best fit": lambda: Problem(lever(), vary=["link.arm.mass", "spring.1.free_length"]),
    "on a bound": lambda: Problem(
        replace(lever(), limits=sbfast.Limits(k=(1, 100))), vary=["spring.1.a.x", "spring.1.a.z"]
    ),
}


@pytest.mark.parametrize("name", ENDS)
def test_sensitivity_matches_solving_again(backend, name):
    problem = ENDS[name]()
    x = problem.solve(problem.solve().x).x
    again = slopes(lambda given: problem.solve(x, given=given).x, problem.given, 1e-4)
    found = problem.sensitivity([x, x])
    assert found.shape == (2, *again.shape)
    assert_near(found[1] / problem.x_scale[:, None], again / problem.x_scale[:, None], 1e-3)


def test_a_large_sensitivity_is_refused_at_once():
    arm = chain(50, random_pairs(50))
    problem = Problem(arm, vary=[f"link.{arm.links[0].name}.mass"])
    with pytest.raises(InputError, match="unknowns in a sensitivity"):
        problem.sensitivity(problem.x0)


def test_ipopt_chooses_a_robots_origins_with_its_springs():
    casadi = pytest.importorskip("casadi")
    design = construct(replace(robot("ur5_robot"), springs=()))
    known = parameters(design)
    names = [name for name, own in known.items() if own.key in ("k", "a", "b")]
    origins = ["link.forearm_link.origin.z", "link.wrist_1_link.origin.z"]
    problem = Problem(with_values(design, dict.fromkeys(names + origins, "?")))
    start = np.array([known[name].value for name in problem.names]) / problem.x_scale
    opti = casadi.Opti()
    scaled = opti.variable(len(start))
    x = problem.x_scale * scaled
    opti.minimize(casadi.sumsqr(scaled - start))
    opti.subject_to(problem.for_casadi()(x, []) / problem.residual_scale == 0)
    opti.subject_to(x[problem.names.index(origins[0])] == 0.5)
    opti.set_initial(scaled, start)
    opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes", "tol": 1e-11})
    longer = problem.mechanism_at(opti.solve().value(x))
    assert longer.link("forearm_link").origin[2] == pytest.approx(0.5)
    assert judge(longer)["imbalance"] < 1e-9


@pytest.mark.parametrize("name", ["ideal", "loop", "planar"])
def test_casadi_gives_the_same_rows_and_hessian(name):
    casadi = pytest.importorskip("casadi")
    problem, x = specimen(name)
    for function in problem, problem.quantity("energy", problem.quantity("span").poses[:2]):
        rows, unknowns = function.for_casadi(), casadi.MX.sym("x", len(x))
        r = rows(unknowns, problem.given)
        weights = np.random.default_rng(0).normal(size=r.numel())
        outputs = [r, casadi.hessian(casadi.dot(weights, r), unknowns)[0]]
        found = casadi.Function("both", [unknowns], outputs).expand()(x)
        assert_near(found[0].full().ravel(), function.evaluate(x)[0], 1e-12)
        assert_near(found[1].full(), function.hessian(x, weights).toarray(), 1e-10)
    code = casadi.CodeGenerator("balance")
    code.add(rows)
    assert "int sbfast(" in code.dump()


@pytest.fixture
def jax():
    module = pytest.importorskip("jax")
    module.config.update("jax_enable_x64", True)
    return module


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["loop", "planar"])
def test_jax_gives_the_same_rows_and_gradient(jax, name):
    problem, x = specimen(name)
    residual, batch = problem.for_jax(), np.array([x, 1.1 * x])
    both = jax.value_and_grad(lambda at: (residual(at) ** 2).sum() / 2)
    costs, gradients = jax.jit(jax.vmap(both))(batch)
    assert_near(costs, (problem.residual(batch) ** 2).sum(axis=1) / 2, 1e-12)
    assert_near(gradients[0], problem.residual(x) @ problem.jacobian(x), 1e-12)
    with pytest.raises(InputError, match=r"batch by jax\.vmap"):
        residual(batch)


@pytest.mark.thorough
def test_jax_differentiates_a_batch_of_solves(jax):
    problem = ENDS["a best fit"]()
    solve, x = problem.for_jax().solve, problem.solve().x
    givens = problem.given * np.array([[1], [1.1], [np.nan]])
    found = jax.jit(jax.vmap(jax.jacrev(lambda given: solve(x, given))))(givens)
    again = slopes(lambda given: problem.solve(x, given=given).x, givens[1], 1e-4)
    assert_near(found[1], again, 1e-3)
    assert np.isnan(found[2]).all() and np.isnan(solve(problem.x0, max_iterations=1)).all()


@pytest.mark.thorough
def test_jax_refuses_what_a_solve_cannot_do(jax):
    problem = ENDS["a family"]()
    solve, x = problem.for_jax().solve, problem.solve().x
    faults = {
        "tolerance": lambda: solve(x, tolerance=-1),
        "cannot be negative": lambda: solve(x, [-1]),
        r"x0\[0\] .* is NaN": lambda: solve(x * np.nan),
        "no second derivative": lambda: jax.hessian(solve, 1)(x, problem.given),
    }
    for message, fault in faults.items():
        with pytest.raises(InputError, match=message):
            fault()
    ends = jax.vmap(solve, (None, 0))(x, np.array([[-1.0], [2.5]]))
    assert np.isnan(ends[0]).all()
    assert_near(ends[1], problem.solve(x, given=[2.5]).x, 1e-9)
