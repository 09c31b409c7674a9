"""The O(mn) work of boxqn: the two-loop recursion on the free variables."""

from boundbench.problem import Floats, Indices, Vector
from boundbench.support.jit import lean_kernel
from boundbench.support.lanes import LANES, block, lanes, to_bits, to_mask, total, where, whole


@lean_kernel
def direction(
    x: Vector,
    g: Vector,
    lower: Vector,
    upper: Vector,
    pairs: Floats,
    newest: int,
    count: int,
    diagonal: Vector,
    usual: float,
    gamma: float,
    blocks: Indices,
    used: Floats,
    d: Vector,
) -> float:
    """Set `d` to −Hg on the free variables, and to 0 on the others.

    `pairs` is a ring. H starts from γ·`diagonal`, whose zeros stand for `usual`, or from γI if
    `usual` is 0. γ comes from the newest pair that has positive curvature on the free variables, or
    else is `gamma`. Return γ. `blocks` and `used` are work space. The rows of `pairs` and
    `diagonal` are padded with zeros to whole blocks, and `d` has room for that.
    """
    # List the blocks that have a free variable, each as its start followed by its mask's bits.
    found = 0
    for start in range(0, x.size, LANES):
        i = block(start, x.size)
        here, gradient = x[i], g[i]
        held = ((here <= lower[i]) & (gradient >= 0)) | ((here >= upper[i]) & (gradient <= 0))
        d[whole(start)] = where(held, 0, -gradient)
        blocks[found] = start << LANES | to_bits(~held)
        found += to_bits(~held) != 0
    blocks = blocks[:found]

    # Each pass ends one pair's update and begins the next pair's, so d is read once a pair.
    slots, alphas, curvatures = used[0], used[1], used[2]
    usable = 0
    alpha, last = 0.0, newest
    for age in range(count):
        slot = newest - age if age <= newest else newest - age + len(pairs)
        steps, changes, last_changes = pairs[slot, 0], pairs[slot, 1], pairs[last, 1]
        sy = sd = yy = lanes(0.0)
        if usable:
            for each in blocks:
                i, is_free = whole(each >> LANES), to_mask(each)
                s, updated = steps[i], where(is_free, d[i] - alpha * last_changes[i], 0)
                d[i] = updated
                sd += s * updated
                sy += where(is_free, s * changes[i], 0)
        else:
            for each in blocks:
                i, is_free = whole(each >> LANES), to_mask(each)
                s, y = steps[i], changes[i]
                sd += s * d[i]
                sy += where(is_free, s * y, 0)
                entry = where(diagonal[i] > 0, diagonal[i], usual) if usual else lanes(1.0)
                yy += where(is_free, y * y * entry, 0)
        alpha, curvature = 0.0, total(sy)
        if curvature > 0:
            gamma = gamma if usable else curvature / total(yy)
            alpha, last = total(sd) / curvature, slot
            slots[usable], alphas[usable], curvatures[usable] = slot, alpha, curvature
            usable += 1

    changes = pairs[last, 1]
    yd = lanes(0.0)
    for each in blocks:
        i = whole(each >> LANES)
        y = changes[i] if usable else lanes(0.0)
        entry = where(diagonal[i] > 0, diagonal[i], usual) if usual else lanes(1.0)
        updated = where(to_mask(each), gamma * entry * (d[i] - alpha * y), 0)
        d[i] = updated
        yd += y * updated
    for j in range(usable - 1, -1, -1):
        steps, next_changes = pairs[int(slots[j]), 0], pairs[int(slots[max(j - 1, 0)]), 1]
        beta = alphas[j] - total(yd) / curvatures[j]
        yd = lanes(0.0)
        for each in blocks:
            i = whole(each >> LANES)
            updated = where(to_mask(each), d[i] + beta * steps[i], 0)
            d[i] = updated
            if j:
                yd += next_changes[i] * updated
    return gamma
