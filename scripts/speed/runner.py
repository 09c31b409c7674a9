"""What the runner adds to each run, and its memory, over 1,000 trivial runs with a store."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil
from speed.common import show

from boundbench.bench.plan import make_plan
from boundbench.bench.runner import run_plan
from boundbench.bench.store.store import Store
from boundbench.stopping import Rules

# Well before the last run, after which the worker is gone.
WARM, LAST = 50, 1051


def main() -> None:
    problems = [f"DIAGPQB:N={n}" for n in range(2, 13)]
    solvers = [f"spg:memory={memory}" for memory in range(1, 51)]
    marks = []

    @contextmanager
    def recorder(_total: int, _done: int) -> Iterator[Callable[[str], None]]:
        finished = []

        def advance(words: str) -> None:
            finished.append(words)
            if len(finished) in (WARM, LAST - 1):
                family = [psutil.Process(), *psutil.Process().children()]
                marks.append((time.perf_counter(), sum(one.memory_info().rss for one in family)))

        yield advance

    with tempfile.TemporaryDirectory() as scratch, Store(Path(scratch)) as store:
        run_plan(make_plan(problems, solvers, Rules(), repeats=2, processes=1), store, recorder)
    (started, before), (ended, after) = marks
    each = (ended - started) / (LAST - 1 - WARM)
    show("a trivial run, with its repeats and its record", f"{each * 1e3:.1f} ms", "50 ms")
    memory = f"{before / 1e6:.0f} → {after / 1e6:.0f} MB"
    show("memory of parent and worker over 1,000 runs", memory, "flat")
