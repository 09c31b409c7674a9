"""Recording a run's history from its evaluations. This time is not charged to the solver."""

import math
import os
import sys
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from boundbench.bench.referee import counters as cell
from boundbench.bench.referee.counters import BEST_F, BEST_STATIONARITY, SharedCounters
from boundbench.bench.referee.iterations import IterationNumbering
from boundbench.bench.referee.varied import Varied
from boundbench.problem import Problem, Vector
from boundbench.sources.spec import LoadedProblem
from boundbench.stopping import Rules, stationarity

# From the largest down. They are parsed, since 10.0 ** k is not always the float nearest to 1ek.
_POWERS = [*(float(f"1e{power}") for power in range(3, -324, -1)), 0.0, -1.0]


class HistoryRecorder:
    """Keeps the history, and under `rules.referee_stops` ends the run at the first solution."""

    def __init__(
        self, problem: Problem, rules: Rules, counters: SharedCounters, owner: int
    ) -> None:
        self.start, self.counters, self.owner = problem.x0, counters, owner
        # The history has the exact problem's f, so that repeats compare.
        self.problem = problem.exact if isinstance(problem, Varied) else problem
        self.factor = problem.factor if isinstance(problem, Varied) else 1.0
        self.cells = counters.cells
        self.stops, self.tol = rules.referee_stops, rules.tol
        # Finite, so that an infinite x lies outside.
        sides = [np.full(problem.n, side, np.float64) for side in (problem.lower, problem.upper)]
        self.lower, self.upper = self.box = np.nan_to_num(sides)
        # Keep the last point whose value was asked for, since its gradient often follows. A CUTEst
        # problem is evaluated again instead: copying each point would disturb its short runs more.
        self.keeps_point = not isinstance(self.problem, LoadedProblem)
        self.last_point = np.full(problem.n, np.nan)
        self.value = math.nan
        self.next_power = 0
        self.numbering = IterationNumbering(problem.x0)
        self.iteration = 0.0
        self.is_inside, self.largest_step, self.compiled = _kernels()
        # The compiled shortcut, from the time that f(x0) is known.
        self.record_ordinary: Callable[..., bool] | None = None

    def record(self, x: ArrayLike, f: float | None, gradient: Vector | None, ended: float) -> None:
        """Take note of an evaluation that ended at the time `ended`."""
        cells = self.cells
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
        if self.record_ordinary and self.record_ordinary(
            self.counters.numbers,
            self.box,
            point,
            point if gradient is None else gradient,
            gradient is not None,
            math.inf if f is None else f,
            _POWERS[self.next_power],
            ended,
            self.iteration,
        ):
            return
        lower_f = False
        if f is not None:
            if math.isnan(cells[cell.START_F]) and np.array_equal(point, self.start):
                cells[cell.START_F] = f
                self.record_ordinary = None if self.stops else self.compiled
            lower_f = f < cells[BEST_F]
        if self.stops:
            if cells[cell.ENDING] == cell.PASSED_TEST:
                return
            if gradient is None and self.is_inside(point, self.lower, self.upper):
                with suppress(Exception):  # a point with no gradient does not pass
                    gradient = (self.factor or 1.0) * self.problem.fg(point)[1]
        gap = best = cells[BEST_STATIONARITY]
        if gradient is not None:
            gap = self.largest_step(point, gradient, self.lower, self.upper, best)
        if not ((lower_f or gap < best) and self.is_inside(point, self.lower, self.upper)):
            return
        if lower_f:
            cells[BEST_F] = self.value
        if gap < best and self._counts_as_progress(point, f, gap, ended):
            cells[BEST_STATIONARITY] = gap
        self.counters.add_progress(ended, self.iteration)

    def _counts_as_progress(self, point: Vector, f: float | None, gap: float, ended: float) -> bool:
        """Note a new least stationarity if it passes a tolerance, which needs a finite f."""
        cells, counters = self.cells, self.counters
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
            if os.getpid() == self.owner:
                cells[cell.ENDED_CPU] = counters.cpu_clock()
            # Counted at the end, so that the run's last row of history has its time right.
            cells[cell.LAST_RECORDING] = cells[cell.ENDED] - ended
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


def _kernels() -> tuple[Callable[..., bool], Callable[..., float], Callable[..., bool] | None]:
    """The compiled ones disturb the solver less, but are not worth importing Numba for."""
    if "numba" not in sys.modules:
        return (
            lambda x, lower, upper: bool((lower <= x).all() and (x <= upper).all()),
            lambda x, gradient, lower, upper, _: stationarity(x, gradient, lower, upper),
            None,
        )
    from boundbench.bench.referee.kernels import is_inside, largest_step, record_ordinary

    # Compile them now, before the run is timed.
    x = np.zeros(1)
    is_inside(x, x, x), largest_step(x, x, x, x, 1.0)
    record_ordinary(np.zeros(cell.CELLS), np.zeros((2, 1)), x, x, False, math.inf, 0.0, 0.0, 0.0)
    return is_inside, largest_step, record_ordinary
