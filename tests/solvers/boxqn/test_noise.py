"""In noise boxqn stops soon, and says why. Elsewhere it must not take a sharp bend for noise."""

import numpy as np
import pytest
from scipy.optimize import minimize

import boundbench as bb


def least_squares(seed, kind=np.float64):
    random = np.random.default_rng(seed)
    A, b = random.normal(size=(120, 60)).astype(kind), random.normal(size=120).astype(kind)

    def fg(x):
        residual = A @ x.astype(kind) - b
        return residual @ residual / 2, A.T @ residual

    return fg


def with_noise(fg, size):
    random = np.random.default_rng(0)
    return lambda x: tuple(each + size * random.normal(size=np.shape(each)) for each in fg(x))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("size", [None, 1e-5, 1e-3])
def test_in_noise_it_stops_soon_and_no_higher_than_lbfgsb(seed, size):
    exact = least_squares(seed)
    seen = with_noise(exact, size) if size else least_squares(seed, np.float32)
    ours, theirs = (
        minimize(seen, np.ones(60), jac=True, bounds=[(0, None)], method=method, tol=tol)
        for method, tol in [(bb.scipy_method("boxqn"), 1e-9), ("L-BFGS-B", None)]
    )
    assert ours.nfev <= 3 * theirs.nfev + 100
    assert exact(ours.x)[0] <= exact(theirs.x)[0] + 3 * (size or 1e-5)
    assert (ours.status, "noise" in ours.message, "stationarity" in ours.message) == (2, True, True)


@pytest.mark.slow
def test_the_number_of_variables_does_not_delay_the_stop():
    weights = np.linspace(1, 9, 60_000)
    fg = with_noise(lambda x: (weights @ (x - 1) ** 2, 2 * weights * (x - 1)), 1e-4)
    run = bb.solve(bb.Problem("p", fg, np.zeros(weights.size)), "boxqn")
    assert (run.status, run.f_evals < 200) == ("stalled", True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["HUMPS", "LSC2LS", "MGH10LS"])
def test_a_sharp_bend_is_no_noise(name):
    assert bb.solve(name, "boxqn").status == "solved"
