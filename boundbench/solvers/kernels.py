"""The O(n) work of the projected-gradient loop, fused into one pass over memory for each step."""

import math

import numpy as np

from boundbench.problem import Vector
from boundbench.support.jit import kernel, lean_kernel
from boundbench.support.lanes import LANES, block, clip, lanes, larger, largest, total, where

_Fields = tuple[float, float, float, float, float, float, bool]


@lean_kernel
def project(x: Vector, g: Vector, step: float, lower: Vector, upper: Vector, out: Vector) -> float:
    """Set `out` to P(x − step·g), and return gᵀd for d = out − x."""
    slope = lanes(0.0)
    for start in range(0, x.size, LANES):
        i = block(start, x.size)
        here, gradient = x[i], g[i]
        moved = clip(here - step * gradient, lower[i], upper[i])
        out[i] = moved
        slope += gradient * (moved - here)
    return float(total(slope))


@lean_kernel
def project_scaled(
    x: Vector, g: Vector, steps: Vector, lower: Vector, upper: Vector, out: Vector
) -> float:
    """As `project`, with a step for each variable."""
    slope = lanes(0.0)
    for start in range(0, x.size, LANES):
        i = block(start, x.size)
        here, gradient = x[i], g[i]
        moved = clip(here - steps[i] * gradient, lower[i], upper[i])
        out[i] = moved
        slope += gradient * (moved - here)
    return float(total(slope))


@lean_kernel
def shorten(x: Vector, far: Vector, t: float, lower: Vector, upper: Vector, out: Vector) -> None:
    """Set `out` to x + t(far − x), which rounding could take out of the box."""
    for start in range(0, x.size, LANES):
        i = block(start, x.size)
        out[i] = clip(x[i] + t * (far[i] - x[i]), lower[i], upper[i])


@lean_kernel
def measure(
    x: Vector, g: Vector, new_x: Vector, new_g: Vector, lower: Vector, upper: Vector
) -> _Fields:
    """The fields of a `Move` from x to new_x, where y leaves out the variables that stayed."""
    return _measure(x, g, new_x, new_g, lower, upper, False)


@lean_kernel
def measure_full(
    x: Vector, g: Vector, new_x: Vector, new_g: Vector, lower: Vector, upper: Vector
) -> _Fields:
    """As `measure`, with the whole change in the gradient as y."""
    return _measure(x, g, new_x, new_g, lower, upper, True)


# Inlined, so that neither kernel tests `full` in its loop.
@kernel(inline="always")
def _measure(
    x: Vector, g: Vector, new_x: Vector, new_g: Vector, lower: Vector, upper: Vector, full: bool
) -> _Fields:
    ss = sy = yy = moved_gg = new_gg = gaps = lanes(0.0)
    for start in range(0, x.size, LANES):
        i = block(start, x.size)
        here, old, new = new_x[i], g[i], new_g[i]
        s, below, above = here - x[i], lower[i] - here, upper[i] - here
        y = new - old if full else where(s != 0, new - old, 0)
        free = where(s != 0, old, 0)
        ss += s * s
        sy += s * y
        yy += y * y
        moved_gg += free * free
        new_gg += new * new
        gaps = larger(gaps, abs(clip(-new, below, above)))
    stationarity = math.nan if math.isnan(total(new_gg)) else largest(gaps)
    # The square of a tiny step is 0.
    moved = total(ss) != 0 or _differ(x, new_x)
    return total(ss), total(sy), total(yy), total(moved_gg), total(new_gg), stationarity, moved


@lean_kernel
def _differ(x: Vector, new_x: Vector) -> bool:
    differ = False
    for i in range(x.size):
        differ |= x[i] != new_x[i]
    return differ


@lean_kernel
def free_change(x: Vector, g: Vector, new_x: Vector, new_g: Vector, out: Vector) -> None:
    """Set `out` to the y of `measure`."""
    for start in range(0, x.size, LANES):
        i = block(start, x.size)
        out[i] = where(new_x[i] != x[i], new_g[i] - g[i], 0)


@lean_kernel
def safeguard(steps: Vector, least: float, most: float) -> int:
    """Hold `steps` within the limits, in place. Return how many were positive and finite."""
    count = 0
    for i in range(steps.size):
        step = steps[i]
        count += (step > 0) & (step < math.inf)
        steps[i] = most if step > most else (least if step < least else step)
    return count


def buffers(count: int, n: int) -> list[Vector]:
    """Vectors for the kernels to write. Each starts on a cache line, which makes them quicker."""
    stride = -(-n // LANES) * LANES
    room = np.empty(count * stride + LANES)
    first = -room.ctypes.data // room.itemsize % LANES
    return [room[first + row * stride :][:n] for row in range(count)]


def compile_kernels() -> None:
    """Compile or load the kernels now, so that no timed run does."""
    x, out = np.zeros(1), np.zeros(1)
    project(x, x, 1.0, x, x, out)
    shorten(x, x, 1.0, x, x, out)
    measure(x, x, x, x, x, x)
    measure_full(x, x, x, x, x, x)
    free_change(x, x, x, x, out)
    steps = np.ones(1)
    safeguard(steps, 1.0, 1.0)
    steps.setflags(write=False)
    project_scaled(x, x, steps, x, x, out)
