"""This checkout beside another: an iteration of each solver, a repeated `run`, and `reproduce`."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from speed import iterations
from speed.common import show

HERE = Path(__file__).resolve().parents[2]


def main(other: Path, rounds: int = 3) -> None:
    """`reproduce` is that of each checkout's last commit, in a clone that installs for itself."""
    checkouts = [HERE, other.resolve()]
    iterations.main(checkouts)
    reused_run(other)
    with tempfile.TemporaryDirectory() as scratch:
        clones = [Path(scratch, name) for name in ("this", "other")]
        for checkout, clone in zip(checkouts, clones, strict=True):
            git = ["git", "-c", "advice.detachedHead=false"]
            subprocess.run([*git, "clone", "--quiet", checkout, clone], check=True)
        # They take turns, so that a change in the machine's speed falls on both.
        fresh, *warm = ([_reproduce(each, turn) for each in clones] for turn in range(1 + rounds))
    _compare("reproduce from a fresh clone, s", fresh, "0.6")
    _compare("reproduce when warm, s", [median(each) for each in zip(*warm, strict=True)], "0.85")


def reused_run(other: Path, rounds: int = 5) -> None:
    """`run` with a user's rule and SPG on the paper's set, when the folder has every run."""
    ways = [(other.resolve(), ()), (HERE, ()), (HERE, ("--no-figures",))]
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(number)) for number in range(len(ways))]
        for folder in folders:
            folder.mkdir()
            shutil.copy(HERE / "examples/rule.py", folder)
        _, *turns = (
            [_run(folder, *way) for folder, way in zip(folders, ways, strict=True)]
            for _ in range(1 + rounds)
        )
    for clock, name in enumerate(("s", "CPU s")):
        theirs, whole, bare = (
            median(each[clock] for each in way) for way in zip(*turns, strict=True)
        )
        _compare(f"run, all reused, {name}", [whole, theirs], "0.5")
        _compare("  with --no-figures here", [bare, theirs], "0.25")


def _run(folder: Path, checkout: Path, flags: tuple[str, ...]) -> tuple[float, float]:
    """The wall time and the CPU time, with that of the workers."""

    def clocks() -> tuple[float, float]:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.perf_counter(), usage.ru_utime + usage.ru_stime

    words = "run --set paper --solvers rule.py:Cyclic spg --jobs 2 --out out"
    command = [sys.executable, "-m", "boundbench", *words.split(), *flags]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    before = clocks()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    after = clocks()
    return after[0] - before[0], after[1] - before[1]


def _reproduce(clone: Path, turn: int) -> float:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["BOUNDBENCH_CACHE"] = str(clone / "cache")
    command = ["scripts/reproduce", "--jobs", "2", "--out", f"turn{turn}"]
    started = time.perf_counter()
    subprocess.run(command, cwd=clone, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started


def _compare(what: str, figures: list[float], target: str) -> None:
    ours, theirs = figures
    show(f"{what}: {ours:.1f} here, {theirs:.1f} there", f"{ours / theirs:.2f}", target)
