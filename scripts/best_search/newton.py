"""A damped, projected Newton method, for ill-conditioned problems that are small or banded.

It uses no BLAS and no fused operations, so it follows the same path on every machine.
"""

import numpy as np
from best_search.starts import Random
from numba import njit

from boundbench.problem import Floats, Problem, Vector
from boundbench.solvers.result import Observer
from boundbench.stopping import Rules, stationarity

_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e-17, 1e20


def newton(problem: Problem, rules: Rules, observer: Observer) -> None:
    lower, upper, x = problem.lower, problem.upper, problem.x0
    (f, g), damping, width = problem.fg(x), _FIRST_DAMPING, bandwidth(problem)
    while stationarity(x, g, lower, upper) > rules.tol:
        free = ~((x == lower) & (g >= 0) | (x == upper) & (g <= 0))
        band = _band(problem, x, free, width)
        while True:
            step = np.where(free, -g, 0)
            if _solve(band.copy(), damping, step):
                trial = np.clip(x + step, lower, upper) + 0.0
                if problem.f(trial) < f:
                    break
            damping *= 4
            if damping > _MOST_DAMPING:
                return
        x, (f, g), damping = trial, problem.fg(trial), max(damping / 8, _LEAST_DAMPING)
        if observer(x, f, g):
            return


def bandwidth(problem: Problem) -> int:
    """How far the Hessian reaches from its diagonal, in a few columns near the start.

    If others reach further, the steps are poorer. None is taken unless it lowers f.
    """
    n = problem.n
    if n <= 200:
        return n - 1
    x = np.clip(problem.x0 + Random(0).signed(n) / 1024, problem.lower, problem.upper)
    width = 0
    for i in (0, 1, 2, n // 3, n // 2, n // 2 + 1, n - 2, n - 1):
        rows = np.flatnonzero(problem.hessp(x, np.arange(n) == i))
        width = max(width, int(np.abs(rows - i).max(initial=0)))
    return width


def _band(problem: Problem, x: Vector, free: np.ndarray, width: int) -> Floats:
    """Row j holds the Hessian's column j from the diagonal down, for the free variables alone."""
    n = problem.n
    # Columns that are this far apart share no row, so one product gives them all.
    apart, columns = min(n, 2 * width + 1), np.arange(n)
    products = np.zeros((apart, n + width))
    for first in range(apart):
        products[first, :n] = np.where(free, problem.hessp(x, free & (columns % apart == first)), 0)
    band = products[columns[:, None] % apart, columns[:, None] + np.arange(width + 1)]
    return np.where(free[:, None], band, 0)


@njit("boolean(float64[:, ::1], float64, float64[::1])", error_model="numpy")
def _solve(band: Floats, damping: float, right: Vector) -> bool:
    """Solve by LDLᵀ, into `right`. False unless the damped matrix is positive definite."""
    n, entries = band.shape
    for j in range(n):
        band[j, 0] += damping * (abs(band[j, 0]) or 1.0)
    for j in range(n):
        if not band[j, 0] > 0:
            return False
        for i in range(1, min(entries, n - j)):
            factor = band[j, i] / band[j, 0]
            right[j + i] -= factor * right[j]
            for k in range(entries - i):
                band[j + i, k] -= factor * band[j, i + k]
    for j in range(n - 1, -1, -1):
        for i in range(1, min(entries, n - j)):
            right[j] -= band[j, i] * right[j + i]
        right[j] /= band[j, 0]
    return True
