"""The inverse Hessian: L-BFGS's pairs, over a diagonal where that fits better than a scalar."""

import numpy as np

from boundbench.problem import Problem, Vector
from boundbench.solvers.boxqn import kernels
from boundbench.solvers.boxqn.direction import direction
from boundbench.solvers.kernels import buffers
from boundbench.support.lanes import LANES

# Pairs are nearly free on a small problem, and are most of the work on a large one. So the memory
# is `_PAIRS_TIMES_N` / n, held between `_FEWEST_PAIRS` and `_MOST_PAIRS`.
_FEWEST_PAIRS, _MOST_PAIRS, _PAIRS_TIMES_N = 5, 30, 10_000
# At each update, earlier pairs keep the weight `_DECAY` in the diagonal, and `_SCORE_DECAY` in its
# score.
_DECAY, _SCORE_DECAY = 0.95, 0.9
# A diagonal that keeps changing costs the directions their conjugacy, so it must fit far better
# than a scalar. It is used only while its score is above `_LEAST_SCORE`.
_LEAST_SCORE = 0.75

# After an exact search on a quadratic, older pairs add little. With `_LARGE` variables or more they
# also cost much, so only the last `_PAIRS_IF_EXACT` are used.
_PAIRS_IF_EXACT, _LARGE = 2, 2000


class InverseHessian:
    def __init__(self, problem: Problem, memory: int | None) -> None:
        n = problem.n
        self.lower, self.upper = problem.lower, problem.upper
        self.memory = memory or max(_FEWEST_PAIRS, min(_PAIRS_TIMES_N // n, _MOST_PAIRS))
        self.pairs_if_exact = _PAIRS_IF_EXACT if n >= _LARGE else self.memory
        self.blocks = np.empty(-(-n // LANES), dtype=np.int64)
        self.used = np.empty((3, self.memory))
        (rows,) = buffers(1, (self.memory + 3) * 2 * len(self.blocks) * LANES)
        rows = rows.reshape(self.memory + 3, 2, -1)
        self.diagonal, self.d = rows[-1, 0], rows[-1, 1, :n]
        self.sums = rows[0]
        # `pairs` is a ring with a spare slot, into which the search writes each trial's s and y.
        self.pairs = rows[1:-1]
        self.newest = self.memory
        self.spare = self.pairs[0]

    def restart(self, stationarity: float) -> None:
        """Forget everything. The next step is SPG's first."""
        self.gamma = 1 / stationarity if stationarity else 1.0
        self.count = 0
        # `usual` is the diagonal's entry for a variable that has not moved.
        self.score, self.usual = 0.0, 1.0

    def direction(self, x: Vector, g: Vector, is_exact: bool) -> Vector:
        """`is_exact` says that f has been quadratic so far, and x is least on the last line."""
        usual, count = 0.0, self.count
        if self.score > _LEAST_SCORE:
            usual = self.usual
        elif is_exact and count > self.pairs_if_exact:
            count = self.pairs_if_exact
        self.gamma = direction(
            x,
            g,
            self.lower,
            self.upper,
            self.pairs,
            self.newest,
            count,
            self.diagonal,
            usual,
            self.gamma,
            self.blocks,
            self.used,
            self.d,
        )
        return self.d

    def update(self, sy: float, t: float) -> None:
        """Keep the pair in the spare slot, which came from a step of length t, if sᵀy > 0."""
        if not sy > 0:
            self.gamma *= t
            return
        if not self.count:
            self.sums.fill(0.0)
            self.diagonal.fill(0.0)
        gain, self.usual = kernels.rescale(
            self.spare, sy, _DECAY, self.sums, self.diagonal, self.usual
        )
        self.score = _SCORE_DECAY * self.score + (1 - _SCORE_DECAY) * gain
        slots = self.memory + 1
        self.newest = (self.newest + 1) % slots
        self.spare = self.pairs[(self.newest + 1) % slots]
        if self.count < self.memory:
            self.count += 1
