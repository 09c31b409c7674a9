"""The referee's two checks of a point, each in one pass and with no temporary array."""

import numpy as np

from boundbench.problem import Vector
from boundbench.support.jit import kernel


@kernel()
def is_inside(x: Vector, lower: Vector, upper: Vector) -> bool:
    inside = True
    for i in range(x.size):
        inside &= (lower[i] <= x[i]) & (x[i] <= upper[i])
    return inside


@kernel()
def largest_step(x: Vector, gradient: Vector, lower: Vector, upper: Vector, bound: float) -> float:
    """The stationarity. It is cut short, and so too small, once it is known to reach `bound`."""
    largest = 0
    for start in range(0, x.size, 256):
        for i in range(np.uint64(start), np.uint64(min(start + 256, x.size))):
            step, down, up = -gradient[i], lower[i] - x[i], upper[i] - x[i]
            step = down if step < down else step
            step = up if step > up else step
            # As integers, magnitudes keep their order, NaN is the largest, and max vectorises.
            largest = max(largest, int(np.float64(abs(step)).view(np.int64)))
        if not np.int64(largest).view(np.float64) < bound:
            break
    return float(np.int64(largest).view(np.float64))
