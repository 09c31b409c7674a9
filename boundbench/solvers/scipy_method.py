"""Our own methods as a `method=` for `scipy.optimize.minimize`, in place of L-BFGS-B."""

import inspect
import math
import sys
import warnings
from collections import deque
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from scipy.optimize import LbfgsInvHessProduct, OptimizeResult, OptimizeWarning

from boundbench.errors import InputError
from boundbench.problem import Vector
from boundbench.solvers.boxqn import BoxQn
from boundbench.solvers.builtin import builtin_solver
from boundbench.solvers.options import Options
from boundbench.solvers.result import ObservedSolver
from boundbench.solvers.scipy_objective import Objective
from boundbench.stopping import Rules, Status, stationarity

# As in SciPy's own methods: 0 is success, 1 a limit, 2 any other failure, 99 the callback's stop.
_SUCCESS, _LIMIT, _FAILURE, _STOPPED = 0, 1, 2, 99
# The steps behind `hess_inv`, as in L-BFGS-B by default.
_STEPS_KEPT = 10


def scipy_method(solver: str) -> Callable[..., OptimizeResult]:
    """A built-in solver as a `method=` for `scipy.optimize.minimize`, in place of L-BFGS-B.

    It takes L-BFGS-B's arguments and options, and warns of those that it has no use for.
    Success means ‖P(x − g) − x‖∞ ≤ `gtol`, or `tol`, with f finite.

    Parameters
    ----------
    solver : str
        "boxqn", or a gradient method such as "bbq" or "spg:memory=100".

    Returns
    -------
    callable
        Use it as in `minimize(f, x0, jac=g, bounds=box, method=bb.scipy_method("boxqn"))`.
    """
    method = builtin_solver(solver).options
    if method.library is not None:
        raise InputError(f"{solver} is {method.library}'s own; use boxqn or a gradient method")
    method.load()

    def minimize(
        fun: Callable[..., Any],
        x0: Vector,
        args: tuple[Any, ...] = (),
        jac: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        **others: Any,
    ) -> OptimizeResult:
        if constraints:
            raise InputError(f"{solver} takes bounds only, not general constraints")
        options = {key: value for key, value in others.items() if value is not None}
        rules = _take_rules(options)
        chosen = _take_memory(options, method)
        names = {"eps": "abs_step", "finite_diff_rel_step": "rel_step"}
        steps = {ours: options.pop(theirs) for theirs, ours in names.items() if theirs in options}
        _warn_of_unused(solver, options)
        problem = Objective(
            fun=lambda x: fun(x, *args),
            # SciPy has already turned jac=True into a function, and "2-point" into None.
            jac=(lambda x: jac(x, *args)) if callable(jac) else None,
            x0=x0,
            bounds=bounds,
            maxfun=rules.max_evaluations,
            steps=steps,
        )
        return _minimize(cast(ObservedSolver, chosen.load()), problem, rules, callback)

    return minimize


def _take_rules(options: dict[str, Any]) -> Rules:
    """SciPy allows 0 and infinity. `Rules` does not, so it gets the nearest number that it does."""
    tol = _take_number(options, "gtol", _take_number(options, "tol", Rules.tol))
    iterations = _take_number(options, "maxiter", Rules.max_iterations)
    evaluations = _take_number(options, "maxfun", Rules.max_evaluations)
    return Rules(
        tol=min(max(tol, math.ulp(0.0)), sys.float_info.max),
        max_iterations=math.ceil(min(iterations, sys.maxsize)),
        max_evaluations=max(1, math.floor(min(evaluations, sys.maxsize))),
    )


def _take_number(options: dict[str, Any], key: str, default: float) -> float:
    given = options.pop(key, default)
    try:
        number = float(np.asarray(given).item())
    except (TypeError, ValueError):
        number = math.nan
    if not number >= 0:
        raise InputError(f"{key} must be a number from 0 up, not {given!r}")
    return number


def _take_memory(options: dict[str, Any], method: Options) -> Options:
    if not isinstance(method, BoxQn) or "maxcor" not in options:
        return method
    return BoxQn.parse("boxqn", [("memory", str(options.pop("maxcor")))])[0]


def _warn_of_unused(solver: str, options: dict[str, Any]) -> None:
    # L-BFGS-B prints nothing either, and an ftol of 0 or NaN asks for no test on f.
    unused = [key for key in options if key not in ("disp", "iprint")]
    if (ftol := options.get("ftol")) == 0 or (isinstance(ftol, float) and math.isnan(ftol)):
        unused.remove("ftol")
    if unused:
        warnings.warn(f"{solver} does not use {', '.join(unused)}", OptimizeWarning, stacklevel=4)


def _minimize(
    method: ObservedSolver, problem: Objective, rules: Rules, callback: Any
) -> OptimizeResult:
    path = _Path(problem, callback)
    result = method(problem, rules, path.observe)
    x, f, gradient = path.iterates()[-1]
    gap = stationarity(x, gradient, problem.lower, problem.upper)
    if path.stopped:
        status, message = _STOPPED, "`callback` raised `StopIteration`."
    elif not math.isfinite(f):
        status, message = _FAILURE, f"{Status.NON_FINITE}: f is not finite at the start"
    elif gap <= rules.tol:
        status, message = _SUCCESS, f"{Status.SOLVED}: the projected gradient is within tol"
    elif result.failure:
        status, message = _FAILURE, f"{result.failure}: {result.message}"
    elif result.nit >= rules.max_iterations:
        status, message = _LIMIT, f"{Status.ITERATION_LIMIT}: raise maxiter to go on"
    else:
        status, message = _LIMIT, f"{Status.EVALUATION_LIMIT}: raise maxfun to go on"
    return OptimizeResult(
        x=x,
        fun=f,
        jac=gradient,
        hess_inv=path.inverse_hessian(),
        nit=result.nit,
        nfev=problem.nfev,
        njev=problem.njev,
        success=status == _SUCCESS,
        status=status,
        message=message,
    )


class _Path:
    """Keeps the last few iterates, and shows each to the user's callback."""

    def __init__(self, problem: Objective, callback: Callable[..., Any] | None) -> None:
        self.problem = problem
        self.callback = callback
        self.wants_result = callback is not None and _wants_result(callback)
        self.recent: deque[tuple[Vector, float, Vector]] = deque(maxlen=_STEPS_KEPT + 1)
        self.stopped = False

    def observe(self, x: Vector, f: float, gradient: Vector) -> bool:
        self.recent.append((x.copy(), f, gradient))
        if self.callback is None:
            return False
        try:
            if self.wants_result:
                self.callback(intermediate_result=OptimizeResult(x=x.copy(), fun=f))
            else:
                self.callback(x.copy())
        except StopIteration:
            self.stopped = True
        return self.stopped

    def iterates(self) -> list[tuple[Vector, float, Vector]]:
        assert self.problem.start is not None
        return [(self.problem.x0, *self.problem.start), *self.recent][-_STEPS_KEPT - 1 :]

    def inverse_hessian(self) -> Any:
        points, _, gradients = zip(*self.iterates(), strict=True)
        with np.errstate(all="ignore"):
            s, y = np.diff(points, axis=0), np.diff(gradients, axis=0)
            curved = (s * y).sum(axis=1) > 0
            return LbfgsInvHessProduct(s[curved], y[curved])


def _wants_result(callback: Callable[..., Any]) -> bool:
    """SciPy picks a callback's form by the name of its parameter."""
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in without a signature
        return False
