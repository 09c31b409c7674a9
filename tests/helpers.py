"""Small problems, and real processes, for the tests."""

import csv
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import numpy as np
import psutil

import boundbench as bb
from tests.forks import Fork

# For a test of running, in which drawing would take most of the time.
ONE_PLOT = ["--metric", "wall_seconds", "--nested", "0"]


def bowl(name="bowl", centre=(2.0, 0.5, -3.0)):
    """½ Σ i (x_i − centre_i)² on [−1, 1], from 0. The minimiser is the clipped centre."""
    centre = np.array(centre)
    weights = np.arange(1.0, centre.size + 1)

    def fg(x):
        return 0.5 * weights @ (x - centre) ** 2, weights * (x - centre)

    return bb.Problem(name, fg, np.zeros(centre.size), -1, 1)


def start(*words, cwd=None):
    """A command that is under way. `finish` gives what it did."""
    streams = [tempfile.TemporaryFile("w+") for _ in range(2)]  # noqa: SIM115
    process = Fork("boundbench", words, [stream.fileno() for stream in streams], cwd=cwd)
    process.streams = streams
    return process


def finish(process):
    with process.streams[0] as out, process.streams[1] as err:
        try:
            code = process.wait()
        finally:
            process.kill()
        out.seek(0), err.seek(0)
        return subprocess.CompletedProcess([], code, out.read(), err.read())


def command(*words, cwd=None, env=None, **options):
    """It runs in a fork, unless it needs `env` or other options of `subprocess.run`."""
    if not (env or options):
        return finish(start(*words, cwd=cwd))
    words = [sys.executable, "-m", "boundbench", *map(str, words)]
    options |= {"cwd": cwd, "env": os.environ | (env or {}), "timeout": 240}
    return subprocess.run(words, capture_output=True, text=True, **options)


def compiled(folder, document):
    """The pages' text, from one run of pdfLaTeX in which nothing stuck out of a line or a page."""
    (folder / "paper.tex").write_text(document, encoding="utf-8")
    words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper"]
    finished = subprocess.run(words, cwd=folder, capture_output=True, errors="replace", text=True)
    assert finished.returncode == 0, finished.stdout[-2000:]
    assert not re.search("Overfull.*|Float too large.*", finished.stdout)
    return subprocess.check_output(["pdftotext", "-layout", "paper.pdf", "-"], cwd=folder).decode()


def stored_runs(folder):
    runs = []
    with suppress(FileNotFoundError):
        for line in (folder / "runs.jsonl").read_text().splitlines():
            with suppress(ValueError):
                runs.append(json.loads(line))
    return [record for record in runs if record["type"] == "run"]


def results(folder):
    with (folder / "results.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return value


def all_gone(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def burn(seconds):
    """Use that much of this thread's CPU time, however busy the machine is."""
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass
