"""One figure for each problem and solver, over the repeats; and where the minima differ."""

import math
from collections.abc import Callable
from numbers import Real

import numpy as np

from boundbench.analysis.profiles import is_win
from boundbench.errors import InputError
from boundbench.metrics import RETURNED_PASSES
from boundbench.problem import Floats
from boundbench.run import Run
from boundbench.table import Mask, RunTable
from boundbench.variation import START

# Relative to max(1, |f|). Runs that end at one minimum agree far more closely, unless it is flat.
SAME_MINIMUM = 1e-5


def figure_by_problem(table: RunTable, figure: Callable[[Run], float]) -> Floats:
    """Problems × repeats × solvers: that figure of each run, or NaN where the run is missing."""
    cells = [math.nan if run is None else figure(run) for run in table.runs.ravel().tolist()]
    return table.by_problem(np.reshape(cells, table.runs.shape))


def medians(table: RunTable, cells: Floats) -> Floats:
    """Problems × solvers: the median over the solved repeats, or over all where none is solved."""
    if table.repeats == 1:
        return cells
    solved = table.by_problem(table.solved)
    counted = (solved | ~solved.any(axis=1, keepdims=True)) & ~table.by_problem(table.reused)
    return median_of(np.where(counted, table.by_problem(cells), np.nan))


def median_of(figures: Floats) -> Floats:
    """The median along the second axis, without NaN. Of two in the middle it takes the lower."""
    # The lower is a figure of a real run, and so a whole number where the figures are counts.
    middle = np.maximum((~np.isnan(figures)).sum(axis=1, keepdims=True) - 1, 0) // 2
    return np.take_along_axis(np.sort(figures, axis=1), middle, axis=1)[:, 0]


def repeats_solved(table: RunTable) -> tuple[np.ndarray, np.ndarray]:
    """Problems × solvers: in how many repeats the problem was solved, and how many were run."""
    real = table.by_problem(~table.reused)
    return (table.by_problem(table.solved) & real).sum(axis=1), real.sum(axis=1)


def least(table: RunTable, cells: Floats, tie: float) -> Mask:
    """Problems × solvers: whether the median of `cells` wins among those that solved it."""
    solved, _ = repeats_solved(table)
    figures = np.where(solved > 0, medians(table, cells), np.nan)
    return is_win(figures, np.fmin.reduce(figures, axis=1, keepdims=True), tie)


def minima(table: RunTable) -> tuple[Floats, Floats]:
    """Problems × solvers: the least and the greatest f of the solved repeats, or NaN."""
    values = _solved_values(table)
    return np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)


def _solved_values(table: RunTable) -> Floats:
    # A run that the test on f has cut short does not show its minimum.
    ended = table.solved & (RETURNED_PASSES not in table.figures)
    return table.by_problem(np.where(ended, table.figures.get("f", np.nan), np.nan))


def agree(low: Floats, high: Floats, tol: float) -> Mask:
    with np.errstate(invalid="ignore"):
        return np.asarray(~(high - low > tol * np.maximum(1, np.abs(low))))


def different_minima(table: RunTable, tol: float) -> Mask:
    """For each problem, whether two solved runs from one start end at different values of f."""
    if table.variation.kind == START:
        values = _solved_values(table)
        same = agree(np.fmin.reduce(values, axis=2), np.fmax.reduce(values, axis=2), tol)
        return np.asarray(~same.all(axis=1))
    lows, highs = minima(table)
    return ~agree(np.fmin.reduce(lows, axis=1), np.fmax.reduce(highs, axis=1), tol)


def minimum_tolerance(same_minimum: float | bool | None) -> float | None:
    """The tolerance that a user's `same_minimum` stands for, or None to keep every problem."""
    if same_minimum is None or isinstance(same_minimum, bool):
        return SAME_MINIMUM if same_minimum else None
    if not isinstance(same_minimum, Real) or not 0 <= same_minimum < math.inf:
        raise InputError(f"--same-minimum needs a finite number from 0 up, not {same_minimum!r}")
    return float(same_minimum)


def with_same_minimum(table: RunTable, tol: float) -> RunTable:
    """`table` on the problems whose solved runs all agree in f."""
    lows, _ = minima(table)
    unknown = table.solved.any(axis=0) & np.isnan(lows).all(axis=0)
    if unknown.any():
        solver = table.solvers[int(unknown.argmax())]
        raise InputError(f"--same-minimum needs each run's f, and none is known for {solver}")
    same = ~different_minima(table, tol)
    if not same.any():
        raise InputError(f"--same-minimum {tol:g} leaves no problem: f differs on every one")
    return table.on(same)
