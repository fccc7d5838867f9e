"""How sbfast's times have changed between runs, with the machine's own change taken out."""

import statistics

from targets import TARGETS

RETRIES = 4  # of what seems slower; a process can be unlucky in its memory, or in its neighbours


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


def lost_targets(entries, saved, allowed):
    """Those missed now. Of a saved run's, only such as it met with the allowance to spare."""
    steady = [entry for entry in entries.values() if not (saved and entry.on_wall)]
    return [
        target
        for target in TARGETS
        if target.is_missed(steady) and not target.is_missed(saved.values(), 1 + allowed)
    ]


def retried(entries, saved, allowed, run_again):
    """The entries, with further runs of what seems slower. `run_again` takes a list of tests."""
    for _ in range(RETRIES):
        works = {target.work for target in lost_targets(entries, saved, allowed)}
        slower = {name for name, ratio in changes(entries, saved).items() if ratio > 1 + allowed}
        doubted = {own.test for name, own in entries.items() if name in slower or own.work in works}
        if not doubted:
            break
        again = run_again(sorted(doubted))
        entries = {name: entry.joined(again.get(name)) for name, entry in entries.items()}
    return entries


def trends(runs):
    """Each benchmark's time in every run over that in the first that has it, or else None."""
    ratios = {}
    for first, base in enumerate(runs):
        if new := [name for name in changes(base, base) if name not in ratios]:
            later = [changes(run, base) for run in runs[first:]]
            ratios |= {name: [None] * first + [run.get(name) for run in later] for name in new}
    return ratios
