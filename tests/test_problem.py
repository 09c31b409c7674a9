import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import boundbench as bb
from boundbench.files import protect_cell, restore_cell
from boundbench.stopping import stationarity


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
