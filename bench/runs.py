"""Run the benchmarks, and read a run that pytest-benchmark saved."""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from clock import LONG_CALL
from targets import ON_RODS, PEER, RELEASE


class Entry(NamedTuple):
    work: str
    contender: str
    seconds: float
    bytes: int | None
    yardstick: float | None  # its best time, between the rounds
    test: str
    on_wall: bool  # timed by the clock on the wall, and not in CPU time
    is_long: bool
    paced: tuple[float, ...]  # a long call's times, in the yardsticks that ran meanwhile

    def joined(self, other):
        """With a further run of the same."""
        if other is None:
            return self
        return self._replace(
            seconds=min(self.seconds, other.seconds),
            yardstick=min(filter(None, (self.yardstick, other.yardstick)), default=None),
            paced=self.paced + other.paced,
        )

    @property
    def is_peer(self):
        return bool(re.fullmatch(f"(split )?({PEER}|{RELEASE}|{ON_RODS}|copy)", self.contender))


def read(path):
    return json.loads(Path(path).read_text() or "{}")


def entries_of(run):
    """Each contender's best time, by name. Other work on the machine can only ever add to it."""
    entries = {}
    for benchmark in run.get("benchmarks", []):
        entries |= _contenders(benchmark)
    return entries


def _contenders(benchmark):
    info, test = benchmark["extra_info"], benchmark["fullname"].rsplit("/", 1)[-1]
    name = test.replace(".py::test_", ": ").removeprefix("test_")
    ours, race = info.get("contender", name), info.get("race", {})
    # In runs saved by earlier versions, the statistic of a race is that of all its contenders.
    timed_ours = "contender" in info or not race
    times = {ours: benchmark["stats"]["min"], **race} if timed_ours else race
    on_wall = timed_ours and benchmark.get("options", {}).get("timer") == "perf_counter"
    return {
        f"{name} {contender}" if race else name: Entry(
            work=benchmark["group"] or "",
            contender=contender,
            seconds=seconds / info.get("items", 1),
            bytes=info.get("bytes"),
            yardstick=info.get("yardstick"),
            test=test,
            on_wall=on_wall,
            is_long=seconds > LONG_CALL,
            paced=tuple(info.get("paced", ()) if contender == ours else ()),
        )
        for contender, seconds in times.items()
    }


def measure(arguments, results):
    """Run pytest. Returns its exit status, and the entries."""
    command = [sys.executable, "-m", "pytest", "-q", *arguments]
    status = subprocess.call([*command, "--benchmark-quiet", f"--benchmark-json={results}"])
    return status, entries_of(read(results)) if results.exists() else {}
