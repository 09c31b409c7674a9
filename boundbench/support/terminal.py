"""Tables, text and JSON. Users' text is printed as it is, never read as markup."""

import json
import os
import sys
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from textwrap import TextWrapper
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

# Between two columns of a table.
_GAP = 2
_UNLIMITED = 100_000


def note(message: str) -> None:
    """Tell the user something, on standard error, so that `--json` output stays alone."""
    # In a log, a note stays one line that can be searched for.
    width = _width(sys.stderr) if sys.stderr.isatty() else _UNLIMITED
    sys.stderr.write(f"{_wrapped(message, width)}\n")
    sys.stderr.flush()


def say(text: str) -> None:
    """Print running text, broken between words where the terminal would break it inside one."""
    print(_wrapped(text, _width(sys.stdout)))


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, left: Collection[int] = (0,)
) -> None:
    """Print a table whose columns are right-aligned, except those numbered in `left`.

    No word or number is cut. In a terminal that is too narrow, the headings and texts wrap; if
    that is not enough, the last columns follow in a table of their own, with the first again.
    """
    columns = [list(column) for column in zip(header, *rows, strict=True)]
    room = _width(sys.stdout)
    # From the most generous: nothing wraps, the heading does, and texts do too.
    whole = [max(map(cell_len, each)) for each in columns]
    unbroken = [max([*map(cell_len, each[1:]), _longest_word(each[:1])]) for each in columns]
    least = [_longest_word(each) if i in left else unbroken[i] for i, each in enumerate(columns)]
    for number, part in enumerate(_parts(least, room)):
        chosen = {index: least[index] for index in part}
        spare = room - sum(chosen.values()) - _GAP * (len(part) - 1)
        for wanted in (unbroken, whole):
            for index in part:
                more = max(min(wanted[index] - chosen[index], spare), 0)
                chosen[index] += more
                spare -= more
        if number:
            print()
        _print_columns([(columns[index], width, index in left) for index, width in chosen.items()])


def _parts(widths: list[int], room: int) -> list[list[int]]:
    """The columns in groups that fit, each of which starts with the first."""
    parts = [[0]]
    for index in range(1, len(widths)):
        taken = sum(widths[each] + _GAP for each in parts[-1])
        if taken + widths[index] > room and len(parts[-1]) > 1:
            parts.append([0])
        parts[-1].append(index)
    return parts


def _print_columns(columns: list[tuple[list[str], int, bool]]) -> None:
    """Each column comes with its width, and whether it is aligned to the left."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for cells, width, is_left in columns:
        table.add_column(Text(cells[0]), justify="left" if is_left else "right", width=width)
    for row in zip(*(cells[1:] for cells, _, _ in columns), strict=True):
        table.add_row(*map(Text, row))
    # The widths are settled, and Rich must not narrow them.
    Console(width=_UNLIMITED).print(table)


def _longest_word(cells: list[str]) -> int:
    return max((cell_len(word) for cell in cells for word in cell.split()), default=1)


def _width(stream: TextIO) -> int:
    """A pipe or a file has no width, unless COLUMNS gives one."""
    with suppress(KeyError, ValueError):
        if (columns := int(os.environ["COLUMNS"])) > 0:
            return columns
    with suppress(OSError, ValueError, AttributeError):
        return os.get_terminal_size(stream.fileno()).columns or 80
    return _UNLIMITED


def _wrapped(text: str, width: int) -> str:
    lines = []
    for line in text.split("\n"):
        indent = " " * (len(line) - len(line.lstrip(" ")) + 2)
        wrapper = TextWrapper(
            width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )
        lines.append(wrapper.fill(line) if len(line) > width else line)
    return "\n".join(lines)
