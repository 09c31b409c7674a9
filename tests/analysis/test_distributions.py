import numpy as np
import pytest
from scipy import special

from boundbench.analysis.distributions import normal_cdf, poisson_quantiles, t_quantile


@pytest.mark.parametrize("freedom", [1, 1.01, 1.5, 2, 4.7, 30, 999.5, 1e6])
@pytest.mark.parametrize("probability", [0.01, 0.025, 0.4, 0.99])
def test_the_tail_of_an_interval_is_scipys(freedom, probability):
    t = special.stdtrit(freedom, probability)
    assert t_quantile(freedom, probability) == pytest.approx(t, rel=1e-7)
    assert normal_cdf(t) == pytest.approx(special.ndtr(t), rel=1e-10, abs=0)


def test_the_draws_are_scipys():
    levels = (np.arange(2**16) + 0.5) / 2**16
    expected = np.searchsorted(special.pdtr(np.arange(12), 1), levels)
    assert (poisson_quantiles(2**16) == expected).all()
