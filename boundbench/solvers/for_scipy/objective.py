"""The arguments of `scipy.optimize.minimize` as a problem, in every form that L-BFGS-B takes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from boundbench.errors import InputError
from boundbench.problem import Problem, Vector
from boundbench.solvers.for_scipy.differences import Differences
from boundbench.solvers.for_scipy.scipy_options import ScipyOptions
from boundbench.solvers.result import Point
from boundbench.stopping import LimitReached


class Objective(Problem):
    """Counts calls, and asks for a gradient without asking for the value again."""

    def __init__(
        self,
        fun: Callable[[Vector], Any],
        jac: Callable[[Vector], Any] | None,
        x0: Vector,
        bounds: Any,
        options: ScipyOptions,
    ) -> None:
        gradient = jac or self._by_differences
        super().__init__("minimize", lambda x: (0, np.ravel(gradient(x))), x0, *_box(bounds), f=fun)
        self.maxfun = options.rules.max_evaluations
        self.nfev = self.njev = 0
        # `trials` counts the values of f since the last iterate, and `most_trials` is its limit.
        self.trials, self.most_trials = 0, math.inf
        self.last_value = math.nan
        self.start: Point | None = None
        self.differences: Differences | None = None
        if jac is None:
            box, tol = (self.lower, self.upper), options.rules.tol
            self.differences = Differences(self._counted_value, *box, tol, options.steps)

    def f(self, x: Any) -> float:
        self.trials += 1
        if self.nfev >= self.maxfun or self.trials > self.most_trials:
            raise LimitReached
        self.last_value = self._counted_value(x)
        return self.last_value

    def g(self, x: Any) -> Vector:
        self.njev += 1
        return super().fg(x)[1]

    def fg(self, x: Any) -> tuple[float, Vector]:
        f, gradient = self.f(x), self.g(x)
        self.start = self.start or Point(self.x0, f, gradient)
        self.trials = 0  # a gradient method asks for both only at its start
        return f, gradient

    def _counted_value(self, x: Vector) -> float:
        self.nfev += 1
        return super().f(x)

    def _by_differences(self, x: Vector) -> Vector:
        assert self.differences is not None
        return self.differences.gradient(x, self.last_value)


def _box(bounds: Any) -> tuple[Any, Any]:
    """One pair stands for all the variables."""
    if bounds is None:
        return None, None
    if isinstance(bounds, Bounds):
        return np.squeeze(bounds.lb), np.squeeze(bounds.ub)
    try:
        pairs = [(_bound(low, -math.inf), _bound(high, math.inf)) for low, high in bounds]
        lower, upper = zip(*pairs, strict=True)
    except (TypeError, ValueError):
        raise InputError("bounds must be a Bounds or a sequence of (low, high) pairs") from None
    return np.squeeze(lower), np.squeeze(upper)


def _bound(value: Any, absent: float) -> float:
    return absent if value is None else float(np.asarray(value).item())
