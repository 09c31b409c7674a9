"""Telling when f or g is noisy, as in single precision, and how noisy.

Rounding in double precision does not count: a run can often work through that to its tolerance.
"""

import math
from typing import NamedTuple

import numpy as np

from boundbench.problem import Problem, Vector

# A measurement takes `_POINTS` points, which lie about `_STEP` times |x| apart. Single precision
# resolves that step. A second measurement at `_SHORTER_STEP` tells noise from a sharp bend.
_STEP, _SHORTER_STEP, _POINTS = 1e-6, 1e-9, 4
# The noise is measured after `_SIGNS` signs of it. Until some is found, each measurement waits for
# `_GROWTH` times as many signs as the last.
_SIGNS, _GROWTH = 4, 8
# f is noisy if its error is above both `_OF_F` times |f| and `_OF_FALL` times its fall from the
# start.
_OF_F, _OF_FALL = 1e-9, 1e-12
# g is noisy if its error is above both `_OF_CHANGE` times its change from one point to the next and
# `_OF_TOL` times the tolerance.
_OF_CHANGE, _OF_TOL = 1e-4, 1e-2
# At the shorter step, noise keeps at least the share `_KEPT` of its size.
_KEPT = 1e-2
# A misfit above `_HILL` times the fall in f is more likely a hill between the two points.
_HILL = 1e-3


class _Sample(NamedTuple):
    """What a few points on a short line show."""

    # `misfits` are the changes in f, less those that the slopes give.
    misfits: Vector
    # `is_flat` says that f is rounded too coarsely to show those changes.
    is_flat: bool
    # `in_g` is the noise in g, and `change` is the change in g from one point to the next.
    in_g: float
    change: float


class Noise:
    def __init__(self, problem: Problem, tol: float, start_f: float) -> None:
        self.problem, self.tol, self.start_f = problem, tol, start_f
        self.is_found = False
        # `f` bounds the error in a change of f, and `g` that in an entry of the gradient. Both are
        # 0 until noise is found.
        self.f = self.g = 0.0
        self.evaluations = 0
        self.signs, self.signs_to_measure = 0, _SIGNS
        self.measured_at = start_f
        # `unseen` is the largest change that the slopes showed where f did not change at all.
        self.unseen = 0.0

    def note_misfit(self, x: Vector, f: float, misfit: float, trial: int, unchanged: bool) -> None:
        """On a step from x, f's change was `misfit` beyond what the slopes at its ends allow."""
        if unchanged:
            self.unseen = max(self.unseen, misfit)
        if trial < 3 and misfit > _HILL * (self.start_f - f):
            return
        self.suspect(x, f)

    def suspect(self, x: Vector, f: float) -> None:
        """Count a sign of noise at x, and measure it there if that makes enough."""
        self.signs += 1
        if self.signs == self.signs_to_measure:
            self._measure(x, f)
            self.signs = 0
            self.signs_to_measure *= 1 if self.is_found else _GROWTH

    def note_value(self, f: float) -> None:
        """Noise often shrinks with f, so it is measured anew once f has."""
        if abs(f) < abs(self.measured_at) / 10 and abs(self.measured_at) > 10 * self.f:
            self.f = self.unseen = 0.0
            self.measured_at = f

    def _measure(self, x: Vector, f: float) -> None:
        sample = self._sample(x, _STEP)
        # A wrong gradient gives the same misfit at each step, which is no noise.
        in_f = max(3 * float(np.ptp(sample.misfits)), 2 * self.unseen if sample.is_flat else 0)
        if not (self._is_noisy(f, in_f, sample) and in_f + sample.in_g < math.inf):
            return
        if not (self.is_found or sample.is_flat or self._is_rough_from_closer(x, f, sample)):
            return
        self.is_found, self.measured_at = True, f
        self.f, self.g = max(self.f, in_f), sample.in_g

    def _is_rough_from_closer(self, x: Vector, f: float, sample: _Sample) -> bool:
        """A sharp bend looks like noise too. Only noise keeps its size as the step shrinks."""
        closer = self._sample(x, _SHORTER_STEP)
        in_f = float(np.abs(closer.misfits).max())
        if not closer.change:
            return True
        is_in_f = closer.is_flat or in_f > _KEPT * np.ptp(sample.misfits)
        is_in_g = closer.in_g > _KEPT * max(sample.in_g, closer.change)
        return self._is_noisy(f, 3 * in_f * is_in_f, closer if is_in_g else closer._replace(in_g=0))

    def _is_noisy(self, f: float, in_f: float, sample: _Sample) -> bool:
        is_in_f = in_f > max(_OF_F * abs(f), _OF_FALL * (self.start_f - f))
        return is_in_f or sample.in_g > max(_OF_CHANGE * sample.change, _OF_TOL * self.tol)

    def _sample(self, x: Vector, share: float) -> _Sample:
        """Over a short step the trapezoid rule is exact, and g's third difference vanishes."""
        room = np.minimum(x - self.problem.lower, self.problem.upper - x)
        uneven = np.arange(x.size) * 0.618034 % 1 - 0.5
        step = np.copysign(np.minimum(share * (1 + uneven) * np.abs(x), room / _POINTS), uneven)
        points = [x + k * step for k in range(_POINTS)]
        self.evaluations += _POINTS
        values, gradients = zip(*map(self.problem.fg, points), strict=True)
        with np.errstate(all="ignore"):
            g = np.where(room > 0, gradients, 0.0)
            # np.cumsum adds in one order on every processor.
            trapezoids = np.cumsum((g[1:] + g[:-1]) / 2 * np.diff(points, axis=0), axis=1)[:, -1]
            return _Sample(
                misfits=np.diff(values) - trapezoids,
                is_flat=len(set(values)) <= 2,
                in_g=float(np.abs(np.diff(g, 3, axis=0)).max()) / math.sqrt(20),
                change=float(np.abs(g[1] - g[0]).max()),
            )
