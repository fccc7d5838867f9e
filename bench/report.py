"""Run the benchmarks and print the ratios, compare with a saved run, or show a trend.

python bench/report.py --save before.json
python bench/report.py --compare before.json
python bench/report.py --trend runs/

Other arguments go to pytest, such as -m kernel_target or -m "not large".
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from rich.console import Console
from rich.table import Table
from targets import LONG_CALL, TARGETS, Entry

HERE = Path(__file__).parent
RETRIES = 4  # of what seems slower; a process can be unlucky in its memory, or in its neighbours
BARS = "▁▂▃▄▅▆▇█"
MOST_COLUMNS = 8  # runs whose figures a trend shows; its bars show all


def read(path):
    return json.loads(Path(path).read_text() or "{}")


def entries_of(run):
    """Each contender's best time. Other work on the machine can only ever add to it."""
    entries = {}
    for each in run.get("benchmarks", []):
        info, test = each["extra_info"], each["fullname"].rsplit("/", 1)[-1]
        name = test.replace(".py::test_", ": ").removeprefix("test_")
        ours, race = info.get("contender", name), info.get("race", {})
        own = {ours: each["stats"]["min"]} if "contender" in info or not race else {}
        on_wall = each.get("options", {}).get("timer") == "perf_counter" and bool(own)
        for contender, seconds in (own | race).items():
            figures = seconds / info.get("items", 1), info.get("bytes"), info.get("yardstick")
            paced = tuple(info.get("paced", ()) if contender == ours else ())
            kind = test, on_wall, seconds > LONG_CALL, paced
            key = f"{name} {contender}" if race else name
            entries[key] = Entry(each["group"] or "", contender, *figures, *kind)
    return entries


def measure(arguments, results):
    """Run pytest. Returns its exit status, and the entries."""
    command = [sys.executable, "-m", "pytest", "-q", *arguments]
    status = subprocess.call([*command, "--benchmark-quiet", f"--benchmark-json={results}"])
    return status, entries_of(read(results)) if results.exists() else {}


def duration(seconds):
    unit, size = next(
        (pair for pair in (("s", 1), ("ms", 1e-3), ("us", 1e-6)) if seconds >= pair[1]),
        ("ns", 1e-9),
    )
    return f"{seconds / size:.3g} {unit}"


def table(title, columns, rows):
    shown = Table(*columns, title=title, title_justify="left", box=None, pad_edge=False)
    for row in rows:
        shown.add_row(*row)
    if shown.rows:
        console = Console(markup=False, highlight=False)
        console.width = console.width if console.is_terminal else 160
        console.print(shown, "")


def print_ratios(entries):
    rows = []
    for work in dict.fromkeys(entry.work for entry in entries.values()):
        group = sorted((e for e in entries.values() if e.work == work), key=lambda e: e.seconds)
        for entry in group:
            ratio = f"{entry.seconds / group[0].seconds:.2f}" if work and len(group) > 1 else ""
            shown = work if entry is group[0] else ""
            rows.append((shown, entry.contender, duration(entry.seconds), ratio))
    table("Times for one item", ("Work", "By", "Time", "Over the best"), rows)


def print_targets(entries):
    rows = []
    for target in TARGETS:
        if (figure := target.measure(entries.values())) is not None:
            alone = duration if target.field == "seconds" else lambda size: f"{size / 1e6:.0f} MB"
            show, wanted = "{:.2f}x".format if target.below else alone, ""
            if target.limit is not None:
                wanted = f"{'at least' if target.at_least else 'at most'} {show(target.limit)}"
            verdict = "MISSED" if target.is_missed(entries.values()) else ""
            rows.append((target.work, target.what, show(figure), wanted, verdict))
    table("Targets", ("Work", "Figure", "Measured", "Target", ""), rows)


def change(name, entries, saved):
    """A time over the saved one, on an equal machine, and what tells the machine's speed."""
    now, then = entries[name], saved[name]
    if now.paced and then.paced:
        return statistics.median(now.paced) / statistics.median(then.paced), "the yardstick"
    peers = [
        entry.seconds / saved[other].seconds
        for other, entry in entries.items()
        if entry.is_peer and entry.test == now.test and other in saved
        if now.is_long or not entry.is_long
    ]
    yardstick = [now.yardstick / then.yardstick] if now.yardstick and then.yardstick else []
    by = "its peers" if peers else "the yardstick" if yardstick else "nothing"
    return now.seconds / then.seconds / statistics.median(peers + yardstick or [1]), by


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


def retried(entries, saved, allowed, results):
    """The entries, with further runs for what seems slower."""
    for _ in range(RETRIES):
        works = {target.work for target in lost_targets(entries, saved, allowed)}
        slower = {name for name, ratio in changes(entries, saved).items() if ratio > 1 + allowed}
        doubted = {own.test for name, own in entries.items() if name in slower or own.work in works}
        if not doubted:
            break
        again = measure([HERE / test for test in sorted(doubted)], results)[1]
        entries = {name: entry.joined(again.get(name)) for name, entry in entries.items()}
    return entries


def compare(entries, saved, allowed):
    """Returns whether sbfast lost ground, or the runs have nothing in common."""
    ratios, rows = changes(entries, saved), []
    for name, ratio in ratios.items():
        times = (duration(run[name].seconds) for run in (saved, entries))
        verdict = "SLOWER" if ratio > 1 + allowed else ""
        rows.append((name, *times, change(name, entries, saved)[1], f"{ratio - 1:+.0%}", verdict))
    table("Against the saved run", ("Benchmark", "Saved", "Now", "Beside", "Change", ""), rows)
    if not ratios:
        print("The saved run has none of these benchmarks in CPU time.", file=sys.stderr)
    return not ratios or max(ratios.values()) > 1 + allowed


def print_trend(paths):
    """Each benchmark against the first run that has it. Returns whether there is any."""
    files = [own for path in paths for own in (path.rglob("*.json") if path.is_dir() else [path])]
    dated = sorted(((read(own), own) for own in files), key=lambda it: it[0].get("datetime", ""))
    runs = [entries_of(run) for run, _ in dated]
    ratios = {}
    for first, base in enumerate(runs):
        new = [name for name in changes(base, base) if name not in ratios]
        later = [changes(run, base) for run in runs[first:]] if new else []
        ratios |= {name: [None] * first + [each.get(name) for each in later] for name in new}
    rows = []
    for name, own in ratios.items():
        known = [ratio for ratio in own if ratio]
        step = max(max(known) - min(known), 0.35) / (len(BARS) - 1)  # noise must look flat
        bars = "".join(BARS[round((it - min(known)) / step)] if it else " " for it in own)
        rows.append((name, bars, *(f"{it - 1:+.0%}" if it else "" for it in own[-MOST_COLUMNS:])))
    columns = (path.stem[:12] for _, path in dated[-MOST_COLUMNS:])
    table(f"Time over {len(runs)} runs, the oldest first", ("Benchmark", "Trend", *columns), rows)
    return bool(rows)


def arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--save", metavar="FILE", type=Path, help="keep this run")
    parser.add_argument(
        "--load", metavar="FILE", type=Path, help="show a kept run, and run nothing"
    )
    parser.add_argument(
        "--compare", metavar="FILE", type=Path, help="exit 1 if slower, beside the peers, than then"
    )
    parser.add_argument(
        "--trend", metavar="PATH", type=Path, nargs="+", help="show kept runs, or folders of them"
    )
    parser.add_argument("--allow", type=float, default=20, help="per cent slower that passes (20)")
    return parser


def main():
    parser = arguments()
    options, for_pytest = parser.parse_known_args()
    allowed, status = options.allow / 100, 0
    try:
        if options.trend:
            return 0 if print_trend(options.trend) else parser.error("those hold no benchmarks")
        saved = entries_of(read(options.compare)) if options.compare else {}
        entries = options.load and entries_of(read(options.load))
    except (OSError, ValueError, KeyError, AttributeError) as error:
        parser.error(f"cannot read the saved run: {error}")
    if not options.load:
        with tempfile.TemporaryDirectory() as folder:
            results = Path(folder, "run.json")
            if options.save:
                options.save.parent.mkdir(parents=True, exist_ok=True)
            status, entries = measure([HERE, *for_pytest], options.save or results)
            if saved and not status:
                entries = retried(entries, saved, allowed, results)
    print_ratios(entries)
    print_targets(entries)
    slower = options.compare and compare(entries, saved, allowed)
    return status or int(bool(slower or lost_targets(entries, saved, allowed)))


if __name__ == "__main__":
    sys.exit(main())
