"""Which numbers of springs to explore, in which order, and which results to offer."""

import numpy as np

from sbfast.kernels import descent as col
from sbfast.mechanics.stored import load_moments
from sbfast.model.mechanism import Mechanism
from sbfast.model.values import Array
from sbfast.optimise.minimise import ROOT, Options, Settled, least_effort, minimise, survey
from sbfast.optimise.rig import Rig
from sbfast.optimise.terms import LoadLeft, StoredEnergy
from sbfast.optimise.variables import Site, site_of, sites_of, within_bounds
from sbfast.search.explorer import BETTER, Explorer, without_one
from sbfast.search.goal import Stage
from sbfast.support.progress import Progress

_SPARE_SPRINGS = 3  # tried beyond the fewest that could be exact
_USUAL_MOST = 6
_WORTH_A_SPRING = 0.02  # of the load, where no number of springs is asked for
BUILDERS_THRIFT = 0.2  # where none is: storing the load's energy once more must cut a tenth
_IDLE_ROUNDS = 2  # without a saving, after which the least energy is taken as found
_NEARLY = 0.2  # of some joints' load
_MOST_ROUNDS, _PARENTS = 8, 4


def fewest_springs(mechanism: Mechanism) -> int:
    """A proved lower bound for exact balance: on a planar tree, one spring a loaded link."""
    moments, still = load_moments(mechanism), any(np.ptp(x.travel) == 0 for x in mechanism.links)
    if moments is None or still or mechanism.elastic():
        return 1
    return max(int((np.abs(moments) > 1e-7 * np.abs(moments).max()).sum()), 1)


def exact_in_part(rig: Rig, trial: Array) -> Array:
    """Springs that nearly balance their own joints are made exact there.

    A search weighs effort by all the load left, so a lift's would keep its arm a little off.
    """
    crossed, trial = rig.tables.crossed[sites_of(trial)] > 0, trial.copy()
    before, after = rig.tables.loads[:, : len(rig.even)], survey(rig, trial[None])[0][0]
    for own in np.unique(np.linalg.matrix_power(crossed @ crossed.T, len(trial)), axis=0):
        joints = crossed[own].any(axis=0)
        apart = (rig.variables.peaks[~joints] > ROOT).any()
        if apart and np.linalg.norm(after[joints]) < _NEARLY * np.linalg.norm(before[joints]):
            loads = (before.T * joints) * rig.variables.scale / rig.variables.levers
            alone, terms = Rig(rig.variables, rig.even, loads=loads), (LoadLeft(), StoredEnergy())
            start = minimise(alone, trial[None, own], terms, Options(0))
            found = minimise(alone, start.trials, terms, Options(40, 1e-2))
            found = least_effort(alone, found) if found.left[0] < ROOT else found
            if found.left[0] < ROOT and found.effort[0] < 2 * start.effort[0]:
                trial[own] = found.trials[0]
    return trial


class Plan:
    def __init__(self, explorer: Explorer, progress: Progress) -> None:
        self.explorer, self.progress = explorer, progress
        self.fewest = fewest_springs(explorer.goal.variables.mechanism)
        self.most = max(self.fewest + _SPARE_SPRINGS, _USUAL_MOST)

    def _settle(self, trials: Array, steps: int, stall: float, price: float = 0.0) -> Settled:
        options = Options(steps, stall, price)
        return minimise(self.explorer.goal.rig, trials, [LoadLeft(), StoredEnergy()], options)

    def _seek_roots(self, *starts: Array) -> None:
        """Follow the starts to roots at any cost in energy."""
        found = self._settle(np.concatenate(starts), 120, 1e-3)
        self.explorer.keep(found.take(found.left < ROOT))

    def _again(self, trials: Array, most: int) -> Array:
        """Random starts on the layouts of these trials."""
        layouts = self.explorer.layouts_of(trials)
        return self.explorer.started(
            np.repeat(layouts, np.clip(most // len(trials), 1, 24), axis=0)
        )

    def exact_count(self, budget: int | None = None) -> int | None:
        """The fewest springs found so far to balance exactly."""
        counts = [n for n in self.explorer.pools if 0 < n <= (budget or n)]
        return min(filter(self.explorer.has_root, counts), default=None)

    def descend_from(self, design: Mechanism) -> None:
        """Bring a constructed design inside the limits, and take springs off while it is exact."""
        explorer, variables = self.explorer, self.explorer.goal.variables
        rows = []
        for spring in design.springs[len(variables.mechanism.springs) :]:
            if design.body(spring.from_) > design.body(spring.to):
                spring = type(spring)(spring.to, spring.from_, spring.k, spring.b, spring.a)
            site: Site = site_of(design, spring)
            if site not in variables.sites or spring.free_length:
                return
            rows.append(variables.ideal[variables.sites.index(site)].copy())
            rows[-1][col.X : col.LOW] = variables.encoded(spring)[col.X : col.LOW]
        if not (count := len(rows)):
            return
        start = within_bounds(np.array([rows]))
        self._seek_roots(start, self._again(start, 16))
        while count > self.fewest and explorer.has_root(count):
            self.progress("taking springs off", 0, 1)
            count, fewer = count - 1, without_one(explorer.roots(count).trials[:3])
            self._seek_roots(fewer, self._again(fewer, explorer.capacity(count) // 3))

    def find_exact(self, budget: int | None) -> int | None:
        explorer = self.explorer
        most = self.most if budget is None else budget
        for count in range(self.fewest, min(most, self.most) + 1):
            self.progress("seeking exact designs", count - self.fewest, most - self.fewest + 1)
            explorer.explore(count)
            if not explorer.has_root(count):
                self._seek_roots(explorer.pools[count].trials[:8])
            if explorer.has_root(count):
                break
        return self.exact_count(budget)

    def _race_for_energy(self, trials: Array, effort: float) -> None:
        """Race the starts for the root of least effort; `effort` is what is to be beaten."""
        price = 1e-3 / max(effort, 1.0) ** 2
        found = self._settle(trials, 20, 1e-3, price)
        for share in (0.3, 0.1):
            order = np.argsort(found.left**2 / 2 + price * found.effort, kind="stable")
            trials_left, price = (
                found.trials[order[: max(int(share * len(trials)), 16)]],
                price / 30,
            )
            found = self._settle(trials_left, 25, 1e-4, price)
        found = self._settle(found.trials, 30, 1e-2)
        self.explorer.keep(found.take(found.left < ROOT))

    def _economise(self, count: int, thorough: bool) -> None:
        explorer, room = self.explorer, self.explorer.capacity(count) // 2
        self.progress(f"least energy with {count} springs", 0, 1)
        if explorer.has_root(count - 1):
            # Each has a race of its own, or the best with an idle spring added would win them all.
            roots = explorer.roots(count - 1)
            different = np.diff(np.log(roots.effort), prepend=-np.inf) > 1 - BETTER
            for parent in (parents := roots.trials[different][:_PARENTS]):
                starts = explorer.grown(parent[None], 2 * room // (len(parents) + 1))
                self._race_for_energy(starts, self._effort(count - 1))
        if not explorer.has_root(count):
            return
        idle = 0
        for _ in range(_MOST_ROUNDS if thorough and count > 1 else 0):
            before = self._effort(count)
            swapped = explorer.swapped(count, room)
            again = self._again(explorer.roots(count).trials[:8], room // 2)
            self._race_for_energy(np.concatenate([swapped, again]), before)
            idle = 0 if self._effort(count) < BETTER * before else idle + 1
            if idle == _IDLE_ROUNDS:
                break
        explorer.keep(least_effort(explorer.goal.rig, explorer.roots(count).take(slice(6))))

    def _effort(self, count: int) -> float:
        return float(self.explorer.pools[count].effort[0])

    def exact_designs(self, count: int, budget: int | None, wanted: int) -> list[Settled]:
        """The fewest springs, or up to `budget` for as long as each further one saves energy."""
        explorer = self.explorer
        self._economise(count, True)
        while budget is not None and count < budget:
            self._economise(count + 1, True)
            if not self._saves_energy(count):
                break
            count += 1
        offered = [explorer.roots(count)]
        if budget is None and offered[0].size < wanted:
            self._economise(count + 1, False)
            if self._saves_energy(count):
                more = explorer.roots(count + 1)
                offered.append(more.take(more.effort < BETTER * self._effort(count)))
        return offered

    def _saves_energy(self, count: int) -> bool:
        better = self.explorer.has_root(count + 1)
        return better and self._effort(count + 1) < BETTER * self._effort(count)

    def partial_designs(self, budget: int | None) -> list[Settled]:
        """The best layouts within `budget`; with none, the best of each worthwhile number."""
        explorer, most, useful = self.explorer, budget or self.most, [1]
        if budget is None:
            explorer.goal.thrift = BUILDERS_THRIFT
        for count in range(1, most + 1):
            self.progress("least load left", count - 1, most)
            explorer.explore(count)
            explorer.keep(explorer.goal.descend(explorer.pools[count].trials[:8], Stage(200, 1e-6)))
            before, after = explorer.best(useful[-1]), explorer.best(count)
            if after < (BETTER * before if budget else before - _WORTH_A_SPRING):
                useful.append(count)
            elif count >= useful[-1] + 2 or (not budget and before < _WORTH_A_SPRING):
                break
        if explorer.best(useful[-1]) > BETTER * explorer.best(0):
            return []
        if budget:
            best = explorer.pools[useful[-1]]
            return [best.take(np.argsort(best.left[:8], kind="stable"))]
        return [explorer.pools[count].take(slice(1)) for count in reversed(useful)]
