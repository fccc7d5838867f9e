"""Run the benchmarks, read a run that pytest-benchmark saved, and keep the build that it timed."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from clock import LONG_CALL
from targets import ON_RODS, PEER, RELEASE

BUILDS = Path(__file__).resolve().parents[1] / ".benchmarks" / "builds"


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

    def better(self, other):
        """The quicker of this and another run's, if there is one."""
        return other if other and other.seconds < self.seconds else self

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


def measure(arguments, results, build=None):
    """Run pytest, on the installed sbfast or on a kept build. Returns its status, and the run."""
    command = [sys.executable, "-m", "pytest", "-q", *arguments, "--benchmark-quiet"]
    environment = dict(os.environ)
    if build:
        paths = str(BUILDS / build), environment.get("PYTHONPATH")
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    results.unlink(missing_ok=True)
    status = subprocess.call([*command, f"--benchmark-json={results}"], env=environment)
    return status, read(results) if results.exists() else {}


def keep_build(run, path):
    """Copy the sbfast that a run has timed, unless that is kept, and name it in the run's file."""
    package, digest = Path(run["package"]), hashlib.sha256()
    for file in sorted(package.rglob("*")):
        if file.is_file() and "__pycache__" not in file.parts:
            digest.update(file.name.encode() + file.read_bytes())
    build = digest.hexdigest()[:16]
    if not (BUILDS / build).exists():
        partial = BUILDS / f"{build}.{os.getpid()}"
        shutil.copytree(package, partial / package.name)
        partial.rename(BUILDS / build)
    path.write_text(json.dumps(run | {"build": build}))


def on_kept_build(saved, arguments, results):
    """A new run on the build of a saved one. It is empty if that is gone, or is not what ran."""
    build = str(saved.get("build"))
    if not (BUILDS / build).is_dir():
        return {}
    status, run = measure(arguments, results, build)
    # An editable install is imported whatever the path says.
    return run if not status and Path(run.get("package", "")).parent == BUILDS / build else {}
