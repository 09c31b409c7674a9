"""Fits whose values are rounded, in units far from 1."""

import numpy as np
import pytest
from scipy.optimize import minimize

import boundbench as bb
from boundbench.solvers.for_scipy.noise import noise_at

pytestmark = pytest.mark.filterwarnings("ignore:overflow", "ignore:invalid value")
TIMES = np.linspace(0, 3, 40)


def decay(height, rate):
    """The misfit of a·exp(−kt) to exact data, and its gradient."""

    def parts(p):
        curve = np.exp(-p[1] * TIMES / rate)
        return curve, p[0] * curve - height * np.exp(-TIMES)

    def gradient(p):
        curve, misfit = parts(p)
        return 2 * np.array([misfit @ curve, -p[0] * misfit @ (TIMES / rate * curve)])

    return lambda p: (parts(p)[1] ** 2).sum(), gradient


@pytest.mark.parametrize("height", [0.2, 1, 2])
@pytest.mark.parametrize("rate", [500, 2000, 5000])
def test_no_limit_is_blamed_that_was_not_reached(height, rate):
    f, g = decay(height, rate)
    start = [0.8 * height, 0.8 * rate]
    result = minimize(lambda p: np.float32(f(p)), start, method=bb.scipy_method("boxqn"))
    assert f(result.x) <= 1e-6 * f(start)
    assert np.abs(g(result.x)).max() <= 1e-6 if result.success else "noise" in result.message


@pytest.mark.parametrize("has_gradient", [False, True])
@pytest.mark.parametrize("height", [0.1, 2])
@pytest.mark.parametrize("rate", [1e-7, 1e-5])
def test_a_plateau_far_above_the_start_is_not_taken_for_noise(has_gradient, height, rate):
    f, g = decay(height, rate)
    result = minimize(
        lambda p: round(f(p), 4),
        [1.3 * height, rate],
        jac=g if has_gradient else None,
        bounds=[(0, None)] * 2,
        method=bb.scipy_method("boxqn"),
    )
    # Differences of values that are rounded to 1e-4 cannot lead as far down as the gradient does.
    assert f(result.x) <= (3e-4 if has_gradient else 2e-3) < f([1.3 * height, rate])


def test_a_steep_variable_that_is_within_tol_of_its_bound_does_not_end_the_run():
    f, _ = decay(2, 1e-7)
    method, box = bb.scipy_method("boxqn"), [(0, None)] * 2
    assert f(minimize(lambda p: round(f(p), 4), [2.6, 1e-7], bounds=box, method=method).x) < 0.01


def test_the_rounding_of_values_a_step_away_counts_where_f_is_zero():
    for seed in range(40):
        best = np.random.default_rng(seed).uniform(10, 100, 2) * [1, 1e-3]
        rows = np.stack([np.ones(40), 600 * TIMES], axis=1)

        def f(p, rows=rows, best=best):
            return np.float32(((rows @ (p - best)) ** 2).sum())

        result = minimize(f, 1.3 * best, method=bb.scipy_method("boxqn"))
        assert result.x == pytest.approx(best, rel=1e-6)
        assert not result.success or np.abs(2 * rows.T @ rows @ (result.x - best)).max() <= 1e-6


@pytest.mark.parametrize(
    "shape",
    [lambda x: 1 + x, lambda x: x * x, lambda x: np.tanh(1e4 * x)],
    ids=["line", "bowl", "step"],
)
def test_rounding_to_four_decimals_is_found_on_a_line_of_any_length(shape):
    def f(x):
        return round(shape(x[0]), 4)

    x, room = np.zeros(1), np.full(1, np.inf)
    for length in np.arange(1, 301) / 1000:
        assert noise_at(f, x, f(x), np.array([length]), room, 0.0) > 1e-6
