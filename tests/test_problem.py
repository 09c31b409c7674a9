import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array, csr_matrix
from scipy.sparse.linalg import aslinearoperator

import boundbench as bb
from boundbench.stopping import stationarity
from boundbench.support.files import protect_cell, restore_cell


def square(x):
    return x @ x, 2 * x


@pytest.mark.parametrize(
    ("x0", "lower", "upper", "cause"),
    [
        ([0, 0], [0, 2], [1, 1], "lower bound is above the upper bound at index 1"),
        ([0, np.nan], None, None, "x0 is NaN at index 1"),
        ([np.inf], 0, None, "x0 is infinite"),
        ([0, 0], [0, 0, 0], None, r"lower bound has shape \(3,\)"),
        ([0, 0], None, [1], r"upper bound has shape \(1,\)"),
        ([0], np.nan, None, "lower bound is NaN"),
        ([0], np.inf, None, r"lower bound is \+inf"),
        ([[0]], None, None, "x0 must be a vector"),
        ([], None, None, "x0 must be a vector"),
        ([1j], None, None, "real numbers"),
        (["one"], None, None, "real numbers"),
    ],
)
def test_a_bad_problem_says_what_is_wrong(x0, lower, upper, cause):
    with pytest.raises(ValueError, match=cause):
        bb.Problem("p", square, x0, lower, upper)


def test_the_start_is_projected_and_huge_bounds_are_infinite():
    problem = bb.Problem("p", square, [5, -5], [-1e20, -1], [1, 1e21])
    assert problem.x0.tolist() == [1, -1]
    assert problem.lower.tolist() == [-np.inf, -1]
    assert problem.upper.tolist() == [1, np.inf]


def test_a_function_may_overwrite_x_and_reuse_its_gradient_array():
    shared = np.empty(2)

    def careless(x):
        f = x @ x
        shared[:] = 2 * x
        x[:] = np.nan
        return f, shared

    run = bb.solve(bb.Problem("p", careless, [3.0, -4.0], 1, 5), "spg")
    assert (run.status, run.x.tolist()) == ("solved", [1, 1])


def test_a_gradient_after_a_value_costs_no_second_call():
    calls = []
    problem = bb.Problem("p", lambda x: calls.append(x) or square(x), [1.0])
    problem.f([2.0])
    assert (problem.g([2.0]).tolist(), len(calls)) == ([4], 1)
    problem.f([2.0])
    assert (problem.g([3.0]).tolist(), len(calls)) == ([6], 3)


def test_stationarity_does_not_round_to_zero_far_from_the_origin():
    far, infinite = np.array([1e30]), np.array([np.inf])
    assert stationarity(far, np.array([-1.0]), -infinite, infinite) == 1


@pytest.mark.parametrize(
    "rule",
    [
        {"tol": 0},
        {"tol": np.nan},
        {"tol": "1"},
        {"time_limit": -1},
        {"max_iterations": 1.5},
        {"max_evaluations": 0},
    ],
)
def test_bad_rules_are_refused(rule):
    with pytest.raises(ValueError, match="must be"):
        bb.Rules(**rule)


@given(st.text(alphabet="'=+-@ \ta1"))
def test_a_cell_is_no_formula_and_reads_back(text):
    assert not protect_cell(text).lstrip().startswith(("=", "+", "-", "@"))
    assert restore_cell(protect_cell(text)) == text


def test_every_public_name_exists():
    assert [getattr(bb, name).__name__ for name in bb.__all__] == bb.__all__


def curvature(x):
    return np.array([[x[0], 1.0], [1.0, 0.0]])


@pytest.mark.parametrize("form", [np.array, csr_matrix, coo_array, np.ndarray.tolist])
def test_a_hessian_in_any_form_gives_a_csr_array_and_its_products(form):
    problem = bb.Problem("p", square, [0, 0], hess=lambda x: form(curvature(x)))
    assert problem.hess([3, 0]).format == "csr"
    assert problem.hess([3, 0]).toarray().tolist() == [[3, 1], [1, 0]]
    assert [problem.hessp([a, 0], [1, 2]).tolist() for a in (3, 5)] == [[5, 1], [7, 1]]


def test_a_dense_hessian_keeps_its_zeros_and_is_not_pickled():
    problem = bb.Problem("p", square, [0, 0], hess=curvature)
    assert problem.hess([0, 0]).nnz == 4
    before = pickle.dumps(problem)
    problem.hessp([3, 0], [1, 2])
    assert len(pickle.dumps(problem)) == len(before)
    assert pickle.loads(before).hessp([3, 0], [1, 2]).tolist() == [5, 1]


def test_a_subclass_that_defines_hess_has_products_from_one_matrix():
    points = []

    class Mine(bb.Problem):
        def hess(self, x):
            points.append(x)
            return csr_matrix(curvature(x))

    problem = Mine("p", square, [0, 0])
    assert [problem.hessp([3, 0], v).tolist() for v in np.eye(2)] == [[3, 1], [1, 0]]
    assert len(points) == 1


def test_hessp_may_overwrite_its_arguments():
    problem = bb.Problem("p", square, [0, 0], hessp=lambda x, v: np.multiply(v, 2, out=v))
    v = np.ones(2)
    assert (problem.hessp(v, v).tolist(), v.tolist()) == ([2, 2], [1, 1])


@pytest.mark.parametrize(
    ("given", "v", "cause"),
    [
        ({}, [1, 1], "p has no second derivatives: give bb.Problem hessp= or hess="),
        ({"hessp": lambda x, v: v}, None, "p has no Hessian matrix"),
        ({"hessp": lambda x, v: v}, [1], r"v has shape \(1,\)"),
        ({"hessp": lambda x, v: v[:1]}, [1, 1], r"hessp gives shape \(1,\)"),
        ({"hess": np.eye(2)}, None, "hess one of x"),
        ({"hess": lambda x: np.ones(2)}, None, r"hess gives shape \(2,\)"),
        ({"hess": lambda x: 1j * np.eye(2)}, None, "a real array"),
        ({"hess": lambda x: aslinearoperator(np.eye(2))}, None, "give an operator as hessp"),
        ({"hess": lambda x: np.tri(2)}, None, r"not symmetric: entries \(0, 1\)"),
        ({"hess": lambda x: csr_matrix(np.tri(2))}, [1, 1], "return both triangles"),
    ],
)
def test_bad_or_missing_second_derivatives_are_named(given, v, cause):
    with pytest.raises(ValueError, match=cause):
        problem = bb.Problem("p", square, [0, 0], **given)
        problem.hess([0, 0]) if v is None else problem.hessp([0, 0], v)
