import numpy as np
import pytest

import boundbench as bb
from tests.helpers import bowl


def test_tnc_that_spins_without_evaluating_has_stalled():
    run = bb.solve("OBSTCLAE:PX=10,PY=10", "tnc")
    assert (run.status, run.iterations < 100) == ("stalled", True)
    assert "without moving" in run.message


@pytest.mark.parametrize("name", ["CHEBYQAD:N=10", "POWELLBC:P=5"])
def test_lbfgsb_names_a_trial_that_is_not_finite(name):
    run = bb.solve(name, "lbfgsb")
    assert run.status == "stalled"
    assert "not finite at a trial point" in run.message


@pytest.mark.parametrize("solver", ["lbfgsb", "tnc"])
def test_only_a_trial_that_is_not_finite_is_blamed(solver):
    def wall(x):
        return (-x[0], -np.ones(1)) if x[0] <= 0 else (np.nan, np.full(1, np.nan))

    assert "not finite" in bb.solve(bb.Problem("wall", wall, [0.0], -1, 1), solver).message
    wrong = bb.Problem("wrong", lambda x: (x @ x, -2 * x), [1.0], -9, 9)
    assert "not finite" not in bb.solve(wrong, solver).message


def test_cobyqa_uses_values_alone_and_goes_past_its_own_final_radius():
    run = bb.solve("HS1", "cobyqa")
    assert (run.status, run.g_evals) == ("solved", 0)


def test_cobyqa_holds_a_fixed_variable():
    problem = bowl()
    run = bb.solve(bb.Problem("p", problem.fg, problem.x0, [-1, 0, -1], [1, 0, 1]), "cobyqa")
    assert (run.status, run.x.tolist()) == ("solved", [1, 0, -1])


@pytest.mark.parametrize("limit", [1, 3, 20])
def test_cobyqa_returns_its_best_point_at_a_limit(limit):
    problem, values = bb.load_problem("HS1"), []

    def f(x):
        values.append(problem.f(x))
        return values[-1]

    watched = bb.Problem("p", problem.fg, problem.x0, problem.lower, problem.upper, f=f)
    run = bb.solve(watched, "cobyqa", max_evaluations=limit)
    assert (run.status, run.f_evals, run.f) == ("evaluation_limit", limit, min(values))
    run = bb.solve(problem, "cobyqa", max_iterations=limit - 1)
    assert (run.status, run.iterations) == ("iteration_limit", limit - 1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["DIAGIQE", "EXPLIN"])
def test_lbfgsb_solves_what_its_test_on_f_would_end(name):
    assert bb.solve(name, "lbfgsb").status == "solved"
