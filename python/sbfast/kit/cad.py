"""Have the STEP files made in the background, where the extra `cad` is installed."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from sbfast.kit.hardware.solids import Solid, placed
from sbfast.kit.parts import stem
from sbfast.kit.plan import Plan
from sbfast.kit.step_files import Job, Placed
from sbfast.support.plain_text import printable

_LACKING = (
    "There are no STEP files, since they need build123d; install it with pip install '.[cad]' in "
    "the sbfast source folder."
)


class StepFiles:
    """Start it early, `send` it the plan, and take its `files` last."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._program, self._sent = folder, None, False
        if find_spec("build123d"):
            command = [sys.executable, "-m", "sbfast.kit.step_files", str(folder)]
            paths = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "PYTHONSAFEPATH": "1"}
            with (folder / "log").open("wb") as log:
                self._program = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=os.environ | paths
                )

    def send(self, plan: Plan) -> None:
        self._sent = bool(plan.hardware.made)
        if self._sent and self._program and self._program.stdin:
            (self._folder / "job").write_bytes(pickle.dumps(_job(plan)))
            self._program.stdin.close()  # which tells it that the job is there

    def files(self, notes: list[str]) -> dict[str, bytes]:
        if not self._sent:
            return {}
        if not self._program:
            notes.append(_LACKING)
            return {}
        if self._program.wait():
            cause = (self._folder / "log").read_text(errors="replace").strip().rpartition("\n")[2]
            notes.append(
                f"There are no STEP files, since build123d failed: {cause[:200] or 'it crashed'}."
            )
            return {}
        return {
            f"parts/{path.name}": path.read_bytes() for path in sorted(self._folder.glob("*.step"))
        }

    def stop(self) -> None:
        if self._program:
            with self._program:
                self._program.kill()


@contextmanager
def step_files() -> Iterator[StepFiles]:
    with tempfile.TemporaryDirectory() as folder:
        started = StepFiles(Path(folder))
        try:
            yield started
        finally:
            started.stop()


def _job(plan: Plan) -> Job:
    """In the pose in which every joint is at home."""
    hardware, kinematics, job = plan.hardware, plan.subject.kinematics, Job()
    pose = kinematics.poses(kinematics.home.clip(kinematics.low, kinematics.high)[None])

    def add(label: str, body: int, solid: Solid, file: str | None) -> None:
        link = np.vstack([pose.origin[body, 0], pose.rotation[body, 0].T])
        frame = np.vstack([placed(solid.frame[0], link), solid.frame[1:] @ link[1:]])
        own = Solid(solid.frame, solid.added, solid.cut)
        job.setdefault(printable(plan.design.body_names[body]), []).append(
            Placed(label, own, frame, file)
        )

    for made in hardware.made.values():
        name = Path(stem(hardware, made)).name
        add(name, made.body, made.solid, f"{name}.step")
    for bought in (each for fastened in hardware.fastened for each in fastened.bought):
        add(hardware.tags[bought.key], bought.body, bought.solid, None)
    return job
