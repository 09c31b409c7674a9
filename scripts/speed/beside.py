"""This checkout beside another: an iteration of each solver, and `reproduce`, fresh and warm."""

import csv
import math
import os
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import fmean

from speed import iterations
from speed.common import show

HERE = Path(__file__).resolve().parents[2]


def main(other: Path, rounds: int = 3) -> None:
    """`reproduce` is that of each checkout's last commit, in a clone that installs for itself."""
    checkouts = [HERE, other.resolve()]
    iterations.main(checkouts)
    with tempfile.TemporaryDirectory() as scratch:
        clones = [Path(scratch, name) for name in ("this", "other")]
        for checkout, clone in zip(checkouts, clones, strict=True):
            git = ["git", "-c", "advice.detachedHead=false"]
            subprocess.run([*git, "clone", "--quiet", checkout, clone], check=True)
        # They take turns, so that a change in the machine's speed falls on both.
        fresh, *warm = ([_reproduce(each, turn) for each in clones] for turn in range(1 + rounds))
        noise = [_noise(clone, rounds) for clone in clones]
    _compare("reproduce from a fresh clone, s", fresh, "0.6")
    _compare("reproduce when warm, s", [min(each) for each in zip(*warm, strict=True)], "0.75")
    _compare("spread of a run's CPU time, %", noise, "1")


def _reproduce(clone: Path, turn: int) -> float:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["BOUNDBENCH_CACHE"] = str(clone / "cache")
    command = ["scripts/reproduce", "--jobs", "2", "--out", f"turn{turn}"]
    started = time.perf_counter()
    subprocess.run(command, cwd=clone, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started


def _noise(clone: Path, rounds: int) -> float:
    """By how many percent a solved run's longest time exceeds its shortest, on average."""
    times = []
    for turn in range(1, 1 + rounds):
        with (clone / f"turn{turn}/results.csv").open(newline="") as file:
            rows = [row for row in csv.DictReader(file) if row["status"] == "solved"]
        times.append([float(row["cpu_seconds"]) for row in rows])
    spreads = (math.log(max(run) / min(run)) for run in zip(*times, strict=True))
    return 100 * math.expm1(fmean(spreads))


def _compare(what: str, figures: list[float], target: str) -> None:
    ours, theirs = figures
    show(f"{what}: {ours:.1f} here, {theirs:.1f} there", f"{ours / theirs:.2f}", target)
