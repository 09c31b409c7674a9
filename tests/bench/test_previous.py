"""After an edit, a solver is compared with the version that the folder last showed."""

from dataclasses import replace

import pytest

import boundbench as bb
from boundbench.cli import main
from boundbench.publish.changes import change_lines
from boundbench.stopping import Status

SOLVER = """
from pathlib import Path

def solve(problem, rules):
    for _ in range({} + int(Path("more.txt").read_text())):
        problem.f(problem.x0)
    return problem.upper
"""
PROBLEMS = """
import numpy as np
import boundbench as bb

def slope(name):
    return bb.Problem(name, lambda x: (-{} * x.sum(), -np.ones(1)), [0.0], -1, 1)

one, two = [slope("P")], [slope("P"), slope("Q")]
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """What `run` prints before its table, for a solver that takes `own + more` values."""
    monkeypatch.chdir(tmp_path)

    def run(own, *flags, more=0, problems="two", slope=1):
        (tmp_path / "mine.py").write_text(SOLVER.format(own))
        (tmp_path / "more.txt").write_text(str(more))
        (tmp_path / "slopes.py").write_text(PROBLEMS.format(slope))
        words = f"run --problems slopes.py:{problems} --solvers mine.py:solve --jobs 1 --out out"
        assert main([*words.split(), "--no-figures", *flags]) == 0
        # The lines are wrapped to the terminal's width.
        return " ".join(capsys.readouterr().out.partition("Solver ")[0].split())

    return run


def interrupt(store, kind):
    """End the store before its last record of this kind, as if the command had ended there."""
    text = store.read_text()
    store.write_text(text[: text.rindex("\n", 0, text.rindex(f'"type":"{kind}"')) + 1])


@pytest.mark.slow
def test_an_edit_a_revert_and_a_data_file(run):
    assert run(10) == run(10) == run(10, "--fresh") == ""
    assert "P from 10 to 20 and Q from 10 to 20" in run(20)
    assert run(20) == ""
    assert "evaluations: 0.50 times as many" in run(10)
    assert "P from 10 to 15" in run(10, more=5)
    assert "P from 15 to 16" in run(10, "--fresh", more=6)
    assert "all its counts are the same" in run(11, more=5)


@pytest.mark.slow
def test_an_interrupted_command_is_passed_over(run, tmp_path):
    run(10)
    run(10, more=5)
    interrupt(tmp_path / "out/runs.jsonl", "timing")
    assert "P from 10 to 15 and Q from 10 to 15" in run(10, more=5)
    run(20, more=5)
    interrupt(tmp_path / "out/runs.jsonl", "run")
    assert "P from 15 to 35 and Q from 15 to 35" in run(30, more=5)


@pytest.mark.slow
def test_only_runs_under_the_same_conditions_are_compared(run):
    run(10, problems="one")
    assert run(10, problems="two") == ""
    assert "is not compared" in run(20, "--tol", "1e-3")
    assert "is not compared" in run(30, "--tol", "1e-3", slope=2)
    assert run(30, "--tol", "1e-3", slope=3) == ""


def test_benchmark_compares_the_problems_and_repeats_that_both_ran(tmp_path, capsys):
    def with_values(number):
        def solve(problem, rules):
            for _ in range(number * 4**rules.seed):
                problem.f(problem.x0)
            return problem.upper

        return {"Mine": solve}

    slopes = [bb.Problem(name, lambda x: (-x.sum(), x * 0 - 1), [0.0], -1, 1) for name in "PQ"]
    bb.benchmark(slopes[:1], with_values(1), out=tmp_path, repeats=2, jobs=1)
    bb.benchmark(slopes, with_values(3), out=tmp_path, repeats=3, jobs=1)
    said = capsys.readouterr().err
    assert "Mine against its previous version, on the 1 of 2 problems" in said
    assert "P from 2 to 6." in said


def test_the_lines(experiment):
    late = {"status": Status.TIME_LIMIT}
    old = experiment({"a": [None, late, 3, *[(5, 8, 1)] * 6]})
    new = experiment({"a": [7, 7, None, *[(5, 4, 1)] * 5, (5, 256, 1)]})
    new = [replace(run, g_evals=before.g_evals) for run, before in zip(new, old, strict=True)]
    _, *lines = change_lines("a", list(zip(old, new, strict=True)), 9)
    assert [line.strip() for line in lines[:3]] == [
        "Gained 2: P1 and P2 (was time_limit).",
        "Lost 1: P3 (error).",
        "Iterations: the same, on the 6 that both solved.",
    ]
    assert lines[3].startswith("  Function evaluations: 1.00 times as many (95% interval 0.50 to ")
    assert "function evaluations: P9 from 8 to 256, P4 from 8 to 4" in lines[-1]


def test_a_solver_that_evaluated_nothing(experiment):
    nothing = {"iterations": None, "f_evals": 0, "g_evals": 0}
    (old,), (new,) = (experiment({"a": [nothing | {"status": s}]}) for s in ("solved", "error"))
    assert "Lost 1: P1 (error)." in change_lines("a", [(old, new)], 1)[1]
