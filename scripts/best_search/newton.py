"""A damped, projected Newton method, for small problems that are very ill-conditioned.

It uses no BLAS and no sums, so it follows the same path on every machine.
"""

import numpy as np

from boundbench.problem import Floats, Problem, Vector
from boundbench.solvers.result import Observer
from boundbench.stopping import Rules, stationarity

_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e-17, 1e20


def newton(problem: Problem, rules: Rules, observer: Observer) -> None:
    lower, upper, x = problem.lower, problem.upper, problem.x0
    (f, g), damping = problem.fg(x), _FIRST_DAMPING
    while stationarity(x, g, lower, upper) > rules.tol:
        free = ~((x == lower) & (g >= 0) | (x == upper) & (g <= 0))
        hessian = np.array([problem.hessp(x, unit)[free] for unit in np.eye(problem.n)[free]])
        sizes = np.abs(hessian.diagonal())
        weights = np.diag(np.where(sizes > 0, sizes, 1))
        while True:
            if (step := _solved(hessian + damping * weights, -g[free])) is not None:
                trial = x.copy()
                trial[free] += step
                trial = np.clip(trial, lower, upper) + 0.0
                if problem.f(trial) < f:
                    break
            damping *= 4
            if damping > _MOST_DAMPING:
                return
        x, (f, g), damping = trial, problem.fg(trial), max(damping / 8, _LEAST_DAMPING)
        if observer(x, f, g):
            return


def _solved(matrix: Floats, right: Vector) -> Vector | None:
    """By Gauss–Jordan elimination. None unless the matrix is positive definite."""
    rows = np.column_stack([matrix, right])
    for i in range(right.size):
        if not rows[i, i] > 0:
            return None
        row = rows[i, i:] / rows[i, i]
        rows[:, i:] -= rows[:, i, None] * row
        rows[i, i:] = row
    return rows[:, -1]
