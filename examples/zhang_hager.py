"""Zhang and Hager's nonmonotone line search, in its Armijo form, under SPG's step."""

import math
from dataclasses import dataclass

import boundbench as bb


@dataclass(frozen=True)
class ZhangHager(bb.GradientMethod):
    eta: float = 0.85

    def next_step(self, k, move, step, t):
        return move.bb1

    def line_search(self):
        return AverageSearch(self)


class AverageSearch:
    """It compares with a weighted mean of all the values so far, C, whose weights sum to Q."""

    def __init__(self, options):
        self.options, self.C, self.Q = options, 0.0, 0.0

    def search(self, line, f, slope):
        past = self.options.eta * self.Q
        self.C, self.Q = (past * self.C + f) / (past + 1), past + 1
        # Rounding could put the mean below f, where no t would pass.
        reference, t = max(self.C, f), 1.0
        while not -math.inf < (value := line(t)) <= reference + self.options.sigma * t * slope:
            t /= 2
        return t, value
