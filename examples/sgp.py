"""Bonettini, Zanella and Zanni's scaled gradient projection: a step for each variable.

The step is α·D. Their scaling D for x ≥ 0 is x itself, held within limits. On a box it is here the
distance to the nearer bound. α alternates between two scaled Barzilai–Borwein steps.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

import boundbench as bb


@dataclass(frozen=True)
class Sgp(bb.GradientMethod):
    limit: float = 10.0  # D lies between 1/limit and limit
    tau: float = 0.5
    gradient_change: str = "full"

    def step_rule(self):
        return ScaledSteps(self)


class ScaledSteps:
    def __init__(self, options):
        self.options, self.tau, self.shorts = options, options.tau, deque(maxlen=3)

    def first(self, start):
        self.alpha = self.options.first_step(start.stationarity)
        return self.alpha * self.scaling(start)

    def next(self, k, move, step, t):
        D = self.scaling(move)
        s_over_D, Dy = move.s / D, D * move.y
        long = self.quotient(s_over_D @ s_over_D, s_over_D @ move.y, t)
        short = self.quotient(move.s @ Dy, Dy @ Dy, t)
        self.shorts.append(short)
        if short <= self.tau * long:
            self.alpha, self.tau = min(self.shorts), 0.9 * self.tau
        else:
            self.alpha, self.tau = long, 1.1 * self.tau
        return self.alpha * D

    def scaling(self, move):
        distance = np.minimum(move.x - move.lower, move.upper - move.x)
        return distance.clip(1 / self.options.limit, self.options.limit)

    def quotient(self, above, below, t):
        if above > 0 and below > 0:
            return self.options.safeguarded(above / below)
        return self.options.step_without_curvature(self.alpha, t)
