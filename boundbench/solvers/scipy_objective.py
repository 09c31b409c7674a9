"""The arguments of `scipy.optimize.minimize` as a problem, in every form that L-BFGS-B takes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from boundbench.errors import InputError
from boundbench.problem import Problem, Vector
from boundbench.stopping import LimitReached

# The cube root of the rounding unit, which balances the two errors of a central difference.
_RELATIVE_STEP = 6.055454452393343e-06


class Objective(Problem):
    """Counts calls, and asks for a gradient without asking for the value again.

    Without `jac` it takes differences, for which `steps` may hold `abs_step` or `rel_step`.
    """

    def __init__(
        self,
        fun: Callable[[Vector], Any],
        jac: Callable[[Vector], Any] | None,
        x0: Vector,
        bounds: Any,
        maxfun: int,
        steps: dict[str, Any],
    ) -> None:
        gradient = jac or self._differences
        super().__init__("minimize", lambda x: (0, np.ravel(gradient(x))), x0, *_box(bounds), f=fun)
        self.maxfun = maxfun
        self.steps = steps
        self.nfev = self.njev = 0
        self.last_value = math.nan
        self.start: tuple[float, Vector] | None = None

    def f(self, x: Any) -> float:
        if self.nfev >= self.maxfun:
            raise LimitReached
        self.last_value = self._counted_value(x)
        return self.last_value

    def g(self, x: Any) -> Vector:
        self.njev += 1
        return super().fg(x)[1]

    def fg(self, x: Any) -> tuple[float, Vector]:
        both = self.f(x), self.g(x)
        self.start = self.start or both
        return both

    def _counted_value(self, x: Vector) -> float:
        self.nfev += 1
        return super().f(x)

    def _differences(self, x: Vector) -> Vector:
        """Central, and inside the box. The error of forward differences is about the tolerance."""
        gradient = np.zeros(self.n)

        def value(index: int, change: float) -> float:
            point = x.copy()
            point[index] += change
            return self._counted_value(np.clip(point, self.lower, self.upper))

        for i, step in enumerate(self._steps_at(x)):
            below, above = x[i] - self.lower[i], self.upper[i] - x[i]
            two_sided, one_sided = min(step, below, above), min(step, max(below, above) / 2)
            if two_sided >= one_sided:
                width = (x[i] + two_sided) - (x[i] - two_sided)
                if width:
                    gradient[i] = (value(i, two_sided) - value(i, -two_sided)) / width
            else:
                h = one_sided if above >= below else -one_sided
                rise = 4 * value(i, h) - value(i, 2 * h) - 3 * self.last_value
                gradient[i] = rise / ((x[i] + 2 * h) - x[i])
        return gradient

    def _steps_at(self, x: Vector) -> Vector:
        usual = _RELATIVE_STEP * np.maximum(1, np.abs(x))
        asked = np.abs(self.steps.get("abs_step", np.multiply(self.steps.get("rel_step", 0), x)))
        return np.where(x + asked != x, asked, usual)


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
