"""Long chains solved from no guess, and freedom spent on the least stored energy."""

from dataclasses import replace

import numpy as np
import pytest

import sbfast
from helpers import DATA, example, example_path
from layout_helpers import as_tuples, exact, fan, inside, random_chain, skyline
from sbfast import Box, InputError, Limits, Link, Mechanism, Payload, Spring, layouts


def with_margin(mechanism, margin):
    return replace(mechanism, limits=Limits(margin=margin))


@pytest.fixture(scope="module")
def drawn():
    return as_tuples(15, layouts.sample(layouts.Space(15, solvable=True), 8))


@pytest.mark.parametrize("rates", [None, "?"])
def test_solvable_layouts_are_solved_from_no_guess(drawn, rates):
    for seed, layout in enumerate(drawn):
        problem = sbfast.Problem(random_chain(15, layout, seed, rates))
        assert (found := problem.solve()).solved
    assert exact(problem.mechanism_at(found.x))


def test_a_batch_of_loads_is_solved_from_no_guess(drawn):
    problem = sbfast.Problem(random_chain(15, drawn[0]), vary=["link.l9.mass"])
    found = problem.solve(given=[[1.0], [2.0], [4.0]])
    assert found.solved.all() and exact(problem.mechanism_at(found.x[2], given=[4.0]))
    assert problem.solve(given=np.zeros((0, 1))).x.shape == (0, len(problem.x0))


def test_the_layouts_root_allows_for_how_the_file_is_written():
    chain = random_chain(20, skyline(20, 3))
    first = replace(chain.links[0], origin=(0.3, 0.7))
    tool = Link("tool", joint="fixed", rpy=(0, 0, 0.5), mass=2, com=(0.1, 0.2))
    backward = [Spring(each.to, each.from_, each.k) for each in chain.springs[::2]]
    chain = replace(
        chain, links=(first, *chain.links[1:], tool), springs=(*backward, *chain.springs[1::2])
    )
    found = sbfast.Problem(chain).solve()
    assert found.solved and found.iterations <= 2
    assert exact(sbfast.solve(chain).mechanism)


def test_solve_and_decide_count_the_same_freedom():
    for layout in as_tuples(7, layouts.sample(layouts.Space(7, solvable=True), 2)):
        decision = layouts.decide(random_chain(7), layout)
        ends = (Spring(each.from_, each.to, each.k) for each in decision.mechanism.springs)
        problem = sbfast.Problem(replace(decision.mechanism, springs=tuple(ends)))
        x = np.ravel([(*each.a, *each.b) for each in decision.mechanism.springs])
        rank = np.linalg.matrix_rank(problem.jacobian(x).toarray(), rtol=1e-11)
        assert decision.freedom == len(x) - rank > 0


def test_a_lever_reaches_the_floor():
    """k (a^2 + b^2) / 2 with k a b = m g r is least at a = b, where it is m g r."""
    lever = Mechanism(
        links=(Link("arm", length=0.5, mass=4, com=(0.25, 0)),),
        springs=(Spring("ground", "arm", 300),),
    )
    solution = sbfast.solve(lever, least_energy=True)
    assert solution.stored_energy == pytest.approx(4 * 9.81 * 0.25, rel=1e-4)
    assert sbfast.solve(lever).stored_energy is None


def test_it_agrees_with_the_search_engine_on_lins_arm():
    arm = example("lin-arm-open")
    names = arm.body_names
    springs = tuple(Spring(names[0], names[body]) for body in (2, 3, 3))
    solution = sbfast.solve(replace(arm, springs=springs), least_energy=True)
    assert solution.stored_energy == pytest.approx(707.32, abs=0.01)
    assert solution.stored_energy == pytest.approx(sbfast.check(solution.mechanism).stored_energy)
    assert exact(solution.mechanism)


@pytest.mark.thorough
def test_the_lowest_of_several_valleys_is_found():
    """The figure is IPOPT's best from 50 starts, on the equations of bench/test_least_energy.py."""
    layout = [*fan(7), (2, 4), (2, 7), (3, 7), (4, 8), (5, 7), (5, 8), (6, 8)]
    solution = sbfast.solve(random_chain(7, sorted(layout)), least_energy=True)
    assert exact(solution.mechanism) and solution.stored_energy == pytest.approx(1187.6, abs=1)


def test_other_unknowns_are_held_and_rate_limits_kept():
    chain = random_chain(4, fan(4), rates="?")
    limits = Limits(margin=1.0, k=(100, 400))
    chain = replace(chain, payloads=(Payload("l5", (0.1, 0), "?"),), limits=limits)
    plain, least = sbfast.solve(chain), sbfast.solve(chain, least_energy=True)
    assert exact(least.mechanism) and least.values["payload.1.mass"] > 0.1
    assert inside(least.mechanism, 1) and all(100 <= x.k <= 400 for x in least.mechanism.springs)
    assert least.stored_energy < 0.9 * sbfast.check(plain.mechanism).stored_energy


def test_a_long_chain_is_brought_inside_its_boxes():
    chain, box = random_chain(20, fan(20), rates="?"), Box((-1, -1), (1, 1))
    links = tuple(replace(link, attach=box) for link in chain.links)
    solution = sbfast.solve(replace(chain, links=links, ground_attach=box))
    assert solution.status == "solved" and exact(solution.mechanism)
    assert max(abs(x) for each in solution.mechanism.springs for x in (*each.a, *each.b)) <= 1


def test_it_needs_an_unknown_spring(cli):
    with pytest.raises(InputError, match="none of those is unknown"):
        sbfast.solve(random_chain(2), least_energy=True)
    result = cli("solve", example_path("lustig-3"), "--least-energy", "--margin", "1m")
    assert result.status == 0 and "least stored energy" in result.out


@pytest.mark.thorough
def test_layouts_are_ranked_by_energy(cli, tmp_path):
    path, best = tmp_path / "chain.toml", tmp_path / "best.toml"
    sbfast.save(random_chain(4), path)
    result = cli("enumerate", path, "--least-energy", "--margin", "0.4m", "-o", best, "--json")
    energies = [each["stored_energy"] for each in result.json["layouts"]]
    assert len(energies) == 3 and energies[0] <= min(energies) * 1.001
    assert exact(sbfast.load(best)) and inside(sbfast.load(best), 0.4)
    assert sbfast.check(sbfast.load(best)).stored_energy == pytest.approx(energies[0])
    assert "name a .toml" in cli("enumerate", path, "--least-energy", "-o", "list.csv").err
    assert "limit of" in cli("enumerate", path, "--least-energy", "--sample", 10**5).err
    impossible = sbfast.rank_by_energy(random_chain(4), layouts.best(4, 4))[-1]
    assert (impossible.freedom, impossible.stored_energy) == (None, None)


def test_design_tunes_the_closed_form_of_a_long_chain():
    (found,) = sbfast.design(sbfast.load(DATA / "cases/chain-25.toml"), exact=True, margin=3.0)
    assert exact(found.mechanism) and len(found.springs) == 25 and inside(found.mechanism, 3)
    assert found.energy_floor < found.stored_energy < 4400


@pytest.mark.thorough
def test_design_names_a_margin_that_a_long_chain_fits():
    chain = with_margin(random_chain(25), 0.15)
    refusal = sbfast.design(chain, exact=True)
    assert not refusal and "--exact" not in refusal.message
    margin = float(refusal.message.split("--margin of ")[1].split()[0]) / 1000
    assert exact(sbfast.design(chain, exact=True, margin=margin)[0].mechanism)
