"""A solver of your own, and a problem of your own."""

import numpy as np

import boundbench as bb


def solve(problem, rules, memory=10):
    """Projected gradient with Barzilai and Borwein's short step, and nonmonotone backtracking."""
    x, lower, upper = problem.x0, problem.lower, problem.upper
    f, g = problem.fg(x)
    recent, step, backtracks = [f], 1.0, 0
    while np.abs(np.clip(-g, lower - x, upper - x)).max() > rules.tol:
        while True:
            trial = np.clip(x - step * g, lower, upper)
            f = problem.f(trial)
            if f <= max(recent[-memory:]) + 1e-4 * g @ (trial - x):
                break
            step /= 2
            backtracks += 1
        new_g = problem.g(trial)
        s = trial - x
        y = np.where(s != 0, new_g - g, 0)
        step = s @ y / (y @ y) if s @ y > 0 else 10 * step
        x, g = trial, new_g
        recent.append(f)
        problem.count_iteration()
    return {"x": x, "backtracks": backtracks}


def nonnegative_least_squares():
    """min ½‖Ax − b‖² over x ≥ 0."""
    generator = np.random.default_rng(0)
    A, b = generator.standard_normal((300, 100)), generator.standard_normal(300)

    def fg(x):
        residual = A @ x - b
        return residual @ residual / 2, A.T @ residual

    return bb.Problem("NNLS", fg, x0=np.ones(100), lower=0)
