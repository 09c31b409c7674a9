"""Writing files so that a reader never sees half of one, and a spreadsheet never runs one."""

import csv
import io
import re
import secrets
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from boundbench.errors import InputError

# In an output folder: the store of runs, and its table.
STORE, RESULTS = "runs.jsonl", "results.csv"

# A spreadsheet reads these as the start of a formula. Leading apostrophes are matched too, so
# that text which already looks protected reads back as it was.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


class Sheet(NamedTuple):
    """The content of a CSV file."""

    header: Sequence[str]
    rows: Iterable[Sequence[object]]


def writable_folder(folder: Path, role: str = "output folder") -> Path:
    """Create `folder` if need be, and check that a file can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to the {role} {str(folder)!r}: {cause}") from None
    return folder


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` once the block has written it."""
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table. None is an empty cell, and text goes through `protect_cell`."""
    text = io.StringIO()
    writer = csv.writer(text)
    protect = cache(protect_cell)  # a long table repeats its names
    for row in chain([header], rows):
        writer.writerow([protect(cell) if isinstance(cell, str) else cell for cell in row])
    write_text(path, text.getvalue())


def protect_cell(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def restore_cell(cell: str) -> str:
    """The inverse of `protect_cell`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
