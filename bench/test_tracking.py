"""The verdicts of report.py on runs with stated times."""

import json
import sys

import pytest
import report
from runs import entries_of
from targets import CPP, spatial_work
from tracking import Comparison, quicker_of, trends

WORK = spatial_work("UR5", "ideal", "a batch")


def run(ours, machine=1.0, date=""):
    """A race in which CasADi takes 2 us and the yardstick 100, on a machine of speed 1."""
    race = {"CasADi C": 2e-6 * machine}
    benchmark = {
        "fullname": "bench/test_kernel_spatial.py::test_a_batch",
        "group": WORK,
        "stats": {"min": ours * 1e-6 * machine},
        "extra_info": {"contender": CPP, "race": race, "yardstick": 1e-4 * machine},
    }
    return {"datetime": date, "benchmarks": [benchmark]}


@pytest.fixture
def verdict(tmp_path, monkeypatch):
    """report.py's exit status, for options that each take a run."""

    def status(**options):
        monkeypatch.setattr(sys, "argv", ["report.py"])
        for name, content in options.items():
            (tmp_path / name).write_text(json.dumps(content))
            sys.argv += [f"--{name}", str(tmp_path / name)]
        return report.main()

    return status


def test_a_slower_machine_passes_and_slower_code_fails(verdict):
    assert verdict(load=run(1, machine=1.8), compare=run(1)) == 0
    assert verdict(load=run(1.3, machine=0.6), compare=run(1)) == 1
    assert verdict(load=run(1), compare={}) == 1


def test_a_missed_target_fails(verdict, capsys):
    assert verdict(load=run(1.9)) == 0
    assert verdict(load=run(2.1)) == 1
    assert "MISSED" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("first", "again", "kept", "slower"),
    [
        (1.5, 1, None, False),
        (1.5, 1.3, None, True),
        (1.5, 1.5, 1.5, False),  # the saved run was lucky
        (1.15, 1.15, 0.88, True),  # and here it was unlucky
    ],
)
def test_running_both_builds_again_settles_it(first, again, kept, slower):
    comparison = Comparison(entries_of(run(first)), entries_of(run(1)), 0.2)
    comparison.settle(lambda _: (entries_of(run(again)), entries_of(run(kept) if kept else {})))
    assert bool(comparison.slower()) == slower


def test_the_better_of_two_passes_is_saved():
    assert quicker_of(run(1.5), run(1, machine=2)) == run(1, machine=2)
    assert quicker_of(run(1), run(1.5)) == quicker_of(run(1), {}) == run(1)


def test_a_trend_starts_where_its_benchmark_does():
    runs = [{}, run(1), run(1.1, machine=2), {}, run(1.5)]
    (ratios,) = trends([*map(entries_of, runs)]).values()
    assert ratios == pytest.approx([None, 1, 1.1, None, 1.5])
    assert report.bars(ratios) == " ▁▂ █"
