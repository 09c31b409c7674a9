"""Users' solvers that misbehave, in real worker processes."""

import ctypes
import os
import signal
import subprocess
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import boundbench as bb
from tests.helpers import all_gone, bowl, stored_runs, wait_until

BEST = [1, 0.5, -1]


def raises(problem, rules):
    raise RuntimeError("no luck today")


def interrupts(problem, rules):
    raise KeyboardInterrupt


def swallows_everything(problem, rules):
    while True:
        with suppress(BaseException):
            problem.f(problem.x0)


def swallows_and_answers(problem, rules):
    with suppress(BaseException):
        while True:
            problem.g(problem.x0)
    return BEST


def moves_the_goalposts(problem, rules):
    problem.lower[:] = problem.upper[:] = problem.x0[:] = 0.25
    problem.fg(problem.x0)[1][:] = 0
    object.__setattr__(rules, "tol", 1e9)
    return problem.x0


CASES = {
    "honest": (lambda p, r: SimpleNamespace(x=BEST, nit=7), "solved", "within 1e-06"),
    "boasts": (lambda p, r: SimpleNamespace(x=p.x0, success=True), "not_stationary", "1 > 1e-06"),
    "outside": (lambda p, r: [1 + 1e-15, 0.5, -1], "infeasible", "x[0]"),
    "nan": (lambda p, r: p.x0 * np.nan, "non_finite", "NaN"),
    "raises": (raises, "error", "RuntimeError: no luck today (in "),
    "interrupts": (interrupts, "error", "KeyboardInterrupt"),
    "sys.exit": (lambda p, r: sys.exit(4), "error", "SystemExit: 4"),
    "shape": (lambda p, r: np.ones((3, 1)), "error", "shape (3, 1)"),
    "none": (lambda p, r: None, "error", "returned None"),
    "pair": (lambda p, r: (BEST, 0.0), "error", "a tuple"),
    "with its count": (lambda p, r: (BEST, np.int64(7)), "solved", "within"),
    "dict": (lambda p, r: {"x": BEST, "iterations": 7}, "solved", "within"),
    "no x": (lambda p, r: {"point": BEST}, "error", "a dict without 'x'"),
    "two counts": (lambda p, r: {"x": BEST, "nit": 1, "iterations": 2}, "error", "they differ"),
    "bad nit": (lambda p, r: SimpleNamespace(x=BEST, nit=-1), "error", "nit = -1"),
    "too long": (lambda p, r: SimpleNamespace(x=BEST, nit=10**6), "iteration_limit", "50,000"),
    "swallows": (swallows_everything, "evaluation_limit", "more than 100"),
    "answers": (swallows_and_answers, "evaluation_limit", "more than 100"),
    "sleeps": (lambda p, r: time.sleep(600), "time_limit", "killed"),
    "late": (lambda p, r: time.sleep(1.1) or BEST, "time_limit", "past 1 s"),
    "holds the GIL": (lambda p, r: ctypes.PyDLL(None).sleep(600), "time_limit", "killed"),
    "segfault": (lambda p, r: ctypes.string_at(0), "crashed", "signal 11"),
    "os._exit": (lambda p, r: os._exit(0), "crashed", "code 0"),
    "memory": (lambda p, r: os.kill(os.getpid(), signal.SIGKILL), "crashed", "memory"),
    "goalposts": (moves_the_goalposts, "not_stationary", "> 1e-06"),
}


@pytest.mark.slow
@pytest.mark.new_workers
def test_each_gets_its_status_and_the_others_go_on():
    solvers = {"before": "spg"} | {name: case[0] for name, case in CASES.items()} | {"after": "spg"}
    problem = bowl()
    runs = bb.benchmark([problem], solvers, time_limit=1, max_evaluations=100, jobs=2)
    assert [run.solver for run in runs] == list(solvers)
    before, *judged, after = runs
    assert {run.solver: run.status for run in judged} == {
        name: case[1] for name, case in CASES.items()
    }
    for run in judged:
        assert CASES[run.solver][2] in run.message
    assert (judged[0].iterations, judged[0].f, judged[0].f_evals) == (7, 6.5, None)
    assert (before.status, before.f_evals, before.f) == (after.status, after.f_evals, after.f)
    assert after.x == pytest.approx(BEST)
    assert problem.x0.tolist() == [0, 0, 0]


@pytest.mark.slow
def test_overwriting_a_loaded_problem_touches_no_later_run():
    _, run = bb.benchmark(["HS1"], [moves_the_goalposts, "spg"], jobs=1)
    expected = bb.solve("HS1", "spg")
    assert (run.f_evals, run.f) == (expected.f_evals, expected.f)


def test_values_and_gradients_are_counted_apart():
    def solver(problem, rules):
        problem.f(problem.x0), problem.f(problem.x0), problem.g(problem.x0), problem.fg(problem.x0)
        return BEST

    run = bb.solve(bowl(), solver)
    assert (run.solver, run.f_evals, run.g_evals, run.iterations) == ("solver", 3, 2, None)


def test_closures_keep_their_values_and_get_distinct_names():
    def returning(x):
        return lambda problem, rules: x

    problems = [bowl("near", [0.5]), bowl("far", [3.0])]
    runs = bb.benchmark(problems, [returning([0.5]), returning([1.0])])
    assert [(run.problem, run.solver, run.status) for run in runs] == [
        ("near", "<lambda>", "solved"),
        ("near", "<lambda> (2)", "not_stationary"),
        ("far", "<lambda>", "not_stationary"),
        ("far", "<lambda> (2)", "solved"),
    ]


def test_two_problems_may_not_share_a_name():
    with pytest.raises(ValueError, match="two problems are named 'bowl'"):
        bb.benchmark([bowl(), bowl(centre=[1.0])], ["spg"])


@pytest.mark.slow
@pytest.mark.new_workers
def test_a_solvers_own_child_processes_are_killed_with_it(tmp_path):
    def spawns(problem, rules):
        child = subprocess.Popen(["sleep", "600"])
        (tmp_path / "pid").write_text(str(child.pid))
        child.wait()

    assert bb.benchmark([bowl()], [spawns], time_limit=0.2)[0].status == "time_limit"
    with suppress(psutil.NoSuchProcess):
        child = psutil.Process(int((tmp_path / "pid").read_text()))
        wait_until(lambda: all_gone([child]), 10)


@pytest.mark.slow
def test_the_first_calls_compiling_is_not_timed():
    def compiles_once(problem, rules):
        if not hasattr(sys, "compiled"):
            sys.compiled = time.process_time() + 1.5
            while time.process_time() < sys.compiled:
                pass
        return BEST

    assert bb.benchmark([bowl()], [compiles_once])[0].cpu_seconds < 1.5


@pytest.mark.new_workers
def test_a_worker_has_one_thread(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")

    def counts_threads(problem, rules):
        from threadpoolctl import threadpool_info

        return SimpleNamespace(x=BEST, nit=max(pool["num_threads"] for pool in threadpool_info()))

    assert bb.benchmark([bowl()], [counts_threads])[0].iterations == 1


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import boundbench as bb\n"
        "def mine(problem, rules):\n"
        "    return [1.0, 1.0]\n"
        "print(*(run.status for run in bb.benchmark([bb.load_problem('HS1')], [mine, 'a1'])))\n"
    )
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert printed == "solved solved\n"


@pytest.mark.slow
def test_counts_do_not_depend_on_the_number_of_jobs():
    problems, solvers = ["TORSION1:Q=20", "GENROSE:N=9", "DECONVB"], ["a1", "spg"]
    one, three = (bb.benchmark(problems, solvers, jobs=jobs) for jobs in (1, 3))
    here = [bb.solve(problem, solver) for problem in problems for solver in solvers]
    figures = [
        [(run.iterations, run.f_evals, run.f) for run in runs] for runs in (one, three, here)
    ]
    assert figures[0] == figures[1] == figures[2]


@pytest.mark.slow
def test_two_plug_ins_each_get_the_helper_beside_them(tmp_path):
    for version, point in (("old", [0, 0, 0]), ("new", BEST)):
        (tmp_path / version).mkdir()
        (tmp_path / version / "helper.py").write_text(f"POINT = {point}")
        (tmp_path / version / "mine.py").write_text(
            "def solve(problem, rules):\n    import helper\n    return helper.POINT\n"
        )
    solvers = [f"{tmp_path / version}/mine.py:solve" for version in ("old", "new")]
    for _ in range(2):
        runs = bb.benchmark([bowl("a"), bowl("b")], solvers, jobs=1, out=tmp_path / "out")
        assert [run.status for run in runs] == ["not_stationary", "solved"] * 2
    assert len(stored_runs(tmp_path / "out")) == 4


@pytest.mark.new_workers
def test_what_a_solver_prints_is_passed_on_once(capsys):
    def talks(problem, rules):
        print("from Python")
        ctypes.CDLL(None).puts(b"from C")
        return BEST

    bb.benchmark([bowl()], [talks])
    assert capsys.readouterr() == ("", "from Python\nfrom C\n")


def test_a_solvers_global_settings_end_with_its_run(tmp_path):
    here = Path.cwd()

    def strict(problem, rules):
        np.seterr(all="raise")
        warnings.simplefilter("error")
        os.chdir(tmp_path)

    def relaxed(problem, rules):
        assert np.isinf(np.ones(1) / 0) and Path.cwd() == here
        return BEST

    assert bb.benchmark([bowl()], [strict, relaxed], jobs=1)[1].status == "solved"


@pytest.mark.slow
def test_what_a_plug_in_sets_on_import_holds_in_all_its_runs_and_no_others(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "np.seterr(divide='raise')\n"
        "def solve(problem, rules):\n"
        "    np.ones(1) / 0\n"
        "also = solve\n"
    )

    def relaxed(problem, rules):
        return BEST if np.isinf(np.ones(1) / 0) else None

    solvers = [f"{tmp_path}/mine.py:solve", relaxed, f"{tmp_path}/mine.py:also"]
    runs = bb.benchmark([bowl("a"), bowl("b")], solvers, jobs=1)
    assert ["FloatingPointError" in run.message for run in runs] == [True, False, True] * 2
