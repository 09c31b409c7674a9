"""The histories of one problem's runs, as curves that compare."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boundbench.analysis.histories import from_start, least_values
from boundbench.analysis.work import GRADIENTS_A_VALUE
from boundbench.metrics import EVALUATIONS, Metric, metric_named
from boundbench.problem import Floats
from boundbench.run import ROW, Run


@dataclass(frozen=True)
class Convergence:
    """The best so far against the cost, to the end of the run. `f` is above the least found."""

    cost: Floats
    f: Floats
    stationarity: Floats


def lacks_gradients(runs: Sequence[Run]) -> bool:
    """Whether some solver took no gradient, so that its history has no stationarity."""
    return any(run.f_evals and not run.g_evals for run in runs)


def convergence_of(runs: Sequence[Run]) -> tuple[Metric, list[Convergence]]:
    """Against function evaluations, or values and gradients if a solver works by gradients."""
    by_gradients = any((r.g_evals or 0) > GRADIENTS_A_VALUE * (r.f_evals or 0) for r in runs)
    metric = metric_named("nf+ng") if by_gradients else EVALUATIONS
    lowest = least_values(runs)
    return metric, [_convergence(run, metric, lowest[from_start(run)]) for run in runs]


def _convergence(run: Run, metric: Metric, least: float) -> Convergence:
    rows = run.history.progress if run.history else np.zeros(0, dtype=ROW)
    cost = np.sum([rows[part.column] for part in metric.parts], axis=0)
    spent = sum(getattr(run, part.column) or 0 for part in metric.parts)
    if len(rows) and spent > cost[-1]:
        cost, rows = np.append(cost, spent), np.append(rows, rows[-1:])

    def finite(heights: Floats) -> Floats:
        return np.where(np.isfinite(heights), heights, np.nan)

    return Convergence(
        cost=cost, f=finite(rows["f"]) - least, stationarity=finite(rows["stationarity"])
    )
