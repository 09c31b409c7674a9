"""SciPy's COBYQA (Ragonneau and Zhang), which uses values alone."""

import math
import sys
from contextlib import suppress

import numpy as np
from scipy.optimize import Bounds, minimize

from boundbench.problem import Problem, Vector
from boundbench.solvers.adapters.held_exception import HeldException
from boundbench.solvers.result import SolverResult
from boundbench.stopping import LimitReached, Rules, Status


def solve(problem: Problem, rules: Rules) -> SolverResult:
    """Without a gradient it cannot apply the common test, so it goes on while it can."""
    if rules.max_iterations == 0:
        return SolverResult(problem.x0, 0)
    # SciPy would take the problem's LinAlgError for its own. At a limit, it must still give `nit`.
    objective, held = _Objective(problem), HeldException()

    def stop_if_held(_: Vector) -> None:
        if held.exception is not None:
            raise StopIteration

    # Its models overflow harmlessly as the points close up.
    with np.errstate(all="ignore"), suppress(LimitReached), held:
        result = minimize(
            held.guard(objective.value, lambda x: math.inf),
            problem.x0,
            method="COBYQA",
            bounds=Bounds(problem.lower, problem.upper),
            callback=stop_if_held,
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
    """Keeps the best point."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.best = problem.x0
        self.least = math.inf

    def value(self, x: Vector) -> float:
        point = np.clip(x, self.problem.lower, self.problem.upper)
        f = self.problem.f(point)
        if -math.inf < f < self.least:
            self.best, self.least = point, f
        return f
