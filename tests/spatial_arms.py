"""Mechanisms whose equations come from sampled poses, for tests and benchmarks."""

from dataclasses import replace

import numpy as np

import sbfast
from helpers import example
from planar_trees import random_tree
from robot_helpers import example_robot
from sbfast import (
    Counterweight,
    Follows,
    Force,
    GasStrut,
    Link,
    Mechanism,
    Payload,
    Spring,
    TorsionSpring,
)
from sbfast.model.parameters import parameters, with_values

ROBOT_SPRINGS = {"ur5_robot": [(0, 2), (1, 3), (2, 4)], "panda": [(0, 2), (1, 4), (3, 6)]}


def with_springs(arm, pairs, **spring):
    """`pairs` number the moving links from 1, and the ground 0."""
    names = ["ground", *(link.name for link in arm.driven_links)]
    return replace(arm, springs=[Spring(names[u], names[v], **spring) for u, v in pairs])


def skew_chain(joints, **spring):
    """Hinges with random axes, a spring over every two of them, and one over all."""
    axes = np.random.default_rng(joints).normal(size=(joints, 3))
    links = [Link(f"l{i}", 0.2, 1, (0.1, 0.01, 0.02), axis=axis) for i, axis in enumerate(axes)]
    pairs = [*((u, u + 2) for u in range(joints - 1)), (0, joints)]
    return with_springs(Mechanism(links, gravity=(0, 0, -9.81)), pairs, **spring)


def robot(name, **spring):
    arm = sbfast.load(example_robot(name), clearance="off")
    return with_springs(arm, ROBOT_SPRINGS[name], **spring)


def crane(real):
    links = [
        Link("mast", 0.4, 2, (0.2, 0.1, 0), joint="spherical"),
        Link("boom", 0.3, 1, (0.1, 0, 0.05), axis=(0, 1, 1), range=(-1, 1)),
        Link("ram", 0.1, 1, (0.1, 0, 0), joint="prismatic", range=(0, 0.2)),
        Link("hook", 0.1, 0.5, (0.1, 0, 0), follows=Follows("boom", -0.5, 0.2)),
    ]
    strut = GasStrut("mast", "ram", 1.5, 1.2, 60, (0, 0, 0.1), (0.1, 0, 0), 1.3)
    return Mechanism(
        links,
        gravity=(0, 0, -9.81),
        springs=[
            Spring("ground", "hook", 90, (0, 0.1, 2), (0.1, 0.1, 0), 0.1 * real, 3.0 * real),
            Spring("ram", "mast", 40, (0, 0.1, 0), (0.1, 0, 0.1), load=True),
        ],
        payloads=[Payload("hook", (0.1, 0, 0), 2)],
        forces=[Force("hook", (0.1, 0, 0.1), (3, 4, 5), "mast")],
        counterweights=[Counterweight("boom", 3, (-0.1, 0, 0.1))],
        torsion_springs=[TorsionSpring("hook", 2, 0.3)],
        gas_struts=[strut] if real else [],
    )


def four_bar(real):
    arm = example("four-bar")
    spring = Spring("crank", "rocker", 70, (0.02, 0.01), (0.1, 0.6), 0.05 * real)
    return replace(
        arm, springs=(*arm.springs, spring), torsion_springs=[TorsionSpring("rocker", 1, 1)]
    )


def with_all_open(mechanism, kept=()):
    """A Problem in which every number is unknown or varied, but for these keys, and its own x."""
    known = {
        name: own
        for name, own in parameters(mechanism).items()
        if own.key not in kept and (own.key != "length" or mechanism.at_tip(own.row + 1))
    }
    vary = [name for at, name in enumerate(known) if at % 3 == 0 or name.startswith("force")]
    unknown = with_values(mechanism, {name: "?" for name in known if name not in vary})
    problem = sbfast.Problem(unknown, vary=vary)
    return problem, np.array([known[name].value for name in problem.names])


def specimen(name):
    """A Problem of each kind that has closed forms, and an x for it."""
    ideal = ("free_length", "initial_tension")
    return {
        "ideal": lambda: with_all_open(crane(False), ideal),
        "real": lambda: with_all_open(crane(True)),
        "loop": lambda: with_all_open(four_bar(True), ("length", "origin")),
        "planar": lambda: with_all_open(random_tree(5), ideal),
    }[name]()


def slopes(function, x, step=1e-6):
    """By central differences, with a column for each of x."""
    steps = np.diag(step * (np.abs(x) + 0.1))
    return np.array([(function(x + h) - function(x - h)) / (2 * h.sum()) for h in steps]).T


def assert_near(found, wanted, share=1e-6):
    assert np.shape(found) == np.shape(wanted)
    assert np.abs(found - wanted).max() <= share * np.abs(wanted).max()
