"""The referee's work on an evaluated point, compiled so that it disturbs a run little."""

import numpy as np

from boundbench.bench.referee import counters as cell
from boundbench.problem import Floats, Vector
from boundbench.support.jit import kernel, lean_kernel

_BLOCK = 256


def box_of(lower: Vector, upper: Vector) -> Floats:
    """The bounds, and a row that marks the first variable of each block with equal bounds."""
    box = np.array([lower, upper, np.zeros(lower.size)])
    starts = np.arange(0, lower.size, _BLOCK)
    least, most = (each.reduceat(box[:2], starts, axis=1) for each in (np.minimum, np.maximum))
    box[2, starts] = (least == most).all(axis=0)
    return box


@lean_kernel
def is_inside(box: Floats, x: Vector) -> bool:
    """Reading the bounds is most of the work, and a block with equal ones needs only its first."""
    inside = True
    for start in range(0, x.size, _BLOCK):
        first, end = np.uint64(start), np.uint64(min(start + _BLOCK, x.size))
        if box[2, first]:
            lower, upper = box[0, first], box[1, first]
            for i in range(first, end):
                inside &= (lower <= x[i]) & (x[i] <= upper)
        else:
            for i in range(first, end):
                inside &= (box[0, i] <= x[i]) & (x[i] <= box[1, i])
    return inside


@lean_kernel
def _magnitude(x: float, gradient: float, lower: float, upper: float) -> int:
    """As integers, steps' magnitudes keep their order, NaN is the largest, and max vectorises."""
    step, down, up = -gradient, lower - x, upper - x
    step = down if step < down else step
    step = up if step > up else step
    return int(np.float64(abs(step)).view(np.int64))


@kernel(uses=cell, _nrt=False)
def least_stationarity(numbers: Vector, box: Floats, x: Vector, gradient: Vector) -> float:
    """The least so far, with that of x if it is feasible. Mostly one block rules x out."""
    best = numbers[cell.BEST_STATIONARITY]
    blocks, block = -(-x.size // _BLOCK), int(numbers[cell.FIRST_BLOCK])
    largest = 0
    for _ in range(blocks):
        first, end = np.uint64(block * _BLOCK), np.uint64(min((block + 1) * _BLOCK, x.size))
        if box[2, first]:
            lower, upper = box[0, first], box[1, first]
            for i in range(first, end):
                largest = max(largest, _magnitude(x[i], gradient[i], lower, upper))
        else:
            for i in range(first, end):
                largest = max(largest, _magnitude(x[i], gradient[i], box[0, i], box[1, i]))
        if not np.int64(largest).view(np.float64) < best:
            numbers[cell.FIRST_BLOCK] = block
            return float(best)
        block = block + 1 if block + 1 < blocks else 0
    return float(np.int64(largest).view(np.float64) if is_inside(box, x) else best)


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
    if not (gap < best or (lowers_f and is_inside(box, x))):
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
