"""SciPy's L-BFGS-B and TNC, with their own stopping tests set so that the common rule decides."""

import math
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from boundbench.problem import Problem, Vector
from boundbench.solvers.result import SolverResult
from boundbench.stopping import LimitReached, Rules, Status, stationarity

# The referee enforces the evaluation limit. SciPy keeps its own in a 32-bit integer.
_NO_LIMIT = 2**31 - 1
# SciPy's tests on f and x are `<=`, so 0 would end a run at its first step that changes nothing,
# and a negative value stands for the default. No comparison with NaN holds.
_OFF = math.nan
# Both can then iterate for ever at one point. This many useless iterations in a row end them.
_PATIENCE = 10


def lbfgsb(problem: Problem, rules: Rules, memory: int) -> SolverResult:
    """L-BFGS-B's gradient test is the common rule itself."""
    settings = {"gtol": rules.tol, "ftol": _OFF, "maxiter": _NO_LIMIT, "maxcor": memory}
    return _Monitored(problem, rules, tests_itself=True).minimize("L-BFGS-B", settings)


def tnc(problem: Problem, rules: Rules) -> SolverResult:
    """TNC tests a scaled gradient, so its tests are off and its iterates are tested here."""
    # `gtol` also decides when a bound is released, and 0 ends only a run that passes any test.
    settings = {"gtol": 0.0, "ftol": _OFF, "xtol": _OFF}
    return _Monitored(problem, rules, tests_itself=False).minimize("TNC", settings)


class _Finished(Exception):
    pass


class _Monitored:
    """Follows the iterates through SciPy's callback, since TNC has no iteration limit."""

    def __init__(self, problem: Problem, rules: Rules, *, tests_itself: bool) -> None:
        self.problem, self.rules, self.tests_itself = problem, rules, tests_itself
        self.x = problem.x0
        self.iterations = 0
        self.stationary: Vector | None = None
        # The iterations in a row without an evaluation, and without a move.
        self.idle_iterations = self.unmoved_iterations = 0
        self.least = math.inf
        # Whether a trial was not finite, since f last fell.
        self.met_non_finite = False

    def minimize(self, method: str, settings: dict[str, Any]) -> SolverResult:
        problem = self.problem
        try:
            self.start: tuple[float, Vector] | None = problem.fg(problem.x0)
            self._note(*self.start)
            if self._passes(problem.x0, self.start[1]) or not self.rules.max_iterations:
                raise _Finished
            result = minimize(
                self._evaluate,
                problem.x0,
                jac=True,
                method=method,
                bounds=Bounds(problem.lower, problem.upper),
                callback=self._count,
                options=settings | {"maxfun": _NO_LIMIT},
            )
        except (_Finished, LimitReached):
            if self._spinning():
                return self._stalled("it went on iterating without moving")
            return SolverResult(self.x, self.iterations)
        self._reach(result.x)
        return self._stalled(result.message)

    def _stalled(self, cause: str) -> SolverResult:
        if self.met_non_finite:
            cause = "f or its gradient is not finite at a trial point, and it did not recover"
        return SolverResult(self.x, self.iterations, Status.STALLED, f"SciPy gave up: {cause}")

    def _evaluate(self, x: Vector) -> tuple[float, Vector]:
        start, self.start = self.start, None
        if start is not None and np.array_equal(x, self.problem.x0):
            return start
        point = self._in_box(x)
        f, gradient = self.problem.fg(point)
        self._note(f, gradient)
        if not self.tests_itself and self._passes(point, gradient):
            self.stationary = point
        return f, gradient

    def _note(self, f: float, gradient: Vector) -> None:
        self.idle_iterations = -1  # the iteration under way is not idle
        if not (math.isfinite(f) and np.isfinite(gradient).all()):
            self.met_non_finite = True
        elif f < self.least:
            self.least = f
            self.met_non_finite = False

    def _count(self, x: Vector) -> None:
        self.iterations += 1
        before = self.x
        solved = self._reach(x)
        self.idle_iterations += 1
        unmoved = np.array_equal(before, self.x)
        self.unmoved_iterations = self.unmoved_iterations + 1 if unmoved else 0
        if solved or self._spinning() or self.iterations >= self.rules.max_iterations:
            raise _Finished

    def _spinning(self) -> bool:
        """Up to n iterations without a move can be of use: each adds a bound to the active set."""
        return max(self.idle_iterations, self.unmoved_iterations - self.problem.n) >= _PATIENCE

    def _reach(self, x: Vector) -> bool:
        """Take `x` as the iterate. TNC scales and unscales it, so it matches only to rounding."""
        if self.stationary is not None and np.allclose(x, self.stationary, rtol=1e-12, atol=1e-14):
            self.x = self.stationary
            return True
        self.x = self._in_box(x)
        return False

    def _passes(self, x: Vector, gradient: Vector) -> bool:
        return stationarity(x, gradient, self.problem.lower, self.problem.upper) <= self.rules.tol

    def _in_box(self, x: Vector) -> Vector:
        return np.clip(x, self.problem.lower, self.problem.upper)
