"""The noise in a function, from its values along a short line. The idea is Moré and Wild's."""

import math
import sys
from collections.abc import Callable

import numpy as np

from boundbench.problem import Vector

# f is sampled at `_PLACES` along a line. Neither the places nor their powers are in simple ratios,
# or rounded values could lie exactly on a polynomial. 0 is left out, as f may be singular there.
_PLACES = np.log([2, 3, 5, 7, 11, 13, 17, 23, 29]) / np.log(29)
# At most `_LINES` lines are tried, and each is `_FACTOR` times longer or shorter than the last.
_LINES, _FACTOR = 8, 30.0
# If f does not change along a line or a step, the next is at least `LEAST_LONGER_STEP` long.
LEAST_LONGER_STEP = 1e-8
# Errors up to `_SINGLE` times |f| may be single precision's, and are taken for noise at once.
_SINGLE = 1e-6


def noise_at(
    value: Callable[[Vector], float], x: Vector, f: float, line: Vector, room: Vector, usual: float
) -> float:
    """About three standard deviations of the errors in f near x.

    It starts with the lengths in `line`, and goes no further than x + `room`. `usual` is an earlier
    result, or 0.
    """
    least = math.inf
    for _ in range(_LINES):
        end = np.copysign(np.minimum(line, np.abs(room)), room)
        with np.errstate(over="ignore"):  # far out, on an unbounded problem
            points = x + _PLACES[:, None] * end
        rises = np.array([value(point) - f for point in points])
        if not rises.any():
            if least < math.inf or (line >= np.abs(room)).all():
                break
            line = np.maximum(_FACTOR * line, LEAST_LONGER_STEP)
            continue
        if (rises == rises[0]).all():
            # This is one step of a rounded f, or a plateau that a shorter line will not reach.
            least = min(least, abs(rises[0]))
        elif np.isfinite(rises).all():
            error = 3 * _misfit(rises, degree=3)
            # A higher degree would fit the function's own curve, and does not fit noise.
            is_rough = 3 * _misfit(rises, degree=5) > error / 10
            least = error if error < least / 10 else least
            # A line that is far too long looks rough too, but its misfit is as large as its range.
            if is_rough and error <= max(1e-3 * np.ptp(rises), _SINGLE * abs(f), 10 * usual):
                break
        line = np.abs(end) / _FACTOR
    return max(least if least < math.inf else 0.0, sys.float_info.epsilon * abs(f))


def _misfit(rises: Vector, degree: int) -> float:
    """The standard deviation about the best polynomial."""
    size = np.abs(rises).max()
    residuals = rises / size - np.polynomial.Polynomial.fit(_PLACES, rises / size, degree)(_PLACES)
    return float(size * math.sqrt(residuals @ residuals / (len(rises) - degree - 1)))
