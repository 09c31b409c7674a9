"""The iterates of a call of `minimize`, and the reasons to stop that only it has."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import LbfgsInvHessProduct, OptimizeResult

from boundbench.problem import Vector
from boundbench.solvers.for_scipy.objective import Objective
from boundbench.solvers.result import Point
from boundbench.stopping import stationarity
from boundbench.support.annotations import signature_of

# `hess_inv` is built from the last `_STEPS_KEPT` steps, as in L-BFGS-B by default.
_STEPS_KEPT = 10
# Noise ends a run only if it is above `_COARSE` times |f|. Less may be rounding in double
# precision, which a run can work through.
_COARSE = 1e-9


class Path:
    """Keeps the last few iterates, and shows each to the user's callback.

    `ftol` is tested on the last `span` steps together.
    """

    def __init__(
        self, problem: Objective, callback: Callable[..., Any] | None, ftol: float, span: int
    ) -> None:
        self.problem, self.callback, self.ftol, self.span = problem, callback, ftol, span
        self.wants_result = callback is not None and _wants_result(callback)
        self.recent: deque[Point] = deque(maxlen=_STEPS_KEPT + 1)
        self.is_stopped = self.meets_ftol = self.is_in_noise = False

    def observe(self, x: Vector, f: float, gradient: Vector) -> bool:
        self.recent.append(Point(x.copy(), f, gradient))
        self.problem.trials = 0
        try:
            if self.callback and self.wants_result:
                result = OptimizeResult(x=x.copy(), fun=np.float64(f))
                self.callback(intermediate_result=result)
            elif self.callback:
                self.callback(x.copy())
        except StopIteration:
            self.is_stopped = True
        self.meets_ftol = self.ftol > 0 and self._has_settled()
        self.is_in_noise = self._is_in_noise(x)
        return self.is_stopped or self.meets_ftol or self.is_in_noise

    def iterates(self) -> list[Point]:
        assert self.problem.start is not None
        return [self.problem.start, *self.recent][-_STEPS_KEPT - 1 :]

    def inverse_hessian(self) -> Any:
        points, _, gradients = zip(*self.iterates(), strict=True)
        with np.errstate(all="ignore"):
            s, y = np.diff(points, axis=0), np.diff(gradients, axis=0)
            curved = (s * y).sum(axis=1) > 0
            return LbfgsInvHessProduct(s[curved], y[curved])

    def _is_in_noise(self, x: Vector) -> bool:
        """Whether differences can no longer be told from their errors, or lead nowhere."""
        if (differences := self.problem.differences) is None:
            return False
        if (checked := differences.checked_at(x)) and checked.is_lost:
            return True
        values = [point.f for point in self.recent]
        if len(values) <= _STEPS_KEPT or max(values) - min(values) > differences.noise:
            return False
        box = self.problem.lower, self.problem.upper
        first, *later = (stationarity(point.x, point.g, *box) for point in self.recent)
        return differences.noise > _COARSE * abs(values[-1]) and min(later) > 0.9 * first

    def _has_settled(self) -> bool:
        """L-BFGS-B's test. A run in which f never fell, as with a wrong gradient, fails it."""
        assert self.problem.start is not None
        values = [point.f for point in self.iterates()[-self.span - 1 :]]
        is_steady = max(values) - min(values) <= self.ftol * max(1, *map(abs, values))
        return is_steady and values[-1] < self.problem.start.f


def _wants_result(callback: Callable[..., Any]) -> bool:
    """SciPy picks a callback's form by the name of its parameter."""
    try:
        return set(signature_of(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in without a signature
        return False
