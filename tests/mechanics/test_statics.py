"""Poses, energy and statics against finite differences, closed forms and the referee."""

import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import referee
from helpers import example
from sbfast import Counterweight, Follows, Force, GasStrut, Link, Mechanism, Spring, TorsionSpring
from sbfast.io.save import to_text
from sbfast.mechanics import energy, statics, stored
from sbfast.mechanics.imbalance import imbalance, is_exact
from sbfast.mechanics.kinematics import Kinematics


def random_tree(seed, joints=("revolute", "prismatic", "spherical", "fixed")):
    random = np.random.default_rng(seed)
    names, links = ["ground"], []
    for index in range(4):
        joint = random.choice(joints) if index else "revolute"
        moves = joint in ("revolute", "prismatic")
        links.append(
            Link(
                f"link{index}",
                mass=random.uniform(0.5, 2),
                com=random.normal(size=3),
                parent=names[random.integers(len(names))],
                joint=str(joint),
                origin=random.normal(size=3),
                rpy=random.normal(size=3),
                axis=random.normal(size=3),
                range=np.sort(random.normal(size=2)) if moves else None,
            )
        )
        names.append(links[-1].name)

    def ends():
        return [str(name) for name in random.choice(names, 2, replace=False)]

    link, source = ends()
    return Mechanism(
        links,
        springs=[Spring(*ends(), 30.0, *random.normal(size=(2, 3))) for _ in range(2)],
        forces=[Force(link, *random.normal(size=(2, 3)), from_=source)],
        gravity=random.normal(size=3),
    )


def energy_slopes(mechanism, driven, step=1e-6):
    kinematics = Kinematics(mechanism)
    rises = [
        energy.total_energy(mechanism, kinematics.poses(driven + h))
        - energy.total_energy(mechanism, kinematics.poses(driven - h))
        for h in step * np.eye(kinematics.dof)
    ]
    return np.array(rises).T / (2 * step)


@given(st.integers(0, 10**6))
def test_energy_and_joint_loads_equal_the_referees(seed):
    mechanism = random_tree(seed)
    poses = Kinematics(mechanism).sample(8)
    other = referee.Design(tomllib.loads(to_text(mechanism)))
    assert energy.total_energy(mechanism, poses) == pytest.approx(other.energy(poses.q, True))
    assert statics.holding_loads(mechanism, poses) == pytest.approx(
        other.joint_loads(poses.q, True), abs=1e-5
    )


def with_every_balancer():
    links = [
        Link("a", 0.3, 1, (0.1, 0.02)),
        Link("b", 0.2, 2, (0.1, 0), follows=Follows("a", -0.5, 0.2)),
        Link("c", 0.1, 1, (0, 0), joint="prismatic", range=(0, 0.2)),
    ]
    return Mechanism(
        links,
        springs=[Spring("ground", "c", 90, (0, 1), (0.1, 0), free_length=0.1, initial_tension=3)],
        counterweights=[Counterweight("a", 2, (-0.1, 0))],
        torsion_springs=[TorsionSpring("b", 4, 0.5)],
        gas_struts=[GasStrut("ground", "a", 1.0, 0.6, 50, (0.6, 0), (0.1, 0), 1.3)],
    )


@pytest.mark.parametrize(
    "make", [with_every_balancer, lambda: example("four-bar"), lambda: example("palletiser")]
)
def test_joint_loads_are_the_slopes_of_the_energy(make):
    mechanism = make()
    poses = Kinematics(mechanism).sample(6)
    loads = statics.holding_loads(mechanism, poses)
    assert loads == pytest.approx(
        energy_slopes(mechanism, poses.driven), abs=1e-5 * abs(loads).max()
    )


def test_the_ground_carries_the_whole_weight_through_a_loop():
    mechanism = replace(example("four-bar"), springs=())
    poses = Kinematics(mechanism).sample(10)
    reactions = statics.reactions(statics.applied(mechanism, poses))
    assert reactions.force[0] + reactions.force[2] == pytest.approx(
        np.tile([0, 3 * 9.81, 0], (10, 1))
    )
    assert reactions.moment[1:, :, 2] == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_exact_mean_energy_equals_the_sampled_mean(seed):
    mechanism = random_tree(seed)
    poses = Kinematics(mechanism).sample(20_000)
    sampled = [s.energy.mean() for s in energy.shares(mechanism, poses) if s.table == "spring"]
    assert stored.mean_energies(mechanism, poses) == pytest.approx(sampled, rel=0.01)


def lever(k, height=0.1, **link):
    arm = Link("arm", 0.3, 2, (0.2, 0), **link)
    return Mechanism([arm], [Spring("ground", "arm", k, (0, height), (0.2, 0))])


def test_exactness_is_not_lost_in_the_rounding_of_huge_springs():
    assert is_exact(lever(196.2))
    assert not is_exact(lever(196.2 * (1 + 1e-8)))
    assert not is_exact(lever(19.63 / 1e13, 1e13))
    assert not is_exact(lever(1e14, 1.963e-13))


def test_a_joint_held_at_one_angle_is_judged_by_its_torque():
    held = lever(100, range=(math.pi / 6, math.pi / 6))
    assert not is_exact(held)
    assert imbalance(held, Kinematics(held).sample(4)).rms == pytest.approx(1 - 100 / 196.2)
