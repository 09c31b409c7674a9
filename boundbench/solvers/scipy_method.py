"""The gradient methods as a `method=` for `scipy.optimize.minimize`."""

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from boundbench.errors import InputError
from boundbench.problem import Problem, Vector
from boundbench.solvers.builtin import builtin_solver
from boundbench.solvers.gradient_methods import GradientMethod
from boundbench.solvers.loop import Observer
from boundbench.stopping import LimitReached, Rules, Status, stationarity

# As in SciPy's own methods: 0 is success, 1 a limit, 2 any other failure, 99 the callback's stop.
_SUCCESS, _LIMIT, _FAILURE, _STOPPED = 0, 1, 2, 99


def scipy_method(solver: str) -> Callable[..., OptimizeResult]:
    """`minimize(f, x0, jac=g, bounds=box, method=scipy_method("a1-bb2"))`.

    It honours `args`, `jac`, `bounds`, `tol` and `callback`, and the options `maxiter` and
    `maxfun`. Success means ‖P(x − g) − x‖∞ ≤ `tol` with f finite.
    """
    method = builtin_solver(solver).load()
    if not isinstance(method, GradientMethod):
        raise InputError(f"{solver} is SciPy's own; use a1, a1-bb1, a1-bb2 or spg")

    def minimize(
        fun: Callable[..., Any],
        x0: Vector,
        args: tuple[Any, ...] = (),
        jac: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        tol: float | None = None,
        maxiter: int | None = None,
        maxfun: int | None = None,
        **others: Any,
    ) -> OptimizeResult:
        # SciPy has already turned jac=True into a function.
        if not callable(jac):
            raise InputError(f"{solver} needs the gradient: pass jac, as a function or True")
        if constraints:
            raise InputError(f"{solver} takes bounds only, not general constraints")
        if unused := [key for key, value in others.items() if value is not None and key != "disp"]:
            warnings.warn(f"{solver} does not use {', '.join(unused)}", OptimizeWarning, 3)
        limits = {"tol": tol, "max_iterations": maxiter, "max_evaluations": maxfun}
        given: dict[str, Any] = {key: value for key, value in limits.items() if value is not None}
        rules = Rules(**given)
        problem = _Objective(fun, jac, args, x0, bounds, rules.max_evaluations)
        return _minimize(method, problem, rules, callback)

    return minimize


class _Objective(Problem):
    """Counts calls, and asks for a gradient without asking for the value again."""

    def __init__(
        self, fun: Any, jac: Any, args: tuple[Any, ...], x0: Vector, bounds: Any, maxfun: int
    ) -> None:
        super().__init__(
            "minimize",
            lambda x: (0.0, np.atleast_1d(jac(x, *args))),
            x0,
            *_box(bounds),
            f=lambda x: fun(x, *args),
        )
        self.maxfun = maxfun
        self.nfev = self.njev = 0
        # At the last point whose gradient was taken, which is the loop's iterate.
        self.iterate: tuple[float, Vector] = math.nan, np.full(self.n, math.nan)

    def f(self, x: Any) -> float:
        if self.nfev == self.maxfun:
            raise LimitReached
        self.nfev += 1
        self.last_value = super().f(x)
        return self.last_value

    def g(self, x: Any) -> Vector:
        self.njev += 1
        self.iterate = self.last_value, super().fg(x)[1]
        return self.iterate[1]

    def fg(self, x: Any) -> tuple[float, Vector]:
        return self.f(x), self.g(x)


def _minimize(
    method: GradientMethod, problem: _Objective, rules: Rules, callback: Any
) -> OptimizeResult:
    stops: list[StopIteration] = []
    outcome = method(problem, rules, callback and _observer(callback, stops))
    f, gradient = problem.iterate
    gap = stationarity(outcome.x, gradient, problem.lower, problem.upper)
    if stops:
        status, message = _STOPPED, "`callback` raised `StopIteration`."
    elif not math.isfinite(f):
        status, message = _FAILURE, f"{Status.NON_FINITE}: f is not finite at the start"
    elif gap <= rules.tol:
        status, message = _SUCCESS, f"{Status.SOLVED}: the projected gradient is within tol"
    elif outcome.failure:
        status, message = _FAILURE, f"{outcome.failure}: {outcome.message}"
    elif outcome.nit >= rules.max_iterations:
        status, message = _LIMIT, f"{Status.ITERATION_LIMIT}: raise maxiter to go on"
    else:
        status, message = _LIMIT, f"{Status.EVALUATION_LIMIT}: raise maxfun to go on"
    return OptimizeResult(
        x=outcome.x.copy(),
        fun=f,
        jac=gradient,
        nit=outcome.nit,
        nfev=problem.nfev,
        njev=problem.njev,
        success=status == _SUCCESS,
        status=status,
        message=message,
    )


def _observer(callback: Callable[..., Any], stops: list[StopIteration]) -> Observer:
    """SciPy picks a callback's form by the name of its parameter."""
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in without a signature
        wants_result = False

    def observe(x: Vector, f: float) -> bool:
        try:
            if wants_result:
                callback(intermediate_result=OptimizeResult(x=x.copy(), fun=f))
            else:
                callback(x.copy())
        except StopIteration as stop:
            stops.append(stop)
        return bool(stops)

    return observe


def _box(bounds: Any) -> tuple[Any, Any]:
    if bounds is None:
        return None, None
    if isinstance(bounds, Bounds):
        return np.squeeze(bounds.lb), np.squeeze(bounds.ub)
    try:
        lower = [-np.inf if low is None else low for low, _ in bounds]
        upper = [np.inf if high is None else high for _, high in bounds]
    except (TypeError, ValueError):
        raise InputError("bounds must be a Bounds or a sequence of (low, high) pairs") from None
    return np.squeeze(lower), np.squeeze(upper)
