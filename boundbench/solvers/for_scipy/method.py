"""`scipy_method`, and the object that it returns."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from scipy.optimize import OptimizeResult, OptimizeWarning

from boundbench.errors import InputError
from boundbench.problem import Vector
from boundbench.solvers.boxqn import BoxQn
from boundbench.solvers.builtin import builtin_solver
from boundbench.solvers.for_scipy.minimize import minimize
from boundbench.solvers.for_scipy.objective import Objective
from boundbench.solvers.for_scipy.path import Path
from boundbench.solvers.for_scipy.scipy_options import take_options
from boundbench.solvers.gradient_methods import GradientMethod
from boundbench.solvers.plugins import as_plugin, gradient_method_of, is_gradient_method, label_of
from boundbench.solvers.solver_options import Options

# A gradient method is not monotone, so one small change in f shows little. `ftol` is therefore
# tested on its last `_NONMONOTONE_SPAN` steps together.
_NONMONOTONE_SPAN = 10


def scipy_method(
    solver: str | GradientMethod | type[GradientMethod],
) -> Callable[..., OptimizeResult]:
    """A solver as a `method=` for `scipy.optimize.minimize`, in place of L-BFGS-B.

    It takes L-BFGS-B's arguments and options, and warns of those that it has no use for.
    Success means ‖P(x − g) − x‖∞ ≤ `gtol`, or `tol`, with f finite, unless you give `ftol`.

    Parameters
    ----------
    solver : str or GradientMethod
        "boxqn", a built-in gradient method such as "bbq" or "spg:memory=100", or your own: a
        subclass or an instance of `GradientMethod`, or "rule.py:Cyclic".

    Returns
    -------
    callable
        Use it as in `minimize(f, x0, jac=g, bounds=box, method=bb.scipy_method("boxqn"))`.
        It can be pickled.
    """
    label = solver if isinstance(solver, str) else label_of(solver)
    method = _method_of(solver, label)
    method.load()
    return _Method(label, method, solver)


def _method_of(solver: object, label: str) -> Options:
    advice = "use boxqn or a gradient method"
    if isinstance(solver, str) and (plugin := as_plugin(solver)):
        with plugin.in_use() as found:
            solver = found
    elif isinstance(solver, str):
        options = builtin_solver(solver).options
        if options.library is not None:
            raise InputError(f"{solver} is {options.library}'s own; {advice}")
        return options
    if not is_gradient_method(solver):
        raise InputError(f"{label} is not a GradientMethod, so it shows no iterates; {advice}")
    return gradient_method_of(solver)


@dataclass(frozen=True)
class _Method:
    label: str
    method: Options
    given: object

    def __reduce__(self) -> tuple[Any, ...]:
        """A class in a plug-in's file cannot be found by its name."""
        return scipy_method, (self.given,)

    def lower(self) -> str:
        """`shgo` takes a method for a string, and this name tells it which arguments to pass."""
        return "l-bfgs-b"

    def __call__(
        self,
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
            raise InputError(f"{self.label} takes bounds only, not general constraints")
        given = {key: value for key, value in others.items() if value is not None}
        options, method = take_options(given), self.method
        is_boxqn = isinstance(method, BoxQn)
        if is_boxqn and "maxcor" in given:
            method = BoxQn.parse("boxqn", [("memory", str(given.pop("maxcor")))])[0]
        if given:
            unused = f"{self.label} does not use {', '.join(given)}"
            warnings.warn(unused, OptimizeWarning, stacklevel=3)
        problem = Objective(
            fun=lambda x: fun(x, *args),
            # SciPy has already turned jac=True into a function, and "2-point" into None.
            jac=(lambda x: jac(x, *args)) if callable(jac) else None,
            x0=x0,
            bounds=bounds,
            options=options,
        )
        solver: Any = method.load()
        # boxqn has more to try after a search has failed. For a gradient method that is the end.
        if options.maxls and is_boxqn:
            solver = partial(solver, trials=options.maxls)
        elif options.maxls:
            problem.most_trials = options.maxls
        path = Path(problem, callback, options.ftol, span=1 if is_boxqn else _NONMONOTONE_SPAN)
        return minimize(solver, problem, options.rules, path)
