"""An exception in the problem ends the run, whatever the solver's library would do with it."""

import sys

import numpy as np
import pytest

import boundbench as bb
from boundbench.solver_names import SOLVERS
from boundbench.solvers.adapters.held_exception import HeldException

# Python drops an exception that C code left pending, when it next misses its cache of attributes.
# The documentation of `sys` gives these two functions for emptying that cache in tests.
clear_caches = getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache


def raising(exception, function, call):
    """HS38, whose `function` raises at one call, and the list of the calls that came after it."""
    problem, calls, later = bb.load_problem("HS38"), [], []

    def watched(name):
        def evaluate(x):
            (later if calls.count(function) == call else calls).append(name)
            if calls.count(function) == call and not later:
                clear_caches()
                raise exception("from the problem")
            return getattr(problem, name)(x)

        return evaluate

    box = problem.lower, problem.upper
    return bb.Problem("p", watched("fg"), problem.x0, *box, hess=watched("hess")), later


NAMES = [*SOLVERS, "a1:norms=free", "a1-bb2:norms=free"]
CASES = [*((solver, "fg") for solver in NAMES), ("ipopt", "hess"), ("tron", "hess")]


@pytest.mark.parametrize(
    ("exception", "message"),
    [
        (KeyError, "KeyError: 'from the problem'"),
        # SciPy catches these two when they are its own.
        (StopIteration, "StopIteration: from the problem"),
        (np.linalg.LinAlgError, "LinAlgError: from the problem"),
    ],
)
@pytest.mark.parametrize(("solver", "function"), CASES)
def test_an_exception_comes_through(solver, function, exception, message, capfd):
    for call in (2, 3, 4):
        problem, later = raising(exception, function, call)
        run = bb.solve(problem, solver)
        assert (run.status, later) == ("error", [])
        assert message in run.message
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("solver", "function"), CASES)
def test_ctrl_c_comes_through(solver, function):
    for call in (2, 3, 4):
        problem, later = raising(KeyboardInterrupt, function, call)
        with pytest.raises(KeyboardInterrupt):
            bb.solve(problem, solver)
        assert later == []


def test_ctrl_c_wins_over_a_held_exception():
    held = HeldException()
    with pytest.raises(KeyboardInterrupt), held:
        assert held.guard(lambda: 1 / 0, lambda: "fallback")() == "fallback"
        raise KeyboardInterrupt


def test_nlopt_does_not_take_a_ctrl_c_outside_the_guard_for_a_stall(monkeypatch):
    """Python handles a signal as a callback begins, which is before any `try` in it."""
    monkeypatch.setattr(HeldException, "guard", lambda self, callback, fallback: callback)
    problem, _ = raising(KeyboardInterrupt, "fg", 3)
    with pytest.raises(KeyboardInterrupt):
        bb.solve(problem, "nlopt-lbfgs")


def test_a_system_error_is_ctrl_c_only_if_that_caused_it():
    def overlooking(cause):
        def solver(problem, rules):
            raise SystemError("returned a result with an exception set") from cause

        return solver

    assert bb.solve("HS4", overlooking(KeyError())).status == "error"
    with pytest.raises(KeyboardInterrupt):
        bb.solve("HS4", overlooking(KeyboardInterrupt()))
