"""The test problems are the paper's."""

import numpy as np
import pytest
from scipy.sparse.linalg import LaplacianNd, spsolve

from boundbench.errors import InputError
from boundbench.quadratic.problems import diagonal, laplace1, spectrum


def test_the_diagonal_problem():
    A, b, x0 = diagonal(n=20, kappa=500)
    entries = A @ np.ones(20)
    assert np.array_equal(A @ np.eye(20), np.diag(entries))
    assert (entries[0], entries.min(), entries[-1], entries.max()) == (1, 1, 500, 500)
    assert not b.any()
    assert (x0 == 1).all()


@pytest.mark.parametrize(
    ("number", "in_bands"),
    [(2, [20, 0, 80]), (3, [50, 0, 50]), (4, [80, 0, 20]), (5, [20, 60, 20])],
)
def test_the_spectra_fill_their_bands(number, in_bands):
    A, b, x0 = spectrum(number, n=100, kappa=1e5)
    dense = A @ np.eye(100)
    np.testing.assert_allclose(dense, dense.T, atol=1e-9)
    assert np.count_nonzero(dense) == dense.size
    eigenvalues = np.linalg.eigvalsh(dense)
    assert eigenvalues[[0, -1]] == pytest.approx([1, 1e5])
    assert np.histogram(eigenvalues, [0, 100, 5e4, 2e5])[0].tolist() == in_bands
    assert -10 < b.min() < -8 < 8 < b.max() < 10
    assert (x0 == 1).all()


@pytest.mark.parametrize("build", [diagonal, lambda **options: spectrum(1, **options)])
def test_the_seed_decides_the_instance(build):
    first, again, other = (build(n=10, seed=seed).A @ np.ones(10) for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("nodes", [2, 3, 9])
@pytest.mark.parametrize(
    ("variant", "sigma", "centre"), [("a", 20, (0.5, 0.5, 0.5)), ("b", 50, (0.4, 0.7, 0.5))]
)
def test_laplace1_is_scipys_laplacian_with_a_gaussian_solution(variant, sigma, centre, nodes):
    A, b, x0 = laplace1(variant, nodes)
    csr = -LaplacianNd((nodes,) * 3, boundary_conditions="dirichlet", dtype=float).tosparse()
    assert np.array_equal(A @ np.eye(nodes**3), csr.toarray())
    points = (np.indices((nodes,) * 3).reshape(3, -1).T + 1) / (nodes + 1)
    squared_distance = ((points - centre) ** 2).sum(axis=1)
    solution = (points * (points - 1)).prod(axis=1) * np.exp(-(sigma**2) * squared_distance / 2)
    np.testing.assert_allclose(spsolve(csr.tocsr(), b), solution, atol=1e-11 * abs(solution).max())
    assert not x0.any()


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: diagonal(n=1), "n must be"),
        (lambda: diagonal(kappa=np.nan), "kappa must be"),
        (lambda: diagonal(seed=-1), "seed must be"),
        (lambda: spectrum(6), "numbered 1 to 5"),
        (lambda: spectrum(5, kappa=100), "from 200 up"),
        (lambda: laplace1("c", 10), "'a' and 'b'"),
        (lambda: laplace1("a", 1), "nodes must be"),
    ],
)
def test_bad_parameters_are_named(build, words):
    with pytest.raises(InputError, match=words):
        build()
