"""`bb.solve(trace=True)` and `boundbench solve --trace`."""

import copy
import csv
import dataclasses
import multiprocessing
import pickle

import numpy as np
import pandas as pd
import pytest

import boundbench as bb
from boundbench.solver_names import SOLVERS
from boundbench.stopping import stationarity
from tests.helpers import bowl, command

AT_X = ["f", "stationarity", "free"]
COUNTS = ["f_evals", "g_evals", "hv_evals", "h_evals"]


def figures(problem, x):
    f, g = problem.fg(x)
    free = np.count_nonzero((problem.lower < x) & (x < problem.upper))
    return [f, stationarity(x, g, problem.lower, problem.upper), free]


def outcome(run):
    return [getattr(run, name) for name in ("status", "iterations", "f", *COUNTS)]


@pytest.mark.parametrize("solver", [name for name in SOLVERS if name != "cobyqa"])
def test_row_k_is_where_a_run_of_k_iterations_ends(solver):
    problem = bb.load_problem("HS38")
    run = bb.solve(problem, solver, trace=True)
    assert outcome(run) == outcome(bb.solve(problem, solver))
    assert run.trace.iteration.tolist() == list(range(1, run.iterations + 1))
    for k in [*range(1, min(run.iterations, 12)), run.iterations]:
        short, row = bb.solve(problem, solver, max_iterations=k), run.trace.iloc[k - 1]
        assert row[AT_X].tolist() == figures(problem, short.x), k
        assert row[COUNTS].tolist() == [getattr(short, name) for name in COUNTS], k


def test_a_row_has_the_step_that_led_to_it():
    given = []

    class Rule(bb.GradientMethod):
        def next_step(self, k, move, step, t):
            given.append([k, step, t, move.sy, move.stationarity])
            return move.bb1

    trace = bb.solve("HS38", Rule, trace=True).trace
    assert trace[["iteration", "step", "t", "sy", "stationarity"]].to_numpy().tolist() == given
    assert trace.t.min() < 1


def test_a_vector_step_has_its_mean_and_its_range():
    class Rule(bb.GradientMethod):
        def next_step(self, k, move, step, t):
            return np.array([0.1, 0.2, 0.4])

    steps = bb.solve(bowl(), Rule, trace=True).trace[["step", "step_min", "step_max"]]
    assert steps.iloc[1].tolist() == pytest.approx([0.2, 0.1, 0.4])
    assert steps.iloc[0].isna().tolist() == [False, True, True]


def project(problem, x):
    return np.clip(x, problem.lower, problem.upper)


def evaluates_after(problem, x):
    while True:
        yield (x := project(problem, x - 1e-4 * problem.fg(x)[1]))


def searches_then_evaluates_after(problem, x):
    while True:
        (f, g), step = problem.fg(x), 1.0
        while problem.f(trial := project(problem, x - step * g)) > f:
            step /= 4
        yield (x := trial)


def recomputes_its_last_trial(problem, x):
    while True:
        f, g, step = problem.f(x), problem.g(x), 1.0
        while problem.f(project(problem, x - step * g)) > f:
            step /= 4
        yield (x := project(problem, x - 0.9 * step * g))


def nonmonotone(problem, x, gradient=lambda problem, x: problem.fg(x)[1]):
    g, step = gradient(problem, x), 1e-4
    while True:
        new = project(problem, x - step * g)
        s, y = new - x, (new_g := gradient(problem, new)) - g
        x, g, step = new, new_g, abs(s @ s / (s @ y))
        yield x


def gradients_alone(problem, x):
    return nonmonotone(problem, x, lambda problem, x: problem.g(x))


def rejecting(problem, x, *, together=True, direction=lambda problem, x, g: g):
    (f, g), radius = problem.fg(x), 10.0
    while True:
        d = direction(problem, x, g)
        trial = project(problem, x - radius * d / np.linalg.norm(d))
        new_f, new_g = problem.fg(trial) if together else (problem.f(trial), None)
        if new_f < f:
            x, f, g, radius = trial, new_f, new_g if together else problem.g(trial), 3 * radius
        else:
            radius /= 4
        yield x


def rejects_by_values(problem, x):
    return rejecting(problem, x, together=False)


def rejects_scaled_steps(problem, x):
    return rejecting(problem, x, direction=lambda problem, x, g: g * np.arange(1, g.size + 1))


def rejects_with_products(problem, x):
    return rejecting(problem, x, direction=lambda p, x, g: g * (1 + abs(p.hessp(x, g))) ** 0.1)


def extragradient(problem, x):
    while True:
        ahead = project(problem, x - 1e-4 * problem.g(x))
        yield (x := project(problem, x - 1e-4 * problem.g(ahead)))


def values_alone(problem, x):
    random, f = np.random.default_rng(0), problem.f(x)
    while True:
        trial = project(problem, x + random.normal(size=x.size))
        if (new_f := problem.f(trial)) < 1.5 * f:
            x, f = trial, new_f
        yield x


KNOWN = [evaluates_after, searches_then_evaluates_after, nonmonotone, gradients_alone, rejecting]
KNOWN += [rejects_by_values, rejects_with_products]
IN_DOUBT = [recomputes_its_last_trial, rejects_scaled_steps, extragradient, values_alone]


@pytest.mark.parametrize("says", [False, True])
@pytest.mark.parametrize("method", KNOWN + IN_DOUBT)
def test_a_row_is_of_the_solvers_own_iterate_or_is_blank(method, says, capsys):
    problem, iterates = bb.load_problem("HS38"), []

    def solver(problem, rules):
        for x in method(problem, problem.x0):
            iterates.append(x)
            problem.count_iteration(x=x if says else None)
            if len(iterates) == 30:
                return x

    rows = bb.solve(problem, solver, trace=True).trace[AT_X].to_numpy()
    is_known = ~np.isnan(rows).all(axis=1)
    assert (
        rows[is_known].tolist()
        == np.array([figures(problem, x) for x in iterates])[is_known].tolist()
    )
    # Nothing follows the last iteration, to show what became of its trial.
    assert is_known[:-1].all() == (says or method in KNOWN)
    assert ("count_iteration(x=x)" in capsys.readouterr().err) == (not is_known.all())


def descent(columns=lambda k: {}, given=lambda problem: problem):
    def solver(problem, rules):
        problem = given(problem)
        x, g = problem.x0, problem.g(problem.x0)
        for k in range(1, 200):
            x[:] = project(problem, x - 0.25 * g)
            g = problem.fg(x)[1]
            problem.count_iteration(**columns(k))
        return x

    return solver


def test_further_columns(capsys):
    def columns(k):
        odd = {"phase": "cg", "ok": np.True_} if k % 2 else {}
        return {"radius": np.float32(k), "f": -k, "d": [1, 2], "self": None, **odd}

    run = bb.solve(bowl(), descent(columns), trace=True, max_iterations=2)
    assert outcome(run) == outcome(bb.solve(bowl(), descent(columns), max_iterations=2))
    shown = run.trace[["radius", "solver_f", "d", "self", "phase", "ok"]].astype(object).fillna("-")
    assert shown.to_numpy().tolist() == [[1, -1, "-", "-", "cg", 1], [2, -2, "-", "-", "-", "-"]]
    assert (run.trace.f > 0).all()
    assert capsys.readouterr().err.count("'d' that is neither") == 1
    assert bowl().count_iteration(x=[0], radius=1) is None


@pytest.mark.parametrize(("x", "note"), [([0], "not 3 numbers"), ([0, 0, 5], "outside the box")])
def test_a_bad_iterate_is_a_note(x, note, capsys):
    run = bb.solve(bowl(), descent(lambda k: {"x": x}), trace=True)
    assert run.status == "solved" and run.trace[AT_X].isna().all(axis=None)
    assert note in capsys.readouterr().err


def evaluating_after(problem, rules):
    x = problem.x0
    while True:
        x = project(problem, x - 0.25 * problem.fg(x)[1])
        problem.count_iteration()


@pytest.mark.parametrize("solver", ["spg", "boxqn", "lbfgsb", descent(), evaluating_after])
def test_a_stopped_run_ends_at_the_point_that_passed(solver):
    run = bb.solve(bowl(), solver, trace=True, referee_stops=True)
    assert outcome(run) == outcome(bb.solve(bowl(), solver, referee_stops=True))
    assert run.trace.iteration.tolist() == list(range(1, run.iterations + 1))
    assert run.trace[AT_X].iloc[-1].tolist() == figures(bowl(), run.x)
    assert run.trace.f.notna().all()


def test_a_limit_or_an_error_keeps_the_whole_iterations():
    whole = bb.solve(bowl(), descent(), trace=True).trace
    for run in (
        bb.solve(bowl(), descent(), trace=True, max_iterations=4),
        bb.solve(bowl(), descent(), trace=True, max_evaluations=5),
        bb.solve(bowl(), descent(lambda k: {} if k < 5 else 1 / 0), trace=True),
    ):
        assert run.status != "solved" and run.trace.equals(whole[:4])


@pytest.mark.parametrize("vary", ["noise=1e-3", "float32", "start"])
def test_a_varied_run_has_the_exact_values(vary):
    rules = {"vary": vary, "max_iterations": 5}
    run = bb.solve("HS38", "spg", trace=True, **rules)
    assert outcome(run) == outcome(bb.solve("HS38", "spg", **rules))
    assert run.trace[AT_X].iloc[-1].tolist() == figures(bb.load_problem("HS38"), run.x)


@pytest.mark.parametrize("given", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_of_the_problem_is_traced_too(given):
    traces = [
        bb.solve(bowl(), each, trace=True).trace for each in (descent(), descent(given=given))
    ]
    assert traces[0].equals(traces[1])


@pytest.mark.filterwarnings("ignore:.*fork")
def test_what_another_process_does_is_not_guessed(capsys):
    def solver(problem, rules):
        child = multiprocessing.get_context("fork").Process(target=descent(), args=(problem, rules))
        child.start(), child.join()
        return descent()(problem, rules)

    trace = bb.solve(bowl(), solver, trace=True).trace
    assert trace.iteration[0] == 200 and trace.f.isna().all()
    assert "in another process" in capsys.readouterr().err


def test_a_solver_that_does_not_count_has_an_empty_trace(capsys):
    trace = bb.solve(bowl(), lambda problem, rules: (problem.x0, 3), trace=True).trace
    assert trace.empty and list(trace) == ["iteration", *AT_X, *COUNTS]
    assert "no call of count_iteration" in capsys.readouterr().err


def test_a_traced_run_is_still_plain_data():
    run = bb.solve(bowl(), "spg", trace=True)
    assert pickle.loads(pickle.dumps(run)).trace.equals(run.trace)
    assert "trace" not in dataclasses.asdict(run)
    assert bb.solve(bowl(), "spg").trace is None
    with pytest.raises(ValueError, match="to_csv"):
        bb.solve(bowl(), "spg", trace="trace.csv")


MINE = """
import os
def solve(problem, rules):
    problem.count_iteration(problem.x0, step="=1", t=1e-320, **{"=a": "@b", "solver": 2})
    problem.count_iteration(problem.x0, step=1.7e308, t=0)
    return problem.x0
def dies(problem, rules):
    os._exit(1)
"""


@pytest.mark.slow
def test_the_command_writes_and_draws_every_solvers_trace(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    solvers = "spg", "mine.py:solve", "mine.py:dies"
    words = "--trace", "new/t.csv", "--plot", "p.svg", "--vary", "start"
    done = command("solve", "HS38", "--solvers", *solvers, *words, cwd=tmp_path)
    assert done.returncode == 0 and "mine.py:dies has no trace" in done.stderr
    table = pd.read_csv(tmp_path / "new/t.csv")
    own = bb.solve("HS38", "spg", trace=True, vary="start").trace
    assert np.allclose(table[table.solver == "spg"][list(own)].astype(float), own, 1e-9, 0)
    *_, row, _ = csv.DictReader((tmp_path / "new/t.csv").read_text().splitlines())
    assert [row[name] for name in ("step", "sy", "'=a", "solver_solver")] == ["'=1", "", "'@b", "2"]
    assert row["vary"].startswith("start")
    picture = (tmp_path / "p.svg").read_text()
    assert all(label in picture for label in ("Step α", "Accepted t", "Free variables"))
    again = command("solve", "HS4", "--solvers", "spg", "--trace", "new/t.csv", cwd=tmp_path)
    assert again.returncode == 0


@pytest.mark.parametrize("name", ["runs.jsonl", "results.csv", "data.csv"])
def test_the_file_replaces_nothing_but_a_trace(tmp_path, name):
    (tmp_path / name).write_text("a,b\n")
    done = command("solve", "HS4", "--trace", name, cwd=tmp_path)
    assert done.returncode and "--trace" in done.stderr
    assert (tmp_path / name).read_text() == "a,b\n"
