"""One call of `minimize`: run the solver, and say how it ended."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import OptimizeResult

from boundbench.solvers.for_scipy.differences import Checked
from boundbench.solvers.for_scipy.near_bounds import falls_to_bounds
from boundbench.solvers.for_scipy.objective import Objective
from boundbench.solvers.for_scipy.path import Path
from boundbench.solvers.result import ObservedSolver, Point, SolverResult
from boundbench.stopping import Rules, Status, stationarity

# These values of `status` are those of SciPy's own methods. `_STOPPED` is the callback's stop.
_SUCCESS, _LIMIT, _FAILURE, _STOPPED = 0, 1, 2, 99
# A run goes on if a check changes its gradient by more than `_CHANGE` times the stationarity.
_CHANGE = 0.1
_UNRELIABLE = "the differences change too much with their steps: f may not be smooth here"


def minimize(
    solver: ObservedSolver, problem: Objective, rules: Rules, path: Path
) -> OptimizeResult:
    result, checked = _run(solver, problem, rules, path)
    x, f, gradient = point = result.best or path.iterates()[-1]
    status, message = _ending(result, point, checked, problem, rules, path)
    return OptimizeResult(
        x=x,
        fun=np.float64(f),
        jac=checked.gradient if checked else gradient,
        hess_inv=path.inverse_hessian(),
        nit=result.nit,
        nfev=problem.nfev,
        njev=problem.njev,
        success=status == _SUCCESS,
        status=status,
        message=message,
    )


def _run(
    solver: ObservedSolver, problem: Objective, rules: Rules, path: Path
) -> tuple[SolverResult, Checked | None]:
    """Start the solver again for as long as it ends for a reason that is not the problem's."""
    differences, iterations, last_f = problem.differences, 0, math.inf
    # With differences, the other half of the tolerance is for their errors.
    tol = rules.tol / 2 if differences else rules.tol
    while True:
        left = rules.max_iterations - iterations
        tighter = replace(rules, tol=max(tol, math.ulp(0.0)), max_iterations=left)
        result = solver(problem, tighter, path.observe)
        iterations += result.nit
        result = result._replace(nit=iterations)
        x, f, gradient = point = result.best or path.iterates()[-1]
        checked = differences.checked_at(x) if differences else None
        if path.is_stopped or not math.isfinite(f):
            return result, checked
        gap = stationarity(x, gradient, problem.lower, problem.upper)
        relies_on_gradient = gap <= tol or result.failure or path.meets_ftol or path.is_in_noise
        if gap <= tol and falls_to_bounds(point, problem.lower, problem.upper, rules.tol):
            tol = gap / 100
        elif differences and not checked and relies_on_gradient:
            checked = differences.check(x, f)
            gap = stationarity(x, checked.gradient, problem.lower, problem.upper)
            was_right = np.abs(checked.gradient - gradient).max() <= _CHANGE * gap
            if was_right or checked.is_lost or checked.worst <= rules.tol:
                return result, checked
            result = result._replace(failure=Status.STALLED, message=_UNRELIABLE)
        else:
            return result, checked
        path.meets_ftol = path.is_in_noise = False
        if not f < last_f:
            return result, checked
        problem.x0, last_f = x.copy(), f
        path.recent.append(point)


def _ending(
    result: SolverResult,
    point: Point,
    checked: Checked | None,
    problem: Objective,
    rules: Rules,
    path: Path,
) -> tuple[int, str]:
    gap = stationarity(point.x, point.g, problem.lower, problem.upper)
    if problem.differences:
        gap = checked.worst if checked else math.inf
    if path.is_stopped:
        return _STOPPED, "`callback` raised `StopIteration`."
    if not math.isfinite(point.f):
        return _FAILURE, f"{Status.NON_FINITE}: f is not finite at the start"
    if gap <= rules.tol:
        return _SUCCESS, f"{Status.SOLVED}: the projected gradient is within tol"
    if problem.differences and checked and (checked.is_lost or path.is_in_noise):
        if path.ftol and problem.differences.noise <= path.ftol * max(abs(point.f), 1):
            return _SUCCESS, f"{Status.SOLVED}: differences show no change in f as large as ftol"
        return _FAILURE, (
            f"{Status.STALLED}: differences can take it no further, with noise of about"
            f" {problem.differences.noise:.1g} in f. They confirm a stationarity of {gap:.2g}, and"
            " no less: raise tol, or give jac"
        )
    if path.meets_ftol:
        return _SUCCESS, f"{Status.SOLVED}: the relative change in f is within ftol"
    if result.failure:
        return _FAILURE, f"{result.failure}: {result.message}"
    if result.nit >= rules.max_iterations:
        return _LIMIT, f"{Status.ITERATION_LIMIT}: raise maxiter to go on"
    if problem.trials > problem.most_trials:
        return _FAILURE, f"{Status.STALLED}: a line search found no step; raise maxls to go on"
    if problem.nfev >= problem.maxfun:
        return _LIMIT, f"{Status.EVALUATION_LIMIT}: raise maxfun to go on"
    return _FAILURE, f"{Status.STALLED}: {_UNRELIABLE}"
