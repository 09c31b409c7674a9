"""A run's trace: a row for each iteration that the solver counts."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from boundbench.bench.referee.iterates import Evaluated, IterateFinder
from boundbench.bench.referee.varied import Varied
from boundbench.problem import Problem, Vector
from boundbench.run import COUNT_COLUMNS
from boundbench.stopping import outside_the_box, stationarity
from boundbench.support.text import count
from boundbench.variation import VARY

if TYPE_CHECKING:
    from pandas import DataFrame

Cell = float | str
TRACE_COLUMNS = ("iteration", "f", "stationarity", "free", *COUNT_COLUMNS)
# The CSV file has the last two too.
_TAKEN = {*TRACE_COLUMNS, "solver", VARY}


@dataclass
class Trace:
    """Plain data, so that a worker needs no pandas. A row lacks the cells that are not known."""

    rows: list[dict[str, Cell]] = field(default_factory=list)
    # Why rows or cells are missing. Each is a sentence that the solver's name begins.
    notes: list[str] = field(default_factory=list)

    def header(self) -> list[str]:
        return list(dict.fromkeys([*TRACE_COLUMNS, *(name for row in self.rows for name in row)]))

    def to_pandas(self) -> "DataFrame":
        from pandas import DataFrame

        return DataFrame(self.rows, columns=self.header(), dtype=None if self.rows else float)

    def say(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)


class Tracer:
    """Fills `trace`. A solver's bad argument is a note, since an error would change the run."""

    def __init__(self, problem: Problem, trace: Trace) -> None:
        self.trace, self.finder = trace, IterateFinder(problem)
        # Like the history, the trace has the exact problem's values.
        self.problem = problem.exact if isinstance(problem, Varied) else problem
        self.sees_exact_values = not isinstance(problem, Varied) or problem.factor == 1
        # The values and gradients that were taken in this process.
        self.seen = 0
        # The last row, if its iterate is yet to be found.
        self.open_row: dict[str, Cell] | None = None
        self.unknown = 0

    def add_evaluation(self, x: Vector, f: float | None, g: Vector | None, iterations: int) -> None:
        self.seen += (f is not None) + (g is not None)
        self.finder.add(x, f, g, iterations)

    def add_iteration(self, counts: list[int], x: Any, columns: Mapping[str, object]) -> None:
        """`counts` are those of the four kinds of evaluation, and of the iterations."""
        self._close_row(counts)
        self.finder.begin_span()
        row = self._new_row(counts)
        for name, value in columns.items():
            row |= self._cells(f"solver_{name}" if name in _TAKEN else name, value)
        if x is None:
            self.open_row = row
            return
        try:
            iterate = self.finder.at(self.problem._point(x))
        except (TypeError, ValueError):
            self.trace.say(f"gave count_iteration an x that is not {self.problem.n} numbers")
            iterate = None
        self._describe(iterate, row)

    def finish(self, counts: list[int], returned: Vector | None, stopped_in: int | None) -> None:
        """`stopped_in` is the iteration in which the referee stopped the run, at `returned`."""
        trace, counted = self.trace, counts[-1]
        if len(trace.rows) < counted:
            trace.say("counted iterations in another process, and those have no rows")
        if stopped_in and returned is not None:
            if counted < stopped_in:
                self._close_row(counts)
                self._new_row([*counts[:-1], stopped_in])
            trace.rows[:] = [row for row in trace.rows if int(row["iteration"]) <= stopped_in]
            if trace.rows and trace.rows[-1]["iteration"] == stopped_in:
                self._describe(self.finder.at(returned), trace.rows[-1])
        else:
            self._close_row(counts, returned)
        if self.unknown:
            trace.say(
                f"left its iterate in doubt in {count(self.unknown, 'iteration')}, where the trace"
                " has no f, stationarity or free; pass it, as in count_iteration(x=x)"
            )

    def _new_row(self, counts: list[int]) -> dict[str, Cell]:
        row: dict[str, Cell] = dict(zip((*COUNT_COLUMNS, "iteration"), counts, strict=True))
        self.trace.rows.append(row)
        return row

    def _close_row(self, counts: list[int], returned: Vector | None = None) -> None:
        row, self.open_row = self.open_row, None
        if row is not None:
            has_seen_all = self.seen >= counts[0] + counts[1]
            with np.errstate(all="ignore"):
                iterate = self.finder.iterate(returned) if has_seen_all else None
            self.unknown += iterate is None
            self._describe(iterate, row)

    def _describe(self, iterate: Evaluated | None, row: dict[str, Cell]) -> None:
        self.finder.accept(iterate)
        if iterate is None:
            return
        problem, x, f, g = self.problem, iterate.x, iterate.f, iterate.g
        if not np.isfinite(x).all() or outside_the_box(x, problem):
            self.trace.say("has iterates outside the box, which have no f, stationarity or free")
            return
        row["free"] = int(np.count_nonzero((problem.lower < x) & (x < problem.upper)))
        if f is None or g is None or not self.sees_exact_values:
            try:
                with np.errstate(all="ignore"):
                    f, g = problem.fg(x)
            except Exception:
                self.trace.say("has iterates at which the problem cannot be evaluated")
                return
        row["f"], row["stationarity"] = float(f), stationarity(x, g, problem.lower, problem.upper)

    def _cells(self, name: str, value: Any) -> Mapping[str, Cell]:
        if value is None:
            return {name: math.nan}
        if isinstance(value, str):
            return {name: str(value)}
        # An array of another library may refuse to be converted in any way.
        with suppress(Exception), np.errstate(all="ignore"):
            if isinstance(value, Real):
                return {name: int(value) if isinstance(value, Integral) else float(value)}
            array = np.asarray(value)
            if array.dtype.kind in "biuf" and array.size == 1:
                return self._cells(name, array.item())
            if array.dtype.kind in "iuf" and name == "step" and array.ndim == 1:
                mean, least, most = np.exp(np.log(array).mean()), array.min(), array.max()
                return {name: float(mean), "step_min": float(least), "step_max": float(most)}
        self.trace.say(f"gave count_iteration a {name!r} that is neither one number nor text")
        return {name: math.nan}
