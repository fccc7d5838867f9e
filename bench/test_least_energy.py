"""Long chains solved from no guess, and the least stored energy against IPOPT's."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import sbfast
from layout_helpers import exact, random_chain
from sbfast import Limits, layouts

pytestmark = pytest.mark.large

IPOPT_STARTS = 12
FREE_RATES = (1e-4, 1e7)  # N/m; about what sbfast allows


def drawn(dof, count):
    return layouts.unpack(dof, layouts.sample(layouts.Space(dof, solvable=True), count)).tolist()


@pytest.mark.parametrize("dof", [10, 15, 20, 30])
def test_solve_solvable_layouts(contest, dof):
    chains = [random_chain(dof, pairs, seed) for seed, pairs in enumerate(drawn(dof, 100))]
    timer = contest(f"Solve random solvable layouts of {dof} DOF from no guess", "sbfast", 100)
    solutions = timer.pedantic(lambda: [sbfast.solve(chain) for chain in chains])
    assert sum(exact(solution.mechanism) for solution in solutions) >= 95


@pytest.mark.parametrize(("dof", "margin"), [(25, 3.0), (100, 10.0)])
def test_design_a_long_chain(contest, dof, margin):
    timer = contest(f"Design a chain of {dof} DOF exactly", "sbfast")
    options = {"exact": True, "margin": margin}
    (found,) = timer.pedantic(sbfast.design, (random_chain(dof),), options)
    assert exact(found.mechanism) and found.stored_energy < 3 * found.energy_floor


def by_ipopt(chain, starts=IPOPT_STARTS):
    """The least energy from random starts, on the block form. Rates are in 100 N/m."""
    casadi = pytest.importorskip("casadi")
    lengths, masses = ([0, *(getattr(x, key) for x in chain.links)] for key in ("length", "mass"))
    blocks = {pair: casadi.SX(2, 1) for pair in combinations(range(len(lengths)), 2)}
    for v, link in enumerate(chain.links, 1):
        blocks[0, v][1] = -0.0981 * (link.mass * link.com[0] + link.length * sum(masses[v + 1 :]))
    x, margin = casadi.SX.sym("x", 5, len(chain.springs)), chain.limits.margin or np.inf
    energy, low, high = 0, [], []
    for column, spring in enumerate(chain.springs):
        (k, ax, ay, bx, by), u = x[:, column].elements(), chain.body(spring.from_)
        v = chain.body(spring.to)
        pieces = {i: (lengths[i], 0) for i in range(u, v)}
        pieces |= {u: (lengths[u] - ax, -ay), v: (bx, by)}
        energy += k * sum(p * p + q * q for p, q in pieces.values()) / 2
        for (i, (p, q)), (j, (r, s)) in combinations(pieces.items(), 2):
            blocks[i, j] += k * casadi.vertcat(p * r + q * s, p * s - q * r)
        softest, stiffest = FREE_RATES if np.isnan(spring.k) else (spring.k, spring.k)
        low += [softest / 100, -margin, -margin, -margin, -margin]
        high += [stiffest / 100, lengths[u] + margin, margin, lengths[v] + margin, margin]
    task = {"x": casadi.vec(x), "f": energy, "g": casadi.vertcat(*blocks.values())}
    options = {"print_time": 0, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 300}}
    solver, rng = casadi.nlpsol("least", "ipopt", task, options), np.random.default_rng(0)
    least = np.inf
    for _ in range(starts):
        start = rng.normal(0, 0.4, (len(chain.springs), 5))
        start[:, 0] = rng.uniform(0.5, 3, len(start))
        # With no slack IPOPT refuses these equations, many of which depend on the others.
        end = solver(x0=start.ravel().clip(low, high), lbx=low, ubx=high, lbg=-1e-8, ubg=1e-8)
        if abs(end["g"].full()).max() < 1e-6:
            least = min(least, 100 * float(end["f"]))
    return least


@pytest.mark.parametrize(("rates", "margin"), [(None, None), ("?", 0.5)])
def test_least_energy(contest, rates, margin):
    bare = [
        random_chain(dof, pairs, seed, rates)
        for dof in (7, 8)
        for seed, pairs in enumerate(drawn(dof, 10))
    ]
    chains = [replace(chain, limits=Limits(margin=margin)) for chain in bare]
    work = f"The least stored energy at 7 and 8 DOF, rates {'free' if rates else 'given'}"
    timer = contest(work, "sbfast", len(chains))
    solutions = timer.pedantic(lambda: [sbfast.solve(x, least_energy=True) for x in chains])
    assert all(exact(solution.mechanism) for solution in solutions)
    ratios = np.array([x.stored_energy for x in solutions]) / [*map(by_ipopt, chains)]
    timer.extra_info["energy over IPOPT's"] = np.sort(ratios).round(3).tolist()
    assert np.median(ratios) < 1.01
