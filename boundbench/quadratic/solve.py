"""`solve_quadratic`: one gradient method on one quadratic, judged by its true residual."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import norm

from boundbench.problem import Vector
from boundbench.quadratic.descent import Product, QuadraticStatus, descend
from boundbench.quadratic.operators import checked_product, checked_vector
from boundbench.quadratic.rules import choose_rule
from boundbench.stopping import Rules

_MESSAGES = {
    QuadraticStatus.SOLVED: "the residual is at most tol times the first",
    QuadraticStatus.ITERATION_LIMIT: "the iteration limit was reached; raise max_iterations",
    QuadraticStatus.NON_POSITIVE_CURVATURE: (
        "the curvature along some direction is not positive, so A is not positive definite"
    ),
    QuadraticStatus.STALLED: "rounding keeps the residual above tol times the first; raise tol",
    QuadraticStatus.NON_FINITE: (
        "a number was NaN or left the range of floats; check the products by A, or rescale A"
    ),
}


@dataclass(frozen=True, eq=False)
class QuadraticResult:
    """`residual` is ‖Ax − b‖₂, computed afresh. `steps` holds α₁, α₂, ... if they were recorded."""

    x: Vector = field(repr=False)
    status: QuadraticStatus
    iterations: int
    residual: float
    steps: Vector | None = field(repr=False)

    @property
    def message(self) -> str:
        """What the status means, and what to try."""
        return _MESSAGES[self.status]


def solve_quadratic(
    A: Any,
    b: ArrayLike,
    method: str = "spectral",
    *,
    x0: ArrayLike | None = None,
    tol: float = 1e-6,
    h: int | None = None,
    s: int | None = None,
    max_iterations: int = 50_000,
    record_steps: bool = False,
) -> QuadraticResult:
    """Minimise ½xᵀAx − bᵀx with a gradient method, until ‖Ax − b‖₂ ≤ tol·‖Ax0 − b‖₂.

    Parameters
    ----------
    A : numpy.ndarray, sparse matrix or LinearOperator
        A symmetric positive definite matrix.
    b : array_like
        The linear term.
    method : str
        Those of Huang, Dai, Liu and Zhang are "spectral", "spectral-undelayed",
        "spectral-nonmonotone", "spectral-bb1" and "spectral-bb2". The others are "sdc", "sd",
        "aopt", "bb1", "bb2", "dy" and "abbmin2".
    x0 : array_like, optional
        The start. The default is zero.
    tol : float
        The factor by which the residual must fall.
    h, s : int, optional
        The numbers of long and of short steps in a cycle. The defaults are 10 and 50 for the
        spectral methods, and 8 and 6 for "sdc". The other methods do not use them.
    max_iterations : int
        The limit on the iterations.
    record_steps : bool
        Whether to keep each step in the result's `steps`.

    Returns
    -------
    QuadraticResult
        It has `x`, `status`, `message`, `iterations`, `residual` and `steps`. Bad input raises a
        ValueError, and every other ending is a `status`.
    """
    rule = choose_rule(method, h, s)
    rules = Rules(tol=tol, max_iterations=max_iterations)
    product, n = checked_product(A)
    right_side = checked_vector("b", b, n)
    x = np.zeros(n) if x0 is None else checked_vector("x0", x0, n)
    steps: list[float] = []

    # The status reports an overflow, so NumPy need not warn of it.
    with np.errstate(over="ignore", invalid="ignore"):
        gradient, residual = true_gradient(product, x, right_side)
        target, expected = rules.tol * residual, math.inf
        status = QuadraticStatus.SOLVED
        # The recurred gradient drifts. Where it has passed the test and the true one has not, the
        # method starts again from the true one, for as long as that halves the residual.
        while status is QuadraticStatus.SOLVED and target < residual < expected:
            reduction = rules.tol
            if steps:
                reduction, expected = target / residual / 4, residual / 2
            descent = descend(product, gradient, rule, reduction, rules.max_iterations - len(steps))
            x += descent.move
            steps += descent.steps
            status = descent.status
            gradient, residual = true_gradient(product, x, right_side)

    if not math.isfinite(residual):
        status = QuadraticStatus.NON_FINITE
    elif residual <= target:
        status = QuadraticStatus.SOLVED
    elif status is QuadraticStatus.SOLVED:
        status = QuadraticStatus.STALLED
    recorded = np.array(steps) if record_steps else None
    return QuadraticResult(x, status, len(steps), residual, recorded)


def true_gradient(product: Product, x: Vector, b: Vector) -> tuple[Vector, float]:
    """Ax − b and its norm."""
    gradient = np.empty_like(x)
    product(x, gradient)
    gradient -= b
    # SciPy's norm, unlike NumPy's, scales the entries before it squares them.
    return gradient, float(norm(gradient, check_finite=False))
