"""SciPy's L-BFGS-B and TNC, with their own stopping tests set so that the common rule decides."""

import math
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from boundbench.problem import Problem, Vector
from boundbench.solvers.adapters.monitor import Finished, Monitor
from boundbench.solvers.result import SolverResult
from boundbench.stopping import Rules

# The referee enforces the evaluation limit. SciPy keeps its own in a 32-bit integer.
_NO_LIMIT = 2**31 - 1
# SciPy's tests on f and x are `<=`, so 0 would end a run at its first step that changes nothing,
# and a negative value stands for the default. No comparison with NaN holds.
_OFF = math.nan
# With those tests off, L-BFGS-B and TNC can iterate for ever at one point. `_PATIENCE` useless
# iterations in a row end the run.
_PATIENCE = 10


def lbfgsb(problem: Problem, rules: Rules, memory: int) -> SolverResult:
    """L-BFGS-B's gradient test is the common rule itself."""
    settings = {"gtol": rules.tol, "ftol": _OFF, "maxiter": _NO_LIMIT, "maxcor": memory}
    monitor = Monitor(problem, rules)
    return monitor.run("SciPy", _Run(monitor, "L-BFGS-B", settings).attempt)


def tnc(problem: Problem, rules: Rules) -> SolverResult:
    """TNC tests a scaled gradient, so its tests are off and its iterates are tested here."""
    # `gtol` also decides when a bound is released, and 0 ends only a run that passes any test.
    settings = {"gtol": 0.0, "ftol": _OFF, "xtol": _OFF}
    monitor = Monitor(problem, rules)
    return monitor.run("SciPy", _Run(monitor, "TNC", settings).attempt)


class _Run:
    """Follows the iterates through SciPy's callback, since TNC has no iteration limit.

    The monitor's test for a stall would end runs that can still pass, so it has a looser one.
    """

    def __init__(self, monitor: Monitor, method: str, settings: dict[str, Any]) -> None:
        self.monitor, self.method, self.settings = monitor, method, settings
        self.stationary: Vector | None = None
        # `idle_iterations` counts the iterations in a row without an evaluation, and
        # `unmoved_iterations` those without a move.
        self.idle_iterations = self.unmoved_iterations = 0
        self.least = math.inf
        # Whether a trial was not finite, since f last fell.
        self.met_non_finite = False

    def attempt(self) -> str:
        problem = self.monitor.problem
        try:
            result = minimize(
                self._evaluate,
                problem.x0,
                jac=True,
                method=self.method,
                bounds=Bounds(problem.lower, problem.upper),
                callback=self._count,
                options=self.settings | {"maxfun": _NO_LIMIT},
            )
            self._reach(result.x)
            reason = str(result.message)
        except Finished:
            if not self._is_spinning():
                raise
            reason = "it went on iterating without moving"
        if self.met_non_finite:
            return "f or its gradient is not finite at a trial point, and it did not recover"
        return reason

    def _evaluate(self, x: Vector) -> tuple[float, Vector]:
        point = self.monitor.in_box(x)
        f, gradient = self.monitor.fg(point)
        self.idle_iterations = -1  # the iteration under way is not idle
        if not (math.isfinite(f) and np.isfinite(gradient).all()):
            self.met_non_finite = True
        elif f < self.least:
            self.least, self.met_non_finite = f, False
        if self.method == "TNC" and self.monitor.passes(point, gradient):
            self.stationary = point
        return f, gradient

    def _count(self, x: Vector) -> None:
        monitor, before = self.monitor, self.monitor.x
        solved = self._reach(x)
        self.idle_iterations += 1
        unmoved = np.array_equal(before, monitor.x)
        self.unmoved_iterations = self.unmoved_iterations + 1 if unmoved else 0
        monitor.count(monitor.iterations + 1)
        if solved or self._is_spinning():
            raise Finished

    def _is_spinning(self) -> bool:
        """Up to n iterations without a move can be of use: each adds a bound to the active set."""
        unmoved = self.unmoved_iterations - self.monitor.problem.n
        return max(self.idle_iterations, unmoved) >= _PATIENCE

    def _reach(self, x: Vector) -> bool:
        """Take `x` as the iterate. TNC scales and unscales it, so it matches only to rounding."""
        if self.stationary is not None and np.allclose(x, self.stationary, rtol=1e-12, atol=1e-14):
            self.monitor.x = self.stationary
            return True
        self.monitor.x = self.monitor.in_box(x)
        return False
