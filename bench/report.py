"""Run the benchmarks and print the ratios, compare with a saved run, or show a trend.

python bench/report.py --save before.json
python bench/report.py --compare before.json
python bench/report.py --trend runs/

It exits with 1 if a target is missed, or if a comparison finds sbfast slower.
Other arguments go to pytest, such as -m kernel_target or -m "not large".
"""

import argparse
import sys
import tempfile
from pathlib import Path

from rich.console import Console
from rich.table import Table
from runs import entries_of, measure, read
from targets import TARGETS
from tracking import change, changes, lost_targets, retried, trends

HERE = Path(__file__).parent
BARS = "▁▂▃▄▅▆▇█"
LEAST_SPAN = 0.35  # of the bars, from lowest to highest, so that noise looks flat
MOST_COLUMNS = 8  # runs whose figures a trend shows; its bars show all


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


def bars(ratios):
    known = [ratio for ratio in ratios if ratio]
    step = max(max(known) - min(known), LEAST_SPAN) / (len(BARS) - 1)
    return "".join(BARS[round((ratio - min(known)) / step)] if ratio else " " for ratio in ratios)


def print_trend(paths):
    """Each benchmark against the first run that has it. Returns whether there is any."""
    files = [own for path in paths for own in (path.rglob("*.json") if path.is_dir() else [path])]
    dated = sorted(((read(own), own) for own in files), key=lambda it: it[0].get("datetime", ""))
    runs, rows = [entries_of(run) for run, _ in dated], []
    for name, ratios in trends(runs).items():
        figures = (f"{ratio - 1:+.0%}" if ratio else "" for ratio in ratios[-MOST_COLUMNS:])
        rows.append((name, bars(ratios), *figures))
    columns = (path.stem[:12] for _, path in dated[-MOST_COLUMNS:])
    table(f"Time over {len(runs)} runs, the oldest first", ("Benchmark", "Trend", *columns), rows)
    return bool(rows)


def measured(for_pytest, save, saved, allowed):
    """pytest's exit status, and the entries. Only the first pass is saved."""
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder, "run.json")

        def run_again(tests):
            return measure([HERE / test for test in tests], results)[1]

        if save:
            save.parent.mkdir(parents=True, exist_ok=True)
        status, entries = measure([HERE, *for_pytest], save or results)
        if saved and not status:
            entries = retried(entries, saved, allowed, run_again)
    return status, entries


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
        status, entries = measured(for_pytest, options.save, saved, allowed)
    print_ratios(entries)
    print_targets(entries)
    slower = options.compare and compare(entries, saved, allowed)
    return status or int(bool(slower or lost_targets(entries, saved, allowed)))


if __name__ == "__main__":
    sys.exit(main())
