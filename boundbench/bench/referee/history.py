"""Recording a run's history from its evaluations. This time is not charged to the solver."""

import math
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from boundbench.bench.referee import counters as cell
from boundbench.bench.referee.counters import BEST_F, BEST_STATIONARITY, SharedCounters
from boundbench.bench.referee.iterations import IterationNumbering
from boundbench.bench.referee.varied import Varied
from boundbench.problem import Problem, Vector
from boundbench.sources.spec import LoadedProblem
from boundbench.stopping import Rules, stationarity

# `_POWERS` runs from the largest down. The powers are parsed, since 10.0 ** k is not always the
# float nearest to 1ek.
_POWERS = [*(float(f"1e{power}") for power in range(3, -324, -1)), 0.0, -1.0]


class HistoryRecorder:
    """Keeps the history, and under `rules.referee_stops` ends the run at the first solution."""

    def __init__(self, problem: Problem, rules: Rules, counters: SharedCounters) -> None:
        self.start, self.counters = problem.x0, counters
        # The history has the exact problem's f, so that repeats compare.
        self.problem = problem.exact if isinstance(problem, Varied) else problem
        self.factor = problem.factor if isinstance(problem, Varied) else 1.0
        self.stops, self.tol = rules.referee_stops, rules.tol
        # The bounds are made finite, so that an infinite x lies outside them.
        sides = [np.full(problem.n, side, np.float64) for side in (problem.lower, problem.upper)]
        self.lower, self.upper = np.nan_to_num(sides)
        # Keep the last point whose value was asked for, since its gradient often follows. A CUTEst
        # problem is evaluated again instead: copying each point would disturb its short runs more.
        self.keeps_point = not isinstance(self.problem, LoadedProblem)
        self.calls_users_problem = self.keeps_point and (self.stops or self.factor is None)
        self.last_point = np.full(problem.n, np.nan)
        self.value = math.nan
        self.next_power = 0
        self.numbering = IterationNumbering(problem.x0)
        self.iteration = 0.0
        self.kernels = _kernels()
        self.box = self.kernels and self.kernels.box_of(self.lower, self.upper)

    def has_shortcut(self) -> bool:
        """Whether `record_ordinary` may be used from now on."""
        is_settled = self.numbering.gradient_lead is not None
        has_start = not math.isnan(self.counters.cells[cell.START_F])
        return bool(self.kernels and self.factor and is_settled and has_start and not self.stops)

    def record_ordinary(
        self, x: ArrayLike, f: Any, gradient: Vector | None, ended: float, counts: list[int]
    ) -> bool:
        """Write `counts`, and do what `record` does, in one compiled call. False if it cannot."""
        point = np.ascontiguousarray(x, np.float64)
        if f is None:
            f = math.inf
        elif not math.isfinite(f := f / self.factor):
            return False
        elif self.keeps_point:
            self.value, self.last_point[:] = f, point
        has_gradient, numbering = gradient is not None, self.numbering
        return self.kernels.record_ordinary(  # type: ignore[no-any-return]
            self.counters.numbers,
            self.box,
            point,
            gradient if has_gradient else point,
            has_gradient,
            f,
            _POWERS[self.next_power],
            ended,
            numbering.gradient_lead if has_gradient else numbering.value_lead,
            *counts,
        )

    def record(self, x: ArrayLike, f: float | None, gradient: Vector | None, ended: float) -> None:
        """Take note of an evaluation that ended at the time `ended`."""
        cells = self.counters.cells
        point = np.ascontiguousarray(x, dtype=np.float64)
        self.iteration = self.numbering.of(point, gradient is not None, cells[cell.ITERATIONS])
        if self.factor is None:
            f, gradient = self._exact(point, f, gradient)
        if f is not None:
            f = self.value = f / (self.factor or 1.0)
            if self.keeps_point:
                self.last_point[:] = point
            if not math.isfinite(f):
                return
        lower_f = False
        if f is not None:
            if math.isnan(cells[cell.START_F]) and np.array_equal(point, self.start):
                cells[cell.START_F] = f
            lower_f = f < cells[BEST_F]
        if self.stops and gradient is None and self._is_inside(point):
            with suppress(Exception):  # a point with no gradient does not pass
                gradient = (self.factor or 1.0) * self.problem.fg(point)[1]
        gap = best = cells[BEST_STATIONARITY]
        if gradient is not None:
            gap = self._least_stationarity(point, gradient)
        if not (gap < best or (lower_f and self._is_inside(point))):
            return
        if lower_f:
            cells[BEST_F] = self.value
        if gap < best and self._counts_as_progress(point, f, gap, ended):
            cells[BEST_STATIONARITY] = gap
        self.counters.add_progress(ended, self.iteration)

    def _is_inside(self, point: Vector) -> bool:
        if self.kernels:
            return bool(self.kernels.is_inside(self.box, point))
        return bool((self.lower <= point).all() and (point <= self.upper).all())

    def _least_stationarity(self, point: Vector, gradient: Vector) -> float:
        """The least so far, with that of `point` if it is feasible."""
        numbers, best = self.counters.numbers, self.counters.cells[BEST_STATIONARITY]
        if self.kernels:
            return float(self.kernels.least_stationarity(numbers, self.box, point, gradient))
        gap = stationarity(point, gradient, self.lower, self.upper)
        return gap if gap < best and self._is_inside(point) else best

    def _counts_as_progress(self, point: Vector, f: float | None, gap: float, ended: float) -> bool:
        """Note a new least stationarity if it passes a tolerance, which needs a finite f."""
        cells, counters = self.counters.cells, self.counters
        while cells[BEST_STATIONARITY] <= _POWERS[self.next_power]:
            self.next_power += 1
        passes_power = gap <= _POWERS[self.next_power]
        passes_test = self.stops and gap <= self.tol
        if not (passes_power or passes_test):
            return True
        if f is None:
            f = self._value_at(point)
        if not math.isfinite(f):
            return False
        if passes_power:
            counters.add_pass(ended, self.iteration, f, gap)
        if passes_test:
            counters.point[:] = point
            cells[cell.PASSED_F], cells[cell.PASSED_STATIONARITY] = f, gap
            cells[cell.PASSED_ITERATION] = self.iteration
            counters.end(cell.PASSED_TEST)
        return True

    def _exact(
        self, point: Vector, f: float | None, gradient: Vector | None
    ) -> tuple[float | None, Vector | None]:
        """The exact values, in place of those that the solver was given."""
        try:
            if gradient is None:
                return self.problem.f(point), None
            return (None, self.problem.g(point)) if f is None else self.problem.fg(point)
        except Exception:  # it may be defined at the rounded point alone
            return math.nan, None

    def _value_at(self, point: Vector) -> float:
        if np.array_equal(point, self.last_point):
            return self.value
        try:
            return self.problem.fg(point)[0]
        except Exception:
            return math.nan


def _kernels() -> Any:
    """The compiled ones disturb the solver less, but are not worth importing Numba for."""
    if "numba" not in sys.modules:
        return None
    from boundbench.bench.referee import kernels

    # Compile them now, before the run is timed.
    numbers, box, x = np.zeros(cell.CELLS), np.zeros((3, 1)), np.zeros(1)
    kernels.is_inside(box, x), kernels.least_stationarity(numbers, box, x, x)
    kernels.record_ordinary(numbers, box, x, x, False, math.inf, 0.0, 0.0, 0.0, *[0] * 5)
    return kernels
