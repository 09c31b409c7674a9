"""Rows of cells from the sheets of an .xlsx workbook."""

import io
import warnings
import zipfile
from datetime import timedelta
from typing import Any

from boundbench.errors import InputError
from boundbench.readers.formats.header import Row
from boundbench.readers.grid import MAX_CELLS, UNCOMPUTED
from boundbench.support.decoding import MAX_BYTES


def is_archive(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def sheets_of(name: str, data: bytes, decimal: str | None) -> dict[str, list[Row]]:
    """The rows of each sheet that holds something, by its title."""
    sheets = {}
    computed = None
    for sheet in _load(name, data, data_only=False).worksheets:
        if sheet.max_row * sheet.max_column > MAX_CELLS:
            raise InputError(f"{name}: the sheet {sheet.title!r} is past {MAX_CELLS:,} cells")
        values = [list(row) for row in sheet.iter_rows(min_row=1, min_col=1, values_only=True)]
        formulas = [cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
        if formulas:
            computed = computed or _load(name, data, data_only=True)
            _put_results(values, [computed[sheet.title][cell.coordinate] for cell in formulas])
        for merged in sheet.merged_cells.ranges:
            for row in values[merged.min_row : merged.max_row]:
                row[merged.min_col - 1] = values[merged.min_row - 1][merged.min_col - 1]
        texts = ([_text(value, decimal or ".") for value in row] for row in values)
        if rows := [(line, cells) for line, cells in enumerate(texts, 1) if any(cells)]:
            sheets[sheet.title] = rows
    if not sheets:
        raise InputError(f"{name}: the workbook is empty")
    return sheets


def _load(name: str, data: bytes, *, data_only: bool) -> Any:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size <= MAX_BYTES:
            # The warnings are of styles and extensions, which only a writer would lose.
            with warnings.catch_warnings(action="ignore"):
                return openpyxl.load_workbook(io.BytesIO(data), data_only=data_only)
    # A damaged workbook raises whatever the parser of the damaged part does.
    except Exception:
        raise InputError(f"{name} is not a sound .xlsx workbook; save it as CSV") from None
    raise InputError(f"{name} unpacks to more than the limit of {MAX_BYTES // 10**6} MB")


def _put_results(values: list[list[Any]], results: list[Any]) -> None:
    """Replace formulas by their saved results. Libraries that compute none save nothing, or 0."""
    placeholders = all(cell.value == 0 for cell in results)
    for cell in results:
        unsaved = placeholders or (cell.value is None and cell.data_type == "n")
        values[cell.row - 1][cell.column - 1] = UNCOMPUTED if unsaved else cell.value


def _text(value: object, decimal: str) -> str:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    return "" if value is None else str(value).strip()
