"""The referee's work on an evaluated point, compiled so that it disturbs a run little."""

import numpy as np

from boundbench.bench.referee import counters as cell
from boundbench.problem import Floats, Vector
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


@kernel(uses=cell, _nrt=False)
def record_ordinary(
    numbers: Vector,
    box: Floats,
    x: Vector,
    gradient: Vector,
    has_gradient: bool,
    f: float,
    next_power: float,
    ended: float,
    iteration: float,
) -> bool:
    """Do what `HistoryRecorder.record` does for most evaluations. f is ∞ if it was not asked for.

    It returns False, and changes nothing, if the point passes a power of ten or the table is full.
    """
    lowers_f = f < numbers[cell.BEST_F]
    gap = best = numbers[cell.BEST_STATIONARITY]
    if has_gradient:
        gap = largest_step(x, gradient, box[0], box[1], best)
    if not ((lowers_f or gap < best) and is_inside(x, box[0], box[1])):
        return True
    if gap <= next_power or numbers[cell.ROWS] == cell.ROOM_FOR_ROWS:
        return False
    if lowers_f:
        numbers[cell.BEST_F] = f
    if gap < best:
        numbers[cell.BEST_STATIONARITY] = gap
    row = cell.CELLS + 8 * (cell.ROOM_FOR_PASSES + int(numbers[cell.ROWS]))
    for count in range(4):
        numbers[row + count] = numbers[count]
    numbers[row + 4] = iteration
    numbers[row + 5] = ended - numbers[cell.STARTED] - numbers[cell.RECORDING]
    numbers[row + 6], numbers[row + 7] = numbers[cell.BEST_F], numbers[cell.BEST_STATIONARITY]
    numbers[cell.ROWS] += 1
    return True
