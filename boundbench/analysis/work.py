"""What each solver spends its work on, and so what a single cost leaves out."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from boundbench.metrics import (
    COUNTS,
    CPU_TIME,
    EVALUATION_TIME,
    EVALUATIONS,
    GRADIENTS,
    HESSIANS,
    ITERATIONS,
    PRODUCTS,
    SECOND_DERIVATIVES,
    Metric,
)
from boundbench.problem import Floats
from boundbench.table import Mask, RunTable

SECOND_ORDER = (PRODUCTS, HESSIANS)
# A solver with more gradients than this for each value works by gradients.
GRADIENTS_A_VALUE = 2


@dataclass(frozen=True)
class TimeSplit:
    """A solver's CPU seconds in all its solved runs, and the median share that was its own work."""

    evaluations: float
    own: float
    own_share: float


def counts_evaluations(metric: Metric) -> bool:
    return set(metric.parts) <= set(COUNTS)


def unmeasured(table: RunTable, metric: Metric) -> Mask:
    """For each solver, whether it makes next to no use of what `metric` counts."""
    if not counts_evaluations(metric) or {EVALUATIONS, GRADIENTS} <= set(metric.parts):
        return np.zeros(len(table.solvers), dtype=bool)
    if EVALUATIONS in metric.parts:
        return _totals(table, GRADIENTS) > GRADIENTS_A_VALUE * _totals(table, EVALUATIONS)
    counted = np.sum([_totals(table, part) for part in metric.parts], axis=0)
    return np.asarray((counted == 0) & table.solved.any(axis=0))


def uncounted_second_derivatives(table: RunTable, metric: Metric) -> list[str]:
    """The solvers that took second derivatives of a kind that `metric`, a count, leaves out."""
    if not counts_evaluations(metric):
        return []
    kinds = [kind for kind in SECOND_ORDER if kind not in metric.parts]
    if len(kinds) == len(SECOND_ORDER):
        # Another tool's table may have their sum alone.
        kinds.append(SECOND_DERIVATIVES)
    used = np.zeros(len(table.solvers), dtype=bool)
    for kind in kinds:
        used |= _totals(table, kind) > 0
    return list(compress(table.solvers, used))


def equates_hessians_and_products(table: RunTable, metric: Metric) -> bool:
    """Whether `metric` sets one solver's whole Hessians against another's products, one for one."""
    products, hessians = (_totals(table, kind) > 0 for kind in SECOND_ORDER)
    return metric == SECOND_DERIVATIVES and bool(hessians.any() and (products & ~hessians).any())


def follows_iterations(table: RunTable) -> bool:
    """Whether every solved run took one gradient an iteration, give or take its ends."""
    gap = table.figures[GRADIENTS.column] - table.figures[ITERATIONS.column]
    return bool((np.abs(gap[table.solved]) <= 2).all())


def time_splits(table: RunTable) -> dict[str, TimeSplit]:
    """For each solver that solved any problem, if the evaluations of all those runs were timed."""
    total = table.figures.get(CPU_TIME.column)
    evaluations = table.figures.get(EVALUATION_TIME.column)
    if total is None or evaluations is None:
        return {}
    timed = table.solved & ~table.reused & (total > 0)
    splits = {}
    for column, solver in enumerate(table.solvers):
        if (rows := timed[:, column]).any() and not np.isnan(evaluations[rows, column]).any():
            spent = total[rows, column]
            own = np.maximum(spent - evaluations[rows, column], 0)
            repeats = table.by_problem(~table.reused)[:, :, column].sum(axis=1).max()
            splits[solver] = TimeSplit(
                evaluations=float((spent - own).sum() / repeats),
                own=float(own.sum() / repeats),
                own_share=float(np.median(own / spent)),
            )
    return splits


def _totals(table: RunTable, metric: Metric) -> Floats:
    """Each solver's count in all its solved runs, or NaN where none is known."""
    counts = table.figures.get(metric.column)
    if counts is None:
        return np.full(len(table.solvers), np.nan)
    known = table.solved & ~np.isnan(counts)
    return np.where(known.any(axis=0), np.where(known, counts, 0).sum(axis=0), np.nan)
