"""Spatial arms with springs whose rates and holes are unknown."""

from dataclasses import replace

import numpy as np

import sbfast
from robot_helpers import example_robot
from sbfast import Link, Mechanism, Spring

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
