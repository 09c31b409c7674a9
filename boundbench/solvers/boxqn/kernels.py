"""The O(n) and O(mn) work of boxqn. Loops select and do not branch, so that they vectorise."""

import math

import numpy as np

from boundbench.problem import Floats, Vector
from boundbench.support.jit import kernel


@kernel(inline="always")
def _clip(value: float, lower: float, upper: float) -> float:
    """Unlike min and max, this keeps a NaN."""
    value = lower if value < lower else value
    return upper if value > upper else value


@kernel(reorder_sums=True)
def advance(
    x: Vector, g: Vector, d: Vector, t: float, lower: Vector, upper: Vector, out: Vector
) -> tuple[float, bool]:
    """Set `out` to P(x + t·d). Return gᵀs for s = out − x, and whether s ≠ 0."""
    gs = 0.0
    moved = 0
    for i in range(x.size):
        new = _clip(x[i] + t * d[i], lower[i], upper[i])
        out[i] = new
        change = g[i] * (new - x[i])
        gs += change if new != x[i] else 0.0
        moved += new != x[i]
    return gs, moved > 0


@kernel()
def reach(s: Vector, d: Vector) -> float:
    """‖s‖∞/‖d‖∞: the length t of the step, less what the bounds cut off."""
    longest_s = longest_d = 0.0
    for i in range(s.size):
        longest_s = max(longest_s, abs(s[i]))
        longest_d = max(longest_d, abs(d[i]))
    return longest_s / longest_d


@kernel(reorder_sums=True)
def measure(
    x: Vector, g: Vector, new_x: Vector, new_g: Vector, lower: Vector, upper: Vector, pair: Floats
) -> tuple[float, float, float]:
    """Write s and y into `pair`.

    Return sᵀy, g₊ᵀs over the variables that can go on moving, and the stationarity at x₊,
    which is NaN if g₊ cannot be used.
    """
    sy = onward = 0.0
    largest = 0
    for i in range(x.size):
        s = new_x[i] - x[i]
        y = new_g[i] - g[i]
        y = y if abs(y) < math.inf else 0.0
        pair[0, i] = s
        pair[1, i] = y
        sy += s * y
        below, above = lower[i] - new_x[i], upper[i] - new_x[i]
        change = new_g[i] * s
        onward += change if (below < 0) & (above > 0) else 0.0
        gap = abs(_clip(-new_g[i], below, above))
        # A gradient may be infinite only where it holds a variable on its bound.
        gap = gap if (gap == 0) | (abs(new_g[i]) < math.inf) else math.nan
        # As integers, magnitudes keep their order, NaN is the largest, and max vectorises.
        largest = max(largest, int(np.float64(gap).view(np.int64)))
    return sy, onward, float(np.int64(largest).view(np.float64))


@kernel(reorder_sums=True)
def rescale(pair: Floats, sy: float, decay: float, sums: Floats, diagonal: Vector) -> float:
    """Add a pair to the running sums of s² and y², and set `diagonal` to their ratio's root.

    Return how much better than a multiple of I the old diagonal fitted the pair, as a logarithm.
    """
    ss = yy = scaled_ss = scaled_yy = 0.0
    for i in range(diagonal.size):
        s, y = pair[0, i], pair[1, i]
        y = y if s != 0 else 0.0
        ss += s * s
        yy += y * y
        scaled_ss += s * s / diagonal[i]
        scaled_yy += y * y * diagonal[i]
    typical = math.sqrt(ss / yy)
    if not 0 < typical < math.inf:
        return 0.0
    weight = 1 / sy
    for i in range(diagonal.size):
        s, y = pair[0, i], pair[1, i]
        s_sum, y_sum = sums[0, i], sums[1, i]
        s_sum = decay * s_sum + weight * s * s if s != 0 else s_sum
        y_sum = decay * y_sum + weight * y * y if s != 0 else y_sum
        sums[0, i] = s_sum
        sums[1, i] = y_sum
        ratio = math.sqrt(s_sum / y_sum)
        diagonal[i] = ratio if (ratio > 0) & (ratio < math.inf) else typical
    gain = math.log(ss / scaled_ss) + math.log(yy / scaled_yy)
    return gain if math.isfinite(gain) else 0.0


@kernel(reorder_sums=True)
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
    for i in range(x.size):
        held = ((x[i] <= lower[i]) & (g[i] >= 0)) | ((x[i] >= upper[i]) & (g[i] <= 0))
        entry, downhill = diagonal[i], -g[i]
        metric[i] = 0.0 if held else entry
        d[i] = 0.0 if held else downhill

    # Each pass ends one pair's update and begins the next pair's, so d is read once a pair.
    used = np.empty(count, dtype=np.int64)
    alphas, curvatures = np.empty(count), np.empty(count)
    usable = 0
    alpha, last = 0.0, newest
    for age in range(count):
        slot = newest - age if age <= newest else newest - age + len(pairs)
        sy = sd = yy = 0.0
        for i in range(x.size):
            free = metric[i] > 0
            s, y = pairs[slot, 0, i], pairs[slot, 1, i]
            updated = d[i] - alpha * pairs[last, 1, i]
            updated = updated if free else 0.0
            d[i] = updated
            sd += s * updated
            sy += s * y if free else 0.0
            yy += y * y * metric[i]
        alpha = 0.0
        if sy > 0:
            gamma = gamma if usable else sy / yy
            alpha, last = sd / sy, slot
            used[usable], alphas[usable], curvatures[usable] = slot, alpha, sy
            usable += 1
    if not usable:
        for i in range(x.size):
            d[i] *= gamma * metric[i]
        return gamma

    yd = 0.0
    for i in range(x.size):
        y = pairs[last, 1, i]
        d[i] = gamma * metric[i] * (d[i] - alpha * y)
        yd += y * d[i]
    for j in range(usable - 1, -1, -1):
        slot, following = used[j], used[max(j - 1, 0)]
        beta = alphas[j] - yd / curvatures[j]
        yd = 0.0
        for i in range(x.size):
            updated = d[i] + beta * pairs[slot, 0, i]
            updated = updated if metric[i] > 0 else 0.0
            d[i] = updated
            yd += pairs[following, 1, i] * updated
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
