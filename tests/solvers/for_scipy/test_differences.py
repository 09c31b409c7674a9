"""Without a gradient, success must be true, whatever the units of x and the rounding of f."""

import numpy as np
import pytest
from scipy.optimize import minimize, rosen, rosen_der

import boundbench as bb


@pytest.fixture(params=["boxqn", "bbq"])
def method(request):
    return bb.scipy_method(request.param)


@pytest.mark.parametrize("rate", [1e3, 1, 1e-5, 1e-6, 1e-9])
@pytest.mark.parametrize("bounds", [None, [(0, None)]])
def test_the_units_of_a_fitted_rate_do_not_matter(rate, bounds):
    times = np.linspace(0, 3 / rate, 40)

    def misfit(k):
        with np.errstate(over="ignore"):
            return ((5 * np.exp(-k[0] * times) - 5 * np.exp(-rate * times)) ** 2).sum()

    result = minimize(misfit, [2 * rate], bounds=bounds, method=bb.scipy_method("boxqn"))
    assert result.x[0] == pytest.approx(rate, rel=1e-4)


def test_success_means_that_the_true_gradient_is_small(method):
    times = np.linspace(0, 3e4, 40)

    def fg(p):
        decay = np.exp(-p[1] * times)
        misfit = p[0] * decay - 5 * np.exp(-1e-4 * times)
        return misfit @ misfit, 2 * np.array([misfit @ decay, -p[0] * misfit @ (times * decay)])

    box, options = [(0, None)] * 2, {"maxiter": 300}
    result = minimize(lambda p: fg(p)[0], [4, 2e-4], bounds=box, method=method, options=options)
    assert result.fun < fg([4, 2e-4])[0]
    assert not result.success or np.abs(fg(result.x)[1]).max() <= 1e-6


@pytest.mark.parametrize("coarse", [np.float32, lambda f: round(f, 4)], ids=["single", "rounded"])
def test_a_coarse_value_is_minimised_and_no_more_is_claimed(method, coarse):
    result = minimize(lambda x: coarse(1000 + ((x - [1, 2]) ** 2).sum()), [0, 0], method=method)
    assert result.x == pytest.approx([1, 2], abs=0.02)
    assert (result.status, "noise" in result.message) == (2, True)


def test_a_variable_may_pass_through_zero_and_end_there(method):
    result = minimize(lambda x: rosen(x + np.array([1, 0])), [0.5, -1], method=method)
    assert result.success
    assert np.abs(rosen_der(result.x + np.array([1, 0]))).max() <= 1e-6
