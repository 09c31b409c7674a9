"""The paper's quadratic test problems. None of them stores a matrix."""

import math
from functools import partial
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from boundbench.errors import InputError
from boundbench.problem import Vector
from boundbench.quadratic.operators import InPlaceOperator
from boundbench.sources.builtin.rounded import numpy_function
from boundbench.support.jit import kernel, lean_kernel
from boundbench.support.lanes import LANES, block, lanes, total

# σ and the centre of the Gaussian.
_LAPLACE_VARIANTS = {"a": (20.0, (0.5, 0.5, 0.5)), "b": (50.0, (0.4, 0.7, 0.5))}


class Quadratic(NamedTuple):
    """Minimise ½xᵀAx − bᵀx from x0.

    Parameters
    ----------
    A : scipy.sparse.linalg.LinearOperator
        The symmetric positive definite matrix.
    b, x0 : numpy.ndarray
        The linear term and the start.
    """

    A: InPlaceOperator
    b: Vector
    x0: Vector


def diagonal(*, n: int = 1000, kappa: float = 1e4, seed: int = 0) -> Quadratic:
    """A = diag(1, ..., κ) with the other entries uniform in between, b = 0, and x0 all ones.

    Parameters
    ----------
    n : int
        The number of variables.
    kappa : float
        The condition number κ.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    Quadratic
    """
    _require_integer("n", n, least=2)
    generator = _generator(seed, 0, kappa, least_kappa=1)
    entries = np.concatenate([[1.0], _uniform(generator, 1, kappa, n - 2), [kappa]])
    return Quadratic(InPlaceOperator(n, partial(np.multiply, entries)), np.zeros(n), np.ones(n))


def spectrum(number: int, *, n: int = 1000, kappa: float = 1e4, seed: int = 0) -> Quadratic:
    """Spectrum 1 to 5 of the paper's Table 2, under three random Householder reflections.

    The eigenvalues run from 1 to κ, b is uniform in (−10, 10), and x0 is all ones.

    Parameters
    ----------
    number : int
        Which spectrum, from 1 to 5.
    n : int
        The number of variables.
    kappa : float
        The condition number κ.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    Quadratic
    """
    if not isinstance(number, Integral) or not 1 <= number <= 5:
        raise InputError(f"the spectra are numbered 1 to 5, not {number!r}")
    _require_integer("n", n, least=5)
    generator = _generator(seed, number, kappa, least_kappa=1 if number == 1 else 200)
    low, middle, high = (1, 100), (100, kappa / 2), (kappa / 2, kappa)
    # Each band of eigenvalues, with the index of its last one.
    bands = {
        1: [((1, kappa), n - 1)],
        2: [(low, n // 5), (high, n - 1)],
        3: [(low, n // 2), (high, n - 1)],
        4: [(low, 4 * n // 5), (high, n - 1)],
        5: [(low, n // 5), (middle, 4 * n // 5), (high, n - 1)],
    }[number]
    eigenvalues = np.ones(1)
    for (least, most), last in bands:
        band = _uniform(generator, least, most, last - eigenvalues.size)
        eigenvalues = np.append(eigenvalues, band)
    eigenvalues = np.append(eigenvalues, float(kappa))
    mirrors = generator.standard_normal((3, n))
    mirrors /= np.linalg.norm(mirrors, axis=1, keepdims=True)
    A = InPlaceOperator(n, partial(_reflected_product, mirrors, eigenvalues))
    return Quadratic(A, _uniform(generator, -10, 10, n), np.ones(n))


def laplace1(variant: str, nodes: int) -> Quadratic:
    """Fletcher's Laplace1, "a" or "b": the 7-point Laplacian on nodes³ interior points, x0 = 0.

    The solution is x(x−1)·y(y−1)·z(z−1)·exp(−σ²r²/2), where r is the distance to a centre.

    Parameters
    ----------
    variant : {"a", "b"}
        σ is 20 in the first, and 50 in the second, whose centre is off the middle.
    nodes : int
        The number of interior points along each axis.

    Returns
    -------
    Quadratic
    """
    if not isinstance(variant, str) or variant.lower() not in _LAPLACE_VARIANTS:
        raise InputError(f"the variants of Laplace1 are 'a' and 'b', not {variant!r}")
    _require_integer("nodes", nodes, least=2)
    sigma, centre = _LAPLACE_VARIANTS[variant.lower()]
    t = np.arange(1, nodes + 1) / (nodes + 1)
    exp = numpy_function("exp")
    factors = [t * (t - 1) * exp(-((sigma * (t - c)) ** 2) / 2) for c in centre]
    solution = np.einsum("i,j,k->ijk", *factors).ravel()
    A = InPlaceOperator(solution.size, partial(_stencil_product, np.zeros(nodes)))
    return Quadratic(A, A @ solution, np.zeros(solution.size))


def _require_integer(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be an integer from {least} up, not {value!r}")


def _generator(seed: int, family: int, kappa: float, least_kappa: int) -> np.random.Generator:
    """A stream of its own for each family and κ, so that no two instances share their draws."""
    _require_integer("seed", seed, least=0)
    if not isinstance(kappa, Real) or not least_kappa <= float(kappa) < math.inf:
        raise InputError(f"kappa must be a finite number from {least_kappa} up, not {kappa!r}")
    return np.random.default_rng([seed, family, int(float(kappa))])


def _uniform(generator: np.random.Generator, low: float, high: float, size: int) -> Vector:
    """The draws of `generator.uniform`, which on some processors rounds once and not twice."""
    return float(low) + (float(high) - float(low)) * generator.random(size)


@lean_kernel
def _reflect(mirror: Vector, v: Vector) -> None:
    products = lanes(0.0)
    for start in range(0, v.size, LANES):
        i = block(start, v.size)
        products += mirror[i] * v[i]
    along = total(products)
    for j in range(v.size):
        v[j] -= 2 * along * mirror[j]


@kernel()
def _reflected_product(mirrors: Vector, eigenvalues: Vector, v: Vector, image: Vector) -> None:
    """QVQᵀv, where Q = H₃H₂H₁."""
    for i in range(v.size):
        image[i] = v[i]
    for j in (2, 1, 0):
        _reflect(mirrors[j], image)
    for i in range(v.size):
        image[i] *= eigenvalues[i]
    for j in (0, 1, 2):
        _reflect(mirrors[j], image)


@kernel()
def _stencil_product(boundary: Vector, v: Vector, image: Vector) -> None:
    """The stencil, a grid line at a time. `boundary` is a line of zeros, for beyond the faces."""
    last = boundary.size - 1
    shape = (last + 1, last + 1, last + 1)
    grid, result = v.reshape(shape), image.reshape(shape)
    for i in range(last + 1):
        for j in range(last + 1):
            line, out = grid[i, j], result[i, j]
            below = grid[i - 1, j] if i > 0 else boundary
            above = grid[i + 1, j] if i < last else boundary
            south = grid[i, j - 1] if j > 0 else boundary
            north = grid[i, j + 1] if j < last else boundary
            for k in range(last + 1):
                west = line[k - 1] if k > 0 else 0.0
                east = line[k + 1] if k < last else 0.0
                out[k] = 6 * line[k] - (below[k] + above[k]) - (south[k] + north[k]) - (west + east)
