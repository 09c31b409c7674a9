"""Small problems, and real processes, for the tests."""

import csv
import json
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import boundbench as bb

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
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.helpers", "boundbench.api", "boundbench.cli.summary"])
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("out", "err")]
        given = list(map(str, words)), cwd or Path.cwd(), dict(os.environ), files
        process = context.Process(target=_run_command, args=given)
        process.start()
        process.join(240)
        process.kill()
        return subprocess.CompletedProcess(words, process.exitcode, *map(Path.read_text, files))


def _run_command(words, cwd, environment, files):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, file in enumerate(files, 1):
        os.dup2(os.open(file, os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
    sys.argv[1:] = words
    sys.path.insert(0, str(cwd))
    runpy.run_module("boundbench", run_name="__main__")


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
