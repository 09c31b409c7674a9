"""Where a study's runs ended, against the least known value of each problem."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from boundbench.analysis.histories import least_values
from boundbench.analysis.problem_by_problem import agree, minima
from boundbench.table import RunTable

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


def gaps_in(table: RunTable, best: Mapping[str, float], tol: float) -> list[Gap]:
    """`best` has the least known f of some problems. A run within `tol` of it is not above it."""
    if not best:
        return []
    table = table.on(np.isin(table.problems, list(best)))
    lowest: dict[str, dict[str, float]] = defaultdict(dict)
    for solver in table.solvers:
        for (problem, _), f in least_values(table.only([solver]).all_runs()).items():
            lowest[problem][solver] = min(f, lowest[problem].get(solver, f))
    gaps = []
    for problem, highs in zip(table.problems, minima(table)[1], strict=True):
        best_f = best[problem]
        ends = zip(table.solvers, highs.tolist(), strict=True)
        above = dict(compress(ends, ~agree(np.array(best_f), highs, tol)))
        floor = best_f - ROUNDING * max(1, abs(best_f))
        below = {solver: float(f) for solver, f in lowest[problem].items() if f < floor}
        if above or below:
            gaps.append(Gap(problem, best_f, above, below))
    return gaps
