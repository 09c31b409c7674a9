"""The histories of a study, thinned so that the report can draw any problem's and stay small."""

import json
import math

import numpy as np

from boundbench.analysis.convergence import Convergence, convergence_of
from boundbench.problem import Floats
from boundbench.publish.contents import Contents

# A point takes about 12 bytes.
_POINTS_IN_ALL = 50_000
_MOST_POINTS, _LEAST_POINTS = 80, 8


def convergence_data(found: Contents) -> list[tuple[str, str, str]] | None:
    """For each problem: its name, the cost's title, and as JSON each solver's first repeat.

    A point is the cost, and then 100 log₁₀ of f above the least, and of the stationarity. The
    result is None if there are too many runs.
    """
    table = found.drawn
    points = min(_POINTS_IN_ALL // (len(table.problems) * len(table.solvers)), _MOST_POINTS)
    if points < _LEAST_POINTS:
        return None
    problems = []
    for problem, row in zip(table.problems, table.by_problem(table.runs)[:, 0], strict=True):
        metric, curves = convergence_of([run for run in row if run is not None])
        each = iter(curves)
        solvers = [[] if run is None else _points(next(each), points) for run in row]
        problems.append((problem, metric.title, json.dumps(solvers, separators=(",", ":"))))
    return problems


def _points(convergence: Convergence, most: int) -> list[list[int | None]]:
    if not len(convergence.cost):
        return []
    logs = [_hundredths(convergence.f), _hundredths(convergence.stationarity)]
    # Evenly along the curves as drawn, so that a sudden fall and a long plateau both show.
    moves = np.zeros(len(convergence.cost))
    for values in (convergence.cost, np.log1p(convergence.cost), *logs):
        finite = np.where(np.isfinite(values), values, np.nan)
        steps = np.nan_to_num(np.abs(np.diff(finite, prepend=finite[0])))
        moves += steps / max(steps.sum(), 1e-9)
    along = np.cumsum(moves)
    kept = np.searchsorted(along, np.linspace(0, along[-1], most - 1))
    rows = np.column_stack([convergence.cost, *logs])[np.union1d(kept, [len(along) - 1])]
    # The page draws an exact 0, which is −∞ here, at the foot of the plot.
    return [
        [None if math.isnan(value) else int(max(value, -99_999)) for value in row]
        for row in rows.tolist()
    ]


def _hundredths(heights: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.round(100 * np.log10(heights)))
