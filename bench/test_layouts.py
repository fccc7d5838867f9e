"""Counting, listing, ranking and deciding layouts. Each benchmark asserts its answer."""

import io

import numpy as np
import pytest

import sbfast
from sbfast import Link, Mechanism, Spring, layouts

BACKENDS = ["sbfast", "sbfast numba"]
LISTED = 200_000_000


@pytest.mark.parametrize("contender", BACKENDS)
def test_count_11_dof(contest, contender):
    timer = contest("Count the layouts of 11 DOF", contender)
    assert timer.pedantic(layouts.count, (11,), rounds=3, warmup_rounds=1) == 250_699_366_199_184


@pytest.mark.large
def test_count_13_dof(contest):
    timer = contest("Count the layouts of 13 DOF", "sbfast")
    assert timer.pedantic(layouts.count, (13,)) == 23_607_635_066_983_672_134_730


@pytest.mark.parametrize(
    "contender", ["sbfast", pytest.param(BACKENDS[1], marks=pytest.mark.large)]
)
def test_list_9_dof(contest, contender):
    def start_of_the_list():
        left = LISTED
        for chunk in layouts.chunks(9):
            if left <= len(chunk):
                return layouts.unpack(9, chunk[left - 1 : left])[0]
            left -= len(chunk)

    timer = contest("List layouts of 9 DOF into NumPy chunks", contender, LISTED)
    assert layouts.criteria(9, timer.pedantic(start_of_the_list, rounds=3)).admissible


@pytest.mark.large
def test_list_all_of_9_dof(contest):
    timer = contest("List all the layouts of 9 DOF", "sbfast", 7_108_735_260)
    assert timer.pedantic(lambda: sum(map(len, layouts.chunks(9)))) == 7_108_735_260


def test_best_10_of_50_dof(contest):
    timer = contest("The best 10 layouts of 50 DOF", "sbfast")
    found = [
        layouts.criteria(50, each)
        for each in layouts.unpack(50, timer.pedantic(layouts.best, (50, 10)))
    ]
    assert len({each.springs for each in found}) == 10
    assert all(each.admissible and each.robustness == 6536 for each in found)


@pytest.mark.parametrize(
    ("dof", "verdicts"),
    [
        (6, [2391, 4251, 0]),
        pytest.param(7, [10759, 21637, 0], marks=pytest.mark.large),
        pytest.param(8, [883_550, 3_345_242, 0], marks=pytest.mark.large),
    ],
)
def test_decide(contest, monkeypatch, dof, verdicts):
    timer = contest(f"Decide the layouts of {dof} DOF, on two cores", "sbfast")
    monkeypatch.setenv("SBFAST_THREADS", "2")
    tally = timer.pedantic(lambda: layouts.write(dof, io.BytesIO(), decide=True))
    assert list(tally.verdicts.values()) == verdicts


@pytest.mark.parametrize(
    ("dof", "index", "proved"),
    [
        (12, 206, True),
        pytest.param(15, 346, False, marks=pytest.mark.large),
        pytest.param(30, 1828, False, marks=pytest.mark.large),
    ],
)
def test_best_solvable(contest, dof, index, proved):
    timer = contest(f"The best solvable layout of {dof} DOF", "sbfast")
    ranked = timer.pedantic(layouts.rank, (layouts.Space(dof, solvable=True), 1))
    decision = layouts.decide(dof, layouts.unpack(dof, ranked.layouts)[0])
    assert (decision.verdict, ranked.proved) == ("solvable", proved)
    assert decision.robustness <= index


def chain(dof, pairs, rng):
    sizes = zip(rng.uniform(0.2, 0.5, dof), rng.uniform(1, 4, dof), strict=True)
    links = [Link(f"l{i}", length=x, mass=m, com=(x / 2, 0)) for i, (x, m) in enumerate(sizes, 2)]
    names = [None, "ground", *(link.name for link in links)]
    springs = (Spring(names[u], names[v], rng.uniform(50, 300)) for u, v in pairs)
    return Mechanism(links=tuple(links), springs=tuple(springs))


@pytest.mark.large
@pytest.mark.parametrize("dof", [10, 15, 20, 30])
def test_solve_solvable_layouts(contest, dof):
    rng, drawn = np.random.default_rng(0), layouts.sample(layouts.Space(dof, solvable=True), 100)
    chains = [chain(dof, pairs, rng) for pairs in layouts.unpack(dof, drawn).tolist()]
    timer = contest(f"Solve random solvable layouts of {dof} DOF from no guess", "sbfast", 100)
    assert timer.pedantic(lambda: sum(sbfast.solve(x).status == "solved" for x in chains)) >= 95


@pytest.mark.large
def test_design_100_dof(contest):
    timer = contest("Design a chain of 100 DOF exactly", "sbfast")
    options = {"exact": True, "margin": 10.0}
    (found,) = timer.pedantic(sbfast.design, (chain(100, (), np.random.default_rng(0)),), options)
    assert found.exact and found.stored_energy < 3 * found.energy_floor
