"""Rows of cells from text with commas, tabs, semicolons or bars between them."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from boundbench.errors import InputError
from boundbench.readers.cells import looks_numeric
from boundbench.readers.formats.header import SAMPLE_ROWS, Row, is_long_header, is_named_header

# A comma comes last, as it may be the decimal mark of a file with any other.
_DELIMITERS = "\t;|,"
_DECLARED = re.compile(r'\s*"?sep=(.)"?[ \t]*\n', re.IGNORECASE)
# No text holds `_END`. Put on a last line, it shows whether an open quote swallowed the rest.
_END = "\0"


def delimiter_of(text: str) -> tuple[str | None, bool]:
    """The delimiter under which the text looks most like a table, and whether that is certain."""
    if declared := _DECLARED.match(text):
        return declared[1], True

    def fit(delimiter: str) -> tuple[bool, bool, int]:
        rows = [cells for _, cells in _sample(text, delimiter) if len(cells) > 1]
        numeric = sum(any(map(looks_numeric, cells[1:200])) for cells in rows)
        return any(map(is_long_header, rows)), any(map(is_named_header, rows)), numeric

    fits = {delimiter: fit(delimiter) for delimiter in _DELIMITERS}
    best = max(fits, key=fits.__getitem__)
    return best if any(fits[best]) else None, any(fits[best][:2])


def delimited_rows(name: str, text: str, delimiter: str) -> Iterator[Row]:
    """Each row that holds something, with the number of its first line."""
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row and row[-1].endswith(_END):
                if row != [_END]:
                    raise InputError(f"{name}, line {line}: a quote is left open")
                return
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}; is a quote left open?") from None


def _sample(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    try:
        # If this is the file's delimiter, reading the whole file will report the fault.
        rows.extend(islice(delimited_rows("", text[:2_000_000], delimiter), SAMPLE_ROWS))
    except InputError:
        return rows
    return rows
