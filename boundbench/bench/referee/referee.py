"""The referee of one run. It admits or refuses every evaluation, in whichever process."""

from __future__ import annotations

import os
import pickle
import secrets
import struct
from contextlib import suppress
from functools import cached_property
from threading import Lock, RLock, get_ident
from time import monotonic
from typing import Any, NoReturn
from weakref import WeakValueDictionary

import cloudpickle
from numpy.typing import ArrayLike

from boundbench.bench.referee.counters import (
    ENDED,
    ENDED_CPU,
    ENDING,
    EVALUATING,
    HESSIANS,
    ITERATIONS,
    OUT_OF_TIME,
    PASSED_TEST,
    RECORDING,
    SHARED,
    STOPS,
    TOO_MANY,
    SharedCounters,
)
from boundbench.bench.referee.history import HistoryRecorder
from boundbench.bench.referee.joining import DescriptorServer, receive_descriptor
from boundbench.bench.referee.stopwatch import Stopwatch
from boundbench.bench.referee.trace import Tracer
from boundbench.problem import Problem, SecondDerivative, Vector
from boundbench.stopping import LimitReached, Rules

# The runs that are under way in this process, for a pickled copy of the problem to find its own.
_REFEREES: WeakValueDictionary[str, Referee] = WeakValueDictionary()
# Packing is the quickest way to write the first cells, which hold the counts.
_COUNTS = struct.Struct(f"{ITERATIONS + 1}d")


class Referee:
    """All the copies of one run's problem share this.

    `until` ends the run after so many evaluations of all kinds.
    """

    def __init__(
        self,
        problem: Problem,
        rules: Rules,
        counters: SharedCounters,
        *,
        keeps_history: bool,
        until: float | None = None,
        owner: int | None = None,
        token: str | None = None,
    ) -> None:
        self.problem, self.rules, self.counters, self.until = problem, rules, counters, until
        self.owner = owner or os.getpid()
        self.recorder = HistoryRecorder(problem, rules, counters) if keeps_history else None
        # Only the process that owns a traced run has one.
        self.tracer: Tracer | None = None
        # Shared memory is slow from Python. Until the time `count_locally_until`, evaluations are
        # counted in `counts`, which is copied to the shared counters now and then.
        self.count_locally_until = 0.0
        self.counts = [0] * (ITERATIONS + 1)
        self.evaluating = 0.0
        # Until this time, one thread alone is at work, and may record without a lock.
        self.shortcut_until = 0.0
        # Other processes work side by side, so the time that they spend on the history stays in.
        self.stopwatch: Stopwatch | None = None
        if self.recorder and self.owner == os.getpid():
            self.stopwatch = Stopwatch(counters, runs_programs=self.recorder.calls_users_problem)
        self.compiled: set[SecondDerivative] = set()
        self.compiling = Lock()
        # Where other processes get the counters from, once the problem has been pickled.
        self.server: DescriptorServer | None = None
        self.address = ""
        # A callback from C cannot raise, so a Ctrl-C that came in one waits here.
        self.interrupted = False
        self.refusals = 0
        self.token = token or secrets.token_hex(8)
        _REFEREES[self.token] = self

    def admit(self, *counts: int) -> None:
        """Add one to each of the cells `counts`, or raise if the run is over."""
        counters, cells = self.counters, self.counters.cells
        with counters.locked():
            self.count_in_shared_memory()
            if monotonic() > counters.deadline:
                counters.end(OUT_OF_TIME)
            cut_short = self._has_reached_until()
            for count in counts:
                if cut_short or cells[count] >= self.rules.max_evaluations:
                    counters.end(TOO_MANY + count)
            if not (cells[ENDING] or self.interrupted):
                for count in counts:
                    cells[count] += 1
                self.count_locally()
                return
        self._refuse()

    def admit_iteration(self) -> None:
        """Only the iteration limit is enforced here: a library's callback may swallow an error."""
        counters, cells = self.counters, self.counters.cells
        with counters.locked():
            self.count_in_shared_memory()
            if cells[ITERATIONS] < self.rules.max_iterations:
                # An iteration in which an evaluation was refused is not a whole one.
                cells[ITERATIONS] += not self.refusals
                return
            counters.end(TOO_MANY + ITERATIONS)
        self._refuse()

    def _refuse(self) -> NoReturn:
        self.refusals += 1
        _, message = self.counters.ending(self.rules) or (None, "interrupted")
        raise (LimitReached if os.getpid() == self.owner else LimitReachedInChild)(message)

    def count_locally(self) -> None:
        """Count in this object for a while, if no other process may be counting."""
        cells = self.counters.cells
        if not cells[SHARED] and self.until is None:
            self.counts[:] = map(int, cells[: ITERATIONS + 1])
            self.count_locally_until = self.counters.deadline

    def count_in_shared_memory(self) -> None:
        """Bring the counters up to date, and send the next evaluation through `admit`."""
        with self.counters.thread_lock:
            # In this order, so that another thread counts nothing after the copy.
            was_local, self.count_locally_until = self.count_locally_until, 0.0
            self.shortcut_until = 0.0
            self._update_counters(bool(was_local))

    def counts_so_far(self) -> list[int]:
        """Those of the four kinds of evaluation, and of the iterations."""
        shared = self.counters.cells[: ITERATIONS + 1]
        return list(map(int, self.counts if self.count_locally_until else shared))

    def record(self, x: ArrayLike, f: float | None, gradient: Vector | None, ended: float) -> None:
        """Add to the history an evaluation that ended at the time `ended`."""
        counters, stopwatch, recorder = self.counters, self.stopwatch, self.recorder
        assert recorder is not None
        cells = counters.cells
        if (
            stopwatch
            and stopwatch.thread == get_ident()
            and ended < self.shortcut_until
            and recorder.record_ordinary(x, f, gradient, ended, self.counts)
        ):
            cells[RECORDING] += monotonic() - ended
            return
        with counters.locked() if cells[SHARED] else counters.thread_lock:
            if cells[ENDING] == PASSED_TEST:
                return
            self._update_counters(bool(self.count_locally_until))
            is_due = stopwatch and (ended > stopwatch.due or stopwatch.thread != get_ident())
            began = stopwatch.cut(ended) if stopwatch and is_due else ended
            recorder.record(x, f, gradient, began)
            if self.until is not None and self._has_reached_until():
                counters.end(TOO_MANY)  # now, in case the solver never evaluates again
            if not stopwatch:
                return
            if cells[ENDING] == PASSED_TEST:
                cells[ENDED] = stopwatch.cut(began)
                cells[ENDED_CPU] = counters.cpu_clock()
                stopwatch.finish(cells[ENDED], cells[ENDED_CPU])
                self.count_in_shared_memory()
                return
            if is_due or (now := monotonic()) > stopwatch.due:
                stopwatch.cut(began)
                is_alone = self.count_locally_until and not stopwatch.has_threads
                self.shortcut_until = stopwatch.due if is_alone and recorder.has_shortcut() else 0.0
            else:
                cells[RECORDING] += now - began

    def _has_reached_until(self) -> bool:
        return self.until is not None and sum(self.counters.cells[: HESSIANS + 1]) >= self.until

    def _update_counters(self, with_counts: bool) -> None:
        cells = self.counters.cells
        if cells[ENDING] != PASSED_TEST:  # the run's clocks stopped at that point
            cells[EVALUATING] += self.evaluating
        self.evaluating = 0.0
        if with_counts:
            _COUNTS.pack_into(cells, 0, *self.counts)

    def share(self) -> None:
        """Prepare for other processes to count evaluations too."""
        self.counters.cells[SHARED] = 1
        self.count_in_shared_memory()

    def close(self, now: float, cpu: float) -> None:
        """The solver has ended, at these readings of the run's clocks."""
        cells = self.counters.cells
        with self.counters.locked():
            self.count_in_shared_memory()
            cells[STOPS] = 0
            if self.stopwatch and cells[ENDING] != PASSED_TEST:
                self.stopwatch.finish(now, cpu)
        _REFEREES.pop(self.token, None)
        if self.server is not None:
            self.server.close()

    @cached_property
    def join_arguments(self) -> tuple[Any, ...]:
        """What a process that was not forked from this one needs to join the run."""
        self.share()
        with self.counters.clocks_stopped():
            try:
                pickled = cloudpickle.dumps(self.problem)
            except Exception:  # a fork needs none
                pickled = None
            if os.getpid() == self.owner and self.counters.descriptor is not None:
                with suppress(OSError):  # a fork needs none of this either
                    self.server = DescriptorServer(self.counters.descriptor)
                    self.address = self.server.address
        keeps_history = self.recorder is not None
        return self.token, self.address, pickled, self.rules, keeps_history, self.until, self.owner


class LimitReachedInChild(LimitReached, Exception):
    """A process pool passes an Exception on to its caller, and hangs on anything else."""


_last_joined: Referee | None = None


def join(
    token: str,
    address: str,
    pickled: bytes | None,
    rules: Rules,
    keeps_history: bool,
    until: float | None,
    owner: int,
) -> Referee:
    """The referee of a run that another process owns."""
    # A pool unpickles the problem for each task, and should load it once.
    global _last_joined
    referee = _REFEREES.get(token)
    if referee is None:
        if pickled is None:
            raise pickle.UnpicklingError("this problem cannot be sent to another process")
        problem = pickle.loads(pickled)
        try:
            counters = SharedCounters(problem.n, receive_descriptor(address))
        except (OSError, ValueError):
            raise pickle.UnpicklingError(
                "the referee cannot count evaluations in this process; use a fork or a thread"
            ) from None
        referee = Referee(
            problem,
            rules,
            counters,
            keeps_history=keeps_history,
            until=until,
            owner=owner,
            token=token,
        )
        referee.address = address
        _last_joined = referee
    return referee


def _before_fork() -> None:
    for referee in list(_REFEREES.values()):
        referee.share()


def _in_fork() -> None:
    """Only one thread comes along, and another may have held a lock."""
    for referee in list(_REFEREES.values()):
        referee.counters.thread_lock, referee.compiling = RLock(), Lock()
        referee.stopwatch, referee.tracer, referee.evaluating = None, None, 0.0


os.register_at_fork(before=_before_fork, after_in_child=_in_fork)
