"""When a run that has not passed the test should end, and with which point."""

import math

from boundbench.solvers.boxqn.noise import Noise
from boundbench.solvers.result import Point

# A run ends after `_PATIENCE` idle iterations in a row, in which neither f nor the stationarity
# fell. Conjugate gradients can be idle for n iterations, so it gets min(n, `_MOST_ADDED`) more.
_PATIENCE, _MOST_ADDED = 1000, 4000
# After `_SUSPECT` idle iterations in a row, each one counts as a sign of noise.
_SUSPECT = 8
# In noise, f counts as falling if it falls by more than the noise within `_WINDOW` evaluations.
_WINDOW = 20
# Once f has stopped falling, a run gets `_AT_FLOOR` more evaluations if g is mostly noise.
# Otherwise it gets `_ABOVE_FLOOR`, plus half of those that it had made until then.
_AT_FLOOR, _ABOVE_FLOOR = 15, 40
# Where g is mostly noise, a fall of less than `_LEAST_FALL` times the size of f does not count.
_LEAST_FALL = 1e-9


class Progress:
    def __init__(self, n: int, noise: Noise) -> None:
        self.patience, self.noise = _PATIENCE + min(n, _MOST_ADDED), noise
        self.least_f = self.least_stationarity = math.inf
        self.idle = 0
        # `best` is kept only in noise, with a copy of its x. Otherwise the last iterate is the
        # best.
        self.best: Point | None = None
        self.best_stationarity = math.inf
        # `mark` is the value that f must fall below. `marked_at` is the count of evaluations when
        # it was set, and `fell_at` is the count when f last fell quickly.
        self.mark, self.marked_at, self.fell_at = math.inf, 0, 0

    def has_stopped(self, point: Point, stationarity: float, evaluations: int) -> bool:
        self.idle += 1
        if point.f < self.least_f:
            self.least_f, self.idle = point.f, 0
        if stationarity < self.least_stationarity:
            self.least_stationarity, self.idle = stationarity, 0
        if self.idle >= _SUSPECT and not self.noise.is_found:
            self.noise.suspect(point.x, point.f)
        if self.noise.is_found:
            self._keep_if_best(point, stationarity)
            if self._is_in_noise(point.f, evaluations):
                return True
        return self.idle >= self.patience

    def _keep_if_best(self, point: Point, stationarity: float) -> None:
        """Where the noise hides the difference in f, the stationarity decides."""
        rise = point.f - self.best.f if self.best else -math.inf
        slack = self.noise.f / 2
        if rise < -slack or (rise <= slack and stationarity < self.best_stationarity):
            self.best, self.best_stationarity = point._replace(x=point.x.copy()), stationarity

    def _is_in_noise(self, f: float, evaluations: int) -> bool:
        noise = self.noise
        noise.note_value(f)
        fall, at_floor = noise.f, self.best_stationarity <= 3 * noise.g
        if at_floor:
            fall = max(fall, _LEAST_FALL * max(abs(f), min(1, noise.start_f - f)))
        if f < self.mark - fall:
            if evaluations - self.marked_at <= _WINDOW or self.mark == math.inf:
                self.fell_at = evaluations
            self.mark, self.marked_at = f, evaluations
        patience = _AT_FLOOR if at_floor else _ABOVE_FLOOR + self.fell_at // 2
        return evaluations - self.fell_at > patience
