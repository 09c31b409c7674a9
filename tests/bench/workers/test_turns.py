"""The solvers of a problem are timed by turns."""

import json
import os
import signal

import numpy as np
import pytest

import boundbench as bb
from boundbench.bench.timing import estimated_times
from boundbench.usercode.library_settings import worker_environment
from tests.helpers import ONE_PLOT, command, finish, results, start, stored_runs, wait_until

# It notes each call in a file that it only appends to, and so does not depend on.
PLUGIN = """
import os, time
calls = 0
def solve(problem, rules, second=""):
    global calls
    calls += 1
    with open({log!r}, "a") as log:
        log.write(__name__)
    end = time.process_time() + 0.006
    while time.process_time() < end:
        pass
    problem.fg(problem.x0)
    if calls > 1 and second == "hangs":
        time.sleep(600)
    if calls > 1 and second == "dies":
        os._exit(1)
    if calls > 1 and second == "differs":
        problem.f(problem.x0)
    return [1.0, 0.0]
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name in "abc":
        (tmp_path / f"{name}.py").write_text(PLUGIN.format(log=str(tmp_path / "log")))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def times(*solvers):
    runs = bb.benchmark("HS4", solvers, out="out")
    return [(run.cpu_seconds, run.cpu_uncertainty, run.history.passes.tobytes()) for run in runs]


def test_a_change_of_speed_between_rounds_changes_no_ratio():
    seconds = np.outer([1.5, 1.5, 1, 1.5, 2], [1, 2, 4])
    seconds[2, 0] *= 1.5  # the machine was quick for only part of that round
    seconds[3:, 2] = np.nan
    estimates, _ = estimated_times(seconds)
    assert estimates / estimates[0] == pytest.approx([1, 2, 4])
    assert (estimates >= 0.999 * np.nanmin(seconds, axis=0)).all()
    noisy = seconds * np.array([[1.2, 1, 1], [0.9, 1, 1], [1, 1, 1], [1.1, 1, 1], [0.8, 1, 1]])
    assert estimated_times(noisy)[1][0] > 0.05 > estimated_times(np.ones((5, 3)))[1][0] > 0


def test_a_lone_run_has_the_uncertainty_of_its_own_scatter_and_one_turn_has_none():
    (time,), (uncertainty,) = estimated_times(np.array([[1.0], [1.5], [1.2]]))
    assert time == pytest.approx(1) and uncertainty > 0.1
    assert np.isnan(estimated_times(np.array([[1, 5], [1, np.nan]]))[1]).tolist() == [False, True]


@pytest.mark.slow
def test_solvers_in_workers_of_their_own_take_turns_in_changing_order(folder):
    runs = bb.benchmark("HS4", ["a.py:solve", "b.py:solve", "c.py:solve"], jobs=1)
    assert (folder / "log").read_text().startswith("abc" + "abc" + "bca" + "cab")
    assert all(run.cpu_seconds >= 0.006 and 0 < run.cpu_uncertainty < 1 for run in runs)


@pytest.mark.slow
def test_stored_runs_are_timed_beside_a_new_solver_and_otherwise_never(folder, capsys):
    (alone,) = times("spg")
    assert times("spg") == [alone]
    beside, _ = together = times("spg", "a.py:solve")
    assert beside[0] != alone[0] and len(stored_runs(folder / "out")) == 2
    assert times("spg", "a.py:solve") == together and times("spg") == [beside]
    assert [run.cpu_seconds for run in bb.read_results("out")] == [beside[0]]
    assert float(results(folder / "out")[0]["cpu_uncertainty"]) == beside[1]
    latest, _ = times("spg", "b.py:solve")
    assert "Different commands" not in capsys.readouterr().err
    assert times("spg", "a.py:solve") == [latest, together[1]]
    assert "Different commands timed the solvers on HS4" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("second", ["hangs", "dies", "differs"])
def test_a_solver_that_fails_in_its_turn_keeps_its_run_and_costs_no_other(folder, second, capsys):
    solvers = [f"a.py:solve:second={second}", "spg"]
    mine, spg = bb.benchmark("HS4", solvers, time_limit=0.5, jobs=1, out="out")
    assert (mine.status, mine.f_evals, mine.cpu_uncertainty) == ("solved", 1, None)
    assert mine.cpu_seconds >= 0.006 and spg.cpu_uncertainty > 0
    assert ("gave other counts" in capsys.readouterr().err) == (second == "differs")


@pytest.mark.slow
def test_a_command_that_is_killed_in_the_timing_loses_no_run_and_times_them_later(folder):
    words = ["run", "--problems", "HS4", "--jobs=1", *ONE_PLOT, "--out", "out", "--solvers", "spg"]
    process = start(*words, "a.py:solve:second=hangs", cwd=folder)
    wait_until(lambda: len(stored_runs(folder / "out")) == 2)
    os.kill(process.pid, signal.SIGKILL)
    finish(process)
    assert [run.cpu_uncertainty for run in bb.read_results("out")] == [None, None]
    assert command(*words, cwd=folder).returncode == 0
    assert bb.read_results("out")[0].cpu_uncertainty > 0 and len(stored_runs(folder / "out")) == 2


@pytest.mark.slow
@pytest.mark.parametrize("compiling", [0.007, 0.3])
def test_compiling_late_in_a_first_call_leaves_no_trace_in_the_history(compiling):
    def solver(problem, rules):
        import sys

        from tests.helpers import burn

        burn(0.01)
        problem.fg(problem.x0)
        burn(0 if hasattr(sys, "compiled") else compiling)
        sys.compiled = True
        problem.fg([1, 0])
        return [1, 0]

    (run,) = bb.benchmark("HS4", [solver])
    assert 0.009 < run.history.progress["cpu_seconds"][0] <= 1.01 * run.cpu_seconds < 0.1


@pytest.mark.slow
def test_a_turn_that_is_slow_outside_the_evaluations_does_not_lower_their_time():
    def fg(x):
        from tests.helpers import burn

        burn(0.005)
        return x @ x, 2 * x

    def solver(problem, rules):
        import sys

        from tests.helpers import burn

        sys.calls = getattr(sys, "calls", 0) + 1
        burn(0.05 if sys.calls == 3 else 0)
        problem.fg(problem.x0)
        return problem.x0

    (run,) = bb.benchmark(bb.Problem("bowl", fg, [0.0], -1, 1), [solver])
    assert 0.005 <= run.eval_seconds <= run.cpu_seconds


def test_a_failed_run_is_timed_once(tmp_path):
    (run,) = bb.benchmark("HS38", ["spg"], max_iterations=1, out=tmp_path)
    lines = (tmp_path / "runs.jsonl").read_text().splitlines()
    assert run.cpu_uncertainty is None and "timing" not in [json.loads(s)["type"] for s in lines]


def test_what_dasks_nanny_sets_does_not_reach_a_worker(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    usual = worker_environment()
    nanny = pytest.importorskip("dask").config.get("distributed.nanny")
    for name, value in (nanny["pre-spawn-environ"] | {"PYTHONHASHSEED": 6640}).items():
        monkeypatch.setenv(name, str(value))
    assert worker_environment() == usual


@pytest.mark.slow
def test_a_traced_run_is_timed_without_its_trace_though_it_failed(tmp_path):
    words = ["solve", "HS38", "--solvers", "spg", "--max-iterations=50", "--json"]
    (run,) = json.loads(command(*words, "--trace", "trace.csv", cwd=tmp_path).stdout)
    assert run["status"] == "iteration_limit" and run["cpu_seconds"] > 0
    assert run["cpu_uncertainty"] is not None
