"""Small problems, and real processes, for the tests."""

import csv
import json
import os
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


def start(*words, cwd=None, env=None, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "boundbench", *map(str, words)],
        cwd=cwd,
        env=os.environ | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def command(*words, cwd=None, **options):
    """Unless it needs `options`, the process is forked from one that has done the slow imports."""
    if options:
        process = start(*words, cwd=cwd, **options)
        out, err = process.communicate(timeout=240)
        return subprocess.CompletedProcess(words, process.returncode, out, err)
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        process = Fork("boundbench", words, [out.fileno(), err.fileno()], cwd=cwd)
        try:
            code = process.wait()
        finally:
            process.kill()
        out.seek(0), err.seek(0)
        return subprocess.CompletedProcess(words, code, out.read(), err.read())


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
