"""Fletcher's limited-memory steepest descent: a rule that keeps gradients.

The steps of a sweep are the inverses of Ritz values, which come from the last few gradients.
Fletcher's method has no bounds and a line search of its own. Here the search is SPG's, and the
gradients leave out each variable that was on a bound at one of their points. Where that leaves no
positive Ritz value, the step is SPG's too.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

import boundbench as bb


@dataclass(frozen=True)
class Lmsd(bb.GradientMethod):
    m: int = 5

    def step_rule(self):
        return RitzSweeps(self)


class RitzSweeps:
    def __init__(self, options):
        self.options, self.sweep = options, []
        self.gradients, self.free = deque(maxlen=options.m + 1), deque(maxlen=options.m + 1)
        self.taken = deque(maxlen=options.m)

    def first(self, start):
        self.keep(start)
        return self.options.first_step(start.stationarity)

    def next(self, k, move, step, t):
        self.keep(move)
        self.taken.append(t * step)
        # A step that the search had to shorten ends its sweep.
        if t < 1 or not self.sweep:
            gradients = np.array(self.gradients) * np.all(self.free, axis=0)
            values = ritz_values(gradients @ gradients.T, np.array(self.taken))
            self.sweep = [value for value in values if value > 0]
        if self.sweep:
            return self.options.safeguarded(1 / self.sweep.pop())
        if move.sy > 0:
            return self.options.safeguarded(move.bb1)
        return self.options.step_without_curvature(step, t)

    def keep(self, move):
        self.gradients.append(move.g)
        self.free.append((move.lower < move.x) & (move.x < move.upper))


def ritz_values(products, steps):
    """In rising order, from the inner products of m + 1 gradients and the m steps between them."""
    m = len(steps)
    spectrum = np.linalg.eigvalsh(products[:m, :m])
    if spectrum[0] <= 1e-12 * spectrum[-1]:  # the gradients are dependent, so the oldest goes
        return ritz_values(products[1:, 1:], steps[1:]) if m > 1 else []
    lower = np.linalg.cholesky(products[:m, :m])  # Rᵀ
    J = (np.eye(m + 1, m) - np.eye(m + 1, m, -1)) / steps
    T = np.linalg.solve(lower, (np.linalg.solve(lower, products[:m]) @ J).T).T  # [R r] J R⁻¹
    # T is tridiagonal on a quadratic. Elsewhere Fletcher mirrors its lower triangle, as this does.
    return np.linalg.eigvalsh(T, UPLO="L")
