"""What `solve_quadratic` accepts, refuses and reports."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import boundbench as bb
from boundbench.errors import InputError
from boundbench.quadratic import problems
from boundbench.quadratic.rules import METHODS

pytestmark = pytest.mark.filterwarnings("error")

A = np.array([[4, 1, 0], [1, 3, -1], [0, -1, 9]])
B = np.array([1.0, 2.0, 3.0])
LOPSIDED = np.array([[1e14, 0, 0], [0, 2, 1], [0, 0, 2]])


def overwriting_operator(matrix):
    def matvec(v):
        v[:] = matrix @ v
        return v

    return LinearOperator(matrix.shape, matvec, dtype=float)


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        np.float32,
        sparse.csr_matrix,
        sparse.coo_array,
        sparse.dia_array,
        sparse.lil_matrix,
        aslinearoperator,
        overwriting_operator,
    ],
)
def test_every_form_of_a_matrix_gives_the_solution(form):
    b, x0 = B.copy(), np.ones(3)
    result = bb.solve_quadratic(form(A), b, x0=x0, tol=1e-12)
    np.testing.assert_allclose(result.x, np.linalg.solve(A, B), rtol=1e-10)
    assert result.steps is None
    assert np.array_equal(b, B)
    assert np.array_equal(x0, np.ones(3))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"A": np.ones((3, 2))}, r"square .* shape is \(3, 2\)"),
        ({"A": np.ones(3)}, "square"),
        ({"A": np.ones((0, 0))}, "not empty"),
        ({"A": lambda v: v}, "LinearOperator"),
        ({"A": aslinearoperator(np.ones((3, 2)))}, "square"),
        ({"A": [[1, 2], [3]]}, "rows differ"),
        ({"A": A * 1j}, "A must hold real"),
        ({"A": aslinearoperator(A * 1j)}, "A must hold real"),
        ({"A": LinearOperator((3, 3), lambda v: v * 1j, dtype=float)}, "must hold real"),
        ({"A": A * np.nan}, "A has a non-finite"),
        ({"A": sparse.diags_array([1, np.inf, 1])}, "A has a non-finite"),
        ({"A": LOPSIDED}, r"not symmetric: A\[1, 2\] is 1.0, but A\[2, 1\] is 0.0"),
        ({"A": sparse.csc_matrix(LOPSIDED)}, r"not symmetric: A\[1, 2\]"),
        ({"A": np.triu(A) * 1e-30}, "not symmetric"),
        ({"A": sparse.eye_array(3, k=1)}, "not symmetric"),
        ({"b": [1, 2]}, r"b has shape \(2,\)"),
        ({"b": B[:, None]}, r"b has shape \(3, 1\)"),
        ({"b": [1, np.nan, 2]}, "b has a non-finite"),
        ({"b": ["1", "2", "3"]}, "b must hold real"),
        ({"x0": np.ones(4)}, "x0 has shape"),
        ({"x0": [0, np.inf, 0]}, "x0 has a non-finite"),
        ({"method": "spectrl"}, "did you mean spectral"),
        ({"method": None}, "must be a name"),
        ({"method": "dy:h=3"}, "dy has no option"),
        ({"method": "spectral:h=3", "h": 4}, "given twice"),
        ({"method": "spectral:s=x"}, "s must be an integer"),
        ({"method": "sdc", "h": 1}, "from 2 up"),
        ({"h": 0}, "h must be an integer"),
        ({"s": 2.5}, "s must be an integer"),
        ({"tol": -1}, "tolerance"),
        ({"tol": np.nan}, "tolerance"),
        ({"max_iterations": -1}, "iteration limit"),
    ],
)
def test_bad_input_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        bb.solve_quadratic(**{"A": A, "b": B} | changes)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_asymmetry_from_rounding_is_accepted(dtype):
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((30, 30))).Q.astype(dtype)
    rounded = Q * np.arange(1, 31, dtype=dtype) @ Q.T
    assert not np.array_equal(rounded, rounded.T)
    assert bb.solve_quadratic(rounded, np.ones(30)).status == "solved"


@pytest.mark.parametrize("method", METHODS)
def test_trivial_problems(method):
    start = bb.solve_quadratic(A, np.zeros(3), method, record_steps=True)
    assert (start.status, start.iterations, start.residual, len(start.steps)) == ("solved", 0, 0, 0)
    assert not start.x.any()
    for n in (1, 5):
        identity = bb.solve_quadratic(3 * np.eye(n), np.ones(n), method)
        assert (identity.status, identity.iterations) == ("solved", 1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("entries", [[-1, -2, -3], [0, 0, 0], [5, 2, -1], [1000, 1, -0.5]])
def test_curvature_that_is_not_positive_ends_the_run(method, entries):
    result = bb.solve_quadratic(sparse.diags_array(np.array(entries, dtype=float)), B, method)
    assert result.status == "non_positive_curvature"
    assert "not positive definite" in result.message
    assert np.isfinite(result.x).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_singular_problem_with_no_solution_is_not_solved(method):
    result = bb.solve_quadratic(np.diag([2, 1, 0]), B, method, max_iterations=2000)
    assert result.status != "solved"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("of_a", "of_b"), [(0, -700), (0, 700), (-400, 0), (400, 0)])
def test_scaling_by_a_power_of_two_changes_nothing(method, of_a, of_b):
    plain = bb.solve_quadratic(A, B, method)
    scaled = bb.solve_quadratic(A * 2.0**of_a, B * 2.0**of_b, method)
    assert scaled.iterations == plain.iterations
    np.testing.assert_allclose(scaled.x, plain.x * 2.0 ** (of_b - of_a), rtol=1e-12)


@pytest.mark.parametrize(
    "matrix", [A * 1e300, A * 1e-300, LinearOperator((3, 3), lambda v: v * np.nan, dtype=float)]
)
def test_numbers_out_of_range_end_the_run(matrix):
    assert bb.solve_quadratic(matrix, B).status == "non_finite"


@pytest.mark.parametrize("limit", [0, 7])
def test_the_iteration_limit(limit):
    result = bb.solve_quadratic(A, B, max_iterations=limit, record_steps=True)
    assert (result.status, result.iterations, len(result.steps)) == (
        "iteration_limit",
        limit,
        limit,
    )
    assert result.residual == pytest.approx(np.linalg.norm(A @ result.x - B))


@pytest.mark.parametrize("tol", [1e-18, 1e-300])
def test_a_tolerance_that_only_the_recurred_gradient_meets_is_not_solved(tol):
    operator, b, _ = problems.spectrum(2, n=50)
    result = bb.solve_quadratic(operator, b, tol=tol)
    assert result.status == "stalled"
    assert result.residual == pytest.approx(np.linalg.norm(operator @ result.x - b), abs=0)
    assert result.residual < 1e-11 * np.linalg.norm(b)


def test_drift_is_repaired_by_starting_again_from_the_true_gradient():
    operator, b, _ = problems.spectrum(2, n=50)
    errors = iter([0, 1e-3])
    faulty_once = LinearOperator((50, 50), lambda v: operator @ v + next(errors, 0), dtype=float)
    result = bb.solve_quadratic(faulty_once, b, tol=1e-10)
    assert result.status == "solved"
    assert np.linalg.norm(operator @ result.x - b) <= 1e-10 * np.linalg.norm(b)
