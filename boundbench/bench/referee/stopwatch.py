"""Which part of a run's CPU time was the referee's own, and how much the solver has used so far.

The CPU clock is too slow to read at every evaluation, so the wall clock stands in for it over short
spans. The process may have waited for the processor anywhere in a span. Every such doubt is settled
against the solver, so that no time comes out too low.
"""

import math
from collections.abc import Callable
from threading import get_ident
from time import monotonic

from boundbench.bench.referee.clock import thread_clock
from boundbench.bench.referee.counters import (
    EVALUATING,
    RECORDING,
    RECORDING_CPU,
    SHARED,
    STARTED,
    STARTED_CPU,
    WAITING,
    SharedCounters,
)

# A span lasts `_SPAN_SHARE` of the time since the last wait, so it is short where waits are
# frequent. It never lasts more than `_LONGEST_SPAN_SECONDS`.
_SPAN_SHARE, _LONGEST_SPAN_SECONDS = 0.25, 8e-3
# A wait below `_LEAST_WAIT_SECONDS` may be only the delay between the readings of two clocks.
_LEAST_WAIT_SECONDS = 2e-5
# Reading other processes' clocks is slow, so it may take only `_READING_SHARE` of the wall time.
_READING_SHARE = 0.05


class Stopwatch:
    """The referee calls `cut` before and after its work, once `due` is past or in another thread.

    `runs_programs` says that this work evaluates a user's problem, which may run other programs.
    """

    def __init__(self, counters: SharedCounters, *, runs_programs: bool) -> None:
        self.counters, self.runs_programs = counters, runs_programs
        self.due = self.reading_due = self.last_wait = 0.0
        self.thread, self.has_threads = get_ident(), False
        # `clock` is the span's CPU clock. `wall`, `cpu` and `recording` are the readings of the
        # wall clock, of `clock` and of RECORDING when the span began.
        self.clock: Callable[[], float] = thread_clock
        self.wall = self.cpu = self.recording = math.nan
        # `solver_cpu` and `evaluating` are the solver's CPU time and EVALUATING, as they were when
        # the run's CPU clock was last read.
        self.solver_cpu = self.evaluating = 0.0

    def cut(self, since: float) -> float:
        """Begin a span, and return the time. The referee has been at work from the time `since`."""
        cells = self.counters.cells
        self._end_span(since)
        if self.wall > self.reading_due:
            self._note_progress(self.wall, self.counters.cpu_clock())
            self.reading_due = self.wall + (monotonic() - self.wall) / _READING_SHARE
        span = min(_SPAN_SHARE * (self.wall - self.last_wait), _LONGEST_SPAN_SECONDS)
        self.due = self.wall + span
        now = monotonic()
        cells[RECORDING] += now - self.wall
        return now

    def finish(self, now: float, cpu: float) -> None:
        """The run has ended, at these readings of its clocks."""
        self._end_span(math.inf)
        self._note_progress(now, cpu)

    def _end_span(self, since: float) -> None:
        """Credit the referee with the CPU time that it is sure to have used."""
        cells = self.counters.cells
        is_same_thread, self.thread = self.thread == get_ident(), get_ident()
        self.has_threads |= not is_same_thread
        is_alone = not (self.has_threads or cells[SHARED])
        clock = self.counters.cpu_clock if self.runs_programs and is_alone else thread_clock
        wall, cpu = monotonic(), clock()
        waited = wall - self.wall - (cpu - self.cpu)
        # While a thread waited for its turn at the referee, another worked for the solver.
        cells[RECORDING] += max(wall - since, 0.0) if is_same_thread else 0.0
        if is_same_thread and clock is self.clock and not math.isnan(waited):
            recorded = cells[RECORDING] - self.recording
            doubted = min(max(waited, 0.0), recorded)
            cells[RECORDING_CPU] += recorded - doubted
            cells[RECORDING] -= doubted if self.has_threads else 0.0
        if not (is_same_thread and waited < _LEAST_WAIT_SECONDS):
            self.last_wait = wall
        self.clock, self.wall, self.cpu, self.recording = clock, wall, cpu, cells[RECORDING]

    def _note_progress(self, now: float, cpu: float) -> None:
        cells = self.counters.cells
        used = cpu - cells[STARTED_CPU] - cells[RECORDING_CPU]
        if used > self.solver_cpu:
            cells[WAITING] = now - cells[STARTED] - cells[RECORDING] - used
            cells[EVALUATING] = min(cells[EVALUATING], self.evaluating + used - self.solver_cpu)
            self.solver_cpu, self.evaluating = used, cells[EVALUATING]
