"""Random planar mechanisms for the kernel's tests and benchmarks."""

import math
from itertools import combinations

import numpy as np

from sbfast import Counterweight, Force, Link, Mechanism, Payload, Spring
from sbfast.model.parameters import parameters, with_values


def random_tree(seed):
    """Branches, fixed links, turned frames and every kind of load, with all values given."""
    rng = np.random.default_rng(seed)

    def point():
        return tuple(rng.uniform(-0.5, 0.5, 2) * (rng.random(2) < 0.85))

    def two_links():
        return map(str, rng.choice(names, 2, replace=False))

    names, links = ["ground"], []
    for index in range(rng.integers(1, 8)):
        fixed = index > 0 and rng.random() < 0.25
        links.append(
            Link(
                f"link{index}",
                length=rng.uniform(0.2, 0.6),
                mass=rng.uniform(0.5, 5),
                com=point(),
                parent=names[-1] if rng.random() < 0.6 else str(rng.choice(names)),
                joint="fixed" if fixed else "revolute",
                origin=point() if rng.random() < 0.4 else None,
                rpy=(0, 0, rng.uniform(-3, 3) * (rng.random() < 0.6)),
                axis=None if fixed else (0, 0, rng.choice([-1.0, 1.0])),
            )
        )
        names.append(links[-1].name)
    springs = [
        Spring(*two_links(), rng.uniform(10, 300), point(), point(), load=bool(rng.random() < 0.2))
        for _ in range(rng.integers(0, 9))
    ]
    pairs = [[*two_links()] for _ in range(rng.integers(0, 4))]
    return Mechanism(
        links,
        springs=springs,
        forces=[Force(link, point(), tuple(rng.normal(0, 20, 2)), by) for link, by in pairs],
        payloads=[Payload(names[-1], point(), rng.uniform(0.1, 2))],
        counterweights=[Counterweight(str(rng.choice(names)), rng.uniform(0.1, 2), point())],
        gravity=(0, -9.81) if rng.random() < 0.5 else tuple(rng.normal(0, 5, 2)),
    )


def opened(mechanism, seed, share=0.5):
    """The mechanism with some values unknown, the names of others to vary, and all by name."""
    rng = np.random.default_rng(seed)
    known = {
        name: parameter
        for name, parameter in parameters(mechanism).items()
        if parameter.key not in ("free_length", "initial_tension")
        and (parameter.key != "length" or mechanism.at_tip(parameter.row + 1))
    }
    unknown = {name: "?" for name in known if rng.random() < share and known[name].table != "force"}
    vary = [name for name in known if name not in unknown and rng.random() < 0.3]
    return with_values(mechanism, unknown), vary, {name: known[name].value for name in known}


def chain(n, pairs, seed=0, **spring):
    """A chain of n links, the ground included, with a spring of given rate on each pair."""
    rng = np.random.default_rng(seed)
    names = ["ground", *(f"link{index}" for index in range(2, n + 1))]
    lengths, masses = rng.uniform(0.2, 0.6, n - 1), rng.uniform(1, 5, n - 1)
    links = [
        Link(name, length, mass, (length / 2, 0))
        for name, length, mass in zip(names[1:], lengths, masses, strict=True)
    ]
    springs = [
        Spring(names[u], names[v], **{"k": rate, **spring})
        for (u, v), rate in zip(pairs, rng.uniform(200, 2000, len(pairs)), strict=True)
    ]
    return Mechanism(links, springs=springs)


def every_pair(n):
    return list(combinations(range(n), 2))


def random_pairs(n, seed=0):
    """N* distinct pairs, in no order."""
    pairs = np.column_stack(np.triu_indices(n, 1))
    return np.random.default_rng(seed).permutation(pairs)[: math.ceil(n * (n - 1) / 4)].tolist()
