"""The fixtures that time and label the benchmarks. report.py reads the labels."""

import os
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import sbfast
from sbfast.kernels.selection import has_cpp

sys.path.insert(0, str(Path(__file__).parent))
os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false")

from clock import LONG_CALL, cpu_time, paced, yardstick

BURST = 1e-3  # seconds: long enough for the clock, and short enough to fall between interruptions
TICK = 1e-7  # seconds: the least that a call is taken to last, should the clock read zero
LEAST_ROUNDS, MOST_ROUNDS = 3, 300
PATIENCE = 3  # seconds for all the rounds of a race
YARDSTICK, CLOCK = "yardstick", "clock.cpu_time"


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    if not any("--benchmark-timer" in str(word) for word in config.invocation_params.args):
        config.option.benchmark_timer = CLOCK


def pytest_benchmark_update_json(output_json):
    output_json["package"] = str(Path(sbfast.__file__).parent)


def timed(function, calls=1):
    start = cpu_time()
    for _ in range(calls):
        function()
    return (cpu_time() - start) / calls


def take_turns(benchmark, ours, others):
    """pytest-benchmark times `ours`. Between its rounds each of the others runs, so that all meet
    the machine in the same moods. Returns the result of `ours`, and the others' best times."""
    if benchmark.disabled:
        return benchmark.pedantic(ours), {name: timed(it) for name, it in others.items()}
    everyone = ours, *others.values()
    seconds = {each: max(min(timed(each), timed(each)), TICK) for each in everyone}
    calls = {each: 1 + int(BURST / seconds[each]) for each in everyone}
    one_round = sum((calls[each] + 1) * seconds[each] for each in everyone)
    rounds = min(max(int(PATIENCE / one_round), LEAST_ROUNDS), MOST_ROUNDS)
    best = dict.fromkeys(others, np.inf)

    def let_the_others_run():
        for name, function in others.items():
            function()  # to take the caches back
            best[name] = min(best[name], timed(function, calls[function]))
        ours()

    options = {"teardown": let_the_others_run, "rounds": rounds, "iterations": calls[ours]}
    return benchmark.pedantic(ours, pace=seconds[ours] > LONG_CALL, **options), best


@pytest.fixture
def _on_one_core(request):
    """The yardstick then meets what the work meets. Large jobs and wall times keep all cores."""
    marks = {mark.name for mark in request.node.iter_markers()}
    in_cpu_time = request.config.option.benchmark_timer == CLOCK and "benchmark" not in marks
    if not hasattr(os, "sched_setaffinity") or "large" in marks or not in_cpu_time:
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    yield
    os.sched_setaffinity(0, cores)


@pytest.fixture(autouse=True)
def _complete_the_record(request):
    """Times each benchmark in yardsticks too, which tells lost ground from a slower machine."""
    if "benchmark" not in request.fixturenames or request.getfixturevalue("benchmark").disabled:
        yield
        return
    request.getfixturevalue("_on_one_core")
    benchmark = request.getfixturevalue("benchmark")
    info, plain = benchmark.extra_info, benchmark.pedantic
    least = 1 if request.node.get_closest_marker("large") else LEAST_ROUNDS

    def pedantic(target, *arguments, pace=True, rounds=1, **options):
        target = paced(target, info.setdefault("paced", [])) if pace else target
        return plain(target, *arguments, rounds=max(rounds, least), **options)

    benchmark.pedantic = pedantic
    yield
    if benchmark.stats:
        assert benchmark.stats.group == benchmark.group, "name the group first, or targets miss it"
    if benchmark.stats and "race" in info and "contender" not in info:
        # Its contenders ran in other processes and timed themselves, inside the one round.
        info["contender"] = ours = next(name for name in info["race"] if name.startswith("sbfast"))
        benchmark.stats.stats.data[:] = [info["race"][ours]]
        del info["paced"]


class Alone:
    """The benchmark fixture, for a contender that takes turns with the yardstick."""

    def __init__(self, benchmark):
        self.benchmark = benchmark
        self.pedantic, self.extra_info = benchmark.pedantic, benchmark.extra_info

    def __call__(self, function, *arguments):
        ours = partial(function, *arguments)
        result, best = take_turns(self.benchmark, ours, {YARDSTICK: yardstick})
        self.extra_info.update(best)
        return result


@pytest.fixture
def use_backend(monkeypatch):
    """Problems that are built after use_backend(name) run there, on one thread."""

    def use(name):
        if name == "cpp" and not has_cpp():
            pytest.skip("this is a pure-Python build")
        monkeypatch.setenv("SBFAST_THREADS", "1")
        monkeypatch.setenv("SBFAST_BACKEND", name)

    return use


@pytest.fixture
def contest(benchmark, monkeypatch, use_backend):
    """Enter one contender for a piece of work, on one thread.

    A contender whose name starts with "sbfast" runs on C++, unless the name says numba.
    """

    def enter(work, contender, items=1):
        benchmark.group = work
        benchmark.extra_info.update(contender=contender, items=items)
        monkeypatch.setenv("SBFAST_THREADS", "1")
        if contender.startswith("sbfast"):
            use_backend("numba" if "numba" in contender else "cpp")
        return Alone(benchmark)

    return enter


@pytest.fixture
def race(benchmark):
    """Time several contenders, functions by name, on one piece of work. The first is sbfast."""

    def run(work, contenders, items=1):
        (name, ours), *others = contenders.items()
        benchmark.group = work
        best = take_turns(benchmark, ours, {**dict(others), YARDSTICK: yardstick})[1]
        benchmark.extra_info.update(contender=name, yardstick=best.pop(YARDSTICK), items=items)
        benchmark.extra_info["race"] = best

    return run
