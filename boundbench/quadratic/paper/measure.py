"""Count one method's iterations on every instance behind a row of the paper's tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean

from scipy.sparse.linalg import LinearOperator, cg

from boundbench.problem import Vector
from boundbench.quadratic import problems
from boundbench.quadratic.descent import descend
from boundbench.quadratic.paper.published import ITERATION_LIMIT, TOLERANCES, Method
from boundbench.quadratic.rules import choose_rule
from boundbench.quadratic.solve import true_gradient

CONJUGATE_GRADIENTS = Method("cg")
SEEDS = range(10)
# The paper says "three different values" and names none.
CONDITION_NUMBERS = (1e4, 1e5, 1e6)


@dataclass(frozen=True)
class Measurement:
    """By tolerance: the mean iterations, and the runs that count as the limit for not reaching it.

    `largest_residual` is the worst true ‖Ax − b‖/‖g₁‖ of a run that met the last tolerance.
    """

    iterations: dict[str, float]
    unfinished: dict[str, int]
    largest_residual: float


def instances(problem: str) -> Iterator[problems.Quadratic]:
    """The instances of `diagonal`, `spectrum3`, `laplace1a-60` and so on."""
    if problem == "diagonal":
        yield from (problems.diagonal(seed=seed) for seed in SEEDS)
    elif problem.startswith("spectrum"):
        number = int(problem.removeprefix("spectrum"))
        for kappa in CONDITION_NUMBERS:
            yield from (problems.spectrum(number, kappa=kappa, seed=seed) for seed in SEEDS)
    else:
        variant, nodes = problem.removeprefix("laplace1").split("-")
        yield problems.laplace1(variant, int(nodes))


def measure(problem: str, method: Method, limit: int = ITERATION_LIMIT) -> Measurement:
    """One run an instance serves every tolerance: it notes when ‖g‖/‖g₁‖ first falls that low."""
    tightest = min(map(float, TOLERANCES))
    counts: dict[str, list[int | None]] = {tolerance: [] for tolerance in TOLERANCES}
    residuals = []
    for A, b, x0 in instances(problem):
        gradient, first_norm = true_gradient(A.product, x0, b)
        if method == CONJUGATE_GRADIENTS:
            move, norms = _conjugate_gradients(A, gradient, tightest, limit)
        else:
            descent = descend(A.product, gradient, choose_rule(*method), tightest, limit)
            move, norms = descent.move, descent.norms
        for tolerance, found in counts.items():
            tol = float(tolerance)
            found.append(next((k for k, norm in enumerate(norms) if norm <= tol), None))
        if norms[-1] <= tightest:
            residuals.append(true_gradient(A.product, x0 + move, b)[1] / first_norm)
    return Measurement(
        {key: fmean(limit if k is None else k for k in found) for key, found in counts.items()},
        {key: found.count(None) for key, found in counts.items()},
        max(residuals, default=0.0),
    )


def _conjugate_gradients(
    A: LinearOperator, gradient: Vector, tol: float, limit: int
) -> tuple[Vector, list[float]]:
    """SciPy's move, and ‖g‖/‖g₁‖ after each of its steps."""
    squares = []

    # SciPy shows its residual to the preconditioner only, once before each step.
    def identity(residual: Vector) -> Vector:
        squares.append(float(residual @ residual))
        return residual

    watcher = LinearOperator(A.shape, identity, dtype=float)
    move, failed = cg(A, -gradient, rtol=tol, maxiter=limit + 1, M=watcher)
    norms = [(square / squares[0]) ** 0.5 for square in squares]
    # The last residual is not shown, but success means that it passed.
    return move, norms if failed else [*norms, tol]
