"""One run's counts, clocks and progress, in memory that processes share.

A solver's copies of the problem and its child processes all count here. The parent of a worker
reads them too, so what the referee saw outlives a solver that is killed.
"""

import fcntl
import math
import mmap
import os
import struct
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Self

import numpy as np

from boundbench.bench.referee.clock import cpu_clock, thread_clock
from boundbench.run import COUNT_COLUMNS, ROW, History, Run, lacked_cpu, retimed, thinned
from boundbench.stopping import Rules, Status

# The index of each cell. Plain numbers are quicker to index by than an Enum.
(
    VALUES,
    GRADIENTS,
    PRODUCTS,
    HESSIANS,
    ITERATIONS,
    STARTED,  # on the monotonic clock
    STARTED_CPU,
    ALLOWED,  # seconds
    SHARED,  # 1 once another process may be counting
    EVALUATING,  # seconds
    RECORDING,  # wall seconds that the referee took
    RECORDING_CPU,  # CPU seconds that it is sure to have taken
    WAITING,  # how far the solver's wall time was ahead of its CPU time, when that was last read
    STOPS,  # how many threads and processes have stopped the clocks
    STOPPED_AT,
    ENDING,  # 0, or why the referee ended the run
    ENDED,
    ENDED_CPU,
    START_F,
    BEST_F,
    BEST_STATIONARITY,
    PASSED_F,
    PASSED_STATIONARITY,
    PASSED_ITERATION,
    ROWS,
    PASSES,
    THINNED,
    FIRST_BLOCK,  # the block of variables in which the last gradient was seen to be no progress
    CELLS,
) = range(29)
# Values of ENDING. A limit on a count is TOO_MANY plus the cell of that count.
PASSED_TEST, OUT_OF_TIME, TOO_MANY = 1, 2, 3

# A run that the referee has ended gets `GRACE_SECONDS` to unwind and to have its point checked.
GRACE_SECONDS = 2.0

# The times of finished processes come in steps of 10 ms.
_CLOCK_SLACK = 0.05
# A process that is killed while it has the clocks stopped must not lift the time limit for good.
_LONGEST_STOP_SECONDS = 900.0
# A stored history has `_KEPT_ROWS` rows, which make about 10 kB together with the passes.
_KEPT_ROWS = 200
ROOM_FOR_ROWS = 4096
# There is a pass for each power of ten from 1e3 to the least float, and one for zero.
ROOM_FOR_PASSES = 330
# Packing is quicker than NumPy at writing one row.
_ROW = struct.Struct(f"{ROW.itemsize // 8}d")
_COUNTED = ("evaluations", "evaluations of the gradient", "Hessian-vector products", "Hessians")


class SharedCounters:
    """`descriptor` is an open file that holds them. With None, only forks can share them."""

    def __init__(self, n: int, descriptor: int | None) -> None:
        self.descriptor = descriptor
        self.cpu_clock: Callable[[], float] = cpu_clock
        self.thread_lock = threading.RLock()
        self._use(mmap.mmap(-1 if descriptor is None else descriptor, _size(n)), n)

    def _use(self, memory: mmap.mmap, n: int) -> None:
        self.memory = memory
        self.numbers = np.frombuffer(memory, np.float64)
        self.cells = memoryview(memory).cast("d")[:CELLS]
        tables = np.frombuffer(memory, ROW, ROOM_FOR_PASSES + ROOM_FOR_ROWS, 8 * CELLS)
        self.passes, self.rows = np.split(tables, [ROOM_FOR_PASSES])
        # The point that passed the test, where the referee stops the run there.
        self.point = np.frombuffer(memory, np.float64, n, _size(0))

    def __del__(self) -> None:
        if self.descriptor is not None:
            os.close(self.descriptor)

    def close(self) -> None:
        """Give up the open files. A traceback that a user keeps may keep this object too."""
        with self.thread_lock:
            shared, descriptor, self.descriptor = self.cells, self.descriptor, None
            self._use(mmap.mmap(-1, _size(self.point.size)), self.point.size)
            self.cells[:] = shared
            shared.release()
        if descriptor is not None:
            os.close(descriptor)

    @classmethod
    def blank(cls, n: int) -> Self:
        descriptor: int | None
        if hasattr(os, "memfd_create"):
            descriptor = os.memfd_create("boundbench")
        else:
            descriptor, path = tempfile.mkstemp()
            os.unlink(path)  # noqa: PTH108
        try:
            os.ftruncate(descriptor, _size(n))
        except OSError:  # a limit on the size of files
            os.close(descriptor)
            descriptor = None
        counters = cls(n, descriptor)
        counters.cells[START_F] = counters.cells[ENDED_CPU] = math.nan
        counters.cells[BEST_F] = counters.cells[BEST_STATIONARITY] = math.inf
        return counters

    def start(self, seconds: float) -> None:
        cells = self.cells
        cells[STARTED_CPU] = self.cpu_clock()
        cells[STARTED] = time.monotonic()
        cells[ALLOWED] = seconds

    @property
    def deadline(self) -> float:
        cells = self.cells
        stopped = cells[STOPS] and min(time.monotonic() - cells[STOPPED_AT], _LONGEST_STOP_SECONDS)
        return float(cells[STARTED] + cells[RECORDING] + cells[ALLOWED] + stopped)

    def end(self, ending: int) -> None:
        cells = self.cells
        if not cells[ENDING]:
            cells[ENDED] = time.monotonic()
            cells[ENDING] = ending

    def has_started(self) -> bool:
        return self.cells[ALLOWED] > 0

    @property
    def over_at(self) -> float:
        return float(self.cells[ENDED]) if self.cells[ENDING] else self.deadline

    def is_overdue(self) -> bool:
        return self.has_started() and time.monotonic() > self.over_at + GRACE_SECONDS

    @contextmanager
    def locked(self) -> Iterator[None]:
        """A lock on a file keeps out other processes, and not other threads."""
        with self.thread_lock:
            if self.descriptor is None or not self.cells[SHARED]:
                yield
                return
            fcntl.lockf(self.descriptor, fcntl.LOCK_EX)
            try:
                yield
            finally:
                fcntl.lockf(self.descriptor, fcntl.LOCK_UN)

    @contextmanager
    def clocks_stopped(self, *, for_all: bool = False) -> Iterator[None]:
        """For work, such as compiling, that is not the solver's and may take long.

        Other threads and processes are still charged for their CPU time, unless it is `for_all`.
        """
        cells, clock = self.cells, self.cpu_clock if for_all else thread_clock
        with self.locked():
            if not cells[STOPS]:
                cells[STOPPED_AT] = time.monotonic()
            cells[STOPS] += 1
        began = clock()
        try:
            yield
        finally:
            spent = clock() - began
            with self.locked():
                if cells[ENDING] != PASSED_TEST:  # the clocks stopped for good at that point
                    cells[STARTED_CPU] += spent
                    if cells[STOPS] == 1:
                        cells[STARTED] += time.monotonic() - cells[STOPPED_AT]
                cells[STOPS] -= 1

    def add_progress(self, now: float, iteration: float) -> None:
        cells = self.cells
        if cells[ROWS] == ROOM_FOR_ROWS:
            kept = thinned(self.rows, ROOM_FOR_ROWS // 2, coarsening=2)
            self.rows[: len(kept)] = kept
            cells[ROWS], cells[THINNED] = len(kept), 1
        best = cells[BEST_F], cells[BEST_STATIONARITY]
        self._write(ROOM_FOR_PASSES + cells[ROWS], now, iteration, *best)
        cells[ROWS] += 1

    def add_pass(self, now: float, iteration: float, f: float, stationarity: float) -> None:
        self._write(self.cells[PASSES], now, iteration, f, stationarity)
        self.cells[PASSES] += 1

    def _write(
        self, row: float, now: float, iteration: float, f: float, stationarity: float
    ) -> None:
        cells = self.cells
        counts = cells[VALUES], cells[GRADIENTS], cells[PRODUCTS], cells[HESSIANS]
        seconds = now - cells[STARTED] - cells[RECORDING] - cells[WAITING]
        place = 8 * CELLS + _ROW.size * int(row)
        _ROW.pack_into(self.memory, place, *counts, iteration, seconds, f, stationarity)

    def ending(self, rules: Rules) -> tuple[Status, str] | None:
        """The status and the message, if the referee ended the run."""
        ending = int(self.cells[ENDING])
        if ending == PASSED_TEST:
            return Status.SOLVED, f"the referee stopped it at a stationarity within {rules.tol:g}"
        if ending == OUT_OF_TIME:
            advice = "raise the time limit to go on"
            return Status.TIME_LIMIT, f"it ran past {rules.time_limit:g} s; {advice}"
        if ending == TOO_MANY + ITERATIONS:
            return out_of_iterations(rules)
        if ending:
            most = f"{rules.max_evaluations:,} {_COUNTED[ending - TOO_MANY]}"
            advice = "raise the limit to go on"
            return Status.EVALUATION_LIMIT, f"it asked for more than {most}; {advice}"
        return None

    def fill_in(self, run: Run, cpu_now: float, now: float) -> Run:
        """`run`, with its costs and history. If it has no point, it gets the best that was seen."""
        cells = self.cells
        if cells[ENDING] == PASSED_TEST:
            now = cells[ENDED]
            cpu_now = cpu_now if math.isnan(cells[ENDED_CPU]) else cells[ENDED_CPU]
            f, stationarity = cells[PASSED_F], cells[PASSED_STATIONARITY]
            run = replace(run, x=self.point.copy(), f=f, stationarity=stationarity)
        elif run.x is None:
            f, stationarity = cells[BEST_F], cells[BEST_STATIONARITY]
            run = replace(run, f=_if_finite(f), stationarity=_if_finite(stationarity))
        wall = max(now - cells[STARTED] - cells[RECORDING], 1e-9)
        cpu = evaluating = None
        # A clock that went back has lost the time of a process that was no longer a descendant.
        if cpu_now - cells[STARTED_CPU] > -_CLOCK_SLACK:
            # A killed process's coarse clock may say 0, by which the history cannot be scaled.
            cpu = max(cpu_now - cells[STARTED_CPU] - cells[RECORDING_CPU], 1e-6)
            evaluating = min(cells[EVALUATING], cpu)
        run = replace(
            run,
            **{count: int(cells[cell]) for cell, count in enumerate(COUNT_COLUMNS)},  # type: ignore[arg-type]
            cpu_seconds=cpu,
            wall_seconds=wall,
            eval_seconds=evaluating,
            history=self._history(math.nan if cpu is None else cpu, wall),
        )
        if lacked_cpu(run):
            cause = "the machine was busy, or the solver was waiting"
            message = f"{run.message}. It had only {cpu:.2g} s of CPU time: {cause}"
            return replace(run, message=message)
        return run

    def _history(self, cpu: float, wall: float) -> History:
        cells = self.cells
        rows = self.rows[: int(cells[ROWS])]
        progress = thinned(rows, _KEPT_ROWS).copy()
        passes = self.passes[: int(cells[PASSES])].copy()
        for name in ("f", "stationarity"):
            progress[name][np.isinf(progress[name])] = np.nan
        progress["stationarity"] = [_rounded_up(gap) for gap in progress["stationarity"].tolist()]
        # Child processes write rows by the wall clock, though several may be at work.
        factor = max(cpu / max(wall - cells[WAITING], 1e-9), 1.0) if cells[SHARED] else 1.0
        for table in (progress, passes):
            # A row's time may include a wait, which a later reading of the CPU clock left out.
            seconds = np.minimum(factor * table["cpu_seconds"], cpu)
            table["cpu_seconds"] = np.minimum.accumulate(seconds[::-1])[::-1]
        history = History(
            start_f=cells[START_F],
            progress=progress,
            passes=passes,
            thinned=bool(cells[THINNED]) or len(progress) < len(rows),
        )
        return retimed(history)


def out_of_iterations(rules: Rules) -> tuple[Status, str]:
    limit = f"{rules.max_iterations:,}"
    return Status.ITERATION_LIMIT, f"not solved in {limit} iterations; raise the limit to go on"


def _rounded_up(value: float) -> float:
    """Round up to three digits, so that the result passes no tolerance that `value` does not."""
    nearest = float(f"{value:.2e}")
    if not nearest < value:
        return nearest
    return float(f"{nearest + 10.0 ** (math.floor(math.log10(nearest)) - 2):.2e}")


def _if_finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _size(n: int) -> int:
    return 8 * CELLS + ROW.itemsize * (ROOM_FOR_PASSES + ROOM_FOR_ROWS) + 8 * n
