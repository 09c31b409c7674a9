"""The gate that every evaluation of one run passes, in whichever process it is made."""

from __future__ import annotations

import os
import pickle
import secrets
import threading
from functools import cached_property
from time import monotonic
from typing import Any
from weakref import WeakValueDictionary

import cloudpickle
import psutil
from numpy.typing import ArrayLike

from boundbench.bench.referee.counters import (
    ENDING,
    EVALUATING,
    GRADIENTS,
    HESSIANS,
    OUT_OF_TIME,
    PASSED_TEST,
    PRODUCTS,
    SHARED,
    TOO_MANY,
    VALUES,
    WATCHING,
    Tally,
    live_children_cpu,
)
from boundbench.bench.referee.history import Watch
from boundbench.problem import Problem, SecondDerivative, Vector
from boundbench.stopping import LimitReached, Rules

# The runs that are under way in this process, for a pickled copy of the problem to find its own.
_GATES: WeakValueDictionary[str, Gate] = WeakValueDictionary()


class Gate:
    """What all copies of one run's problem share.

    `watched` keeps a history. `until` ends the run after so many evaluations of all kinds.
    """

    def __init__(
        self,
        problem: Problem,
        rules: Rules,
        tally: Tally,
        *,
        watched: bool,
        until: float | None = None,
        owner: int | None = None,
        token: str | None = None,
    ) -> None:
        self.problem, self.rules, self.tally, self.until = problem, rules, tally, until
        self.owner = owner or os.getpid()
        self.watch = Watch(problem, rules, tally, self.owner) if watched else None
        # Shared memory is slow from Python. Up to the time `open_until`, an evaluation within the
        # limit is counted here instead, and the tally is told when the watch looks at it.
        self.open_until = 0.0
        self.counts = [0, 0, 0, 0]
        self.evaluating = self.writing = 0.0
        self.among_threads = threading.Lock()
        self.compiled: set[SecondDerivative] = set()
        self.children_cpu_before: float | None = None
        # A callback from C cannot raise, so a Ctrl-C that came in one waits here.
        self.interrupted = False
        self.refusals = 0
        self.token = token or secrets.token_hex(8)
        _GATES[self.token] = self

    def admit(self, *counts: int) -> None:
        """Add one to each of the cells `counts`, or raise if the run is over."""
        tally, cells = self.tally, self.tally.cells
        with tally.locked():
            self.shut()
            if monotonic() > tally.deadline:
                tally.end(OUT_OF_TIME)
            cut_short = self._has_reached_until()
            for count in counts:
                if cut_short or cells[count] >= self.rules.max_evaluations:
                    tally.end(TOO_MANY + count)
            if not (cells[ENDING] or self.interrupted):
                for count in counts:
                    cells[count] += 1
                self.open()
                return
        self.refusals += 1
        _, message = tally.ending(self.rules) or (None, "interrupted")
        raise (LimitReached if os.getpid() == self.owner else LimitReachedInChild)(message)

    def open(self) -> None:
        """Count in this object for a while, if no other process may be counting."""
        cells = self.tally.cells
        if not cells[SHARED] and self.until is None:
            self.counts[:] = map(int, cells[: HESSIANS + 1])
            self.open_until = self.tally.deadline

    def shut(self) -> None:
        """Bring the tally up to date, and send the next evaluation through `admit`."""
        self._write_down()
        self.open_until = 0.0

    def see(self, x: ArrayLike, f: float | None, gradient: Vector | None, ended: float) -> None:
        """Show the watch an evaluation that ended at the time `ended`."""
        assert self.watch is not None
        cells = self.tally.cells
        with self.among_threads:
            if cells[SHARED]:
                with self.tally.locked():
                    self._write_down()
                    self.watch.see(x, f, gradient, ended)
                if os.getpid() != self.owner:
                    return  # children work side by side, so their times do not add up
            else:
                self._write_down()
                self.watch.see(x, f, gradient, ended)
        if self._has_reached_until():
            self.tally.end(TOO_MANY)  # now, in case the solver never evaluates again
        if cells[ENDING] == PASSED_TEST:
            self.shut()
        else:
            now = monotonic()
            cells[WATCHING] += now - ended + self.writing
            # That write is the referee's time too, and is counted at the next look.
            self.writing = monotonic() - now

    def _has_reached_until(self) -> bool:
        return self.until is not None and sum(self.tally.cells[: HESSIANS + 1]) >= self.until

    def _write_down(self) -> None:
        cells = self.tally.cells
        cells[EVALUATING] += self.evaluating
        self.evaluating = 0.0
        if self.open_until:
            cells[VALUES], cells[GRADIENTS], cells[PRODUCTS], cells[HESSIANS] = self.counts

    def share(self) -> None:
        """From now on another process may count too."""
        cells = self.tally.cells
        self.shut()
        if os.getpid() == self.owner and not cells[SHARED]:
            cells[SHARED] = 1
            with self.tally.clocks_stopped():
                self.children_cpu_before = live_children_cpu(psutil.Process())

    def children_cpu(self) -> float:
        """What child processes that are still alive, as in a pool, have spent on this run."""
        if self.children_cpu_before is None:
            return 0.0
        return live_children_cpu(psutil.Process()) - self.children_cpu_before

    def close(self) -> None:
        self.shut()
        _GATES.pop(self.token, None)

    @cached_property
    def passport(self) -> tuple[Any, ...]:
        """What a process that was not forked from this one needs to join the run."""
        self.share()
        with self.tally.clocks_stopped():
            try:
                pickled = cloudpickle.dumps(self.problem)
            except Exception:  # a fork needs none
                pickled = None
        watched = self.watch is not None
        place = f"/proc/{self.owner}/fd/{self.tally.descriptor}"
        return self.token, place, pickled, self.rules, watched, self.until, self.owner


class LimitReachedInChild(LimitReached, Exception):
    """A process pool passes an Exception on to its caller, and hangs on anything else."""


_last_joined: Gate | None = None


def join(
    token: str,
    place: str,
    pickled: bytes | None,
    rules: Rules,
    watched: bool,
    until: float | None,
    owner: int,
) -> Gate:
    """The gate of a `passport`."""
    # A pool unpickles the problem for each task, and should load it once.
    global _last_joined
    gate = _GATES.get(token)
    if gate is None:
        if pickled is None:
            raise pickle.UnpicklingError("this problem cannot be sent to another process")
        problem = pickle.loads(pickled)
        try:
            tally = Tally(problem.n, os.open(place, os.O_RDWR))
        except (OSError, ValueError):
            raise pickle.UnpicklingError(
                "the referee cannot count evaluations in this process; use a fork or a thread"
            ) from None
        gate = Gate(problem, rules, tally, watched=watched, until=until, owner=owner, token=token)
        _last_joined = gate
    return gate


def _before_fork() -> None:
    for gate in list(_GATES.values()):
        gate.share()


os.register_at_fork(before=_before_fork)
