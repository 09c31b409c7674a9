"""The table's rows: reading, writing, merging and checking them."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from best_search.runs import Run, replay, rounding_error

from boundbench.problem import Problem, Vector
from boundbench.stopping import stationarity
from boundbench.support.files import write_csv

COLUMNS = (
    *("problem", "n", "f", "stationarity", "rounding_error", "unbounded"),
    *("start", "solver", "iterations", "then", "trials", "cpu_seconds"),
)
# A value is trusted if its rounding error is at most this share of max(1, |f|).
MOST_ERROR = 1e-7
VERY_LOW, _AS_IF_INFINITE = -1e6, -1e30


@dataclass(frozen=True)
class Row:
    problem: str
    n: int
    f: float
    stationarity: float
    rounding_error: float
    unbounded: bool
    # Each after the first starts from the end of the one before.
    runs: list[Run]
    # What the search has spent on this problem.
    trials: int = 0
    cpu_seconds: float = 0


def read(path: Path) -> dict[str, Row]:
    with path.open(encoding="utf-8", newline="") as file:
        return {cells["problem"]: _row(cells) for cells in csv.DictReader(file)}


def _row(cells: Mapping[str, str]) -> Row:
    first = Run(cells["start"], cells["solver"], int(cells["iterations"]))
    return Row(
        cells["problem"],
        int(cells["n"]),
        *(float(cells[column]) for column in ("f", "stationarity", "rounding_error")),
        bool(cells["unbounded"]),
        [first, *map(Run.parse, cells["then"].split())],
        int(cells["trials"]),
        float(cells["cpu_seconds"]),
    )


def write(path: Path, rows: Mapping[str, Row]) -> None:
    write_csv(path, COLUMNS, [_cells(rows[name]) for name in sorted(rows)])


def _cells(row: Row) -> list[object]:
    return [
        *(row.problem, row.n, row.f, row.stationarity, float(f"{row.rounding_error:.1e}")),
        "yes" if row.unbounded else None,
        *row.runs[0],
        " ".join(map(str, row.runs[1:])),
        *(row.trials, round(row.cpu_seconds, 2)),
    ]


def lower_of(row: Row, other: Row) -> Row:
    """The one with the lower f. The two may share trials, so their efforts are not added."""
    return replace(
        other if other.f < row.f else row,
        trials=max(row.trials, other.trials),
        cpu_seconds=max(row.cpu_seconds, other.cpu_seconds),
    )


def measure(problem: Problem, x: Vector) -> tuple[float, float]:
    """f and the stationarity."""
    f, g = problem.fg(x)
    return f, stationarity(x, g, problem.lower, problem.upper)


def seems_unbounded(problem: Problem, x: Vector, f: float) -> bool:
    """Whether f has fallen beyond any scale, or so far that rounding begins to hide it.

    The second happens near a pole, and far along a valley. f must still have three true digits.
    """
    if not f < VERY_LOW:
        return False
    share = rounding_error(problem, x) / -f
    return share <= 1e-3 and (f < _AS_IF_INFINITE or share > MOST_ERROR)


class ReplayError(Exception):
    """A row's runs do not end as the row says."""


def checked_point(problem: Problem, row: Row) -> Vector:
    """The point behind `row`, once it is seen to be feasible and to give the row's very bits."""
    x = replay(problem, row.runs)
    if not np.all(np.isfinite(x) & (problem.lower <= x) & (x <= problem.upper)):
        raise ReplayError(f"{row.problem}: the runs end at a point that is not feasible")
    found, stated = (problem.n, *measure(problem, x)), (row.n, row.f, row.stationarity)
    if found != stated:
        raise ReplayError(f"{row.problem}: n, f and the stationarity are {found}, not {stated}")
    if seems_unbounded(problem, x, row.f) != row.unbounded:
        raise ReplayError(f"{row.problem}: the column `unbounded` is wrong")
    return x
