"""The referee's work on an evaluated point, compiled so that it disturbs a run little."""

import numpy as np

from boundbench.bench.referee import counters as cell
from boundbench.problem import Floats, Vector
from boundbench.support.jit import kernel, lean_kernel

_BLOCK = 256


@lean_kernel
def is_inside(x: Vector, lower: Vector, upper: Vector) -> bool:
    inside = True
    for i in range(x.size):
        inside &= (lower[i] <= x[i]) & (x[i] <= upper[i])
    return inside


@kernel(uses=cell, _nrt=False)
def least_stationarity(numbers: Vector, box: Floats, x: Vector, gradient: Vector) -> float:
    """The least so far, with that of x if it is feasible. Mostly one block rules x out."""
    best, lower, upper = numbers[cell.BEST_STATIONARITY], box[0], box[1]
    blocks, block = -(-x.size // _BLOCK), int(numbers[cell.FIRST_BLOCK])
    largest, inside = 0, True
    for _ in range(blocks):
        start = block * _BLOCK
        for i in range(np.uint64(start), np.uint64(min(start + _BLOCK, x.size))):
            inside &= (lower[i] <= x[i]) & (x[i] <= upper[i])
            step, down, up = -gradient[i], lower[i] - x[i], upper[i] - x[i]
            step = down if step < down else step
            step = up if step > up else step
            # As integers, magnitudes keep their order, NaN is the largest, and max vectorises.
            largest = max(largest, int(np.float64(abs(step)).view(np.int64)))
        if not (inside and np.int64(largest).view(np.float64) < best):
            numbers[cell.FIRST_BLOCK] = block
            return float(best)
        block = block + 1 if block + 1 < blocks else 0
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
    lead: float,
    values: int,
    gradients: int,
    products: int,
    hessians: int,
    iterations: int,
) -> bool:
    """Write the counts, and do what `HistoryRecorder.record` does. f is ∞ if it was not asked for.

    It returns False, and records nothing, if the point passes a power of ten or the table is full.
    """
    numbers[cell.VALUES], numbers[cell.GRADIENTS] = values, gradients
    numbers[cell.PRODUCTS], numbers[cell.HESSIANS] = products, hessians
    numbers[cell.ITERATIONS] = iterations
    gap = best = numbers[cell.BEST_STATIONARITY]
    if has_gradient:
        gap = least_stationarity(numbers, box, x, gradient)
    lowers_f = f < numbers[cell.BEST_F]
    if not (gap < best or (lowers_f and is_inside(x, box[0], box[1]))):
        return True
    if gap <= next_power or numbers[cell.ROWS] == cell.ROOM_FOR_ROWS:
        return False
    if lowers_f:
        numbers[cell.BEST_F] = f
    numbers[cell.BEST_STATIONARITY] = gap
    row = cell.CELLS + 8 * (cell.ROOM_FOR_PASSES + int(numbers[cell.ROWS]))
    for count in range(4):
        numbers[row + count] = numbers[count]
    numbers[row + 4] = iterations + lead
    left_out = numbers[cell.RECORDING] + numbers[cell.WAITING]
    numbers[row + 5] = ended - numbers[cell.STARTED] - left_out
    numbers[row + 6], numbers[row + 7] = numbers[cell.BEST_F], gap
    numbers[cell.ROWS] += 1
    return True
