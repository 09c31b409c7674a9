"""ZeroFPR (Themelis, Stella and Patrinos), from alpaqa. It evaluates outside the box."""

import math
from datetime import timedelta

import alpaqa
import numpy as np

from boundbench.problem import Problem, Vector
from boundbench.solvers.adapters.monitor import Monitor
from boundbench.solvers.result import SolverResult
from boundbench.stopping import Rules

# Its own tests are off. ProjGradUnitNorm is our measure, but at another point than it returns.
_SETTINGS = {"max_iter": 2**32 - 1, "max_no_progress": 2**32 - 1, "max_time": timedelta(days=365)}
# A tolerance of 0 would stand for its default.
_STOP = {"tolerance": math.ulp(0.0)}


def solve(problem: Problem, rules: Rules) -> SolverResult:
    monitor = Monitor(problem, rules)

    def attempt() -> str:
        solver = alpaqa.ZeroFPRSolver(_SETTINGS)
        given = alpaqa.Problem(_Problem(monitor))
        _, figures = solver(given, _STOP, problem.x0.copy(), asynchronous=False)
        return f"its status is {figures['status'].name}"

    return monitor.run("alpaqa", attempt)


class _Problem(alpaqa.BoxConstrProblem):  # type: ignore[misc]
    def __init__(self, monitor: Monitor) -> None:
        super().__init__(monitor.problem.n, 0)
        self.variable_bounds.lower = monitor.problem.lower
        self.variable_bounds.upper = monitor.problem.upper
        self.monitor = monitor
        self.lone_gradients = 0

    def eval_objective(self, x: Vector) -> float:
        """It takes a value alone only at a projected point."""
        return self.monitor.f(self.monitor.in_box(x))

    def eval_objective_and_gradient(self, x: Vector, out: Vector) -> float:
        f, out[:] = self.monitor.fg(np.array(x))
        return f

    def eval_objective_gradient(self, x: Vector, out: Vector) -> None:
        """First for a Lipschitz estimate, and then at each iteration's projected point."""
        self.lone_gradients += 1
        if self.lone_gradients == 1:
            out[:] = self.monitor.g(np.array(x))
            return
        point = self.monitor.in_box(x)
        out[:] = gradient = self.monitor.g(point)
        self.monitor.reach(point, gradient, iterations=self.lone_gradients - 1)

    def eval_constraints(self, x: Vector, out: Vector) -> None:
        """There are none, but alpaqa asks for both methods."""

    def eval_constraints_gradient_product(self, x: Vector, y: Vector, out: Vector) -> None:
        out.fill(0.0)
