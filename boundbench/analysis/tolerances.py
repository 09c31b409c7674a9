"""The ranking of the solvers at each tolerance, from the runs' histories."""

from collections.abc import Sequence
from dataclasses import dataclass

from boundbench.analysis.histories import at_tolerance, exact_tolerances, without_history
from boundbench.analysis.study import Costs, Study, costs_in
from boundbench.analysis.work import counts_evaluations
from boundbench.errors import InputError
from boundbench.metrics import CPU_TIME, ITERATIONS, Metric
from boundbench.run import Run
from boundbench.table import RunTable, table_of

_LOOSEST_SHOWN = 0.1
_MOST_SHOWN = 12


@dataclass(frozen=True)
class Rankings:
    """The costs in one metric at each tolerance, from the loosest."""

    metric: Metric
    costs: dict[float, Costs]


def is_in_histories(metric: Metric) -> bool:
    return counts_evaluations(metric) or metric in (ITERATIONS, CPU_TIME)


def rejudged_table(runs: list[Run], metrics: Sequence[Metric], solvers: list[str]) -> RunTable:
    """The table of `runs`, which were judged again from their histories."""
    for metric in metrics:
        if not is_in_histories(metric):
            raise InputError(
                f"a history does not record {metric.title}, only the end of a run does"
            )
    table = table_of(runs, metrics)
    return table.only([solver for solver in solvers if solver in table.solvers])


def rankings_by_tolerance(study: Study) -> Rankings | None:
    """In a count of evaluations if the study has one. None if the runs cannot tell."""
    table, runs = study.table, study.table.all_runs()
    offered = [
        each for each in study.comparisons if is_in_histories(each.metric) and each.is_ranked
    ]
    if not (offered and table.rules and not without_history(runs)):
        return None
    metric = max((each.metric for each in offered), key=counts_evaluations)
    tolerances = exact_tolerances(table.rules, max(_LOOSEST_SHOWN, 100 * table.rules.tol))
    costs = {}
    for tol in tolerances[-_MOST_SHOWN:]:
        table = rejudged_table(at_tolerance(runs, tol), [metric], table.solvers)
        costs[tol] = costs_in(table, metric, table.costs[metric], study.tie)
    return Rankings(metric, costs) if len(costs) > 1 else None
