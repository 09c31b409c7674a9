"""The three distributions behind an interval.

SciPy has them, and the tests compare with it. But to import them from there takes longer than all
of a study's statistics.
"""

import math

import numpy as np

from boundbench.problem import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_NEWTON_STEPS = 12


def normal_cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


def poisson_quantiles(count: int) -> Floats:
    """Those of Poisson(1), at the middles of `count` equal steps of probability."""
    cdf = np.cumsum([1 / (math.e * math.factorial(k)) for k in range(12)])
    return np.searchsorted(cdf, (np.arange(count) + 0.5) / count).astype(float)


def t_quantile(freedom: float, probability: float) -> float:
    """Of Student's t, for `freedom` from 1 up and a `probability` from 0.01 to 0.99."""
    # With t = √ν tan θ, the density of θ is proportional to cos(θ)^(ν − 1).
    scale = math.exp(math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2)) / math.sqrt(math.pi)
    angle = 0.0
    for _ in range(_NEWTON_STEPS):
        densities = scale * np.cos(angle * (_NODES + 1) / 2) ** (freedom - 1)
        reached = 0.5 + angle / 2 * float((_WEIGHTS * densities).sum())
        angle += (probability - reached) / (scale * math.cos(angle) ** (freedom - 1))
    return math.sqrt(freedom) * math.tan(angle)
