"""Rows of totals and means, which are not problems."""

import re
from collections.abc import Callable
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from boundbench.errors import InputError
from boundbench.problem import Floats
from boundbench.readers.grid import Grid
from boundbench.readers.titles import question_of
from boundbench.readers.words import POSSIBLE_SUMMARY, SUMMARY, SUMMARY_FILLER, Question, Role
from boundbench.support.text import listing

_STATISTICS: dict[str, Callable[[Floats], float]] = {
    "sum": np.sum,
    "mean": np.mean,
    "geometric": lambda values: np.exp(np.log(np.maximum(values, 1e-300)).mean()),
    "shifted by 1": lambda values: np.exp(np.log(abs(values) + 1).mean()) - 1,
    "shifted by 10": lambda values: np.exp(np.log(abs(values) + 10).mean()) - 10,
    "median": np.median,
    "min": np.min,
    "max": np.max,
    "count": len,
}
# An ordinary row often holds the least or the largest cost, so these prove nothing by themselves.
_ORDINARY = ("median", "min", "max", "count")
_MOST_ODD_ROWS = 4


class _Name(Enum):
    SUMMARY = auto()
    # Such as "max", "mean of the small ones" or "total variation".
    POSSIBLY = auto()
    PROBLEM = auto()


def without_summaries(grid: Grid) -> Grid:
    """Judge each row by its name, its place, and whether its figures sum up the other rows."""
    labels = _labels(grid)
    kind_of = {label: _kind(label) for label in set(labels)}
    kinds = [kind_of[label] for label in labels]
    ordinary = np.array([kind is _Name.PROBLEM for kind in kinds])
    if not ordinary.any():
        return grid
    first, last = np.flatnonzero(ordinary)[[0, -1]].tolist()
    figures = _Figures(grid, ordinary)
    sure = [row for row, kind in enumerate(kinds) if kind is _Name.SUMMARY]
    dropped = []
    for row in np.flatnonzero(~ordinary).tolist():
        label = labels[row]
        outside = row < first or row > last
        in_block = outside and any(at < first if row < first else at > last for at in sure)
        unjudged = bool(label) and not _has_status(grid, row)
        named = kinds[row] is _Name.SUMMARY or in_block
        if (named and unjudged) or figures.sum_up(row, strictly=not label):
            dropped.append(row)
        elif outside and unjudged:
            raise _doubt(grid, row, label)
    for row in (first, last):
        adds_up = figures.sum_up(row, strictly=True) and not _has_status(grid, row)
        if adds_up and _is_unlike_the_rest(labels[row], labels):
            raise _doubt(grid, row, labels[row])
    # A few odd rows below a mean are likely to be further summaries.
    below = [row for row in range(max(sure, default=last) + 1, last + 1) if ordinary[row]]
    if len(below) <= _MOST_ODD_ROWS and 2 * len(below) < ordinary.sum():
        for row in below:
            if not _has_status(grid, row) and _is_unlike_the_rest(labels[row], labels):
                raise _doubt(grid, row, labels[row])
    if dropped:
        names = dict.fromkeys(repr(labels[row]) for row in dropped)
        grid.reading.append(f"left out, as rows that sum up others: {listing(list(names))}")
    return grid.keeping((~np.isin(np.arange(len(labels)), dropped)).tolist())


class _Figures:
    def __init__(self, grid: Grid, ordinary: NDArray[np.bool_]) -> None:
        self.columns = [
            column.values
            for column in grid.having(None, Role.SOLVER)
            if column.has_numbers and not column.counts_rows
        ]
        solvers = [column for column in grid.having(Role.SOLVER) if not column.has_numbers]
        self.solvers = np.array(solvers[0].cells if solvers else [""] * len(ordinary))
        self.ordinary = ordinary

    def sum_up(self, row: int, *, strictly: bool = False) -> bool:
        """Whether one statistic of the solver's other rows gives all of this row's figures."""
        others = self.ordinary & (self.solvers == self.solvers[row])
        others[row] = False
        pairs = [
            (values[row], rest)
            for values in self.columns
            if np.isfinite(values[row]) and len(rest := values[others & np.isfinite(values)])
        ]
        if strictly:
            # Among figures that are much alike, any one is near their mean.
            pairs = [(value, rest) for value, rest in pairs if np.std(rest) > 0.1 * abs(value) > 0]
            if len(pairs) < 2 or others.sum() < 3:
                return False
        tolerance = 0.005 if strictly else 0.02
        return bool(pairs) and any(
            all(abs(statistic(rest) - value) <= tolerance * abs(value) for value, rest in pairs)
            for name, statistic in _STATISTICS.items()
            if not (strictly and name in _ORDINARY)
        )


def _labels(grid: Grid) -> list[str]:
    """Each row's problem, or its first cell if that is empty, where a total's name may stand."""
    cells = grid.having(Role.PROBLEM)[0].cells
    return [cell or first for cell, first in zip(cells, grid.columns[0].cells, strict=True)]


def _kind(label: str) -> _Name:
    words = re.findall(r"[^\W_]+%?|%", re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", label).casefold())
    candidates = [word for word in words if not SUMMARY_FILLER.fullmatch(word)]
    sure = [word for word in candidates if SUMMARY.fullmatch(word)]
    if candidates and all(word in sure or POSSIBLE_SUMMARY.fullmatch(word) for word in candidates):
        numbered = len(words) > len(candidates) and label[-1].isdigit() and " " not in label
        return _Name.SUMMARY if sure else _Name.PROBLEM if numbered else _Name.POSSIBLY
    return _Name.POSSIBLY if not label or (sure and " " in label) else _Name.PROBLEM


def _is_unlike_the_rest(label: str, labels: list[str]) -> bool:
    """Whether no other name differs from this one in its digits alone, as P1 does from P4."""
    shapes = [re.sub(r"\d+", "0", each) for each in set(labels)]
    return shapes.count(re.sub(r"\d+", "0", label)) == 1


def _has_status(grid: Grid, row: int) -> bool:
    asking = (Question.HOW, Question.SOLVED)
    return any(
        column.cells[row] in column.words and "%" not in column.cells[row]
        for column in grid.having(None, Role.STATUS)
        if question_of(column.title) in asking
    )


def _doubt(grid: Grid, row: int, label: str) -> InputError:
    return grid.error(
        f"is {label!r} a problem, or does it sum up the other rows? Delete the row, or rename it",
        row,
    )
