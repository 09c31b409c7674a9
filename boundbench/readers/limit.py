"""Failures that a table gives as a cost. The limit is in one of its columns, or in `--limit`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from shlex import quote

import numpy as np
from numpy.typing import NDArray

from boundbench.errors import InputError
from boundbench.metrics import ITERATIONS, TIME, Metric
from boundbench.problem import Floats
from boundbench.readers.column import Column
from boundbench.readers.grid import Grid
from boundbench.readers.words import ITERATION_WORDS, TIME_WORDS, Role
from boundbench.run import Run, by_origin, column_of
from boundbench.stopping import Status
from boundbench.support.text import count, listing, plain_number


def at_limits(grid: Grid) -> NDArray[np.bool_]:
    """The runs whose time or iterations reached a limit that the table states."""
    reached = np.zeros(len(grid.lines), dtype=bool)
    for limit in grid.having(Role.LIMIT):
        for column in grid.having(Role.COST, Role.FIGURE):
            if _quantity(column) is not None and _quantity(column) == _quantity(limit):
                rows = (column.values >= limit.values) & (limit.values > 0)
                reached |= rows
                if rows.any():
                    grid.reading.append(f"a run failed if its {column} reached its {limit}")
    return reached


def refuse_at_limits(grid: Grid, costs: Floats) -> None:
    """For a table with a column a solver, which does not say what its costs measure."""
    known = np.where(np.isfinite(costs), costs, -1)
    for limit in grid.having(Role.LIMIT):
        reached = (known >= limit.values[:, None]).any(axis=1) & (limit.values > 0)
        for row in np.flatnonzero(reached)[:1]:
            raise grid.error(
                f"a cost reaches the limit in {limit}; write a failed run's cost as NaN, "
                f"or give {limit.flag('ignore')}",
                row,
            )


def limit_notes(costs: Mapping[Metric, Floats], limit: float | None) -> list[str]:
    """For a table without statuses, a note on each largest cost that repeats."""
    notes = []
    for metric, values in costs.items():
        below = values[values < (limit or np.inf)]
        largest = below.max(initial=0)
        if (times := int((below == largest).sum())) > 1:
            choice = f"--metric {quote(metric.stem)} " if len(costs) > 1 else ""
            notes.append(
                f"the largest cost, {plain_number(largest)}, stands {times:,} times, and counts "
                f"as solved. If it marks a failure, give {choice}--limit {plain_number(largest)}."
            )
    return notes


def failing_at(limit: float, runs: Sequence[Run]) -> list[Run]:
    """The runs, of which those whose cost reached the limit have failed."""
    judged = []
    for origin, group in by_origin(runs).items():
        if len(origin.metrics) > 1:
            offer = listing([metric.stem for metric in origin.metrics], "or")
            raise InputError(f"{origin.name}: --limit is for one cost; choose --metric {offer}")
        costs = column_of(group, origin.metrics[0].column)
        reached = [
            run.status == Status.SOLVED and cost is not None and cost >= limit
            for run, cost in zip(group, costs, strict=True)
        ]
        cause = f"reached the limit of {plain_number(limit)}"
        told = f"{count(sum(reached), 'run')} {cause}, and so failed"
        origin = replace(origin, reading=[*origin.reading, told])
        for run, has_failed in zip(group, reached, strict=True):
            status, message = (Status.FAILED, cause) if has_failed else (run.status, run.message)
            judged.append(replace(run, origin=origin, status=status, message=message))
    return judged


def _quantity(column: Column) -> Metric | None:
    if TIME_WORDS.search(column.key):
        return TIME
    return ITERATIONS if ITERATION_WORDS.search(column.key) else None
