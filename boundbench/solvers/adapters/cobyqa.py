"""SciPy's COBYQA (Ragonneau and Zhang), which uses values alone."""

import math
import sys

import numpy as np
from scipy.optimize import Bounds, minimize

from boundbench.problem import Problem, Vector
from boundbench.solvers.result import SolverResult
from boundbench.stopping import LimitReached, Rules, Status


def solve(problem: Problem, rules: Rules) -> SolverResult:
    """Without a gradient it cannot apply the common test, so it goes on while it can."""
    if rules.max_iterations == 0:
        return SolverResult(problem.x0, 0)
    objective = _Objective(problem)
    # Its models overflow harmlessly as the points close up.
    with np.errstate(all="ignore"):
        result = minimize(
            objective.value,
            problem.x0,
            method="COBYQA",
            bounds=Bounds(problem.lower, problem.upper),
            callback=objective.stop_at_limit,
            options={
                "maxiter": rules.max_iterations,
                "maxfev": sys.maxsize,
                "final_tr_radius": sys.float_info.epsilon,
            },
        )
    # SciPy calls back after each evaluation, and does not show where an iteration ends.
    cause = f"SciPy gave up: {result.message}"
    return SolverResult(objective.best, result.nit, Status.STALLED, cause, counts_iterations=False)


class _Objective:
    """Keeps the best point. A limit goes through the callback, so that SciPy reports `nit`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.best = problem.x0
        self.least = math.inf
        self.at_limit = False

    def value(self, x: Vector) -> float:
        point = np.clip(x, self.problem.lower, self.problem.upper)
        try:
            f = self.problem.f(point)
        except LimitReached:
            self.at_limit = True
            return math.inf
        if -math.inf < f < self.least:
            self.best, self.least = point, f
        return f

    def stop_at_limit(self, _: Vector) -> None:
        if self.at_limit:
            raise StopIteration
