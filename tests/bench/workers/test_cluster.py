"""A real Dask scheduler and two workers, on loopback."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import boundbench as bb
from tests.forks import Fork
from tests.helpers import (
    ONE_PLOT,
    all_gone,
    bowl,
    command,
    finish,
    results,
    start,
    stored_runs,
    wait_until,
)

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

# It notes its process, and waits, if it is the one that removes the file `hold`.
PLUGIN = """
import os, pathlib, time
def solve(problem, rules):
    here = pathlib.Path(__file__).parent
    try:
        (here / "hold").unlink()
    except FileNotFoundError:
        print("chatter")
        return problem.x0
    (here / "pid.part").write_text(str(os.getpid()))
    (here / "pid.part").rename(here / "pid")
    time.sleep(600)
"""
PROBLEMS = ["HS1", "TORSION1:Q=8", "HS4", "MCCORMCK:N=50"]
RUN = ["run", "--problems", *PROBLEMS, "--solvers", "spg", "mine.py:solve", "a1", *ONE_PLOT]


@pytest.fixture
def scheduler(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    file = tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    common += ["--scheduler-file", str(file)]
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", str(tmp_path)]
    with (tmp_path / "dask.log").open("w") as log:
        roles = ["scheduler", "--port", "0"], worker, worker
        processes = [Fork("dask", [*role, *common], [log.fileno()] * 2) for role in roles]
    try:
        wait_until(lambda: file.exists() and file.read_text().strip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, processes[0]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def start_held(folder, address):
    """A command on the cluster, and the process in which one of its runs is stuck."""
    (folder / "hold").touch()
    process = start(*RUN, "--out", "cluster", "--scheduler", address, cwd=folder)
    wait_until((folder / "pid").exists)
    return process, psutil.Process(int((folder / "pid").read_text()))


def counts(folder):
    return [
        row | dict.fromkeys(["cpu_seconds", "wall_seconds", "eval_seconds", "cpu_uncertainty"])
        for row in results(folder)
    ]


def test_the_counts_equal_a_local_run_though_a_worker_is_killed(tmp_path, scheduler):
    process, stuck = start_held(tmp_path, scheduler[0])
    stuck.parent().kill()
    done = finish(process)
    assert done.returncode == 0, done.stderr
    assert "chatter" in done.stderr
    assert all_gone([stuck])
    assert command(*RUN, "--out", "local", cwd=tmp_path).returncode == 0
    assert len(counts(tmp_path / "local")) == 12
    assert counts(tmp_path / "cluster") == counts(tmp_path / "local")


def test_varied_runs_and_octave_give_the_local_results(scheduler):
    in_octave = Path(__file__).parents[3] / "examples/projected_bb.m"
    solvers = ["spg", *[str(in_octave)] * bool(shutil.which("octave"))]
    there, here = (
        bb.benchmark("HS[15]", solvers, vary="start", repeats=2, scheduler=address)
        for address in (scheduler[0], None)
    )
    assert [(run.f_evals, run.f) for run in there] == [(run.f_evals, run.f) for run in here]
    assert {run.status for run in there} == {"solved"}
    assert len({run.history.start_f for run in there}) == 4


def test_a_killed_command_frees_the_cluster_and_resumes(tmp_path, scheduler):
    process, stuck = start_held(tmp_path, scheduler[0])
    wait_until(lambda: stored_runs(tmp_path / "cluster"))
    process.kill()
    finish(process)
    wait_until(lambda: all_gone([stuck]))
    done = command(*RUN, "--out", "cluster", "--scheduler", scheduler[0], cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert len(stored_runs(tmp_path / "cluster")) == len(results(tmp_path / "cluster")) == 12


def test_a_lost_scheduler_ends_the_command(tmp_path, scheduler):
    process, _ = start_held(tmp_path, scheduler[0])
    scheduler[1].kill()
    done = finish(process)
    assert done.returncode == 1
    assert "run again" in done.stderr.splitlines()[-1]


def test_own_problems_and_functions_are_isolated_there_too(scheduler):
    solvers = {"exits": lambda *_: os._exit(1), "sleeps": lambda *_: time.sleep(600), "spg": "spg"}
    runs = bb.benchmark([bowl()], solvers, scheduler=scheduler[0], time_limit=0.5)
    assert [run.status for run in runs] == ["crashed", "time_limit", "solved"]
    assert runs[2].x == pytest.approx([1, 0.5, -1])


def test_ctrl_c_keeps_the_finished_runs_of_an_unfinished_problem(tmp_path, scheduler):
    (tmp_path / "hold").touch()
    call = f"['HS1'], ['spg', 'mine.py:solve'], out='out', scheduler={scheduler[0]!r}"
    process = subprocess.Popen(
        [sys.executable, "-c", f"import boundbench as bb; bb.benchmark({call})"],
        cwd=tmp_path,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: (tmp_path / "pid").exists() and stored_runs(tmp_path / "out"))
    stuck = psutil.Process(int((tmp_path / "pid").read_text()))
    process.send_signal(signal.SIGINT)
    process.wait(60)
    wait_until(lambda: all_gone([stuck]))
    (run,) = bb.read_results(tmp_path / "out")
    assert (run.solver, run.x) == ("spg", pytest.approx([1, 1], abs=1e-4))


def test_a_run_that_kills_its_dask_worker_costs_no_other(tmp_path):
    def fatal(problem, rules):
        if problem.name == "HS1":
            os.kill(os.getppid(), signal.SIGKILL)
        return problem.x0

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
    ):
        problems = ["HS1", "HS3", "HS4"]
        runs = bb.benchmark(problems, [fatal], scheduler=cluster.scheduler_address, out=tmp_path)
    assert [run.status for run in runs] == ["crashed", "not_stationary", "not_stationary"]
    assert {record["problem"] for record in stored_runs(tmp_path) if not record["reusable"]} == {
        "HS1"
    }
