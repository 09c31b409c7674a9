"""Tables, JSON and progress bars. Users' text is printed as it is, never read as markup."""

import json
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text


def note(message: str) -> None:
    """Tell the user something, on standard error, so that `--json` output stays alone."""
    print(message, file=sys.stderr, flush=True)


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, left: Collection[int] = (0,)
) -> None:
    """Print a table whose columns are right-aligned, except those numbered in `left`."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, title in enumerate(header):
        table.add_column(Text(title), justify="left" if index in left else "right")
    for row in rows:
        table.add_row(*map(Text, row))
    # Wider than any table: a narrow terminal should wrap a line, not cut digits from it.
    Console(width=10_000).print(table)


@contextmanager
def progress_bar(total: int, done: int = 0) -> Iterator[Callable[[str], None]]:
    """Yield a function to call with a few words on each finished piece of work.

    Without a terminal, as in a log or under `docker run`, each call prints a line.
    """
    console = Console(stderr=True)
    bar = progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=2,
        disable=not console.is_terminal,
    )
    task = bar.add_task("", total=total, completed=done)

    def advance(words: str) -> None:
        bar.update(task, advance=1, description=words)
        if not console.is_terminal:
            note(f"[{int(bar.tasks[0].completed)}/{total}] {words}")

    with bar:
        yield advance
