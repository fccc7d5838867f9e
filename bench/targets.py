"""The speed targets, in terms of the labels that the fixtures give."""

import re
from typing import NamedTuple

PEER, RELEASE = "CasADi.*|JAX|SciPy|NumPy", "commit 475960d"
ON_RODS = "commit ed8c250"  # its search with shapes put each hole on a rod
CPP, WORKSPACE, NUMBA = "sbfast C++", "sbfast workspace", "sbfast numba"
_CPP = re.escape(CPP)

EVALUATIONS = [
    *((n, 1000) for n in (3, 4, 5, 6, 8, 10, 12)),
    *((n, 100) for n in (16, 20, 30)),
    *((n, 1) for n in (3, 10, 20, 30)),
]
"""Links and batch. Below 30 links most of a single call's time is Python's, so it has no target."""

ROBOTS = [
    *("so101-shapes.toml", "ur5-shapes.toml", "panda-shapes.toml", "so101_new_calib.urdf"),
    *("ur5_robot.urdf", "panda.urdf", "gello_yam_active.urdf", "factr_teleop_franka.urdf"),
    *("iiwa14.xml", "dobot_mg400.urdf", "z1", "kinova", "xarm7", "ur10_robot"),
]
"""Files beside the checkout, and with no suffix, arms of example-robot-data."""

ARMS = ["so101", "so100", "ur3_robot", "ur5_robot", "ur10_robot", "panda", "xarm7", "z1", "kinova"]
"""Of example-robot-data, fitted on their meshes."""

MEDIAN_ARM = "fit on meshes, the median arm"

SPATIAL_ARMS, SPRING_KINDS = ["UR5", "Panda", "20 joints"], ["ideal", "real"]


def spatial_work(arm, kind, job):
    return f"{arm}, {kind} springs, {job}"


def arm_work(arm):
    return f"fit {arm} on its meshes"


def evaluation_work(n, batch):
    return f"evaluate n={n}" + (", one item" if batch == 1 else "")


class Target(NamedTuple):
    """The best of the contenders that match `above`, over the best that match `below`, if any."""

    work: str
    what: str
    above: str
    below: str | None
    limit: float | None = None
    at_least: bool = False
    field: str = "seconds"

    def measure(self, entries):
        def best(pattern):
            own = [e for e in entries if e.work == self.work and re.fullmatch(pattern, e.contender)]
            return min((getattr(entry, self.field) for entry in own), default=None)

        above, below = best(self.above), best(self.below) if self.below else 1
        return above / below if above and below else None

    def is_missed(self, entries, margin=1):
        if self.limit is None or (figure := self.measure(entries)) is None:
            return False
        return figure < self.limit * margin if self.at_least else figure > self.limit / margin


def _evaluation(n, batch):
    work, judged = evaluation_work(n, batch), batch > 1 or n == 30
    yield Target(work, "CasADi / evaluate", PEER, _CPP, 1 if judged else None, True)
    yield Target(
        work, "CasADi / workspace", PEER, WORKSPACE, 2 if judged and n >= 10 else None, True
    )
    yield Target(work, "split CasADi / workspace", "split CasADi", WORKSPACE)
    yield Target(work, "evaluate / copy of its bytes", _CPP, "copy")
    yield Target(work, "workspace / copy of its bytes", WORKSPACE, "split copy")


def _spatial(arm, kind):
    yield Target(spatial_work(arm, kind, "a batch"), "CasADi / evaluate", PEER, _CPP, 1, True)
    for job in ("one call", "a Hessian"):
        yield Target(spatial_work(arm, kind, job), "workspace / CasADi", WORKSPACE, PEER, 3)


def _growth(work, field):
    what = f"{'time' if field == 'seconds' else 'memory'} at n=1000 / n=100"
    return Target(work, what, ".*n=1000", ".*n=100", 150, field=field)


def _search(work, faster):
    yield Target(work, f"{RELEASE} / now", RELEASE, _CPP, faster, at_least=True)
    yield Target(work, "memory", _CPP, None, 5e8, field="bytes")


def _on_meshes(work):
    yield Target(work, f"{ON_RODS} / now", ON_RODS, _CPP)
    yield Target(work, "memory", _CPP, None, 1e9, field="bytes")


def _minimise(work):
    yield Target(work, "best peer / C++", PEER, _CPP, 20, at_least=True)
    yield Target(work, "numba / C++", NUMBA, _CPP, 3)


TARGETS = [
    *(target for size in EVALUATIONS for target in _evaluation(*size)),
    *(own for arm in SPATIAL_ARMS for kind in SPRING_KINDS for own in _spatial(arm, kind)),
    Target("evaluate n=100, other peers", "evaluate / copy of its bytes", _CPP, "copy", 1.5),
    *(Target(f"evaluate n={n}, other peers", "numba / C++", NUMBA, _CPP, 3) for n in (30, 100)),
    Target("set-up n=100", "time", _CPP, None, 0.02),
    Target("solve lin-arm", "CasADi / C++", PEER, _CPP, 8, at_least=True),
    Target("solve lin-arm", "numba / C++", NUMBA, _CPP, 3),
    Target("solve on threads", "one thread / two", ".* on 1", ".* on 2", 1.8, at_least=True),
    Target("solve 100 links", "time", _CPP, None, 10),
    *(
        Target(f"operator n=1000, {backend}", f"{product} / residual", product, "residual", 5)
        for backend in ("cpp", "numba")
        for product in ("product", "transposed product")
    ),
    Target("solve 1,000 links", "memory", _CPP, None, 1e9, field="bytes"),
    _growth("assembly and residual", "seconds"),
    _growth("assembly and residual", "bytes"),
    *(target for kind in ("ideal", "real") for target in _minimise(f"minimise, {kind}")),
    *(own for job in ("design", "fit") for name in ROBOTS for own in _search(f"{job} {name}", 10)),
    *_search("fit tree", 10),
    Target("fit tree", "time", _CPP, None, 10),
    *_search("study palletiser", 3),
    *(target for arm in ARMS for target in _on_meshes(arm_work(arm))),
    Target(MEDIAN_ARM, f"{ON_RODS} / now", ON_RODS, _CPP, 5, at_least=True),
    Target("import sbfast", "time", _CPP, None, 0.3),
    Target("sbfast solve", "time", _CPP, None, 1),
]
