"""The referee of one run. It admits or refuses every evaluation, in whichever process."""

from __future__ import annotations

import os
import pickle
import secrets
import threading
from contextlib import suppress
from functools import cached_property
from time import monotonic
from typing import Any, NoReturn
from weakref import WeakValueDictionary

import cloudpickle
from numpy.typing import ArrayLike

from boundbench.bench.referee.counters import (
    ENDING,
    EVALUATING,
    GRADIENTS,
    HESSIANS,
    ITERATIONS,
    OUT_OF_TIME,
    PASSED_TEST,
    PRODUCTS,
    RECORDING,
    SHARED,
    TOO_MANY,
    VALUES,
    SharedCounters,
)
from boundbench.bench.referee.history import HistoryRecorder
from boundbench.bench.referee.joining import DescriptorServer, receive_descriptor
from boundbench.problem import Problem, SecondDerivative, Vector
from boundbench.stopping import LimitReached, Rules

# The runs that are under way in this process, for a pickled copy of the problem to find its own.
_REFEREES: WeakValueDictionary[str, Referee] = WeakValueDictionary()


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
        self.recorder = (
            HistoryRecorder(problem, rules, counters, self.owner) if keeps_history else None
        )
        # Shared memory is slow from Python. Until the time `count_locally_until`, evaluations are
        # counted in `counts`, which is copied to the shared counters now and then.
        self.count_locally_until = 0.0
        self.counts = [0] * (ITERATIONS + 1)
        self.evaluating = self.writing = 0.0
        self.thread_lock = threading.Lock()
        self.compiled: set[SecondDerivative] = set()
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
            self._update_counters()
            if cells[ITERATIONS] < self.rules.max_iterations:
                # An iteration in which an evaluation was refused is not a whole one.
                cells[ITERATIONS] += not self.refusals
                return
            counters.end(TOO_MANY + ITERATIONS)
            self.count_in_shared_memory()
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
        self._update_counters()
        self.count_locally_until = 0.0

    def record(self, x: ArrayLike, f: float | None, gradient: Vector | None, ended: float) -> None:
        """Add to the history an evaluation that ended at the time `ended`."""
        assert self.recorder is not None
        cells = self.counters.cells
        if cells[SHARED]:
            with self.thread_lock, self.counters.locked():
                self._update_counters()
                self.recorder.record(x, f, gradient, ended)
            if os.getpid() != self.owner:
                return  # children work side by side, so their times do not add up
        else:
            with self.thread_lock:
                self._update_counters()
                self.recorder.record(x, f, gradient, ended)
        if self.until is not None and self._has_reached_until():
            self.counters.end(TOO_MANY)  # now, in case the solver never evaluates again
        if cells[ENDING] == PASSED_TEST:
            self.count_in_shared_memory()
        else:
            now = monotonic()
            cells[RECORDING] += now - ended + self.writing
            # That write is the referee's time too, and is counted with the next evaluation.
            self.writing = monotonic() - now

    def _has_reached_until(self) -> bool:
        return self.until is not None and sum(self.counters.cells[: HESSIANS + 1]) >= self.until

    def _update_counters(self) -> None:
        cells = self.counters.cells
        if cells[ENDING] != PASSED_TEST:  # the run's clocks stopped at that point
            cells[EVALUATING] += self.evaluating
        self.evaluating = 0.0
        if self.count_locally_until:
            counts = self.counts
            cells[VALUES], cells[GRADIENTS], cells[PRODUCTS], cells[HESSIANS] = counts[:ITERATIONS]
            cells[ITERATIONS] = counts[ITERATIONS]

    def share(self) -> None:
        """Prepare for other processes to count evaluations too."""
        self.count_in_shared_memory()
        self.counters.cells[SHARED] = 1

    def close(self) -> None:
        self.count_in_shared_memory()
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


os.register_at_fork(before=_before_fork)
