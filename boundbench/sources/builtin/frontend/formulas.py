"""The six problems of the `large` set that S2MPJ lacks, from their formulas. i counts from 1."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from boundbench.problem import Vector
from boundbench.sources.builtin.expression import SQUARE, Function, apply, input_
from boundbench.sources.builtin.structure import Elements, Groups, Structure, sparse


def _bdexp(n: int) -> Structure:
    """Σ_{i≤N−2} (x_i + x_{i+1}) exp(−x_{i+2}(x_i + x_{i+1})) on [0, ∞), from 1."""
    pair, third = input_(0), input_(1)
    decay = apply("exp", -third * pair)
    function = Function(pair * decay, (-(third * pair - 1.0) * decay, -pair * pair * decay))
    first = np.arange(max(n - 2, 0))
    mixing = np.array([[1.0, 1.0, 0.0], [0.0, 0.0, 1.0]])
    return Structure(
        *_start_and_box(n, 1.0, 0.0, np.inf),
        coefficients=sparse(0, n + first, 1.0, (1, n + first.size)),
        constants=np.zeros(1),
        scales=np.ones(1),
        elements=[Elements(function, first[:, None] + np.arange(3), mixing=mixing)],
    )


def _cvxbqp1(n: int) -> Structure:
    """Σ (i/2)(x_i + x_{mod(2i−1,N)+1} + x_{mod(3i−1,N)+1})² on [0.1, 10], from 0.5."""
    i = np.arange(1, n + 1)
    return Structure(
        *_start_and_box(n, 0.5, 0.1, 10.0),
        coefficients=sparse(i - 1, [i - 1, (2 * i - 1) % n, (3 * i - 1) % n], 1.0, (n, n)),
        constants=np.zeros(n),
        scales=2 / i,
        groups=[Groups(SQUARE, i - 1)],
    )


def _probpenl(n: int) -> Structure:
    """100(Σx_i − 1)² + (1e-4/N) Σ_{i<N} (x_i + x_{i+1}) exp(−x_i x_{i+1}) on [−5, 5], from 0.5."""
    left, right = input_(0), input_(1)
    pair, decay = left + right, apply("exp", -left * right)
    function = Function(pair * decay, (-(right * pair - 1.0) * decay, -(left * pair - 1.0) * decay))
    columns = np.arange(2 * n - 1)
    return Structure(
        *_start_and_box(n, 0.5, -5.0, 5.0),
        coefficients=sparse(columns >= n, columns, 1.0, (2, columns.size)),
        constants=np.array([1.0, 0.0]),
        scales=np.array([1 / 100, n / 1e-4]),
        elements=[Elements(function, np.arange(n - 1)[:, None] + np.arange(2))],
        groups=[Groups(SQUARE, np.array([0]))],
    )


def _diagonal(curvature: Callable[[Vector, int], Vector]) -> Callable[[int], Structure]:
    """Σ x_i + ½λ_i x_i² on [−1e5, 1e6], from 1."""

    def build(n: int) -> Structure:
        rows = np.arange(n)
        return Structure(
            *_start_and_box(n, 1.0, -1e5, 1e6),
            coefficients=csr_array(np.ones((1, n))),
            constants=np.zeros(1),
            scales=np.ones(1),
            hessian=sparse(rows, rows, curvature(np.arange(1, n + 1, dtype=np.float64), n), (n, n)),
        )

    return build


def _start_and_box(
    n: int, start: float, lower: float, upper: float
) -> tuple[Vector, Vector, Vector]:
    return np.full(n, start), np.full(n, lower), np.full(n, upper)


FORMULAS: dict[str, Callable[[int], Structure]] = {
    "BDEXP": _bdexp,
    "CVXBQP1": _cvxbqp1,
    "PROBPENL": _probpenl,
    "DIAGNQB": _diagonal(lambda i, n: i * i / n - n - 1 / n),
    "DIAGNQE": _diagonal(lambda i, n: i - n - 1),
    "DIAGNQT": _diagonal(lambda i, n: -i * i / n),
}
