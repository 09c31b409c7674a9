"""The last step of every reader: from a table's columns to its runs."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress, repeat
from pathlib import Path
from typing import Any

from boundbench.problem import Floats
from boundbench.readers.grid import TRANSPOSED
from boundbench.run import COUNT_COLUMNS, FIGURE_COLUMNS, Origin, Run
from boundbench.stopping import Status
from boundbench.support.arrays import per_value
from boundbench.support.text import plain_number
from boundbench.table import MISSING

_REAL_FIELDS = set(FIGURE_COLUMNS) - {"n", "iterations", *COUNT_COLUMNS}
_PARAMETERS = inspect.signature(Run).parameters
_STATUSES = {status.value: status for status in Status}


def runs_from(
    origin: Origin,
    *,
    lines: Sequence[int],
    problems: list[str],
    solvers: list[str],
    statuses: list[str],
    messages: list[str],
    figures: Mapping[str, Floats],
    repeats: list[int] | None = None,
) -> list[Run]:
    """A run for each entry of the columns. A figure that is no field of `Run` is an extra."""
    origin = replace(
        origin,
        path=Path(origin.name.removesuffix(TRANSPOSED).partition(", sheet ")[0]).absolute(),
        solvers=list(dict.fromkeys(solvers)),
        notes=[f"{Path(origin.name).name}: {note}" for note in origin.notes],
    )
    values = {name: _values(name, column) for name, column in figures.items()}
    fields = {name: values.pop(name, repeat(None)) for name in FIGURE_COLUMNS}
    extras: list[dict[str, float]] = [{} for _ in lines]
    for name, column in values.items():
        for each, value in zip(extras, column, strict=True):
            if value is not None:
                each[name] = value
    columns: dict[str, Any] = fields | {
        "problem": problems,
        "solver": solvers,
        "status": [_STATUSES.get(status, Status.FAILED) for status in statuses],
        "message": [m or MISSING * (s == MISSING) for m, s in zip(messages, statuses, strict=True)],
        "repeat": repeats or repeat(0),
        "extras": extras,
        "origin": repeat(origin),
        "line": lines,
    }
    # The arguments go by position, since naming them would double the time for a large table.
    given = [columns.get(name, repeat(each.default)) for name, each in _PARAMETERS.items()]
    runs = list(map(Run, *given))
    return _without_missing(runs, statuses) if MISSING in statuses else runs


def _values(name: str, column: Floats) -> list[Any]:
    if name in _REAL_FIELDS:
        return [None if math.isnan(value) else value for value in column.tolist()]
    return list(per_value(plain_number, column))


def _without_missing(runs: list[Run], statuses: list[str]) -> list[Run]:
    """A line marked missing is no run, unless its problem or its solver has no other line."""
    is_present = [status != MISSING for status in statuses]
    present = list(compress(runs, is_present))
    problems, solvers = {run.problem for run in present}, {run.solver for run in present}
    return [
        run
        for run, is_kept in zip(runs, is_present, strict=True)
        if is_kept or run.problem not in problems or run.solver not in solvers
    ]
