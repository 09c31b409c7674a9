"""The O(n) work of boxqn. The rows of a pair, the sums and the diagonal are whole blocks."""

import math
from functools import cache

import numpy as np

from boundbench.problem import Floats, Vector
from boundbench.solvers.boxqn.direction import direction
from boundbench.support.jit import lean_kernel
from boundbench.support.lanes import (
    LANES,
    block,
    clip,
    lanes,
    larger,
    largest,
    sqrt,
    to_bits,
    total,
    where,
    whole,
)

_LOG_2, _ROOT_HALF = 0.6931471805599453, 0.7071067811865476


@lean_kernel
def advance(
    x: Vector, g: Vector, d: Vector, t: float, lower: Vector, upper: Vector, out: Vector
) -> tuple[float, bool]:
    """Set `out` to P(x + t·d). Return gᵀs for s = out − x, and whether s ≠ 0."""
    gs = moved = lanes(0.0)
    for start in range(0, x.size, LANES):
        i = block(start, x.size)
        new = old = x[i]
        along = d[i]
        if to_bits(along != 0):
            new = clip(old + t * along, lower[i], upper[i])
            gs += where(new != old, g[i] * (new - old), 0)
            moved += where(new != old, 1, 0)
        out[i] = new
    return total(gs), total(moved) > 0


@lean_kernel
def reach(s: Vector, d: Vector) -> float:
    """‖s‖∞/‖d‖∞: the length t of the step, less what the bounds cut off."""
    longest_s = longest_d = lanes(0.0)
    for start in range(0, d.size, LANES):
        i = block(start, d.size)
        longest_s, longest_d = larger(longest_s, abs(s[i])), larger(longest_d, abs(d[i]))
    return float(largest(longest_s) / largest(longest_d))


@lean_kernel
def measure(
    x: Vector, g: Vector, new_x: Vector, new_g: Vector, lower: Vector, upper: Vector, pair: Floats
) -> tuple[float, float, float]:
    """Write s and y into `pair`.

    Return sᵀy, g₊ᵀs over the variables that can go on moving, and the stationarity at x₊,
    which is NaN if g₊ cannot be used.
    """
    sy = onward = gaps = unusable = lanes(0.0)
    steps, changes = pair[0], pair[1]
    for start in range(0, x.size, LANES):
        i = block(start, x.size)
        here, gradient = new_x[i], new_g[i]
        s, y = here - x[i], gradient - g[i]
        below, above = lower[i] - here, upper[i] - here
        y = where(abs(y) < math.inf, y, 0)
        steps[whole(start)] = s
        changes[whole(start)] = y
        sy += s * y
        onward += where((below < 0) & (above > 0), gradient * s, 0)
        gap = abs(clip(-gradient, below, above))
        gaps = larger(gaps, gap)
        # A gradient may be infinite only where it holds a variable on its bound.
        unusable += where((gap == 0) | (abs(gradient) < math.inf), 0, 1)
    return total(sy), total(onward), math.nan if total(unusable) else largest(gaps)


@lean_kernel
def rescale(
    pair: Floats, sy: float, decay: float, sums: Floats, diagonal: Vector, usual: float
) -> tuple[float, float]:
    """Add a pair to the running sums of s² and y², and set `diagonal` to their ratio's root.

    An entry of 0 stands for `usual`. Return how much better than a multiple of I the old diagonal
    fitted the pair, as a logarithm, and the new `usual`.
    """
    n = diagonal.size
    steps, changes, s_sums, y_sums = pair[0], pair[1], sums[0], sums[1]
    ss = yy = scaled_ss = scaled_yy = lanes(0.0)
    weight = 1 / sy
    for start in range(0, n, LANES):
        i = whole(start)
        s = steps[i]
        if not to_bits(s != 0):
            continue
        y, entry, s_sum, y_sum = where(s != 0, changes[i], 0), diagonal[i], s_sums[i], y_sums[i]
        entry = where(entry > 0, entry, usual)
        ss += s * s
        yy += y * y
        scaled_ss += s * s / entry
        scaled_yy += y * y * entry
        s_sum = where(s != 0, decay * s_sum + weight * s * s, s_sum)
        y_sum = where(s != 0, decay * y_sum + weight * y * y, y_sum)
        s_sums[i] = s_sum
        y_sums[i] = y_sum
        ratio = sqrt(s_sum / y_sum)
        diagonal[i] = where(ratio < math.inf, ratio, 0)
    typical = math.sqrt(total(ss) / total(yy))
    if not 0 < typical < math.inf:
        return 0.0, usual
    gain = log(total(ss) / total(scaled_ss)) + log(total(yy) / total(scaled_yy))
    return gain if math.isfinite(gain) else 0.0, typical


@lean_kernel
def log(value: float) -> float:
    """The logarithm, or NaN if it is not finite. The C library's last bit varies by processor."""
    if not 0 < value < math.inf:
        return math.nan
    fraction, exponent = math.frexp(value)
    if fraction < _ROOT_HALF:
        fraction, exponent = 2 * fraction, exponent - 1
    # log(fraction) = 2 artanh(z), and |z| < 0.18.
    z = (fraction - 1) / (fraction + 1)
    series = 0.0
    for odd in range(21, 1, -2):
        series = (series + 1 / odd) * (z * z)
    return exponent * _LOG_2 + (2 * z + 2 * z * series)


@lean_kernel
def extrapolate(
    x: Vector,
    g: Vector,
    pair: Floats,
    t: float,
    lower: Vector,
    upper: Vector,
    new_x: Vector,
    new_g: Vector,
) -> bool:
    """Write x + t·s and g + t·y, unless a variable that moves would touch a bound. Say which."""
    steps, changes = pair[0], pair[1]
    for start in range(0, x.size, LANES):
        i = block(start, x.size)
        s, here = steps[i], x[i]
        new = here + t * s
        if to_bits(s != 0):
            low, high = lower[i], upper[i]
            if to_bits((s != 0) & ~((low < new) & (low < here) & (new < high) & (here < high))):
                return False
        new_x[i] = new
        new_g[i] = g[i] + t * changes[i]
    return True


@cache
def compile_kernels() -> None:
    """Compile or load the kernels now, so that no timed run does."""
    x, out, pairs = np.ones(LANES), np.ones(LANES), np.ones((2, 2, LANES))
    advance(x, x, x, 1.0, x, x, out)
    measure(x, x, x, x, x, x, pairs[0])
    rescale(pairs[0], 1.0, 1.0, pairs[1], out, 1.0)
    blocks, used = np.zeros(1, np.int64), np.zeros((3, 1))
    direction(x, x, x, x, pairs, 0, 0, x, 0.0, 1.0, blocks, used, out)
    extrapolate(x, x, pairs[0], 1.0, x, x, out, out)
    reach(x, x)
