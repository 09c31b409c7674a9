"""A Wolfe search along P(x + t·d), which goes by slopes where rounding hides the change in f."""

import math
from typing import NamedTuple

from boundbench.problem import Floats, Problem, Vector
from boundbench.solvers.boxqn import kernels
from boundbench.solvers.boxqn.noise import Noise
from boundbench.solvers.kernels import buffers
from boundbench.solvers.result import Point

# `_DECREASE` and `_CURVATURE` are the constants of Wolfe's two conditions.
_DECREASE, _CURVATURE = 1e-4, 0.9
TRIALS = 30
# A search from a predicted point gets only `_FEW_TRIALS`, since a failure there more likely means
# that the prediction is off.
_FEW_TRIALS = 4
# Where noise hides the change in f, a search ends after `_NOISY_TRIALS`, since further trials could
# succeed only by chance.
_NOISY_TRIALS = 6
_GROWTH = 10.0
# A change in f below `_NOISE` times |f| counts as rounding. After a search has failed, the limit is
# `_LOOSE_NOISE` times a running mean of |f| for the rest of the run, as in Hager and Zhang's code.
# The latest |f| has the weight `_SIZE_WEIGHT` in that mean.
_NOISE, _LOOSE_NOISE = 1e-12, 1e-6
_SIZE_WEIGHT = 0.3
# Once g is mostly rounding error too, a point near the minimiser may yet pass the test. So a run
# may try `_BLIND_STEPS` full steps without a search.
_BLIND_STEPS = 30
# f counts as quadratic along s if the trapezoid rule is off by at most `_QUADRATIC` times sᵀy.
_QUADRATIC = 1e-3


class Step(NamedTuple):
    """An accepted trial, x + s."""

    point: Point
    stationarity: float
    t: float
    gs: float  # gᵀs, with the gradient at x
    sy: float
    quadratic: bool


class _End(NamedTuple):
    """An end of the bracket: its t, the change in f, and the slope with respect to t."""

    t: float
    change: float
    slope: float


class Search:
    """Each trial's s and y are written into `pair`. The accepted trial is always the last."""

    def __init__(self, problem: Problem, tol: float, noise: Noise, trials: int) -> None:
        self.problem, self.tol, self.noise, self.trials = problem, tol, noise, trials
        self.evaluations = 0
        # `last_f` is f at the last iterate. A predicted start has a value that no evaluation gave.
        self.last_f = math.nan
        self.accepted, self.trial = buffers(2, problem.n)
        self.size = 0.0
        self.loose = False
        self.blind_steps = 0
        # Whether the last trial that was too long was not finite, since the last step.
        self.met_non_finite = False

    def step(self, start: Point, d: Vector, pair: Floats, predicted: bool) -> Step | None:
        self.size += _SIZE_WEIGHT * (abs(start.f) - self.size)
        return self._search(
            start, d, pair, min(_FEW_TRIALS, self.trials) if predicted else self.trials
        )

    def retry(self, start: Point, d: Vector, pair: Floats) -> Step | None:
        """After a failure, allow more noise in f. Then take the full step, unless f rises."""
        if not self.loose:
            self.loose = True
            if step := self._search(start, d, pair, self.trials):
                return step
        if self.blind_steps == _BLIND_STEPS:
            return None
        self.blind_steps += 1
        return self._search(start, d, pair, trials=1, blind=True)

    def _search(
        self, start: Point, d: Vector, pair: Floats, trials: int, blind: bool = False
    ) -> Step | None:
        x, f, g = start
        problem, new_x = self.problem, self.trial
        lower, upper = problem.lower, problem.upper
        noise, rounding = self.noise, _NOISE * abs(f)
        unseen = _LOOSE_NOISE * self.size if self.loose else rounding
        t, too_long = 1.0, math.inf
        too_short: _End | None = None
        settling = False
        for left in range(trials, 0, -1):
            if left == 1 and too_short:
                t, settling = too_short.t, True
            gs, moved = kernels.advance(x, g, d, t, lower, upper, new_x)
            if not moved:
                if too_long < math.inf:
                    return None
                t *= _GROWTH
                continue
            if not math.isfinite(gs) or (gs >= 0 and not blind):
                # The step overflows, or the bounds bend it uphill: that needs no evaluation.
                too_long = t
                t = _between(too_short.t, t) if too_short else 0.3 * t
                continue

            new_f, new_g = problem.fg(new_x)
            self.evaluations += 1
            sy, onward, stationarity = kernels.measure(x, g, new_x, new_g, lower, upper, pair)
            if not math.isfinite(new_f + sy + stationarity):
                self.met_non_finite = self.met_non_finite or not blind
                too_long = t
                t = _between(too_short.t, t) if too_short else 0.1 * kernels.reach(pair[0], d)
                continue

            trapezoid = gs + sy / 2
            misfit = abs(new_f - f - trapezoid) - abs(sy) / 2
            if misfit > rounding + noise.f:
                unchanged = new_f in (f, self.last_f)
                noise.note_misfit(x, f, misfit, trials - left + 1, unchanged=unchanged)
            hidden = abs(new_f - f) <= unseen + noise.f
            change = trapezoid if hidden else new_f - f
            decreased = change <= (too_short.change if too_short else 0.0)
            decreased = decreased and change <= _DECREASE * gs
            wolfe = decreased and onward >= _CURVATURE * gs
            solved = stationarity <= self.tol and (hidden or new_f < f)
            if wolfe or solved or (blind and hidden) or (settling and new_f < f):
                self.accepted, self.trial, self.last_f = new_x, self.accepted, new_f
                self.met_non_finite = False
                quadratic = wolfe and sy > 0 and abs(change - trapezoid) <= _QUADRATIC * sy
                return Step(Point(new_x, new_f, new_g), stationarity, t, gs, sy, quadratic)

            self.met_non_finite = self.met_non_finite and decreased
            if hidden and noise.is_found and trials - left >= _NOISY_TRIALS:
                return None
            if decreased:
                too_short = _End(t=t, change=change, slope=onward / t)
                t = _GROWTH * t if too_long == math.inf else _between(t, too_long)
            elif too_short:
                too_long, width = t, t - too_short.t
                rise = change - too_short.change
                share = _minimiser(too_short.slope * width, rise, (gs + sy) / t * width)
                t = too_short.t + width * min(0.9, max(0.1, share))
            else:
                too_long = t
                share = _minimiser(gs, change, gs + sy)
                t = kernels.reach(pair[0], d) * min(0.5, max(1e-3, share))
        return None


def _between(short: float, long: float) -> float:
    return (short + long) / 2 if long < _GROWTH * short else math.sqrt(short) * math.sqrt(long)


def _minimiser(first: float, rise: float, last: float) -> float:
    """The minimiser of a function on [0, 1], from its slopes at the ends and its rise.

    It is Moré and Thuente's choice between the interpolating cubic and parabola.
    """
    try:
        parabola = first / (2 * (first - rise))
        theta = first + last - 3 * rise
        root = math.sqrt(theta * theta - first * last)
        cubic = 1 - (last + root - theta) / (last - first + 2 * root)
    except (ZeroDivisionError, ValueError):
        return 0.5
    share = cubic if cubic < parabola else (cubic + parabola) / 2
    return 0.0 if math.isnan(share) else share
