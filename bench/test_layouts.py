"""Counting, listing, ranking and deciding layouts. Each benchmark asserts its answer."""

import io

import pytest

from sbfast import layouts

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
        (10, 136, True),
        pytest.param(12, 206, True, marks=pytest.mark.large),
        pytest.param(15, 346, False, marks=pytest.mark.large),
        pytest.param(30, 1828, False, marks=pytest.mark.large),
        pytest.param(50, 6798, False, marks=pytest.mark.large),
    ],
)
def test_best_solvable(contest, dof, index, proved):
    timer = contest(f"The best solvable layout of {dof} DOF", "sbfast")
    ranked = timer.pedantic(layouts.rank, (layouts.Space(dof, solvable=True), 1))
    decision = layouts.decide(dof, layouts.unpack(dof, ranked.layouts)[0])
    assert (decision.verdict, ranked.proved) == ("solvable", proved)
    assert decision.robustness <= index
