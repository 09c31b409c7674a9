"""Failures that a table gives as a cost: the limit, or the limit plus 1."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from shlex import quote

import numpy as np

from boundbench.errors import InputError
from boundbench.metrics import Metric
from boundbench.problem import Floats
from boundbench.run import Run, by_origin, column_of
from boundbench.stopping import Status
from boundbench.support.text import count, listing, plain_number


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
