"""The inverse Hessian: L-BFGS's pairs, over a diagonal where that fits better than a scalar."""

from boundbench.problem import Problem, Vector
from boundbench.solvers.boxqn import kernels
from boundbench.solvers.kernels import buffers

# Pairs are nearly free on a small problem, and are most of the work on a large one.
_FEWEST_PAIRS, _MOST_PAIRS, _PAIRS_TIMES_N = 5, 30, 10_000
# The weights that earlier pairs keep at each update, in the diagonal and in its score.
_DECAY, _SCORE_DECAY = 0.95, 0.9
# A diagonal that keeps changing costs the directions their conjugacy, so it must fit far better.
_LEAST_SCORE = 0.75


class InverseHessian:
    def __init__(self, problem: Problem, memory: int | None) -> None:
        n = problem.n
        self.lower, self.upper = problem.lower, problem.upper
        self.memory = memory or max(_FEWEST_PAIRS, min(_PAIRS_TIMES_N // n, _MOST_PAIRS))
        self.identity, self.diagonal, self.metric, self.d = buffers(4, n)
        (rows,) = buffers(1, (self.memory + 2) * 2 * n)
        rows = rows.reshape(-1, 2, n)
        self.sums = rows[0]
        # A ring with one slot to spare, into which the search writes each trial's s and y.
        self.pairs = rows[1:]
        self.newest = self.memory
        self.spare = self.pairs[0]
        self.identity.fill(1.0)

    def restart(self, stationarity: float) -> None:
        """Forget everything. The next step is SPG's first."""
        self.gamma = 1 / stationarity if stationarity else 1.0
        self.count = 0
        self.score = 0.0
        self.sums.fill(0.0)
        self.diagonal.fill(1.0)

    def direction(self, x: Vector, g: Vector) -> Vector:
        self.gamma = kernels.direction(
            x,
            g,
            self.lower,
            self.upper,
            self.pairs,
            self.newest,
            self.count,
            self.diagonal if self.score > _LEAST_SCORE else self.identity,
            self.gamma,
            self.metric,
            self.d,
        )
        return self.d

    def update(self, sy: float, t: float) -> None:
        """Keep the pair in the spare slot, which came from a step of length t, if sᵀy > 0."""
        if not sy > 0:
            self.gamma *= t
            return
        gain = kernels.rescale(self.spare, sy, _DECAY, self.sums, self.diagonal)
        self.score = _SCORE_DECAY * self.score + (1 - _SCORE_DECAY) * gain
        slots = self.memory + 1
        self.newest = (self.newest + 1) % slots
        self.spare = self.pairs[(self.newest + 1) % slots]
        if self.count < self.memory:
            self.count += 1
