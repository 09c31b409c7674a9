"""What every built-in solver that uses gradients must do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import boundbench as bb
from boundbench.solver_names import SOLVERS
from tests.helpers import bowl

# COBYQA has no gradient to stop by. Its tests are with those of SciPy's other solvers.
NAMES = [*(name for name in SOLVERS if name != "cobyqa"), "a1:norms=free", "a1-bb2:norms=free"]
pytestmark = pytest.mark.parametrize("solver", NAMES)


def quadratic(fg, curvature, x0, lower=None, upper=None):
    return bb.Problem("p", fg, x0, lower, upper, hess=lambda x: np.eye(len(x0)) * curvature)


def box_qp(seed):
    """A convex box QP that is built around its minimiser, and the list of points evaluated."""
    random = np.random.default_rng(seed)
    n = random.integers(1, 25)
    factor = random.normal(size=(n, n))
    hessian = factor @ factor.T / n + np.eye(n)
    best = random.normal(size=n)
    kind = random.choice(["lower", "upper", "fixed", "inside", "free"], size=n)
    room = np.where(kind == "free", np.inf, random.uniform(0.1, 2, size=(2, n)))
    lower = np.where(np.isin(kind, ["lower", "fixed"]), best, best - room[0])
    upper = np.where(np.isin(kind, ["upper", "fixed"]), best, best + room[1])
    multipliers = random.uniform(0, 2, n) * (1.0 * (lower == best) - (upper == best))
    seen = []

    def fg(x):
        seen.append(x)
        slope = hessian @ (x - best)
        return (x - best) @ (slope / 2 + multipliers), slope + multipliers

    x0 = 3 * random.normal(size=n)
    return bb.Problem("qp", fg, x0, lower, upper, hess=lambda x: hessian), best, seen


@given(seed=st.integers(0, 2**32 - 1))
def test_a_convex_qp_is_solved_from_inside_the_box(solver, seed):
    problem, best, seen = box_qp(seed)
    run = bb.solve(problem, solver)
    inside = all((problem.lower <= x).all() and (x <= problem.upper).all() for x in seen)
    assert inside or solver == "zerofpr"
    assert run.x == pytest.approx(best, abs=1e-5)
    # TNC's own line search may give up a little short of the tolerance.
    assert run.status == "solved" or (solver, run.status) == ("tnc", "stalled")
    # One is the referee's check. These two begin with a gradient that has no value before it.
    uncounted = (1, 2) if solver in ("ipopt", "zerofpr") else (1,)
    assert len(seen) - run.f_evals in uncounted


@pytest.mark.parametrize("box", [(0.5, 0.5), (-1, 1)], ids=["all fixed", "stationary start"])
def test_a_solved_start_takes_no_iterations(solver, box):
    run = bb.solve(quadratic(lambda x: (x @ x, 2 * x), 2, np.zeros(3), *box), solver)
    assert (run.status, run.iterations, run.f_evals) == ("solved", 0, 1)


@pytest.mark.parametrize(
    ("fg", "curvature"),
    [(lambda x: (-x.sum(), -np.ones(2)), 0), (lambda x: (-x @ x, -2 * x), -2)],
    ids=["linear", "concave"],
)
def test_an_unbounded_problem_is_never_solved(solver, fg, curvature):
    with np.errstate(all="ignore"):
        run = bb.solve(quadratic(fg, curvature, [1.0, 2.0], 0), solver, max_iterations=300)
    assert run.status in ("iteration_limit", "stalled", "non_finite")


def test_the_limits_hold(solver):
    problem = bb.load_problem("TORSION1:Q=10")
    for limit in (0, 3):
        run = bb.solve(problem, solver, max_iterations=limit)
        assert (run.status, run.iterations) == ("iteration_limit", limit)
    run = bb.solve(problem, solver, max_evaluations=5)
    most = max(run.f_evals, run.g_evals, run.hv_evals)
    assert (run.status, most, run.f) == ("evaluation_limit", 5, problem.f(run.x))
    assert bb.solve(problem, solver, time_limit=1e-9).status == "time_limit"


def test_the_common_tolerance_decides(solver):
    problem = bb.load_problem("TORSION1:Q=5" if solver != "tron" else "HS38")
    loose, tight = (bb.solve(problem, solver, tol=tol) for tol in (1e-3, 1e-7))
    assert (loose.status, tight.status) == ("solved", "solved")
    assert tight.stationarity <= 1e-7 < loose.stationarity <= 1e-3
    assert loose.f_evals < tight.f_evals


def test_bounds_of_1e20_are_infinite(solver):
    problem = bowl()
    run = bb.solve(quadratic(problem.fg, [1, 2, 3], problem.x0, -1e20, 1e20), solver)
    assert (run.status, run.x) == ("solved", pytest.approx([2, 0.5, -3], abs=1e-5))


def test_a_wrong_gradient_is_no_success(solver):
    run = bb.solve(quadratic(lambda x: (x @ x, -2 * x), 2, [1.0, 1.0], -9, 9), solver)
    # ZeroFPR's secant step lands on the true minimiser, where this gradient vanishes too.
    assert run.status == "stalled" or (solver, run.f) == ("zerofpr", 0)


def test_a_start_without_a_value_is_non_finite(solver):
    problem = quadratic(lambda x: (np.nan, np.ones(1)), 0, [1.0], -9, 9)
    run = bb.solve(problem, solver, max_iterations=50)
    assert run.status == "non_finite"
    assert run.f_evals == 1 or solver in ("lbfgsb", "tnc")
