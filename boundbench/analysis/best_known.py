"""Where a study's runs ended, against the least known value of each problem."""

import math
from dataclasses import dataclass
from itertools import compress

import numpy as np

from boundbench.analysis.histories import least_value
from boundbench.analysis.problem_by_problem import agree, minima
from boundbench.problem import Floats
from boundbench.table import Mask, RunTable

# Relative to max(1, |f|), rounding can take a run this far below a least known value.
ROUNDING = 1e-7


@dataclass(frozen=True)
class Gap:
    """A problem on which some solver ended above the least known value, or went below it."""

    problem: str
    best_f: float
    # For each solver that ended above it, the greatest f of its solved runs.
    above: dict[str, float]
    # For each solver that went below it, the least f of its runs at any feasible point.
    below: dict[str, float]


def gaps_in(table: RunTable, best: Floats, tol: float) -> list[Gap]:
    """`best` is problems × solvers, with NaN where no least known value applies to the runs.

    A run within `tol` of that value is not above it.
    """
    known = np.asarray(~np.isnan(best).all(axis=1))
    if not known.any():
        return []
    table, best = table.on(known), best[known]
    highs, lows = minima(table)[1], _least_seen(table)
    is_above = ~agree(best, highs, tol)
    is_below = lows < best - ROUNDING * np.maximum(1, np.abs(best))

    def by_solver(values: Floats, chosen: Mask) -> dict[str, float]:
        return dict(compress(zip(table.solvers, values.tolist(), strict=True), chosen))

    return [
        Gap(
            problem=table.problems[row],
            best_f=float(np.nanmin(best[row])),
            above=by_solver(highs[row], is_above[row]),
            below=by_solver(lows[row], is_below[row]),
        )
        for row in np.flatnonzero((is_above | is_below).any(axis=1))
    ]


def _least_seen(table: RunTable) -> Floats:
    """Problems × solvers: the least f at any feasible point of any repeat."""
    cells = [math.inf if run is None else least_value(run) for run in table.runs.ravel().tolist()]
    return np.asarray(table.by_problem(np.reshape(cells, table.runs.shape)).min(axis=1))
