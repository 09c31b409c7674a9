"""The common stopping rule, for a library whose own tests are switched off."""

import math
from collections.abc import Callable

import numpy as np

from boundbench.problem import Problem, Vector
from boundbench.solvers import kernels
from boundbench.solvers.move import Move
from boundbench.solvers.result import NON_FINITE, SolverResult
from boundbench.stopping import LimitReached, Rules, Status

# This module is imported when a solver is loaded, so no timed run compiles.
kernels.compile_kernels()

# IPOPT and ROL accept steps of the size of rounding, and can go on taking them for ever. A run has
# stalled if `_PATIENCE` iterations move no variable by `_ROUNDING` times its size.
_PATIENCE, _ROUNDING = 100, 1e-12


class Finished(BaseException):
    """Unwinds through the library, as LimitReached does."""


class Monitor:
    """The library evaluates through this, and the adapter reports each iterate to it."""

    def __init__(self, problem: Problem, rules: Rules) -> None:
        self.problem, self.rules = problem, rules
        self.x = problem.x0
        self.iterations = 0
        self.checkpoint, self.checkpoint_iteration = problem.x0, 0
        self.is_stalled = False
        # `start` holds f and g at x0, so that the library is not charged for them a second time.
        self.start: tuple[float, Vector] | None = None

    def run(self, library: str, attempt: Callable[[], str]) -> SolverResult:
        """`attempt` calls the library, and returns its reason if it ends by itself."""
        try:
            f, gradient = self.start = self.problem.fg(self.x)
            if not math.isfinite(f + self.stationarity(self.x, gradient)):
                return SolverResult(self.x, 0, Status.NON_FINITE, NON_FINITE)
            self.reach(self.x, gradient, iterations=0)
            reason = attempt()
        except (Finished, LimitReached):
            if not self.is_stalled:
                return SolverResult(self.x, self.iterations)
            reason = "its steps are lost in rounding"
        return SolverResult(self.x, self.iterations, Status.STALLED, f"{library} stopped: {reason}")

    def reach(self, x: Vector, gradient: Vector, iterations: int) -> None:
        """Keep x, which lies in the box, as the iterate. End the run if the rules say so."""
        self.x = x
        self.count(iterations)
        if iterations >= self.checkpoint_iteration + _PATIENCE:
            self.is_stalled = np.allclose(x, self.checkpoint, rtol=_ROUNDING, atol=0)
            self.checkpoint, self.checkpoint_iteration = x, iterations
        if self.is_stalled or self.passes(x, gradient):
            raise Finished

    def count(self, iterations: int) -> None:
        while self.iterations < min(iterations, self.rules.max_iterations):
            self.problem._count_iteration_at(self.x)
            self.iterations += 1
        if iterations >= self.rules.max_iterations:
            raise Finished

    def passes(self, x: Vector, gradient: Vector) -> bool:
        return self.stationarity(x, gradient) <= self.rules.tol

    def stationarity(self, x: Vector, gradient: Vector) -> float:
        box = self.problem.lower, self.problem.upper
        return Move(*kernels.measure(x, gradient, x, gradient, *box)).stationarity

    def in_box(self, x: Vector) -> Vector:
        """A copy of x inside the box, which a library can leave by rounding."""
        return np.minimum(np.maximum(x, self.problem.lower), self.problem.upper)

    def f(self, x: Vector) -> float:
        known = self._known(x)
        return known[0] if known else self.problem.f(x)

    def g(self, x: Vector) -> Vector:
        known = self._known(x)
        return known[1] if known else self.problem.g(x)

    def fg(self, x: Vector) -> tuple[float, Vector]:
        return self._known(x) or self.problem.fg(x)

    def _known(self, x: Vector) -> tuple[float, Vector] | None:
        if self.start and not np.array_equal(x, self.problem.x0):
            self.start = None
        return self.start
