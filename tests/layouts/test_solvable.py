"""Spaces of solvable layouts: listed, counted, sampled and ranked."""

import io
import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from helpers import DATA
from layout_helpers import (
    admissible,
    as_tuples,
    exact,
    index,
    listed,
    random_chain,
    skyline,
    within,
)
from sbfast import InputError, layouts
from sbfast.kernels.selection import has_cpp
from sbfast.layouts import checkpoint, ranking, wandering
from sbfast.layouts.form import form_of
from sbfast.layouts.listing import Listing
from sbfast.layouts.loads import generic_loads
from sbfast.layouts.roots import Finding, sifted
from sbfast.layouts.space import Rules, as_layout, numbers
from sbfast.support.progress import silent

FIVE = [as_layout(line, 6) for line in (DATA / "solvable-5dof.txt").read_text().splitlines()]


def solvable(dof, **limits):
    return layouts.Space(dof, solvable=True, **limits)


def by_deciding_all(space, chain=True):
    stream = io.BytesIO()
    layouts.write(space, stream, decide=chain, format="json")
    rows = json.loads(stream.getvalue())["layouts"]
    return [tuple(map(tuple, row["springs"])) for row in rows if row["verdict"] == "solvable"]


def test_five_dof_equals_the_groebner_list():
    assert listed(solvable(5)) == FIVE
    assert layouts.count(solvable(5)) == 108
    assert layouts.histogram(solvable(5)) == Counter(map(index, FIVE))
    assert sorted(as_tuples(5, layouts.sample(solvable(5), 500))) == FIVE
    ranked = layouts.rank(solvable(5), 500)
    assert ranked.proved and [*map(index, as_tuples(5, ranked.layouts))] == sorted(map(index, FIVE))


@pytest.mark.parametrize(
    "limits",
    [
        {"dof": 8, "max_index": 83},
        {"dof": 7, "springs": 9, "max_index": 45, "required": "1-3 2-5 4-6"},
    ],
)
def test_the_walk_skips_refuted_heads_and_no_solvable_layout(limits):
    everything = layouts.Space(**limits)
    assert listed(solvable(**limits)) == by_deciding_all(everything) != []
    candidates = Listing(Rules(solvable(**limits))).chunks(2**16, limits["max_index"])
    assert sum(map(len, candidates)) < layouts.count(everything) / 2


@pytest.mark.thorough
def test_pruning_brings_billions_of_admissible_layouts_within_reach():
    assert [*layouts.histogram(solvable(12, max_index=206))] == [206]


def test_a_mechanism_has_its_own_solvable_layouts():
    chain = random_chain(4)
    light = [replace(link, mass=0) for link in chain.links[:2]]
    chain = replace(chain, links=(*light, *chain.links[2:]))
    own = listed(layouts.Space(4, solvable=chain))
    assert own == by_deciding_all(4, chain) and len(own) == 4 > layouts.count(solvable(4))
    with pytest.raises(InputError, match="has 4 DOF, not 5"):
        layouts.Space(5, solvable=chain)
    with pytest.raises(InputError, match="give True, False or a Mechanism"):
        layouts.Space(5, solvable="yes")
    with pytest.raises(InputError, match="other loads"):
        layouts.write(solvable(4), io.BytesIO(), decide=chain)


@pytest.mark.parametrize(
    ("dof", "least"), [(4, 18), (5, 30), (6, 44), (7, 62), (8, 83), (9, 107), (10, 136)]
)
def test_the_least_index_is_proved(dof, least):
    ranked = layouts.rank(solvable(dof), 1)
    (best,) = as_tuples(dof, ranked.layouts)
    assert (index(best), ranked.proved, ranked.bound) == (least, True, least)
    assert admissible(dof + 1, best)
    assert exact(layouts.decide(random_chain(dof), best).mechanism)


def test_annealing_keeps_the_limits_and_reaches_what_listing_proves(monkeypatch):
    space = solvable(8, required="2-8", forbidden="3-6")
    least = index(as_tuples(8, layouts.best(space, 1))[0])
    monkeypatch.setattr(ranking, "_PROVING_WORK", 1)
    monkeypatch.setattr(wandering, "_ROUNDS", 30)
    ranked = layouts.rank(space, 3)
    found = as_tuples(8, ranked.layouts)
    assert not ranked.proved and ranked.bound < least == index(found[0])
    assert len(set(found)) == 3
    for each in found:
        assert admissible(9, each) and within(space, each)
        assert layouts.decide(8, each).verdict == "solvable"


@pytest.mark.thorough
def test_a_walk_samples_about_as_a_uniform_draw_does():
    rules, rng = Rules(solvable(8)), np.random.default_rng(0)
    walked = as_tuples(8, wandering.wandered(rules, 200, rng, silent))
    drawn = as_tuples(8, layouts.sample(solvable(8), 200))
    assert len(set(walked)) == 200 and all(admissible(9, each) for each in walked + drawn)
    assert all(layouts.decide(8, each).verdict == "solvable" for each in walked[::20] + drawn[::20])
    # The walk starts at 84, and the indices spread by 3.
    assert np.mean([*map(index, walked)]) == pytest.approx(np.mean([*map(index, drawn)]), abs=1.5)


@pytest.mark.skipif(not has_cpp(), reason="this is a pure-Python build")
def test_both_back_ends_find_the_same_cases(monkeypatch):
    form, rows, found = form_of(generic_loads(13)), numbers(layouts.sample(12, 3000), 13, 39), []
    for backend in "cpp", "numba":
        monkeypatch.setenv("SBFAST_BACKEND", backend)
        found.append(sifted(form, rows).tolist())
    assert found[0] == found[1] and set(found[0]) == set(Finding) - {Finding.ROOT}


def test_one_layout_of_fifty_dof():
    layout = skyline(50, 4)
    decision = layouts.decide(random_chain(50), layout)
    assert exact(decision.mechanism)
    assert layouts.decide(50, [*layout, (10, 40)]).verdict == "impossible"


def test_any_unbroken_runs_beside_the_fan_are_solvable():
    for heights in np.random.default_rng(0).integers(8, size=(10, 14)):
        assert layouts.decide(12, skyline(12, heights)).verdict == "solvable"


def test_the_free_dimensions_of_a_root():
    assert layouts.decide(1, "1-2").freedom == 2  # k conj(a) b = g leaves b free
    assert layouts.decide(3, "1-3 1-4 2-4").freedom == 0
    assert layouts.decide(3, "1-3 1-4").freedom is None


def test_a_list_of_solvable_layouts_resumes(tmp_path, monkeypatch):
    def interrupt(stage, done, total):
        if done > 300:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN", -1)
    monkeypatch.setenv("SBFAST_THREADS", "1")
    space, path = solvable(6, max_index=47), tmp_path / "a.json"
    with pytest.raises(KeyboardInterrupt):
        layouts.write(space, path, progress=interrupt)
    with pytest.raises(InputError, match="unfinished run that differs in solvable"):
        layouts.write(layouts.Space(6, max_index=47), path)
    tally, rows = layouts.write(space, path), json.loads(path.read_text())["layouts"]
    assert [tuple(map(tuple, row["springs"])) for row in rows] == listed(space)
    assert (tally.count, tally.undecided) == (len(rows), 0)


@pytest.mark.thorough
def test_the_command_says_whether_the_best_is_proved(cli, monkeypatch):
    result = cli("enumerate", "--dof", 6, "--best", 1, "--solvable")
    assert result.out.endswith("  44\n") and "Proved best" in result.err
    assert "108 solvable layouts" in cli("enumerate", "--dof", 5, "--count", "--solvable").out
    none = cli("enumerate", "--dof", 5, "--max-index", 29, "--best", 1, "--solvable", "--json")
    assert (none.status, none.json["layouts"], none.json["proved"]) == (1, [], True)
    monkeypatch.setattr(wandering, "_ROUNDS", 2)
    found = cli("enumerate", "--dof", 15, "--best", 1, "--solvable", "--json").json
    assert not found["proved"] and 324 < found["bound"] < found["layouts"][0]["robustness"] <= 347


OLD_CHECKPOINT = {
    "format": "sbfast checkpoint",
    "version": 1,
    "request": {
        "dof": 5,
        "springs": 8,
        "required": [[1, 3]],
        "forbidden": [],
        "max_span": None,
        "max_index": None,
        "format": "binary",
        "decide": True,
        "loads": None,
        "seed": 0,
        "selection": None,
    },
    "size": 400,
    "checksum": 3197566901,
    "layouts": 128,
    "solvable": 99,
    "impossible": 29,
    "unknown": 0,
    "seal": 1770472735,
}


def test_a_checkpoint_of_an_earlier_release_resumes(tmp_path):
    space, whole, starts = layouts.Space(5, required="1-3"), io.BytesIO(), []
    layouts.write(space, whole, decide=True, format="binary")
    (tmp_path / "a.bin.partial").write_bytes(whole.getvalue()[:400])
    (tmp_path / "a.bin.checkpoint").write_text(json.dumps(OLD_CHECKPOINT))
    layouts.write(space, tmp_path / "a.bin", decide=True, progress=lambda *at: starts.append(at[1]))
    assert starts[0] == 128 and (tmp_path / "a.bin").read_bytes() == whole.getvalue()
