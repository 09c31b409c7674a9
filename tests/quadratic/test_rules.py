"""Each step equals its printed formula, evaluated with as many products as it likes."""

import numpy as np
import pytest
from numpy.linalg import matrix_power, norm
from scipy.sparse.linalg import LinearOperator

import boundbench as bb
from boundbench.quadratic import problems
from boundbench.quadratic.rules import METHODS

H, S = 4, 3


def printed_step(method, k, A, g, x):
    """α_k, where g[k] and x[k] count from 1."""

    def sd(j):
        return g[j] @ g[j] / (g[j] @ A @ g[j])

    def aopt(j):
        return norm(g[j]) / norm(A @ g[j])

    def short(j):
        d = g[j - 1] / norm(g[j - 1]) - g[j] / norm(g[j])
        return d @ d / (d @ A @ d)

    def yuan(j):
        coupling = 4 * norm(g[j]) ** 2 / (sd(j - 1) * norm(g[j - 1])) ** 2
        root = np.sqrt((1 / sd(j - 1) - 1 / sd(j)) ** 2 + coupling)
        return 2 / (root + 1 / sd(j - 1) + 1 / sd(j))

    if k == 1:
        by_aopt = method in ("aopt", "spectral", "spectral-undelayed", "spectral-nonmonotone")
        return aopt(1) if by_aopt else sd(1)
    s, y = x[k] - x[k - 1], g[k] - g[k - 1]
    bb1, bb2 = s @ s / (s @ y), s @ y / (y @ y)
    c0, c1, c2, c3 = (g[k - 1] @ matrix_power(A, j) @ g[k - 1] for j in range(4))
    r, sigma, t = c1 * c3 - c2**2, c0 * c3 - c1 * c2, c0 * c2 - c1**2
    phase = k % (H + S)
    cap = np.inf if phase < H else short(k if method == "spectral-undelayed" else k - 1)
    return {
        "sd": sd(k),
        "aopt": aopt(k),
        "bb1": bb1,
        "bb2": bb2,
        "dy": sd(k) if k % 4 < 2 else yuan(k),
        "sdc": sd(k) if phase < H else yuan(k - phase + H),
        "abbmin2": 2 * t / (sigma + np.sqrt(sigma**2 - 4 * r * t)) if bb2 / bb1 < 0.9 else bb1,
        "spectral-undelayed": min(aopt(k), cap),
        "spectral": min(aopt(k), cap),
        "spectral-nonmonotone": min(aopt(k - 1), cap),
        "spectral-bb1": min(bb1, cap),
        "spectral-bb2": min(bb2, cap),
    }[method]


@pytest.mark.parametrize("method", METHODS)
def test_steps_follow_the_printed_formulas(method):
    operator, b, x0 = problems.spectrum(5, n=40, kappa=1e3)
    A = operator @ np.eye(40)
    steps = bb.solve_quadratic(
        A, b, method, x0=x0, h=H, s=S, max_iterations=40, record_steps=True
    ).steps
    assert len(steps) == 40
    x, g = {1: x0}, {}
    for k, step in enumerate(steps, start=1):
        g[k] = A @ x[k] - b
        assert step == pytest.approx(printed_step(method, k, A, g, x), rel=1e-7), k
        x[k + 1] = x[k] - step * g[k]


@pytest.mark.parametrize("method", METHODS)
def test_an_iteration_takes_one_product(method):
    A, b, _ = problems.spectrum(1, n=50, kappa=200)
    calls = []
    counting = LinearOperator(A.shape, lambda v: calls.append(1) or A @ v, dtype=float)
    result = bb.solve_quadratic(counting, b, method)
    assert result.status == "solved"
    # One more for the first gradient, and one for the true residual.
    assert len(calls) == result.iterations + 2


def test_a_method_is_spelled_like_a_solver():
    A, b, _ = problems.spectrum(1, n=50)
    spelled = bb.solve_quadratic(A, b, "Spectral-BB2:H=3, s=7")
    assert np.array_equal(spelled.x, bb.solve_quadratic(A, b, "spectral-bb2", h=3, s=7).x)
    assert not np.array_equal(spelled.x, bb.solve_quadratic(A, b, "spectral-bb2").x)
