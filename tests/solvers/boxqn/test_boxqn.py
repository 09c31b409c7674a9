import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize, rosen, rosen_der

import boundbench as bb
from boundbench.solvers.boxqn.direction import direction
from boundbench.solvers.boxqn.search import _minimiser


def quadratic(hessian, offset=0.0):
    return bb.Problem(
        "q", lambda x: (offset + x @ hessian @ x / 2, hessian @ x), np.cos(np.arange(len(hessian)))
    )


def laplacian(n):
    return 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)


@given(seed=st.integers(0, 2**32 - 1), newest=st.integers(0, 4), count=st.integers(0, 4))
def test_the_direction_is_that_of_dense_bfgs_on_the_free_variables(seed, newest, count):
    random = np.random.default_rng(seed)
    n = 9
    x = random.choice([-1.0, 0.0, 1.0], n)
    g, diagonal = random.normal(size=n), random.uniform(0.5, 2, n)
    pairs = random.normal(size=(5, 2, n))
    pairs[:, 1] += pairs[:, 0] / 2
    free = x * g >= 0
    used = [pairs[newest - age] * free for age in reversed(range(count))]
    used = [(s, y) for s, y in used if s @ y > 0]
    gamma = used[-1][0] @ used[-1][1] / (used[-1][1] ** 2 @ diagonal) if used else 3.0
    inverse = np.diag(gamma * diagonal * free)
    for s, y in used:
        turn = np.eye(n) - np.outer(s, y) / (s @ y)
        inverse = turn @ inverse @ turn.T + np.outer(s, s) / (s @ y)

    def padded(rows):
        return np.concatenate([rows, np.zeros((*rows.shape[:-1], 16 - n))], axis=-1)

    d, box = np.empty(16)[:n], (-np.ones(n), np.ones(n))
    work = np.empty(2, np.int64), np.empty((3, 4))
    direction(x, g, *box, padded(pairs), newest, count, padded(diagonal), 1.0, 3.0, *work, d)
    assert d == pytest.approx(-inverse @ g, rel=1e-8)


def test_the_interpolation_is_exact_on_a_parabola_and_on_a_cubic():
    assert _minimiser(first=-1, rise=1, last=3) == pytest.approx(1 / 4)
    # 3t² − t − t³ has its minimum below its parabola's.
    assert _minimiser(first=-1, rise=1, last=2) == pytest.approx(1 - np.sqrt(2 / 3))


def test_on_a_quadratic_it_ends_as_conjugate_gradients_do_at_one_evaluation_a_step():
    run = bb.solve(quadratic(laplacian(200)), "boxqn:memory=1", tol=1e-9)
    assert (run.status, run.f_evals <= 215) == ("solved", True)


def test_it_learns_the_scales_of_the_variables():
    scales = np.geomspace(1, 1e5, 300)
    hessian = scales * (laplacian(300) + np.eye(300)) * scales[:, None]
    run = bb.solve(quadratic(hessian), "boxqn")
    assert (run.status, run.f_evals < 200) == ("solved", True)


@pytest.mark.parametrize(
    "value",
    [
        lambda x: 1e14 + rosen(x),
        lambda x: (1e6 + rosen(x)) - 1e6,
        lambda x: np.float32(9 + rosen(x)),
    ],
    ids=["large", "cancelled", "single precision"],
)
def test_it_reaches_the_tolerance_where_rounding_hides_f(value):
    problem = bb.Problem("p", lambda x: (value(x), rosen_der(x)), np.zeros(8))
    assert bb.solve(problem, "boxqn", tol=1e-9).status == "solved"


@pytest.mark.parametrize("scale", [1e-12, 1e12, 1e60])
@pytest.mark.parametrize("box", [(None, None), (-2, 2)])
def test_the_scale_of_f_does_not_matter(scale, box):
    problem = bb.Problem("p", lambda x: (scale * rosen(x), scale * rosen_der(x)), [-1.2, 1], *box)
    run = bb.solve(problem, "boxqn", tol=min(1e-6 * scale, 1e-3))
    assert run.x == pytest.approx([1, 1], abs=1e-4)
    assert run.f_evals < 200


def test_it_lengthens_a_step():
    problem = bb.Problem("p", lambda x: (-x.sum(), -np.ones(2)), [0, 0], 0, [1e9, 5])
    run = bb.solve(problem, "boxqn")
    assert (run.status, run.f_evals < 15, run.x.tolist()) == ("solved", True, [1e9, 5])


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("spoil", [(1, 0), (0, 1)], ids=["f", "g"])
def test_it_steps_back_from_what_is_not_finite(bad, spoil):
    met = []

    def fg(x):
        f, g = (x[0] - 0.01) ** 4, 4 * (x - 0.01) ** 3
        met.append(x[0] > 0.0101)
        return (bad if met[-1] and spoil[0] else f), (g + bad if met[-1] and spoil[1] else g)

    run = bb.solve(bb.Problem("p", fg, [0.0]), "boxqn", tol=1e-12)
    assert (run.status, any(met)) == ("solved", True)


@pytest.mark.parametrize("x0", [[0.0, 3.0], [1.0, 3.0]])
def test_a_variable_may_rest_on_a_bound_with_an_infinite_gradient(x0):
    def fg(x):
        with np.errstate(divide="ignore"):
            return np.sqrt(x[0]) + np.cosh(x[1]), [0.5 / np.sqrt(x[0]), np.sinh(x[1])]

    assert bb.solve(bb.Problem("p", fg, x0, [0, -9], 9), "boxqn").status == "solved"


def test_it_says_when_it_is_stopped_by_a_wall_of_nan():
    def fg(x):
        return (-x[0] if x[0] <= 1 else np.nan), -np.ones(1)

    run = bb.solve(bb.Problem("p", fg, [0.0]), "boxqn")
    assert (run.status, run.f) == ("stalled", pytest.approx(-1))
    assert "not finite" in run.message


@pytest.mark.parametrize("name", ["PALMER1C", "GAUSS1LS", "MEXHAT"])
def test_a_tolerance_below_rounding_ends_in_a_stall(name):
    run = bb.solve(name, "boxqn", tol=1e-300)
    assert (run.status, run.stationarity < 1e-6) == ("stalled", True)
    assert run.f_evals < 5000


def test_its_memory_is_a_few_vectors_a_pair():
    n = 50_000
    weights = np.linspace(1, 9, n)
    problem = bb.Problem("p", lambda x: (weights @ x**4, 4 * weights * x**3), np.ones(n), -1, 2)
    bb.solve(quadratic(np.eye(1)), "boxqn")
    tracemalloc.start()
    run = bb.solve(problem, "boxqn:memory=5")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (run.status, peak < (2 * 5 + 30) * 8 * n) == ("solved", True)


@pytest.mark.parametrize("n", [3, 17, 40])
def test_a_run_repeats_bit_for_bit_wherever_its_arrays_lie(n):
    problem, clutter, ends = bb.load_problem(f"GENROSE:N={n}"), [], set()
    for size in range(1, 9):
        clutter.append(np.empty(size))
        ends.add(bb.solve(problem, "boxqn").x.tobytes())
    assert len(ends) == 1


def test_maxcor_is_its_memory_in_scipy():
    def count(solver, **options):
        method = bb.scipy_method(solver)
        return minimize(rosen, np.zeros(9), jac=rosen_der, method=method, options=options).nfev

    assert count("boxqn", maxcor=2) == count("boxqn:memory=2") != count("boxqn")


@pytest.mark.parametrize("maxfun", range(1, 12))
def test_scipy_gets_the_figures_of_the_returned_point_at_a_limit(maxfun):
    method = bb.scipy_method("boxqn")
    result = minimize(rosen, [-1.2, 1], jac=rosen_der, method=method, options={"maxfun": maxfun})
    assert (result.status, result.nfev, result.fun) == (1, maxfun, rosen(result.x))
    assert (result.jac == rosen_der(result.x)).all()
