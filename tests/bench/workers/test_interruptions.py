"""Real commands, real signals."""

import os
import resource
import signal

import psutil
import pytest

from tests.helpers import (
    ONE_PLOT,
    all_gone,
    command,
    finish,
    results,
    start,
    stored_runs,
    wait_until,
)

pytestmark = pytest.mark.slow

# On HS4 it holds the GIL for as long as the file `hold` exists at its start.
PLUGIN = """
import ctypes, pathlib
from helper import POINT
def solve(problem, rules):
    if problem.name == "HS4" and pathlib.Path("hold").exists():
        pathlib.Path("holding").touch()
        ctypes.PyDLL(None).sleep(600)
    return POINT
"""
RUN = [
    "run",
    "--problems",
    "HS1",
    "HS4",
    "--solvers",
    "spg",
    "mine.py:solve",
    *ONE_PLOT,
    "--out",
    "out",
]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "helper.py").write_text("POINT = [1.0, 1.0]\n")
    return tmp_path


@pytest.fixture
def held(folder):
    """A command that has finished three runs, and is stuck in the fourth."""
    (folder / "hold").touch()
    process = start(*RUN, "--jobs=2", cwd=folder)
    wait_until(lambda: (folder / "holding").exists() and len(stored_runs(folder / "out")) == 3)
    wait_until(lambda: '"type":"timing"' in (folder / "out/runs.jsonl").read_text())
    yield process
    process.kill()
    process.wait()
    for stream in process.streams:
        stream.close()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_after_a_signal_no_worker_is_left_and_the_same_command_resumes(folder, held, ending):
    family = psutil.Process(held.pid).children(recursive=True)
    assert family
    os.kill(held.pid, ending)
    done = finish(held)
    assert done.returncode == (130 if ending == signal.SIGINT else -ending)
    assert "Traceback" not in done.stderr
    wait_until(lambda: all_gone(family), 20)

    before = stored_runs(folder / "out")
    (folder / "hold").unlink()
    (folder / "out/notes.txt").write_text("mine")
    assert command(*RUN, cwd=folder).returncode == 0
    assert stored_runs(folder / "out")[:-1] == before
    statuses = [row["status"] for row in results(folder / "out")]
    assert statuses == ["solved", "solved", "solved", "not_stationary"]
    assert (folder / "out/notes.txt").read_text() == "mine"


def test_a_second_command_on_the_folder_is_turned_away(folder, held):
    before = (folder / "out/runs.jsonl").read_bytes()
    done = command(*RUN, cwd=folder)
    assert (done.returncode, "another command is using" in done.stderr) == (2, True)
    assert (folder / "out/runs.jsonl").read_bytes() == before


def test_a_full_disk_keeps_the_finished_runs(folder):
    assert (
        command(*RUN[:-1], "roomy", "--jobs=1", cwd=folder).returncode == 0
    )  # and the cache is filled
    # The disk fills up in the middle of the second run's line.
    lines = (folder / "roomy/runs.jsonl").read_bytes()
    room = lines.index(b'"solver":"mine.py:solve"')

    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    done = command(*RUN, "--jobs=1", cwd=folder, preexec_fn=fill_up)
    assert done.returncode == 1
    assert "the same command resumes" in done.stderr.splitlines()[-1]
    before = stored_runs(folder / "out")
    assert command(*RUN, cwd=folder).returncode == 0
    assert (len(before), stored_runs(folder / "out")[:-3]) == (1, before)


@pytest.mark.parametrize("edited", ["mine.py", "helper.py"])
def test_an_edited_plug_in_is_run_again(folder, edited):
    command(*RUN, cwd=folder)
    with (folder / edited).open("a") as file:
        file.write("POINT = [1.0, 0.0]\n")
    command(*RUN, cwd=folder)
    assert [run["solver"] for run in stored_runs(folder / "out")[4:]] == ["mine.py:solve"] * 2
    statuses = [row["status"] for row in results(folder / "out")]
    assert statuses == ["solved", "not_stationary", "solved", "solved"]
