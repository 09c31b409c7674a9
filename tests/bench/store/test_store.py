import dataclasses
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import boundbench as bb
from boundbench.bench.store.store import Store, read_store
from tests.helpers import bowl, command, results, stored_runs

FORMAT_1 = Path(__file__).parents[2] / "data/format-1"
FORMAT_2 = Path(__file__).parents[2] / "data/format-2"


@pytest.mark.slow
def test_adding_and_reordering_solvers_reuses_finished_runs(tmp_path):
    first = bb.benchmark(["HS1", "HS4"], ["spg", "a1"], out=tmp_path)
    before = (tmp_path / "runs.jsonl").read_bytes()
    assert bb.benchmark(["HS1", "HS4"], ["spg", "a1"], out=tmp_path) == first
    assert (tmp_path / "runs.jsonl").read_bytes() == before
    second = bb.benchmark(["HS4", "HS1"], ["a1-bb1", "a1", "spg"], out=tmp_path)
    # Only the times are taken again, beside the new solver.
    assert {dataclasses.replace(run, cpu_seconds=0) for run in first} < {
        dataclasses.replace(run, cpu_seconds=0) for run in second
    }
    assert len(stored_runs(tmp_path)) == 6
    assert (tmp_path / "runs.jsonl").read_bytes().startswith(before)
    assert [row["solver"] for row in results(tmp_path)] == ["a1-bb1", "a1", "spg"] * 2


def stays(problem, rules):
    return problem.x0


@pytest.mark.parametrize(
    ("solver", "change"),
    [
        (stays, {"tol": 1e-3}),
        (stays, {"max_iterations": 2}),
        ("spg", {"solvers": {"mine": "spg:memory=3"}}),
        (stays, {"solvers": {"mine": lambda problem, rules: problem.x0 + 0.1}}),
        (stays, {"problems": [bowl(centre=[0.1, 0.2, 0.3])]}),
    ],
)
@pytest.mark.slow
def test_a_change_is_computed_afresh_and_never_mixed_with_the_old(tmp_path, solver, change):
    usual = {"problems": [bowl()], "solvers": {"mine": solver}, "out": tmp_path}
    old = bb.benchmark(**usual)
    new = bb.benchmark(**usual | change)
    assert (len(stored_runs(tmp_path)), read_store(tmp_path)) == (2, new)
    assert bb.benchmark(**usual) == read_store(tmp_path) == old
    assert len(stored_runs(tmp_path)) == 2


def test_a_record_says_what_stood_behind_its_run(tmp_path):
    bb.benchmark(
        [bb.Problem("=p", lambda x: (np.nan, x), [1.0])], ["spg:M=3"], out=tmp_path, tol=0.5
    )
    (record,) = stored_runs(tmp_path)
    assert (record["format"], record["rules"]["tol"], record["options"]["memory"]) == (2, 0.5, 3)
    assert record["environment"]["numpy"] == np.__version__
    assert record["f"] == "nan"
    assert np.isnan(read_store(tmp_path)[0].f)
    assert results(tmp_path)[0]["problem"] == "'=p"


@pytest.mark.parametrize("kept", [3, 200])
@pytest.mark.slow
def test_a_half_written_last_line_costs_that_run_alone(tmp_path, kept):
    bb.benchmark(["HS1"], ["spg", "a1"], out=tmp_path, jobs=1)
    *whole, last, _setup = (tmp_path / "runs.jsonl").read_bytes().splitlines(keepends=True)
    (tmp_path / "runs.jsonl").write_bytes(b"".join(whole) + last[:kept])
    runs = bb.benchmark(["HS1"], ["spg", "a1"], out=tmp_path)
    assert [record["solver"] for record in stored_runs(tmp_path)] == ["spg", "a1"]
    assert (tmp_path / "runs.jsonl").read_bytes().startswith(b"".join(whole))
    assert read_store(tmp_path) == runs


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("runs.jsonl", '{"format": 5, "anything": 1}\n{"form', "newer than this boundbench"),
        ("runs.jsonl", '{"loss": 0.5}\n', "not a record of boundbench"),
        ("runs.jsonl", "my notes\n", "not a store of boundbench"),
        ("runs.jsonl", '{"format": 1, "type": "run"}\n', "line 1: a damaged record"),
        ("runs.jsonl", "\0".join('{"format": 1}\n{"format": 1}\n'), "not a store of boundbench"),
        ("results.csv", "my,own,table\n", "not written by boundbench"),
    ],
)
def test_a_newer_or_foreign_file_is_refused_and_left_untouched(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    with pytest.raises(ValueError, match=cause):
        bb.benchmark(["HS1"], ["spg"], out=tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: content}


@pytest.mark.slow
def test_runs_of_one_problem_from_two_hosts_are_pointed_out(tmp_path):
    bb.benchmark(["HS1", "HS4"], ["spg", "a1"], out=tmp_path)
    moved = next(record for record in stored_runs(tmp_path) if record["problem"] == "HS4")
    with Store(tmp_path) as store:
        assert store.split_between_hosts() == []
        store.add(moved | {"host": "another"})
        assert store.split_between_hosts() == ["HS4"]


def test_format_1_opens_whole():
    runs = read_store(FORMAT_1)
    assert runs[0].origin.rules == bb.Rules(max_iterations=20)
    assert [(run.problem, run.solver, run.status, run.iterations) for run in runs] == [
        ("HS1", "spg", "iteration_limit", 20),
        ("HS1", "=crash", "crashed", None),
        ("HS4", "spg", "solved", 1),
        ("HS4", "=crash", "crashed", None),
    ]
    assert runs[2].f == pytest.approx(8 / 3)


@pytest.mark.parametrize("name", ["runs.jsonl", "results.csv"])
@pytest.mark.slow
def test_format_1_can_be_profiled(tmp_path, name):
    shutil.copy(FORMAT_1 / name, tmp_path)
    done = command("profile", tmp_path, "--out", tmp_path / "out", "--json", "--nested", "0")
    solvers = {"spg": {"solved": 1, "wins": 1}, "=crash": {"solved": 0, "wins": 0}}
    assert json.loads(done.stdout) == {"problems": 2, "solvers": solvers}


def test_a_run_is_still_plain_data():
    class LocalError(Exception):
        pass

    def solver(problem, rules):
        problem.fg(problem.x0)
        raise LocalError

    run = bb.solve(bowl(), solver)
    assert json.loads(json.dumps(dataclasses.asdict(run)))["f_evals"] == 1
    assert pickle.loads(pickle.dumps(run)).history.start_f == 15.75
    assert dataclasses.replace(run, solver="mine").exception is run.exception


@pytest.mark.slow
def test_a_format_1_folder_takes_new_runs_and_keeps_its_lines(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    bb.benchmark(["HS4"], ["spg"], out=tmp_path, max_iterations=20)
    assert (tmp_path / "runs.jsonl").read_bytes().startswith((FORMAT_1 / "runs.jsonl").read_bytes())
    assert [row["repeat"] for row in results(tmp_path)] == ["0"]


def test_a_column_that_the_user_added_is_not_overwritten(tmp_path):
    header = (FORMAT_1 / "results.csv").read_text().splitlines()[0]
    (tmp_path / "results.csv").write_text(f"{header},my notes\n")
    with pytest.raises(ValueError, match="has a column 'my notes'"):
        bb.benchmark(["HS4"], ["spg"], out=tmp_path)


@pytest.mark.parametrize("name", ["runs.jsonl", "results.csv"])
def test_format_2_opens_whole(name):
    runs = bb.read_results(FORMAT_2 / name)
    assert [(run.problem, run.solver, run.repeat, run.status) for run in runs] == [
        ("HS4", "spg", 0, "solved"),
        ("HS4", "spg", 1, "solved"),
        ("HS4", "newton", 0, "solved"),
        ("HS4", "newton", 1, "error"),
    ]
    assert (runs[2].hv_evals, runs[2].h_evals, runs[2].extras) == (1, 1, {"backtracks": 3})
    assert 0 < runs[0].eval_seconds <= runs[0].cpu_seconds and runs[0].wall_seconds > 0
    if name == "runs.jsonl":
        assert runs[0].x.tolist() == [1, 0]
        assert runs[0].history.passes[["f_evals", "stationarity"]].tolist() == [(1, 0.125), (2, 0)]
        assert "AssertionError" in runs[3].traceback


@pytest.mark.parametrize("name", ["runs.jsonl", "results.csv"])
def test_format_3_opens_whole(name):
    runs = bb.read_results(FORMAT_2.with_name("format-3") / name)
    assert [(run.repeat, run.iterations, run.f_evals) for run in runs] == [(0, 1, 2), (1, 0, 1)]
    assert runs.to_pandas().vary.tolist() == ["start=0.5"] * 2
    if name == "runs.jsonl":
        assert runs[0].origin.rules == bb.Rules(vary="start=0.5")
        assert (runs[0].history.start_f, runs[0].x.tolist()) == (2.9579255534152473, [1, 0])


@pytest.mark.parametrize("name", ["runs.jsonl", "results.csv"])
def test_format_4_opens_with_the_times_of_its_turns_and_its_code(name, tmp_path):
    spg, mine = runs = bb.read_results(FORMAT_2.with_name("format-4") / name)
    assert (spg.cpu_seconds, mine.cpu_seconds) == (0.0001078674625708455, 3.716999999991978e-05)
    assert (spg.eval_seconds, spg.cpu_uncertainty) == (1.8718515538676117e-05, 0.057)
    if name == "runs.jsonl":
        assert spg.history.passes["cpu_seconds"].tolist() == [7.1e-05, 9.62e-05]
        assert spg.x.tolist() == [1, 0]
        runs.publish(tmp_path, metric="evaluations")
        assert "return [size, 0.0]" in (tmp_path / "code/mine.py").read_text()
