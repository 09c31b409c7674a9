"""Histories, the referee's own stop, and repeats."""

import itertools
import json
import os
import time
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest

import boundbench as bb
from boundbench.bench.referee import history as recorder
from boundbench.bench.store.records import encode, run_from, run_record
from boundbench.run import ROW
from boundbench.stopping import stationarity
from tests.helpers import bowl, stored_runs


def descend(problem, rules, steps=None):
    """Projected gradient with no stopping rule."""
    x = problem.x0
    for _ in itertools.islice(itertools.count(), steps):
        x = np.clip(x - 0.1 * problem.fg(x)[1], problem.lower, problem.upper)
    return x


@pytest.mark.parametrize("solver", ["spg", "a1", "a1-bb1", "a1-bb2"])
@pytest.mark.parametrize("problem", ["TORSION1:Q=12", "HS38", "NONSCOMP:N=25"])
@pytest.mark.slow
def test_a_history_equals_real_runs_at_looser_tolerances(problem, solver):
    passes = bb.solve(problem, solver).history.passes
    for tol in (1, 1e-1, 1e-3, 1e-5, 1e-6):
        real = bb.solve(problem, solver, tol=tol)
        row = passes[passes["stationarity"] <= tol][0]
        names = ["iterations", "f_evals", "g_evals", "f", "stationarity"]
        assert row[names].tolist() == tuple(getattr(real, name) for name in names)


@pytest.mark.parametrize("compiled", [True, False])
def test_only_feasible_points_with_a_finite_value_count(compiled, monkeypatch):
    monkeypatch.setattr(recorder, "sys", SimpleNamespace(modules=["numba"] * compiled))

    def fg(x):
        return (np.nan, 0 * x) if x[0] == 0.5 else (-x[0], -np.ones(1) * (x[0] < 2))

    def solver(problem, rules):
        for x in (0.0, 5.0, 0.5, 0.25):
            problem.fg([x])
        problem.g([0.5])

    history = bb.solve(bb.Problem("p", fg, [0.0], 0, 1), solver).history
    assert history.progress[["f_evals", "f", "stationarity"]][:2].tolist() == [
        (1, 0, 1),
        (4, -0.25, 0.75),
    ]
    assert history.progress["stationarity"].min() == 0.75
    assert (history.start_f, history.passes["stationarity"].tolist()) == (0, [1])


def test_the_compiled_shortcut_records_what_plain_python_does(monkeypatch):
    def history():
        run = bb.solve("EXPLIN:N=120,M=10", "a1", max_iterations=6000)
        tables = run.history.progress, run.history.passes
        names = [name for name in ROW.names if name != "cpu_seconds"]
        return [rows[names].tolist() for rows in tables]

    compiled = history()
    monkeypatch.setattr(recorder, "sys", SimpleNamespace(modules=[]))
    assert compiled == history()
    assert len(compiled[0]) > 50


def test_a_long_history_is_thinned_but_for_its_powers_of_ten():
    problem = bb.Problem("slow", lambda x: (x @ x / 2, x), [np.pi])
    seen = []

    def solver(problem, rules):
        x = problem.x0
        for _ in range(30_000):
            seen.append(abs(problem.fg(x)[1][0]))
            x = 0.9995 * x
        return x

    run = bb.solve(problem, solver)
    firsts = [np.argmax(np.array(seen) <= float(f"1e{power}")) + 1 for power in range(1, -7, -1)]
    assert run.history.passes["f_evals"].tolist() == firsts
    rows = run.history.progress
    assert run.history.thinned and rows["f_evals"][[0, -1]].tolist() == [1, 30_000]
    assert (rows["f_evals"][1:] <= 1.08 * rows["f_evals"][:-1] + 1).all()
    line = encode(run_record(run))
    assert len(line) < 12_000
    read = run_from(json.loads(line)).history
    assert (read.progress.tobytes(), read.passes.tobytes()) == (
        rows.tobytes(),
        run.history.passes.tobytes(),
    )


@pytest.mark.slow
@pytest.mark.new_workers
def test_a_run_that_is_stopped_or_killed_keeps_its_best():
    def hangs(problem, rules):
        descend(problem, rules, 5)
        time.sleep(600)

    def dies(problem, rules):
        descend(problem, rules, 5)
        os._exit(1)

    runs = bb.benchmark([bowl()], [descend, hangs, dies], max_evaluations=5, time_limit=0.5)
    assert [run.status for run in runs] == ["evaluation_limit", "time_limit", "crashed"]
    f, gradient = bowl().fg(x := descend(bowl(), None, 4))
    for run in runs:
        assert (run.f_evals, run.f, len(run.history.progress)) == (5, f, 5)
        assert run.stationarity == stationarity(x, gradient, -1, 1)


@pytest.mark.slow
def test_the_referee_stops_at_the_first_solution_and_charges_nothing():
    def values_only(problem, rules):
        for x in ([0, 0, 0], [2, 0.5, -3], [1, 0.5, -1], [0, 0, 0]):
            problem.f(x)

    def deaf(problem, rules):
        try:
            descend(problem, rules)
        except BaseException:
            time.sleep(600)

    first = bb.solve(bowl(), lambda *given: descend(*given, 200)).history.passes
    needed = first[first["stationarity"] <= 1e-6][0]["f_evals"]
    runs = bb.benchmark([bowl()], [descend, deaf, values_only], referee_stops=True)
    assert [(run.status, run.f_evals, run.g_evals) for run in runs] == [
        ("solved", needed, needed),
        ("solved", needed, needed),
        ("solved", 3, 0),
    ]
    for run in runs:
        assert run.x == pytest.approx([1, 0.5, -1], abs=1e-6) and run.f == bowl().f(run.x)


def test_iterations_after_the_referees_stop_are_not_believed():
    def goes_on(problem, rules):
        for _ in range(100):
            with suppress(BaseException):
                problem.f([1, 0.5, -1])
        return problem.x0, 10**6

    run = bb.solve(bowl(), goes_on, referee_stops=True)
    assert (run.status, run.f_evals, run.iterations) == ("solved", 1, None)


def test_evaluation_time_after_the_referees_stop_is_not_counted():
    def unwinds(problem, rules):
        time.sleep(0.01)
        problem.fg([1, 0.5, -1])
        problem._add_evaluation_time(100.0)  # as Octave's next request does
        problem.fg([1, 0.5, -1])

    run = bb.solve(bowl(), unwinds, referee_stops=True)
    assert run.status == "solved" and 0 < run.eval_seconds < run.cpu_seconds


@pytest.mark.slow
def test_repeats_differ_in_rounding_and_seed_and_can_be_added(tmp_path):
    def tells(problem, rules):
        f, gradient = problem.fg(problem.x0)
        return {"x": problem.x0, "seed": rules.seed, "seen": f, "slope": gradient[0]}

    alone = bb.solve("HS38", "a1")
    bb.benchmark("HS38", ["a1", tells], out=tmp_path)
    runs = bb.benchmark("HS38", ["a1", tells], out=tmp_path, repeats=3)
    assert len(stored_runs(tmp_path)) == 6
    assert [run.repeat for run in runs] == [0, 1, 2] * 2
    assert (runs[0].f_evals, runs[0].x.tobytes()) == (alone.f_evals, alone.x.tobytes())
    assert len({run.x.tobytes() for run in runs[:3]}) == 3
    problem = bb.load_problem("HS38")
    f, gradient = problem.fg(problem.x0)
    for k, run in enumerate(runs[3:]):
        factor = 1 + k * 2.0**-44
        assert run.extras == {"seed": k, "seen": f * factor, "slope": gradient[0] * factor}
        assert run.f == run.history.start_f == run.history.progress["f"][0] == f


@pytest.mark.parametrize("upper", [np.ones(700), np.linspace(1, 2, 700)], ids=["equal", "unequal"])
@pytest.mark.parametrize("index", [0, 255, 256, 699])
def test_one_variable_outside_any_block_of_the_box_is_no_progress(upper, index):
    def solver(problem, rules):
        for size in (0.5, 0.4, 0.3):
            problem.fg(np.full(700, size))
        x = np.zeros(700)
        for outside in (upper[index] + 0.01, -0.01):
            x[index] = outside
            problem.fg(x), problem.f(x), problem.g(x)

    bb.solve("HS4", "spg")  # the compiled test is used once Numba is loaded
    problem = bb.Problem("p", lambda x: (x.sum(), np.ones(700)), np.full(700, 0.5), 0, upper)
    assert bb.solve(problem, solver).history.progress["stationarity"].tolist() == [0.5, 0.4, 0.3]
