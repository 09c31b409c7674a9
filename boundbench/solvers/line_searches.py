"""Nonmonotone line searches along x + t·d, for t in (0, 1]."""

import math
from collections import deque
from collections.abc import Callable
from typing import Protocol

from boundbench.solvers.solver_options import GradientOptions

# A line gives f(x + t·d) as a function of t.
Line = Callable[[float], float]


class LineSearch(Protocol):
    """Chooses how far each iteration of one run goes. It may keep state between them."""

    def search(self, line: Line, f: float, slope: float) -> tuple[float, float]:
        """The accepted t, and its value.

        Parameters
        ----------
        line : callable
            `line(t)` evaluates f(x + t·d). It may be infinite or NaN.
        f : float
            The value at x.
        slope : float
            gᵀd.
        """


class LargestRecent:
    """SPG's search (Grippo, Lampariello and Lucidi, 1986), safeguarded as in its TANGO code."""

    def __init__(self, options: GradientOptions) -> None:
        self.sigma = options.sigma
        self.recent: deque[float] = deque(maxlen=options.memory)

    def search(self, line: Line, f: float, slope: float) -> tuple[float, float]:
        self.recent.append(f)
        reference = max(self.recent)
        t, value = 1.0, line(1.0)
        while not _at_most(value, reference + self.sigma * t * slope):
            t = _shrink(t, value, f, slope, least=0.1)
            value = line(t)
        return t, value


class DaiZhang:
    """The adaptive search of Dai and Zhang (2001), which takes t = 1 as often as it can."""

    def __init__(self, options: GradientOptions) -> None:
        self.options = options
        self.recent: deque[float] = deque(maxlen=options.memory)
        self.reference = math.nan  # f_r
        self.best = math.nan  # f_min
        self.candidate = math.nan  # f_c, the largest value since the best
        self.since_best = 0  # l
        self.unit_steps = 0  # p

    def search(self, line: Line, f: float, slope: float) -> tuple[float, float]:
        if not self.recent:
            self.reference = self.best = self.candidate = f
        self.recent.append(f)
        largest, sigma = max(self.recent), self.options.sigma
        self._adapt_reference(f, largest)

        t, value = 1.0, line(1.0)
        if _at_most(value, self.reference + sigma * slope):
            self.unit_steps += 1
        else:
            self.unit_steps = 0
            while not _at_most(value, min(largest, self.reference) + sigma * t * slope):
                t = _shrink(t, value, f, slope, least=0.1 * t)
                value = line(t)

        if value < self.best:
            self.best = self.candidate = value
            self.since_best = 0
        else:
            self.since_best += 1
        self.candidate = max(self.candidate, value)
        return t, value

    def _adapt_reference(self, f: float, largest: float) -> None:
        patience, memory, streak = self.options.L, self.options.memory, self.options.P
        if self.since_best == patience:
            too_loose = largest - self.best > memory / patience * (self.candidate - self.best)
            self.reference = self.candidate if too_loose else largest
            self.since_best = 0
        if (
            self.unit_steps > streak
            and largest > f
            and self.reference - f >= streak / memory * (largest - f)
        ):
            self.reference = largest


# The keys of `SEARCHES` are the values that the option `search` may take.
SEARCHES: dict[str, Callable[[GradientOptions], LineSearch]] = {
    "gll": LargestRecent,
    "dai-zhang": DaiZhang,
}


def _at_most(value: float, bound: float) -> bool:
    """A value that is not finite is rejected, −inf too."""
    return -math.inf < value <= bound


def _shrink(t: float, value: float, f: float, slope: float, least: float) -> float:
    """The minimiser of the interpolating parabola if it lies in [least, 0.9t], else t/2."""
    excess = value - f - t * slope
    if 0 < excess < math.inf:
        minimiser = -slope * t * t / (2 * excess)
        if least <= minimiser <= 0.9 * t:
            return minimiser
    return t / 2
