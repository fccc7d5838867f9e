"""The sampled equations against the statics, and their Jacobian against differences."""

import numpy as np
import pytest
from pytest import approx

import sbfast
from sbfast import (
    InputError,
    Link,
    Mechanism,
    Problem,
    Spring,
)
from sbfast.mechanics import statics
from sbfast.mechanics.kinematics import Kinematics
from sbfast.model.boxes import reach
from sbfast.model.parameters import parameters, with_values
from spatial_arms import crane, four_bar

pytestmark = pytest.mark.thorough


def opened(mechanism, lengths=()):
    """The Problem with all unknown that can be, its other numbers varied, and the file's x."""
    known = parameters(mechanism)
    fixed = ("free_length", "initial_tension", "length", "origin", "extended_length", "stroke")
    names = [n for n, p in known.items() if p.key not in fixed and p.table != "force"]
    unknown = with_values(mechanism, dict.fromkeys([*names, *lengths], "?"))
    problem = Problem(unknown, vary=[name for name in known if name.startswith("force")])
    return problem, np.array([known[name].value for name in problem.names])


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("build", [crane, four_bar])
def test_the_norm_is_the_rms_joint_load(build, real):
    problem, x = opened(build(real))
    x, given = x * np.random.default_rng(0).uniform(0.9, 1.1, len(x)), problem.given * 1.5
    design = problem.mechanism_at(x, given=given)
    kinematics = Kinematics(design)
    poses = kinematics.sample(problem.equations.count, seed=int(design.dof > 1))
    loads = statics.holding_loads(design, poses) * np.where(
        kinematics.slides, reach(problem.mechanism), 1
    )
    r = problem.residual(x, given=given)
    assert r @ r == approx((loads**2).sum(axis=1).mean(), rel=1e-10)
    assert (len(r) < loads.size / 4) != real


@pytest.mark.parametrize(
    ("mechanism", "lengths"),
    [
        (crane(False), ()),
        (crane(True), ("link.mast.length", "link.boom.length")),
        (with_values(crane(True), {"spring.1.free_length": 1.6, "gas_strut.1.a.z": 1.4}), ()),
        (four_bar(True), ("link.crank.length",)),
    ],
    ids=["ideal", "real with lengths", "past their limits", "loop with a length"],
)
def test_the_jacobian_matches_differences(mechanism, lengths):
    problem, x = opened(mechanism, lengths)
    jacobian, steps = problem.jacobian(x).toarray(), 1e-6 * np.eye(len(x))
    differences = (problem.residual(x + steps) - problem.residual(x - steps)).T / 2e-6
    assert np.abs(jacobian - differences).max() < 1e-6 * np.abs(jacobian).max()


def test_a_free_length_can_vary():
    arm = with_values(four_bar(False), {"spring.2.k": "?"})
    varied = Problem(arm, vary=["spring.2.free_length"]).residual([70], given=[0.05])
    assert varied == approx(
        Problem(with_values(arm, {"spring.2.free_length": 0.05})).residual([70])
    )


def test_a_length_that_opens_the_loop_is_no_root():
    problem = opened(four_bar(False), ["link.crank.length"])[0]
    x = np.where([name == "link.crank.length" for name in problem.names], 5, problem.x0)
    assert not problem.solve(x, max_iterations=2).solved


def test_too_many_terms_are_refused_at_once():
    links = [Link(f"l{i}", 0.1, 1, (0.1, 0, 0), joint="spherical") for i in range(300)]
    springs = [Spring("ground", link.name) for link in links]
    with pytest.raises(InputError, match="past the limit"):
        sbfast.solve(Mechanism(links, springs, gravity=(0, 0, -9.81)))
