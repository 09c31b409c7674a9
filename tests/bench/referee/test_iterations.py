"""`problem.count_iteration()`."""

from itertools import count

import numpy as np
import pytest

import boundbench as bb
from boundbench.solver_names import SOLVERS
from tests.helpers import bowl


def descent(style):
    """One method, which evaluates its new iterate before it counts the iteration, or after."""

    def solve(problem, rules):
        x = problem.x0
        g = problem.fg(x)[1]
        for _ in count():
            if np.abs(np.clip(x - g, problem.lower, problem.upper) - x).max() <= rules.tol:
                return x
            x = np.clip(x - g / 4, problem.lower, problem.upper)
            for call in style.split():
                answer = problem.count_iteration() if call == "count" else getattr(problem, call)(x)
                g = answer if call == "g" else answer[1] if call == "fg" else g

    return solve


STYLES = ["fg count", "count fg", "f g count", "f count g", "count f g", "f count f g", "g count"]


@pytest.mark.parametrize("style", STYLES)
def test_the_history_has_the_iterations_of_a_run_at_each_tolerance(style):
    run = bb.solve(bowl(), descent(style))
    for tol in (1e1, 1e-1, 1e-3, 1e-5):
        looser = bb.solve(bowl(), descent(style), tol=tol)
        assert bb.Results([run]).at_tolerance(tol)[0].iterations == (looser.iterations or 0)
        stopped = bb.solve(bowl(), descent(style), tol=tol, referee_stops=True)
        assert stopped.iterations == (looser.iterations or 0)
    assert run.iterations > looser.iterations > 10


@pytest.mark.parametrize("style", STYLES)
def test_the_referee_enforces_the_limit(style):
    needed = bb.solve(bowl(), descent(style)).iterations
    for stops in (False, True):
        enough, short = (
            bb.solve(bowl(), descent(style), max_iterations=limit, referee_stops=stops)
            for limit in (needed, needed - 1)
        )
        assert (enough.status, enough.iterations) == ("solved", needed)
        assert short.status == "iteration_limit" and not short.traceback
        assert short.history.passes["stationarity"].min() > 1e-6


def test_a_loop_that_never_evaluates_is_stopped():
    def spin(problem, rules):
        while True:
            problem.count_iteration()

    run = bb.solve(bowl(), spin, max_iterations=7)
    assert (run.status, run.iterations) == ("iteration_limit", 7)


def test_without_it_only_the_start_has_a_known_iteration():
    run = bb.solve(bowl(), descent("fg"))
    first, *later = run.history.progress["iterations"]
    assert run.iterations is None and first == 0 and np.isnan(later).all()
    assert bowl().count_iteration() is None


@pytest.mark.parametrize("name", [name for name in SOLVERS if name != "cobyqa"])
def test_the_built_in_solvers_count(name):
    try:
        run = bb.solve("TORSION1:Q=8", name)
    except bb.errors.InputError as error:
        pytest.skip(str(error))
    looser = bb.solve("TORSION1:Q=8", name, tol=1e-3)
    judged = bb.Results([run]).at_tolerance(1e-3)[0]
    assert run.history.passes["iterations"][-1] == run.iterations > 0
    # A trial point may pass before an iterate does.
    assert 0 <= looser.iterations - judged.iterations <= (name in ("tnc", "zerofpr", "nlopt-lbfgs"))
