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
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.table import Table
from runs import entries_of, keep_build, measure, on_kept_build, read
from targets import TARGETS
from tracking import Comparison, change, quicker_of, trends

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


def print_comparison(comparison):
    entries, saved, rows = comparison.entries, comparison.saved, []
    for name, ratio in comparison.ratios.items():
        times = (duration(run[name].seconds) for run in (saved, entries))
        beside, again = change(name, entries, saved)[1], str(comparison.rematches(name) or "")
        verdict = "SLOWER" if name in comparison.slower() else ""
        rows.append((name, *times, beside, again, f"{ratio - 1:+.0%}", verdict))
    columns = "Benchmark", "Saved", "Now", "Beside", "Reruns", "Change", ""
    table("Against the saved run", columns, rows)
    if not rows:
        print("The saved run has none of these benchmarks in CPU time.", file=sys.stderr)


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


def first_pass(for_pytest, save, results):
    """pytest's exit status, and the run."""
    status, run = measure([HERE, *for_pytest], results)
    if save and run:
        if tests := sorted({HERE / entry.test for entry in entries_of(run).values()}):
            # One unlucky process, once saved, would hide a loss from every later comparison.
            run = quicker_of(run, measure([*tests, "-m", "not large"], results)[1])
        save.parent.mkdir(parents=True, exist_ok=True)
        keep_build(run, save)
    return status, run


def run_both(saved, results, tests):
    tests = [HERE / test for test in tests]
    then = on_kept_build(saved, tests, results)
    if not then:
        print("The saved run's build cannot be run, so its saved times stand.", file=sys.stderr)
    return entries_of(measure(tests, results)[1]), entries_of(then)


def judged(run, saved, allowed, rerun):
    """Print the tables. Returns whether all is well."""
    entries = entries_of(run)
    if saved is None:
        print_ratios(entries)
        print_targets(entries)
        return not any(target.is_missed(entries.values()) for target in TARGETS)
    comparison = Comparison(entries, entries_of(saved), allowed)
    if rerun:
        comparison.settle(rerun)
    print_ratios(comparison.entries)
    print_targets(comparison.entries)
    print_comparison(comparison)
    return bool(comparison.ratios) and not (comparison.slower() or comparison.lost_targets())


def arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--save", metavar="FILE", type=Path, help="keep this run and its build")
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
    try:
        if options.trend:
            return 0 if print_trend(options.trend) else parser.error("those hold no benchmarks")
        saved, run = (read(path) if path else None for path in (options.compare, options.load))
        for each in filter(None, (saved, run)):
            entries_of(each)  # a faulty file is refused before anything runs
    except (OSError, ValueError, KeyError, AttributeError, TypeError) as error:
        parser.error(f"cannot read the saved run: {error}")
    with tempfile.TemporaryDirectory() as folder:
        results, status, rerun = Path(folder, "run.json"), 0, None
        if run is None:
            status, run = first_pass(for_pytest, options.save, results)
            rerun = None if status else partial(run_both, saved, results)
        well = judged(run, saved, options.allow / 100, rerun)
    return status or int(not well)


if __name__ == "__main__":
    sys.exit(main())
