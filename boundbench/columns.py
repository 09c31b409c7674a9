"""From a list of runs to the columns of a `Source` and back, and the costs that columns give."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from boundbench.errors import InputError
from boundbench.metrics import (
    COST,
    EVALUATIONS,
    HESSIANS,
    PAPER_METRICS,
    PRODUCTS,
    RECORDED,
    Metric,
    metric_named,
)
from boundbench.problem import Floats
from boundbench.run import Experiment, Run
from boundbench.run_table import MISSING, SOLVED
from boundbench.stopping import Status
from boundbench.support.text import listing
from boundbench.table import Source

_NO_COSTS = ("n", "f", "stationarity")
# The fields of a `Run` that hold a number.
FIGURES = (*_NO_COSTS, *(metric.column for metric in RECORDED))
_WHOLE = ("n", *(metric.column for metric in RECORDED if not metric.unit))


def source_of(
    experiment: Experiment, name: str, metrics: Sequence[Metric] = (), *, own: bool = True
) -> Source:
    """The runs of `experiment`, with the costs asked for, or else the paper's three."""
    runs = experiment.runs
    if not runs:
        raise InputError(f"{name} holds no runs")
    details = {field: _column(list(map(attrgetter(field), runs))) for field in FIGURES}
    if own:
        # Runs from before second derivatives were counted could not ask for any.
        counted = ~np.isnan(details[EVALUATIONS.column])
        for field in (PRODUCTS.column, HESSIANS.column):
            details[field][counted & np.isnan(details[field])] = 0
    else:
        wanted = {metric.column for metric in metrics}
        details = {f: c for f, c in details.items() if f in wanted or not np.isnan(c).all()}
    for extra in dict.fromkeys(extra for run in runs for extra in run.extras):
        details.setdefault(extra, _column([run.extras.get(extra) for run in runs]))
    source = Source(
        name,
        problems=[run.problem for run in runs],
        solvers=[run.solver for run in runs],
        statuses=[str(run.status) for run in runs],
        messages=[run.message for run in runs],
        costs={},
        details=details,
        own=own,
        setting=experiment,
        repeats=[run.repeat for run in runs],
    )
    return with_costs(source, metrics or PAPER_METRICS)


def runs_of(source: Source) -> list[Run]:
    """A table's lines as runs. A column that is no field of a `Run` is one of its `extras`."""
    if source.setting.runs:
        return source.setting.runs
    columns = {name: column.tolist() for name, column in _figures(source).items()}
    statuses = {status.value: status for status in Status}
    runs = []
    for line, status in enumerate(source.statuses):
        if status == MISSING:
            continue
        known = {name: each[line] for name, each in columns.items() if not math.isnan(each[line])}
        fields: dict[str, Any] = {name: known.pop(name, None) for name in FIGURES}
        for name in _WHOLE:
            if fields[name] is not None and fields[name].is_integer():
                fields[name] = int(fields[name])
        run = Run(
            problem=source.problems[line],
            solver=source.solvers[line],
            status=statuses.get(status, Status.FAILED),
            message=source.messages[line],
            repeat=source.repeats[line] if source.repeats else 0,
            extras=known,
            **fields,
        )
        runs.append(run)
    return runs


def with_costs(source: Source, metrics: Sequence[Metric]) -> Source:
    """`source` with `metrics` as its costs. The costs that it had become details."""
    if list(source.costs) == [COST] and len(metrics) == 1:
        return replace(source, costs={metrics[0]: source.costs[COST]})
    figures = _figures(source)
    costs = {}
    for asked in metrics:
        # Its own name for a cost says more: `time` may be CPU time.
        held = [*source.costs, *map(metric_named, figures)]
        metric = next((each for each in held if each == asked), asked)
        cost = cost_in(figures, metric)
        if cost is None:
            offer = listing(
                [each.stem for each in dict.fromkeys(held) if each.column not in _NO_COSTS], most=20
            )
            lacking = next(part for part in asked.parts if cost_in(figures, part) is None)
            raise InputError(f"{source.name} has no cost {lacking.title!r}; it has {offer}")
        for run in np.flatnonzero(cost < 0).tolist():
            if source.statuses[run] == SOLVED:
                raise InputError(
                    f"{source.place(run)}: {metric.title} is no cost, as it is negative for "
                    f"{source.solvers[run]} on {source.problems[run]}"
                )
        costs[metric] = cost
    profiled = {metric.column for metric in costs}
    details = {name: column for name, column in figures.items() if name not in profiled}
    return replace(source, costs=costs, details=details)


def cost_in(figures: Mapping[str, Floats], metric: Metric) -> Floats | None:
    """`metric` from columns by name: its own, or the sum of its terms. None if they lack it."""
    if metric.column in figures:
        return figures[metric.column]
    for name, column in figures.items():
        if metric_named(name) == metric:
            return column
    weighted = []
    for weight, term in metric.terms:
        if (cost := cost_in(figures, term)) is None:
            return None
        weighted.append(weight * cost)
    return np.asarray(np.sum(weighted, axis=0)) if weighted else None


def _figures(source: Source) -> dict[str, Floats]:
    return source.details | {metric.column: cost for metric, cost in source.costs.items()}


def _column(values: list[float | None]) -> Floats:
    return np.array(values, dtype=np.float64)
