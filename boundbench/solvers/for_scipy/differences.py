"""A gradient from differences inside the box, with steps that follow the function's own scales.

The first gradient is checked, and so is every one that might pass the test. So are some between
them, at least one in `_LONGEST_WAIT`. A check takes a few times as many values as a gradient:

1. It measures the noise in f, from nine values on a short line.
2. For each variable it takes two more points, further out. They show the truncation error of the
   usual difference, and the noise gives its rounding error.
3. It lengthens or shortens each step until the error is well below the tolerance or the slope, or
   until the two errors balance. So the units of x do not matter, and a variable may pass through 0.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from boundbench.problem import Vector
from boundbench.solvers.for_scipy.near_bounds import falls_to_bounds
from boundbench.solvers.for_scipy.noise import LEAST_LONGER_STEP, noise_at
from boundbench.solvers.result import Point
from boundbench.stopping import stationarity

# The first step is `_FIRST_STEP` times |x|. That is the cube root of the rounding unit, which suits
# a function whose scale is that of x.
_FIRST_STEP = 6e-6
# A step is good enough if the slope's error is below `_SHARE_OF_TOL` times the tolerance, or below
# `_SHARE_OF_SLOPE` times the slope.
_SHARE_OF_TOL, _SHARE_OF_SLOPE = 1 / 8, 1e-5
# Where the slope holds a variable on its bound, only its sign matters. After two tries, an error of
# `_SHARE_IF_HELD` times the slope is then good enough.
_SHARE_IF_HELD = 0.05
# At most `_TRIES` steps are tried for a variable. One that is too short grows by `_GROWTH` or less,
# unless f seemed flat.
_TRIES, _GROWTH = 12, 30.0
# A step may grow to `_LONGEST_STEP` times max(|x|, 1). For a variable that has shown no effect on
# f, the factor is `_LONGEST_IF_FLAT`.
_LONGEST_STEP, _LONGEST_IF_FLAT = 0.1, 1e6
# The steps are checked after 2, 4 and 8 gradients, and then after every `_LONGEST_WAIT`.
_LONGEST_WAIT = 16


class Slope(NamedTuple):
    """A derivative, with the two parts of its error."""

    value: float
    truncation: float
    rounding: float
    step: float
    # `is_flat` says that f changed by little more than its noise.
    is_flat: bool

    @property
    def error(self) -> float:
        return self.truncation + self.rounding

    def is_better_than(self, other: "Slope") -> bool:
        """If the two contradict each other, the longer step has passed over something."""
        if abs(self.value - other.value) > self.error + other.error:
            return self.step < other.step
        return self.error < other.error


class Checked(NamedTuple):
    """A gradient that longer steps have confirmed, to within `errors`."""

    x: Vector
    gradient: Vector
    errors: Vector
    # `worst` is the largest stationarity that the errors allow.
    worst: float
    # `is_lost` says that the errors could account for all of the projected gradient.
    is_lost: bool


class Differences:
    """`asked(x)` gives the steps that the user has fixed, and 0 for the others."""

    def __init__(
        self,
        value: Callable[[Vector], float],
        lower: Vector,
        upper: Vector,
        tol: float,
        asked: Callable[[Vector], Vector],
    ) -> None:
        self.value, self.lower, self.upper, self.tol, self.asked = value, lower, upper, tol, asked
        self.steps = np.zeros(lower.size)
        # Each derivative takes `points` values of f: 2 at first, and 4 once 2 have proved too few.
        self.points = 2
        self.noise = 0.0
        self.checked: Checked | None = None
        self.least_f = math.inf
        self.wait, self.waited = 1, 0

    def gradient(self, x: Vector, f: float) -> Vector:
        """One that might pass the test has always been checked."""
        if not math.isfinite(f):
            return np.full(x.size, math.nan)
        # A trial that is rejected may lie far off, where other steps would suit.
        is_best = f <= self.least_f
        self.least_f = min(self.least_f, f)
        self.waited += 1
        if self.checked and not (is_best and self.waited >= self.wait):
            steps, _ = self._steps_at(x)
            gradient = np.array([self._quick_slope(x, f, i, step) for i, step in enumerate(steps)])
            is_clear = not self._is_lost(x, gradient, 10 * self.checked.errors)
            if is_clear and (np.isfinite(gradient).all() or not is_best):
                return gradient
        self.wait, self.waited = min(2 * self.wait, _LONGEST_WAIT), 0
        steps, noise = self.steps, self.noise
        gradient = self.check(x, f).gradient
        if f > self.least_f + noise:
            self.steps, self.noise = steps, noise  # those of a better point
        return gradient

    def checked_at(self, x: Vector) -> Checked | None:
        return self.checked if self.checked and np.array_equal(self.checked.x, x) else None

    def check(self, x: Vector, f: float) -> Checked:
        """Measure the noise, choose the steps anew, and estimate each derivative's error."""
        steps, is_fixed = self._steps_at(x)
        below, above = self.lower - x, self.upper - x
        uneven = 3 + np.arange(x.size) * 0.618034 % 1
        room = np.where(above >= -below, above, below)
        self.noise = noise_at(self._value_in_box, x, f, uneven * steps, room, self.noise)
        slopes = [
            self._slope(x, f, i, step) if is_fixed[i] else self._best_slope(x, f, i, step)
            for i, step in enumerate(steps)
        ]
        # A variable that has no effect here may have one later, on a scale that is not yet known.
        self.steps = np.where([each.is_flat for each in slopes], steps, [s.step for s in slopes])
        gradient = np.array([slope.value for slope in slopes])
        errors = np.array([slope.error for slope in slopes])
        with np.errstate(invalid="ignore"):
            ends = gradient - errors, gradient + errors
        worst = max(stationarity(x, end, self.lower, self.upper) for end in ends)
        is_lost = not worst <= self.tol and self._is_lost(x, gradient, errors)
        if is_lost:
            clear = Point(x, f, np.where(np.abs(gradient) > errors, gradient, 0.0))
            is_lost = not falls_to_bounds(clear, self.lower, self.upper, self.tol, self.noise)
        self.checked = Checked(x.copy(), gradient, errors, worst, is_lost)
        if is_lost and self.points == 2:
            self.points = 4
            return self.check(x, f)
        return self.checked

    def _is_lost(self, x: Vector, gradient: Vector, errors: Vector) -> bool:
        projected = np.abs(np.clip(-gradient, self.lower - x, self.upper - x))
        return bool(((projected <= self.tol / 2) | (np.abs(gradient) <= errors)).all())

    def _steps_at(self, x: Vector) -> tuple[Vector, Vector]:
        """The steps, and which of them the user has fixed."""
        asked = np.abs(self.asked(x))
        own = np.where(self.steps > 0, self.steps, _FIRST_STEP * np.where(x != 0, np.abs(x), 1))
        is_fixed = x + asked != x
        return np.maximum(np.where(is_fixed, asked, own), _shortest(x)), is_fixed

    def _best_slope(self, x: Vector, f: float, i: int, step: float) -> Slope:
        """Look for the step at which the two errors balance, unless another is good enough."""
        short, long, size = 0.0, math.inf, max(abs(x[i]), 1.0)
        best = None
        for tried in range(_TRIES):
            slope = self._slope(x, f, i, step)
            if best is None or slope.is_better_than(best):
                best = slope
            is_held = x[i] == (self.lower[i] if slope.value > 0 else self.upper[i])
            share = _SHARE_IF_HELD if is_held and tried > 1 else _SHARE_OF_SLOPE
            goal = max(_SHARE_OF_TOL * self.tol, share * abs(slope.value), 1e-300)
            if slope.error <= goal or not slope.step:
                break
            # Noise alone makes the truncation seem about a third of the rounding.
            if slope.truncation > 2 * slope.rounding:
                long = slope.step
                factor = (slope.rounding / slope.truncation) ** (1 / (self.points + 1))
                step = max(long * max(factor, 1e-4), float(_shortest(x[i])))
            elif slope.truncation < 0.7 * slope.rounding and slope.step == step:
                short = step
                step = max(_GROWTH * step, LEAST_LONGER_STEP if slope.is_flat else 0)
                longest = size * (_LONGEST_IF_FLAT if slope.is_flat else _LONGEST_STEP)
                step = min(step, 2 * short * slope.rounding / goal, longest)
            else:
                break
            if short and long < math.inf and not 1.5 * short < step < long / 1.5:
                step = math.sqrt(short) * math.sqrt(long)
            if long < 3 * short or not short < step < long:
                break
        assert best is not None
        return best

    def _slope(self, x: Vector, f: float, i: int, step: float) -> Slope:
        """Two further points, further out, show the error of the usual ones."""
        step, offsets = self._offsets(x, i, step)
        if not offsets:
            return Slope(0.0, math.inf, 0.0, step=0.0, is_flat=True)
        rises = self._rises(x, f, i, offsets)
        usual, better, best = (_derivative(offsets[: self.points + k], rises) for k in range(3))
        truncation = abs(better - usual) + abs(best - better)
        if not math.isfinite(truncation):
            return Slope(math.nan, math.inf, 0.0, step, is_flat=False)
        weights = _weights(offsets)
        rounding = max(self.noise, _rounding_in(f, rises)) * math.hypot(*weights, sum(weights))
        return Slope(best, truncation, rounding, step, max(map(abs, rises)) <= 3 * self.noise)

    def _quick_slope(self, x: Vector, f: float, i: int, step: float) -> float:
        offsets = self._offsets(x, i, step)[1][: self.points]
        return _derivative(offsets, self._rises(x, f, i, offsets))

    def _offsets(self, x: Vector, i: int, step: float) -> tuple[float, list[float]]:
        """The step that fits the box, and its multiples: to both sides, where there is room."""
        here, count = float(x[i]), self.points + 2
        below, above = here - float(self.lower[i]), float(self.upper[i]) - here
        if count // 2 * step <= min(below, above):
            multiples = [sign * k for k in range(1, count // 2 + 1) for sign in (1, -1)]
        else:
            step = min(step, max(below, above) / count)
            multiples = [k if above >= below else -k for k in range(1, count + 1)]
        if step < _shortest(here):
            return 0.0, []
        return step, [(here + k * float(step)) - here for k in multiples]

    def _rises(self, x: Vector, f: float, i: int, offsets: list[float]) -> list[float]:
        point, rises = x.copy(), []
        for offset in offsets:
            point[i] = min(max(x[i] + offset, self.lower[i]), self.upper[i])
            rises.append(self.value(point) - f)
        return rises

    def _value_in_box(self, x: Vector) -> float:
        return self.value(np.clip(x, self.lower, self.upper))


def _shortest(x: Vector | float) -> Vector:
    """A step whose multiples stay apart when they are added to x."""
    return np.asarray(1e-15 * np.abs(x) + 1e-300)


def _rounding_in(f: float, rises: list[float]) -> float:
    """Where f is near 0, values a step away have far more rounding in them than f has."""
    values = [f + rise for rise in rises if abs(rise) > abs(f)]
    with np.errstate(over="ignore"):
        is_single = all(
            abs(float(np.float32(value)) - value) <= 1e-15 * abs(value) for value in values
        )
    return max(map(abs, values), default=0.0) * (2.0**-24 if is_single else 2.0**-53)


def _weights(offsets: list[float]) -> list[float]:
    """Those of the rises in the slope at 0 of the polynomial through all the points."""
    return [math.prod(b / (b - a) for b in offsets if b != a) / a for a in offsets]


def _derivative(offsets: list[float], rises: list[float]) -> float:
    return sum(weight * rise for weight, rise in zip(_weights(offsets), rises, strict=False))
