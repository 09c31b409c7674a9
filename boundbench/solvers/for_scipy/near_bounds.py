"""A variable of size 1e-7 with a bound at 0 passes the test however steeply f falls that way."""

import numpy as np

from boundbench.problem import Vector
from boundbench.solvers.result import Point


def falls_to_bounds(
    point: Point, lower: Vector, upper: Vector, tol: float, noise: float = 0.0
) -> bool:
    """Whether f would fall, to first order, if the variables that are about to meet a bound did."""
    x, f, gradient = point
    distance = np.where(gradient > 0, x - lower, upper - x)
    is_near = (distance > 0) & (distance < np.abs(gradient))
    return bool(np.abs(gradient[is_near]) @ distance[is_near] > max(tol * max(1, abs(f)), noise))
