"""How sbfast's times have changed between runs, with the machine's own change taken out."""

import statistics
from collections import defaultdict

from runs import entries_of
from targets import TARGETS

DOUBTED = 0.5  # of what is allowed: noise can make a real loss look as small as that
MOST_REMATCHES = 5  # a process can be unlucky in its memory, or in its neighbours


def change(name, entries, saved):
    """A time over the saved one, on an equal machine, and what tells the machine's speed."""
    now, then = entries[name], saved[name]
    if now.paced and then.paced:
        return statistics.median(now.paced) / statistics.median(then.paced), "the yardstick"
    # The best of many short rounds finds the machine quieter than a long call ever does.
    peers = [
        entry.seconds / saved[other].seconds
        for other, entry in entries.items()
        if entry.is_peer and entry.test == now.test and other in saved
        if now.is_long or not entry.is_long
    ]
    yardstick = [now.yardstick / then.yardstick] if now.yardstick and then.yardstick else []
    if not peers and not yardstick:
        return now.seconds / then.seconds, "nothing"
    machine = statistics.median(peers + yardstick)
    return now.seconds / then.seconds / machine, "its peers" if peers else "the yardstick"


def changes(entries, saved):
    """Of sbfast's times. Wall time says too little of it, beside other work."""
    return {
        name: change(name, entries, saved)[0]
        for name, entry in entries.items()
        if name in saved and not (entry.is_peer or entry.on_wall or saved[name].on_wall)
    }


class Comparison:
    """A run against a saved one. What seems slower is settled by running both builds again.

    The first figures then count for nothing: they were picked out for being far apart.
    """

    def __init__(self, entries, saved, allowed):
        self.entries, self.saved, self.allowed = dict(entries), dict(saved), allowed
        self._first, self._again = changes(entries, saved), defaultdict(list)

    @property
    def ratios(self):
        return self._first | {name: statistics.median(own) for name, own in self._again.items()}

    def rematches(self, name):
        return len(self._again.get(name, ()))

    def slower(self, share=1.0):
        """The names that lost more than that share of what is allowed."""
        return [name for name, ratio in self.ratios.items() if ratio > 1 + share * self.allowed]

    def lost_targets(self):
        """Those missed now, which the saved build met with the allowance to spare."""
        steady = [entry for entry in self.entries.values() if not entry.on_wall]
        return [
            target
            for target in TARGETS
            if target.is_missed(steady)
            if not target.is_missed(self.saved.values(), 1 + self.allowed)
        ]

    def settle(self, run_both):
        """`run_both(tests)` gives new entries of this build, and of the saved one if it is kept."""
        for _ in range(MOST_REMATCHES):
            names, works = self.slower(DOUBTED), {target.work for target in self.lost_targets()}
            names += [name for name, entry in self.entries.items() if entry.work in works]
            if not names:
                return
            now, then = run_both(sorted({self.entries[name].test for name in names}))
            self._take(now, then)

    def _take(self, now, then):
        fresh = {name for name in then if name not in self._again}
        for name, ratio in changes(now, then or self.saved).items():
            self._again[name].append(ratio)
        for name, entry in now.items():
            self.entries[name] = entry.better(self.entries.get(name))
        for name, entry in then.items():
            self.saved[name] = entry if name in fresh else entry.better(self.saved.get(name))


def quicker_of(run, again):
    """The run, with each benchmark's record from the other where sbfast did better there."""
    others = {each["fullname"]: each for each in again.get("benchmarks", [])}

    def quicker(first):
        second = others.get(first["fullname"], first)
        ratios = changes(*(entries_of({"benchmarks": [each]}) for each in (second, first)))
        return second if ratios and statistics.geometric_mean(ratios.values()) < 1 else first

    return run | {"benchmarks": [quicker(each) for each in run["benchmarks"]]}


def trends(runs):
    """Each benchmark's time in every run over that in the first that has it, or else None."""
    ratios = {}
    for first, base in enumerate(runs):
        if new := [name for name in changes(base, base) if name not in ratios]:
            later = [changes(run, base) for run in runs[first:]]
            ratios |= {name: [None] * first + [run.get(name) for run in later] for name in new}
    return ratios
