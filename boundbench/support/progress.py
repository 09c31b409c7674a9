"""A progress bar, in a terminal or a notebook."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module

from rich import progress
from rich.console import Console

from boundbench.support.text import printable

# Called with a few words on each finished piece of work.
Advance = Callable[[str], None]
# Called with the amount of work, and the amount already done.
Progress = Callable[[int, int], AbstractContextManager[Advance]]

_REDRAW_SECONDS = 0.5


def progress_bar(
    total: int, done: int = 0, *, logs: bool = True
) -> AbstractContextManager[Advance]:
    """With `logs`, each finished piece gets a line where there is no screen, as in Docker."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return _in_notebook(total, done) if hasattr(shell, "kernel") else _in_text(total, done, logs)


@contextmanager
def _in_text(total: int, done: int, logs: bool) -> Iterator[Advance]:
    console = Console(stderr=True)
    bar = progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=1 / _REDRAW_SECONDS,
        disable=not console.is_terminal,
    )
    task = bar.add_task("", total=total, completed=done)

    def advance(words: str) -> None:
        bar.update(task, advance=1, description=printable(words))
        if logs and not console.is_terminal:
            line = f"[{int(bar.tasks[0].completed)}/{total}] {printable(words)}"
            print(line, file=sys.stderr, flush=True)

    with bar:
        yield advance


@contextmanager
def _in_notebook(total: int, done: int) -> Iterator[Advance]:
    """Plain HTML, which needs no widget extension."""

    def content(words: str) -> dict[str, str]:
        text = f"{done}/{total} {printable(words)}".rstrip()
        bar = f'<progress value="{done}" max="{total}"></progress>'
        return {"text/html": f"{bar} <code>{html.escape(text)}</code>", "text/plain": text}

    shown = import_module("IPython.display").display(content(""), raw=True, display_id=True)
    drawn = 0.0

    def advance(words: str) -> None:
        nonlocal done, drawn
        done += 1
        if time.monotonic() - drawn > _REDRAW_SECONDS:
            drawn = time.monotonic()
            shown.update(content(words), raw=True)

    try:
        yield advance
    finally:
        shown.update(content(""), raw=True)
