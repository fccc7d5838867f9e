"""Tables, JSON and progress on the terminal."""

import json
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sbfast.support.plain_text import printable
from sbfast.support.progress import Progress, silent

_WIDTH = 100
_BETWEEN_COLUMNS = 2
_MOST_ROWS = 60


def say(text: str = "") -> None:
    """Print a paragraph: wrapped on a terminal, and on one line for other programs to search."""
    text = printable(text)
    if sys.stdout.isatty():
        width = min(shutil.get_terminal_size().columns, _WIDTH)
        text = textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False)
    print(text)


def print_json(result: Any) -> None:
    from sbfast.support.display import plain

    print(json.dumps(plain(result), indent=2, allow_nan=False))


def fits(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> bool:
    """Whether the table is narrow enough to read."""
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    return sum(widths) + _BETWEEN_COLUMNS * (len(widths) - 1) <= _WIDTH


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1, most: int = _MOST_ROWS
) -> None:
    """Print rows after an empty line. The first `left` columns are text, the others numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, heading in enumerate(headings):
        justify: Any = "left" if index < left else "right"
        table.add_column(Text(printable(heading)), justify=justify, overflow="fold")
    for row in rows[:most]:
        table.add_row(*(Text(printable(cell)) for cell in row))
    print()
    Console(width=None if sys.stdout.isatty() else 200).print(table)
    if len(rows) > most:
        say(f"... and {len(rows) - most:,} more rows; --json gives them all.")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar with the time left, on standard error and only where that is a terminal."""
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None)

        def show(stage: str, done: float, total: float) -> None:
            if stage != bar.tasks[0].description:
                bar.reset(task, description=stage)
            bar.update(task, completed=done, total=total)

        yield show
