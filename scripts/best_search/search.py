"""The search on one problem: runs from fresh starts, and from changes to the best point so far.

CPU time decides how many runs are made and where each is cut off. A row records the iteration at
which each of its runs ended, so nothing in this file bears on replaying it.
"""

import math
from dataclasses import replace
from time import process_time
from typing import NamedTuple

from best_search.newton import bandwidth
from best_search.rows import MOST_ERROR, VERY_LOW, Row, checked_point, measure, seems_unbounded
from best_search.runs import SCALED, Run, iterate, loaded, rounding_error
from best_search.starts import CONSTANTS, FRESH, MOVES, Random, start_point

from boundbench.problem import Problem, Vector
from boundbench.sources.spec import LoadedProblem

_SOLVERS = (
    *("boxqn", "newton", "boxqn:memory=30", f"{SCALED}boxqn"),
    *("bbq", "spg", f"{SCALED}bbq", "abbmin", "a1"),
)
# Above this bandwidth, boxqn on scaled variables takes the place of Newton's method.
_WIDEST_BAND = 300
# The solvers of the random trials, with the quickest most often.
_DRAWN = (*["boxqn"] * 9, *[f"{SCALED}boxqn"] * 3, "newton", "newton", "bbq", "bbq", "spg", "a1")
_FIRST_TRIALS = (
    *(("standard", solver) for solver in _SOLVERS[:3]),
    *((f"constant:{seed}", solver) for solver in ("newton", "boxqn") for seed in range(3)),
    *(("standard", solver) for solver in _SOLVERS[3:]),
    *((start, "boxqn") for start in ("centre", "lower", "upper")),
    *((f"constant:{seed}", "boxqn") for seed in range(3, len(CONSTANTS))),
)
# So many of those are made even if the time has run out.
_FEWEST_TRIALS = 5
_RANDOM_STARTS = [kind for kind in FRESH if kind not in ("standard", "centre", "lower", "upper")]
# A row must stay short enough to read and to replay.
_MOST_RUNS = 60
# A new value must be lower by this share of f, this amount, and so many times its rounding error.
_LEAST_SHARE, _LEAST_FALL, _ERRORS = 1e-14, 1e-24, 10
# Above this stationarity, a point is worth refining.
_STATIONARY = 1e-9
# While refining lowers f by this share of max(1, |f|), the problem gets so many times its time.
_FALLING, _FALLING_WEIGHT = 1e-10, 5
_REFINERS = ("boxqn", "newton", "boxqn", "newton", "bbq", "newton")


class Search:
    def __init__(self, problem: Problem, row: Row | None) -> None:
        self.problem = problem
        if row is None:
            at_start = (*measure(problem, problem.x0), rounding_error(problem, problem.x0))
            row = Row(problem.name, problem.n, *at_start, False, [Run("standard", _SOLVERS[0], 0)])
        self.row, self.x = row, checked_point(problem, row)
        # Tangents soon expose a nonconvex quadratic. Any other f is taken to be nonconvex.
        self.is_nonconvex = not (isinstance(problem, LoadedProblem) and problem.is_quadratic())
        self.is_falling = row.stationarity > _STATIONARY
        began = process_time()
        problem.fg(problem.x0)
        self.sweep_seconds = (process_time() - began) * problem.n / 2
        self.bandwidth = bandwidth(problem)
        # Compiling is not part of the search's time.
        problem.hessp(problem.x0, problem.x0)
        for solver in _SOLVERS:
            loaded(solver)

    def spend(self, seconds: float, if_nonconvex: float) -> Row:
        """Search until the row has had that much CPU time in all."""
        began = process_time() - self.row.cpu_seconds
        for seed in range(10):
            self._try_convexity(start_point(self.problem, f"near:{seed}", self.x))
        while not self.row.unbounded:
            allowed = if_nonconvex if self.is_nonconvex else seconds
            if self.is_falling:
                allowed = max(allowed, _FALLING_WEIGHT * seconds)
            if self.row.cpu_seconds < allowed:
                self.try_next(allowed / 4)
            elif self.row.trials < _FEWEST_TRIALS:
                self.is_falling = False
                self.try_next(seconds / 2)
            else:
                break
            self.row = replace(self.row, cpu_seconds=process_time() - began)
        return self.row

    def try_next(self, seconds: float) -> None:
        """Make the next trial, and refine a new best point. Each run gets about `seconds`."""
        before = self.row
        self.row = replace(before, trials=before.trials + 1)
        start, solver = _trial(before.trials)
        if start.startswith("sweep") and self.sweep_seconds > seconds:
            return
        self._run(start, solver, seconds)
        if self.row.f < before.f or self.is_falling:
            f = self.row.f
            for offset in (1, 2):
                if self.row.stationarity > _STATIONARY and not self.row.unbounded:
                    refiner = _REFINERS[(before.trials + offset) % len(_REFINERS)]
                    self._run("same", refiner, seconds / 2)
            self.is_falling = f - self.row.f > _FALLING * max(1, abs(f))

    def _run(self, start: str, solver: str, seconds: float) -> None:
        problem, row = self.problem, self.row
        earlier = row.runs if start.partition(":")[0] in MOVES else []
        if len(earlier) >= _MOST_RUNS:
            return
        if solver == "newton" and self.bandwidth > _WIDEST_BAND:
            solver = f"{SCALED}boxqn"
        watch = _Watch(problem, row.f, seconds, is_patient=start == "standard")
        point = start_point(problem, start, self.x if earlier else problem.x0)
        iterate(problem, solver, point, watch)
        if watch.least is None:
            return
        self._try_convexity(watch.least.x)
        if watch.least.f > row.f or (watch.least.f == row.f and start != "same"):
            return
        # The least of many values that differ by rounding would be too low, and the last is not.
        is_rounding = watch.last.f <= watch.least.f + 2 * rounding_error(problem, watch.least.x)
        k, x, f = watch.last if is_rounding else watch.least
        found = replace(
            row,
            f=f,
            stationarity=measure(problem, x)[1],
            rounding_error=rounding_error(problem, x),
            unbounded=seems_unbounded(problem, x, f),
            runs=[*earlier, Run(start, solver, k)],
        )
        if _is_better(found, row):
            self.row, self.x = found, x

    def _try_convexity(self, x: Vector) -> None:
        """A convex f lies above its tangent at x."""
        if not self.is_nonconvex:
            f, g = self.problem.fg(x)
            rise = g @ (self.x - x)
            self.is_nonconvex = f + rise - self.row.f > 1e-6 * max(1, abs(f), abs(rise))


def _is_better(new: Row, old: Row) -> bool:
    is_trusted = new.unbounded or new.rounding_error <= MOST_ERROR * max(1, abs(new.f))
    if not (is_trusted and new.stationarity < math.inf):
        return False
    if new.f + _ERRORS * new.rounding_error + _LEAST_SHARE * abs(new.f) + _LEAST_FALL < old.f:
        return True
    return new.f <= old.f and _STATIONARY + 100 * new.stationarity < old.stationarity


def _trial(number: int) -> tuple[str, str]:
    if number < len(_FIRST_TRIALS):
        return _FIRST_TRIALS[number]
    random = Random(-number)
    kinds = list(MOVES) if number % 2 else _RANDOM_STARTS
    kind = kinds[random.index(len(kinds))]
    if kind == "same":
        return kind, _SOLVERS[random.index(len(_SOLVERS))]
    return f"{kind}:{number}", _DRAWN[random.index(len(_DRAWN))]


class _Iterate(NamedTuple):
    k: int
    x: Vector
    f: float


class _Watch:
    """Keeps a run's least and last iterates, and ends it if it is out of time or of hope."""

    def __init__(self, problem: Problem, to_beat: float, seconds: float, is_patient: bool) -> None:
        self.problem, self.to_beat = problem, to_beat
        self.began, self.seconds, self.next_low = process_time(), seconds, VERY_LOW
        self.least: _Iterate | None = None
        # A patient run goes on while f falls at all, since one that begins slowly may end lowest.
        self.is_patient = is_patient
        self.next_look, self.at_last_look = 16, math.inf

    def __call__(self, k: int, x: Vector, f: float) -> bool:
        if not math.isfinite(f):
            return True
        self.last = _Iterate(k, x.copy(), f)
        if self.least is None or f <= self.least.f:
            self.least = self.last
        if k == self.next_look:
            fall, gap = self.at_last_look - self.least.f, self.least.f - self.to_beat
            self.next_look, self.at_last_look = 2 * k, self.least.f
            if (fall <= gap / 10 and not self.is_patient) or (k > 100 and not fall):
                return True
        if f < self.next_low:
            self.next_low = 1.5 * f
            if seems_unbounded(self.problem, x, f):
                return True
        # A run that is in the lead gets more time.
        seconds = self.seconds * (2 if self.least.f < self.to_beat else 1)
        return process_time() > self.began + seconds
