"""Real runs judged again from their histories, and set beside real runs and OptiProfiler."""

import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from optiprofiler.plotting import _get_performance_data_profile_axes
from optiprofiler.scoring import compute_convergence_work
from scipy.optimize import Bounds, minimize, rosen, rosen_der

import boundbench as bb
from boundbench.analysis.histories import by_value
from boundbench.analysis.study import study_of
from boundbench.analysis.tolerances import rankings_by_tolerance
from boundbench.errors import InputError
from boundbench.publish.contents import contents_of
from boundbench.publish.html.convergence import convergence_data
from boundbench.publish.options import PublishOptions, choose_runs
from boundbench.run import ROW, History
from boundbench.table import table_of

SOLVERS = ["a1", "a1-bb1", "a1-bb2", "spg"]
PROBLEMS = [
    bb.Problem(f"rosen{n}", lambda x: (rosen(x), rosen_der(x)), np.full(n, -1.2), -2, upper)
    for n, upper in ((2, 2), (3, 0.8), (5, 2))
]


def results_at(tol, solvers=SOLVERS, **limits):
    runs = [bb.solve(each, solver, tol=tol, **limits) for each in PROBLEMS for solver in solvers]
    return bb.Results(runs)


def axes():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def results():
    return results_at(1e-6, max_iterations=90)


@pytest.mark.parametrize("tol", [1, 1e-2, 1e-5])
@pytest.mark.slow
def test_a_looser_tolerance_gives_what_a_real_run_gives(results, tol):
    def counts(runs):
        return [(run.status, run.iterations, run.f_evals, run.g_evals, run.f) for run in runs]

    assert {run.status for run in results} == {"solved", "iteration_limit"}
    assert counts(results.at_tolerance(tol)) == counts(results_at(tol, max_iterations=90))


@pytest.mark.parametrize(
    ("tol", "message"),
    [
        (1e-7, "tighter"),
        (3e-4, "not exact"),
        (1e4, "not exact"),
        (0, "positive"),
        ("1", "positive"),
    ],
)
def test_a_tolerance_that_the_histories_cannot_tell_is_refused(results, tol, message):
    with pytest.raises(InputError, match=message):
        results.at_tolerance(tol)


def test_runs_never_pass_for_tighter_than_they_were_judged(results):
    assert results.at_tolerance(1e-6) == results
    loose = results.at_tolerance(1e-1)
    for runs in (loose, bb.Results(list(loose))):
        with pytest.raises(InputError, match="tighter"):
            runs.at_tolerance(1e-5)


def test_the_ranking_at_each_tolerance_is_that_of_the_runs_judged_there(results):
    rankings = rankings_by_tolerance(study_of(table_of(results), drop_unsolved=False))
    assert list(rankings.costs) == [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6]
    real = study_of(table_of(results_at(1e-2, max_iterations=90)), drop_unsolved=False)
    assert rankings.costs[1e-2].wins == real.comparisons[1].wins


@pytest.mark.parametrize("tol", [1e-1, 1e-3])
def test_the_data_profile_is_optiprofilers(tol):
    budget, methods = 60, ("Nelder-Mead", "Powell", "L-BFGS-B")
    values = np.full((len(PROBLEMS), len(methods), 1, budget), np.nan)
    runs = []
    for row, column in np.ndindex(values.shape[:2]):
        seen = []

        def solve(problem, rules, method=methods[column], seen=seen):
            def f(x):
                seen.append(problem.f(np.clip(x, problem.lower, problem.upper)))
                return seen[-1]

            box = Bounds(problem.lower, problem.upper)
            return minimize(f, problem.x0, method=method, bounds=box).x

        run = bb.solve(PROBLEMS[row], solve, max_evaluations=budget)
        runs.append(replace(run, solver=methods[column]))
        values[row, column, 0, : len(seen)] = seen
    starts, ends = values[:, 0, :, 0], values[..., -1]
    work, _ = compute_convergence_work(
        merit_histories=values,
        merit_outs=ends,
        merit_inits=starts,
        merit_mins=np.nanmin(values, axis=(1, 3)),
        n_evals=np.ones(ends.shape),
        tolerance=tol,
        invalid_initial=np.isnan(starts),
        valid_histories=~np.isnan(values),
        valid_outs=np.zeros(ends.shape, dtype=bool),
    )
    assert np.isfinite(work).sum() > 2
    x, y, _ = _get_performance_data_profile_axes(work, lambda row, _: PROBLEMS[row].n + 1)
    for column, line in enumerate(bb.Results(runs).plot_data_profile(tol, axes()).lines):
        budgets, shares = line.get_data()
        theirs = [y[x[:, column] <= each, column, 0].max(initial=0) for each in budgets]
        np.testing.assert_allclose(shares, theirs)
        assert set(x[np.isfinite(x[:, column]), column]) <= set(budgets)


def test_a_thinned_history_says_how_far_off_a_count_may_be(experiment):
    rows = np.zeros(3, dtype=ROW)
    rows["f_evals"], rows["f"] = [1, 99, 110], [10, 5, 0]
    history = History(10, rows, rows[:0], thinned=True)
    runs = experiment(
        {
            "a": [{"history": history, "f": 0}],
            "b": [{"history": replace(history, progress=rows[:2]), "f": 5}],
        }
    )
    (passed, failed), overcount = by_value(runs, 0.1)
    assert (passed.f_evals, failed.status, overcount) == (110, "failed", pytest.approx(1.1))


def test_convergence_in_python_and_for_the_report(results):
    lines = results.plot_convergence("ROSEN3", axes()).lines
    runs = results.select(problems="rosen3")
    assert [line.get_label() for line in lines] == SOLVERS
    assert [line.get_xdata()[-1] for line in lines] == [run.f_evals for run in runs]
    assert all((np.diff(line.get_ydata()) <= 0).all() for line in lines)
    found = contents_of(choose_runs(results, PublishOptions()), SOLVERS)
    name, _, points = convergence_data(found)[1]
    cost, _, stationarity = json.loads(points)[3][-1]
    assert (name, cost) == ("rosen3", runs[3].f_evals)
    assert 10 ** (stationarity / 100) == pytest.approx(lines[3].get_ydata()[-1], rel=0.02)
    with pytest.raises(InputError, match="did you mean rosen"):
        results.plot_convergence("rosen")
