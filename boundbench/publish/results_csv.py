"""The table with a row for each run, as results.csv and as a DataFrame."""

import csv
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from boundbench.errors import InputError
from boundbench.metrics import PAPER_METRICS
from boundbench.run import (
    COLUMNS,
    FORMAT_1_COLUMNS,
    TEXT_COLUMNS,
    Run,
    blank_run,
    column_of,
    extras_of,
    origin_of,
)
from boundbench.support.files import Sheet, restore_cell
from boundbench.support.text import plain_number
from boundbench.table import RunTable
from boundbench.variation import VARY, variation_of

if TYPE_CHECKING:
    from pandas import DataFrame


def results_sheet(table: RunTable) -> Sheet:
    """The rows go problem by problem, then solver by solver. A missing run has a row too."""

    def in_order(cells: Any) -> list[Any]:
        shown = ~table.by_problem(table.reused).swapaxes(1, 2)
        every_cell = np.broadcast_to(cells, table.reused.shape)
        return list(table.by_problem(every_cell).swapaxes(1, 2)[shown].tolist())

    missing = blank_run("", None, "")
    runs = [run or missing for run in in_order(table.runs)]
    problems = in_order(np.repeat(np.array(table.problems, dtype=object), table.repeats)[:, None])
    texts = {
        "problem": problems,
        "solver": in_order(np.array(table.solvers, dtype=object)),
        "status": in_order(table.statuses),
        "family": list(map(table.families.get, problems)),
    }
    columns = {name: texts.get(name) or column_of(runs, name) for name in _header(table)}
    # A run does not hold a weighted sum, nor a cost under a name that its table did not give it.
    for metric, costs in table.costs.items():
        if metric.column in columns:
            pairs = zip(columns[metric.column], in_order(costs), strict=True)
            columns[metric.column] = [plain_number(c) if own is None else own for own, c in pairs]
    return with_variation(Sheet(list(columns), zip(*columns.values(), strict=True)), table)


def with_variation(sheet: Sheet, table: RunTable, tie: float = 0) -> Sheet:
    """`sheet`, with last columns for the `tie` behind its wins and how the runs were varied."""
    added = ({"tie": tie} if tie and "wins" in sheet.header else {}) | table.variation.columns
    if not added:
        return sheet
    return Sheet([*sheet.header, *added], ([*row, *added.values()] for row in sheet.rows))


def further_columns(path: Path) -> list[str]:
    """The columns after the usual ones, in a results.csv that is about to be replaced."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            header = next(csv.reader(file), [])
    except (FileNotFoundError, NotADirectoryError):
        return []
    except csv.Error:
        header = []
    except OSError as error:
        raise InputError(f"cannot use {str(path)!r}: {error.strerror}") from None
    if tuple(header[: len(FORMAT_1_COLUMNS)]) != FORMAT_1_COLUMNS:
        raise InputError(f"{path} was not written by boundbench; move it or choose another folder")
    return [restore_cell(name) for name in header if name not in (*COLUMNS, VARY)]


def _header(table: RunTable) -> list[str]:
    family = ["family"] if table.families else []
    if all(metric.column in table.figures for metric in PAPER_METRICS):
        sums = [
            metric.column
            for metric in table.costs
            if metric.terms and all(part.column in table.figures for part in metric.parts)
        ]
        return [*COLUMNS, *family, *(n for n in table.figures if n not in (*COLUMNS, *sums))]
    # Of another tool's costs only the chosen ones are written, so that no --metric is needed again.
    costs = [metric.column for metric in table.costs]
    described = [name for name in ("n", "f", "stationarity", "repeat") if name in table.figures]
    usual = [name for name in COLUMNS if name in (*TEXT_COLUMNS, *described, *costs)]
    end = next(usual.index(name) for name in ("f", "stationarity", "message") if name in usual)
    header = [*usual[:end], *(name for name in costs if name not in COLUMNS), *usual[end:]]
    at = header.index("message")
    return [*header[:at], *family, *header[at:]]


def data_frame(runs: Sequence[Run]) -> "DataFrame":
    from pandas import DataFrame

    columns = {name: column_of(runs, name) for name in (*COLUMNS, *extras_of(runs))}
    columns["status"] = [str(status) for status in columns["status"]]
    for name, values in columns.items():
        if name not in TEXT_COLUMNS:
            columns[name] = [math.nan if value is None else value for value in values]
    varied = [origin_of(run).vary for run in runs]
    if any(variation_of(vary).columns for vary in set(varied)):
        columns[VARY] = varied
    return DataFrame(columns)
