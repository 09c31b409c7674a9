"""What the paper proves of the step sizes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import boundbench as bb
from boundbench.quadratic import problems, rules
from boundbench.quadratic.paper.figures import estimates

NEW_METHODS = [name for name in rules.METHODS if name.startswith("spectral")]
seeds = st.integers(0, 10**6)
lengths = st.integers(1, 30)


def test_the_short_and_the_long_estimate_tend_to_the_ends_of_the_spectrum():
    short, long = estimates(problems.diagonal(n=10, kappa=50), rules.aopt, 1500)
    assert short[0] != pytest.approx(1 / 50, rel=1e-2)
    assert short[-1] == pytest.approx(1 / 50, rel=1e-9)
    assert long[-1] == pytest.approx(1, rel=1e-9)


def test_aopt_tends_to_the_optimal_constant_step():
    A = np.diag(np.linspace(3, 200, 10))
    steps = bb.solve_quadratic(A, np.ones(10), "aopt", tol=1e-12, record_steps=True).steps
    assert steps[-1] == pytest.approx(2 / (3 + 200), rel=1e-9)


def largest_rise_in_f(method, seed, h=None, s=None):
    """f is ½xᵀAx here, so a relative rise is seen however small f has become."""
    A, b, x = problems.diagonal(n=30, kappa=1e3, seed=seed)
    steps = bb.solve_quadratic(A, b, method, x0=x, tol=1e-9, h=h, s=s, record_steps=True).steps
    entries = A @ np.ones(30)
    iterates = np.cumprod([x, *(1 - np.outer(steps, entries))], axis=0)
    f = iterates**2 @ entries / 2
    return (f[1:] / f[:-1]).max()


@pytest.mark.parametrize("method", ["spectral", "spectral-undelayed", "dy", "sd", "aopt"])
@given(seed=seeds, h=lengths, s=lengths)
def test_monotone_methods_lower_f_at_every_step(method, seed, h, s):
    assert largest_rise_in_f(method, seed, h, s) < 1


@pytest.mark.parametrize("method", ["spectral-nonmonotone", "bb1", "sdc"])
def test_nonmonotone_methods_sometimes_raise_f(method):
    assert max(largest_rise_in_f(method, seed) for seed in range(10)) > 1


@pytest.mark.parametrize("method", NEW_METHODS)
@given(seed=seeds, h=lengths, s=lengths, number=st.integers(1, 5), power=st.integers(3, 7))
def test_every_step_lies_between_the_reciprocal_eigenvalues(method, seed, h, s, number, power):
    kappa = 10.0**power
    A, b, x0 = problems.spectrum(number, n=20, kappa=kappa, seed=seed)
    steps = bb.solve_quadratic(
        A, b, method, x0=x0, tol=1e-11, h=h, s=s, max_iterations=1500, record_steps=True
    ).steps
    assert steps.min() >= (1 - 1e-12) / kappa
    assert steps.max() <= 1 + 1e-6


@pytest.mark.parametrize("method", NEW_METHODS)
def test_rounding_gives_no_step_too_short_when_the_gradient_is_nearly_an_eigenvector(method):
    generator = np.random.default_rng(0)
    for _ in range(100):
        Q = np.linalg.qr(generator.standard_normal((3, 3))).Q
        A = Q * [1, generator.uniform(1, 500), 500] @ Q.T
        result = bb.solve_quadratic(A, Q.sum(axis=1), method, tol=1e-10, record_steps=True)
        assert result.steps.min() >= (1 - 1e-12) / 500


@pytest.mark.parametrize(("method", "iterations"), [("sdc:h=2,s=1", 3), ("dy", 4)])
@given(seed=seeds)
def test_yuans_step_ends_a_two_dimensional_problem(method, iterations, seed):
    generator = np.random.default_rng(seed)
    Q = np.linalg.qr(generator.standard_normal((2, 2))).Q
    A = Q * [1, generator.uniform(2, 100)] @ Q.T
    result = bb.solve_quadratic(A, generator.standard_normal(2), method, tol=1e-10)
    assert result.status == "solved"
    assert result.iterations <= iterations


@pytest.mark.parametrize("method", rules.METHODS)
def test_every_method_agrees_with_a_direct_solve(method):
    operator, b, x0 = problems.spectrum(5, n=40, kappa=300)
    A = operator @ np.eye(40)
    result = bb.solve_quadratic(A, b, method, x0=x0, tol=1e-12)
    assert result.status == "solved"
    np.testing.assert_allclose(result.x, np.linalg.solve(A, b), rtol=0, atol=1e-8)
