"""Data profiles (Moré and Wild, 2009): the share of problems passed within a budget."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from boundbench.analysis.study import Costs, costs_in
from boundbench.analysis.work import counts_evaluations
from boundbench.metrics import EVALUATIONS, Metric, cost_in
from boundbench.problem import Floats
from boundbench.table import RunTable


@dataclass(frozen=True)
class DataProfile:
    """`budgets` are the `costs` in units of n + 1."""

    costs: Costs
    budgets: Floats


def data_profile(table: RunTable) -> DataProfile:
    """Of runs judged by the test on f, in their first count of evaluations, or else in values."""
    metric = _budget_metric(table.costs)
    recorded, sizes = cost_in(table.figures, metric), table.sizes
    assert recorded is not None and sizes is not None, "runs with histories have both"
    costs = costs_in(table, metric, recorded)
    size_of = dict(zip(table.problems, sizes.tolist(), strict=True))
    units = np.repeat([size_of[problem] + 1 for problem in costs.problems], table.repeats)
    solved = np.isfinite(costs.costs)
    return DataProfile(costs, np.where(solved, costs.costs / units[:, None], np.inf))


def _budget_metric(metrics: Iterable[Metric]) -> Metric:
    return next(filter(counts_evaluations, metrics), EVALUATIONS)
