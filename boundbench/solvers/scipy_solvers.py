"""SciPy's L-BFGS-B and TNC, with their own stopping tests set so that the common rule decides."""

from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from boundbench.problem import Problem, Vector
from boundbench.solvers.options import LbfgsbOptions
from boundbench.solvers.outcome import Outcome
from boundbench.stopping import LimitReached, Rules, Status, stationarity

# The referee enforces the evaluation limit. SciPy keeps its own in a 32-bit integer.
_NO_LIMIT = 2**31 - 1


def lbfgsb(problem: Problem, rules: Rules, options: LbfgsbOptions) -> Outcome:
    """L-BFGS-B's gradient test is the common rule itself."""
    settings = {"gtol": rules.tol, "ftol": 0.0, "maxiter": _NO_LIMIT, "maxcor": options.memory}
    return _Watched(problem, rules, tests_itself=True).minimize("L-BFGS-B", settings)


def tnc(problem: Problem, rules: Rules) -> Outcome:
    """TNC tests a scaled gradient, so its tests are off and its iterates are tested here."""
    settings = {"gtol": 0.0, "ftol": 0.0, "xtol": 0.0}
    return _Watched(problem, rules, tests_itself=False).minimize("TNC", settings)


class _Finished(Exception):
    pass


class _Watched:
    """Follows the iterates through SciPy's callback, since TNC has no iteration limit."""

    def __init__(self, problem: Problem, rules: Rules, *, tests_itself: bool) -> None:
        self.problem, self.rules, self.tests_itself = problem, rules, tests_itself
        self.x = problem.x0
        self.iterations = 0
        self.stationary: Vector | None = None

    def minimize(self, method: str, settings: dict[str, Any]) -> Outcome:
        problem = self.problem
        try:
            self.start: tuple[float, Vector] | None = problem.fg(problem.x0)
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
            return Outcome(self.x, self.iterations)
        self._reach(result.x)
        # Its status is no guide: L-BFGS-B reports success whenever f stops falling.
        return Outcome(self.x, self.iterations, Status.STALLED, f"SciPy gave up: {result.message}")

    def _evaluate(self, x: Vector) -> tuple[float, Vector]:
        start, self.start = self.start, None
        if start is not None and np.array_equal(x, self.problem.x0):
            return start
        point = self._in_box(x)
        f, gradient = self.problem.fg(point)
        if not self.tests_itself and self._passes(point, gradient):
            self.stationary = point
        return f, gradient

    def _count(self, x: Vector) -> None:
        self.iterations += 1
        if self._reach(x) or self.iterations >= self.rules.max_iterations:
            raise _Finished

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
