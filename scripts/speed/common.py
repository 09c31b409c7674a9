"""Timing and printing for the benchmarks."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple


def best_times(*calls: Callable[[], object], seconds: float = 0.3) -> list[float]:
    """The least time of each call. They take turns, so that noise falls on all alike."""
    best = [float("inf")] * len(calls)
    deadline = time.perf_counter() + seconds
    rounds = 0
    while rounds < 3 or time.perf_counter() < deadline:
        for index, call in enumerate(calls):
            turn_ends = time.perf_counter() + seconds / 20
            while (started := time.perf_counter()) < turn_ends:
                call()
                best[index] = min(best[index], time.perf_counter() - started)
        rounds += 1
    return best


class Usage(NamedTuple):
    seconds: float
    output: str


def run_python(arguments: Sequence[str], cache: Path | None = None) -> Usage:
    """Run Python in a new process, with its own cache if one is given."""
    environment = os.environ | ({"BOUNDBENCH_CACHE": str(cache)} if cache else {})
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"python {' '.join(arguments)} failed:\n{done.stderr}")
    return Usage(time.perf_counter() - started, done.stdout)


def peak_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def show(figure: str, value: str, target: str) -> None:
    print(f"{figure:<58}{value:>14}   target: {target}", flush=True)
