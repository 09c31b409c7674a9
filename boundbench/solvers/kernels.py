"""The O(n) work of the projected-gradient loop, fused into one pass over memory for each step."""

import numpy as np

from boundbench.problem import Vector
from boundbench.support.jit import kernel


@kernel(inline="always")
def _clip(value: float, lower: float, upper: float) -> float:
    """Unlike min and max, this keeps a NaN."""
    value = lower if value < lower else value
    return upper if value > upper else value


@kernel(reorder_sums=True)
def project(x: Vector, g: Vector, step: float, lower: Vector, upper: Vector, out: Vector) -> float:
    """Set `out` to P(x − step·g), and return gᵀd for d = out − x."""
    slope = 0.0
    for i in range(x.size):
        moved = _clip(x[i] - step * g[i], lower[i], upper[i])
        out[i] = moved
        slope += g[i] * (moved - x[i])
    return slope


@kernel()
def shorten(x: Vector, far: Vector, t: float, lower: Vector, upper: Vector, out: Vector) -> None:
    """Set `out` to x + t(far − x), which rounding could take out of the box."""
    for i in range(x.size):
        out[i] = _clip(x[i] + t * (far[i] - x[i]), lower[i], upper[i])


@kernel(reorder_sums=True)
def measure(
    x: Vector, g: Vector, new_x: Vector, new_g: Vector, lower: Vector, upper: Vector
) -> tuple[float, float, float, float, float, float, bool]:
    """The fields of a `Move` from x to new_x."""
    ss = sy = yy = moved_gg = new_gg = 0.0
    moved = largest = 0
    for i in range(x.size):
        s = new_x[i] - x[i]
        old, new = g[i], new_g[i]
        y = new - old if s != 0 else 0.0
        free = old if s != 0 else 0.0
        ss += s * s
        sy += s * y
        yy += y * y
        moved_gg += free * free
        new_gg += new * new
        moved += s != 0
        gap = abs(_clip(-new, lower[i] - new_x[i], upper[i] - new_x[i]))
        # As integers, magnitudes keep their order, NaN is the largest, and max vectorises.
        largest = max(largest, int(np.float64(gap).view(np.int64)))
    return ss, sy, yy, moved_gg, new_gg, float(np.int64(largest).view(np.float64)), moved > 0


def buffers(count: int, n: int) -> list[Vector]:
    """Vectors for the kernels to write, each well clear of every other array.

    A compiled loop sums in another order when its arrays lie close together, so without the gaps
    the counts on a small problem would depend on where NumPy happened to put them.
    """
    gap = 128
    stride = gap + -(-n // 8) * 8
    block = np.empty(count * stride + 2 * gap)
    first = gap + -block.ctypes.data % 64 // 8
    return [block[first + row * stride :][:n] for row in range(count)]


def compile_kernels() -> None:
    """Compile or load the kernels now, so that no timed run does."""
    x, out = np.zeros(1), np.zeros(1)
    project(x, x, 1.0, x, x, out)
    shorten(x, x, 1.0, x, x, out)
    measure(x, x, x, x, x, x)
