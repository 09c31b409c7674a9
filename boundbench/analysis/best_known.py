"""Where a study's runs ended, against the least known value of each problem."""

import math
from dataclasses import dataclass
from itertools import compress

import numpy as np

from boundbench.analysis.histories import least_value
from boundbench.analysis.problem_by_problem import agree, figure_by_problem
from boundbench.problem import Floats
from boundbench.run import Run
from boundbench.table import Mask, RunTable

# Relative to max(1, |f|), rounding can take a run this far below a least known value.
ROUNDING = 1e-7


@dataclass(frozen=True)
class Gap:
    """A problem on which some solver ended above the least known value, or went below it."""

    problem: str
    best_f: float
    # For each solver that ended above it, the greatest f at the end of a solved run.
    above: dict[str, float]
    # For each solver that went below it, the least f of its runs at any feasible point.
    below: dict[str, float]
    # The value may not apply to the runs of these solvers.
    unchecked: list[str]


def gaps_in(table: RunTable, judged: RunTable, best: Floats, tol: float) -> list[Gap]:
    """`table` has the runs as they ended, and `judged` says which of them count as solved.

    `best` is problems × solvers, with NaN where no least known value applies to the runs. A run
    within `tol` of that value is not above it.
    """
    known = np.asarray(~np.isnan(best).all(axis=1))
    if not known.any():
        return []
    table, best = table.on(known), best[known]
    solved = {_key(run) for run in judged.runs[judged.solved].tolist()}

    def solved_end(run: Run) -> float:
        return run.f if run.f is not None and _key(run) in solved else math.nan

    highs = np.fmax.reduce(figure_by_problem(table, solved_end), axis=1)
    lows = np.fmin.reduce(figure_by_problem(table, least_value), axis=1)
    is_unchecked = np.isnan(best) & ~np.isnan(lows)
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
            unchecked=list(compress(table.solvers, is_unchecked[row])),
        )
        for row in np.flatnonzero((is_above | is_below).any(axis=1))
    ]


def _key(run: Run) -> tuple[str, str, int]:
    return run.problem, run.solver, run.repeat
