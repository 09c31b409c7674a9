"""The O(n) and O(mn) work of boxqn."""

import math

import numpy as np

from boundbench.problem import Floats, Vector
from boundbench.support.jit import kernel
from boundbench.support.lanes import LANES, block, clip, lanes, larger, largest, sqrt, total, where

_LOG_2, _ROOT_HALF = 0.6931471805599453, 0.7071067811865476


@kernel()
def advance(
    x: Vector, g: Vector, d: Vector, t: float, lower: Vector, upper: Vector, out: Vector
) -> tuple[float, bool]:
    """Set `out` to P(x + t·d). Return gᵀs for s = out − x, and whether s ≠ 0."""
    gs = moved = lanes(0.0)
    for start in range(0, x.size, LANES):
        i = block(start, x.size)
        old, gradient = x[i], g[i]
        new = clip(old + t * d[i], lower[i], upper[i])
        out[i] = new
        gs += where(new != old, gradient * (new - old), 0)
        moved += where(new != old, 1, 0)
    return total(gs), total(moved) > 0


@kernel()
def reach(s: Vector, d: Vector) -> float:
    """‖s‖∞/‖d‖∞: the length t of the step, less what the bounds cut off."""
    longest_s = longest_d = lanes(0.0)
    for start in range(0, s.size, LANES):
        i = block(start, s.size)
        longest_s, longest_d = larger(longest_s, abs(s[i])), larger(longest_d, abs(d[i]))
    return float(largest(longest_s) / largest(longest_d))


@kernel()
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
        steps[i] = s
        changes[i] = y
        sy += s * y
        onward += where((below < 0) & (above > 0), gradient * s, 0)
        gap = abs(clip(-gradient, below, above))
        gaps = larger(gaps, gap)
        # A gradient may be infinite only where it holds a variable on its bound.
        unusable += where((gap == 0) | (abs(gradient) < math.inf), 0, 1)
    return total(sy), total(onward), math.nan if total(unusable) else largest(gaps)


@kernel()
def rescale(pair: Floats, sy: float, decay: float, sums: Floats, diagonal: Vector) -> float:
    """Add a pair to the running sums of s² and y², and set `diagonal` to their ratio's root.

    Return how much better than a multiple of I the old diagonal fitted the pair, as a logarithm.
    """
    n = diagonal.size
    steps, changes, s_sums, y_sums = pair[0], pair[1], sums[0], sums[1]
    ss = yy = scaled_ss = scaled_yy = lanes(0.0)
    for start in range(0, n, LANES):
        i = block(start, n)
        s = steps[i]
        y = where(s != 0, changes[i], 0)
        ss += s * s
        yy += y * y
        # Past the end, the diagonal reads as 0.
        scaled_ss += where(s != 0, s * s / diagonal[i], 0)
        scaled_yy += y * y * diagonal[i]
    typical = math.sqrt(total(ss) / total(yy))
    if not 0 < typical < math.inf:
        return 0.0
    weight = 1 / sy
    for start in range(0, n, LANES):
        i = block(start, n)
        s, y, s_sum, y_sum = steps[i], changes[i], s_sums[i], y_sums[i]
        s_sum = where(s != 0, decay * s_sum + weight * s * s, s_sum)
        y_sum = where(s != 0, decay * y_sum + weight * y * y, y_sum)
        s_sums[i] = s_sum
        y_sums[i] = y_sum
        ratio = sqrt(s_sum / y_sum)
        diagonal[i] = where((ratio > 0) & (ratio < math.inf), ratio, typical)
    gain = log(total(ss) / total(scaled_ss)) + log(total(yy) / total(scaled_yy))
    return gain if math.isfinite(gain) else 0.0


@kernel()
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


@kernel()
def direction(
    x: Vector,
    g: Vector,
    lower: Vector,
    upper: Vector,
    pairs: Floats,
    newest: int,
    count: int,
    diagonal: Vector,
    gamma: float,
    metric: Vector,
    d: Vector,
) -> float:
    """Set `d` to −Hg on the free variables, by the two-loop recursion, and to 0 on the others.

    `pairs` is a ring. H starts from γ·`diagonal`, with γ from the newest pair that has positive
    curvature on the free variables, or else `gamma`. Return γ. `metric` is work space.
    """
    n = x.size
    for start in range(0, n, LANES):
        i = block(start, n)
        here, gradient, entry = x[i], g[i], diagonal[i]
        held = ((here <= lower[i]) & (gradient >= 0)) | ((here >= upper[i]) & (gradient <= 0))
        metric[i] = where(held, 0, entry)
        d[i] = where(held, 0, -gradient)

    # Each pass ends one pair's update and begins the next pair's, so d is read once a pair.
    used = np.empty(count, dtype=np.int64)
    alphas, curvatures = np.empty(count), np.empty(count)
    usable = 0
    alpha, last = 0.0, newest
    for age in range(count):
        slot = newest - age if age <= newest else newest - age + len(pairs)
        steps, changes, last_changes = pairs[slot, 0], pairs[slot, 1], pairs[last, 1]
        sy = sd = yy = lanes(0.0)
        for start in range(0, n, LANES):
            i = block(start, n)
            s, y, weight = steps[i], changes[i], metric[i]
            updated = where(weight > 0, d[i] - alpha * last_changes[i], 0)
            d[i] = updated
            sd += s * updated
            sy += where(weight > 0, s * y, 0)
            yy += y * y * weight
        alpha, curvature = 0.0, total(sy)
        if curvature > 0:
            gamma = gamma if usable else curvature / total(yy)
            alpha, last = total(sd) / curvature, slot
            used[usable], alphas[usable], curvatures[usable] = slot, alpha, curvature
            usable += 1
    if not usable:
        for k in range(n):
            d[k] *= gamma * metric[k]
        return gamma

    changes = pairs[last, 1]
    yd = lanes(0.0)
    for start in range(0, n, LANES):
        i = block(start, n)
        y = changes[i]
        updated = gamma * metric[i] * (d[i] - alpha * y)
        d[i] = updated
        yd += y * updated
    for j in range(usable - 1, -1, -1):
        steps, next_changes = pairs[used[j], 0], pairs[used[max(j - 1, 0)], 1]
        beta = alphas[j] - total(yd) / curvatures[j]
        yd = lanes(0.0)
        for start in range(0, n, LANES):
            i = block(start, n)
            y = next_changes[i]
            updated = where(metric[i] > 0, d[i] + beta * steps[i], 0)
            d[i] = updated
            yd += y * updated
    return gamma


@kernel()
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
    """Write x + t·s and g + t·y. Return whether the variables that move keep off their bounds."""
    blocked = 0
    for i in range(x.size):
        s = pair[0, i]
        new = x[i] + t * s
        new_x[i] = new
        new_g[i] = g[i] + t * pair[1, i]
        inside = (lower[i] < min(new, x[i])) & (max(new, x[i]) < upper[i])
        blocked += (s != 0) & (not inside)
    return blocked == 0


def compile_kernels() -> None:
    """Compile or load the kernels now, so that no timed run does."""
    x, out, pairs = np.ones(1), np.ones(1), np.ones((2, 2, 1))
    advance(x, x, x, 1.0, x, x, out)
    measure(x, x, x, x, x, x, pairs[0])
    rescale(pairs[0], 1.0, 1.0, pairs[1], out)
    direction(x, x, x, x, pairs, 0, 0, x, 1.0, out, out)
    extrapolate(x, x, pairs[0], 1.0, x, x, out, out)
    reach(x, x)
