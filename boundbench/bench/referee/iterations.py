"""The iterations of a run and of its history, from the solver's calls of `count_iteration`."""

from dataclasses import replace

import numpy as np

from boundbench.bench.referee.counters import (
    ENDING,
    ITERATIONS,
    PASSED_ITERATION,
    PASSED_TEST,
    SharedCounters,
)
from boundbench.problem import Vector
from boundbench.run import Rows, Run


class IterationNumbering:
    """Tells which iteration made each evaluated point. The start is made by iteration 0.

    Some solvers evaluate a new iterate before they count its iteration, and some at the top of the
    next. The evaluations up to the first gradient away from the start show which this one does.
    """

    def __init__(self, start: Vector) -> None:
        self.point, self.iteration = start.copy(), 0.0
        # `value_lead` says how far ahead of the count the solver takes a value alone, and
        # `gradient_lead` how far ahead it takes a gradient.
        self.value_lead = 0.0
        self.gradient_lead: float | None = None

    def of(self, point: Vector, has_gradient: bool, count: float) -> float:
        if self.gradient_lead is not None:
            return count + (self.gradient_lead if has_gradient else self.value_lead)
        if not np.array_equal(point, self.point):
            if count == 0:
                self.value_lead = 1.0
            self.point, self.iteration = point.copy(), count + self.value_lead
        if has_gradient and self.iteration:
            self.gradient_lead = max(self.iteration - count, 0.0)
        return self.iteration


def iterations_of(counters: SharedCounters, reported: int | None, *, counts: bool) -> int | None:
    """The run's iterations. `counts` says whether the solver counts them."""
    cells = counters.cells
    if cells[ENDING] == PASSED_TEST and (counts or not cells[PASSED_ITERATION]):
        return int(cells[PASSED_ITERATION])
    if counts and (reported is None or cells[ENDING]):
        return int(cells[ITERATIONS])
    return reported


def with_settled_history(run: Run, limit: int, *, counts: bool) -> Run:
    """If the solver does not count its iterations, only those at the start are known."""
    if run.history is None:
        return run

    def settled(rows: Rows) -> Rows:
        if counts:
            rows = rows[rows["iterations"] <= limit]
            # A solver may leave its last iteration uncounted, or give up in it.
            rows["iterations"] = np.minimum(rows["iterations"], run.iterations or 0)
        else:
            rows["iterations"][rows["iterations"] > 0] = np.nan
        return rows

    history = run.history
    return replace(
        run,
        history=replace(
            history, progress=settled(history.progress), passes=settled(history.passes)
        ),
    )
