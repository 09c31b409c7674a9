"""Inside a worker: which runs are timed again, and the calls of a turn. turns.py orders them."""

import math
import sys
from contextlib import ExitStack
from dataclasses import replace
from multiprocessing.connection import Connection

from boundbench.bench.referee.counters import GRACE_SECONDS
from boundbench.bench.referee.verdict import run_solver
from boundbench.bench.timing import SHORT_SECONDS, seconds_to_repeat, work_of
from boundbench.bench.workers.host import current_core, move_to_core
from boundbench.bench.workers.loader import IMPORT_SECONDS, Loader
from boundbench.bench.workers.messages import Job, Reply, Report, Turn
from boundbench.run import Run
from boundbench.stopping import Status

# A user's solver may compile itself on its first call. That call is timed again if it took less
# than `_FIRST_CALL_SECONDS`.
_FIRST_CALL_SECONDS = 20.0
# The last solver's turn has emptied the caches. So a turn repeats its call until it has lasted
# `_TURN_SECONDS`, or has made `_MOST_CALLS`.
_TURN_SECONDS, _MOST_CALLS = 0.002, 4


class Timer:
    def __init__(self, connection: Connection, loader: Loader) -> None:
        self.connection, self.loader = connection, loader
        self.called: set[str] = set()

    def admit(self, job: Job, run: Run) -> bool:
        """Take note of a run that was just made, and say whether it awaits timing by turns."""
        is_short = seconds_to_repeat(run) < self._longest_to_time(job)
        awaits_timing = is_short and run.status == Status.SOLVED
        # Tracing slows a run, so its time comes from a call without.
        awaits_timing |= job.is_traced and run.status not in (Status.TIME_LIMIT, Status.ERROR)
        if awaits_timing:
            self.called.add(job.solver.label)
            self.loader.warm.add(job.solver.label)
        return awaits_timing

    def take_turn(self, turn: Turn) -> Reply:
        job, label = turn.job, turn.job.solver.label

        def call(*, anew: bool) -> Run:
            with ExitStack() as loaded:
                self.loader.prepare(job, loaded)
                self.connection.send(Report(None, IMPORT_SECONDS))
                problem = self.loader.problem(job.problem, loaded, anew=anew)
                solver = self.loader.solver(job.solver, loaded, anew=anew)
                spare = GRACE_SECONDS if label in self.loader.warm else _FIRST_CALL_SECONDS
                self.connection.send(Report(None, job.rules.time_limit + spare))
                return run_solver(
                    problem, solver, label, job.rules, keeps_history=turn.keeps_history
                )

        move_to_core(turn.core)
        is_cold = job.has_users_code and not (
            label in self.loader.warm and self.loader.last_problem == job.problem.label
        )
        try:
            runs = [call(anew=False)]
            # What keeps state between calls may still repeat itself as a new copy.
            is_same = work_of(runs[0]) == turn.work
            anew = bool(self.loader.copies) and not is_same
            if anew or (is_cold and is_same):
                runs.clear()
            while len(runs) < _MOST_CALLS and sum(map(seconds_to_repeat, runs)) < _TURN_SECONDS:
                runs.append(call(anew=anew))
        except Exception:
            return Reply()
        self.loader.warm.add(label)
        if any(work_of(run) != turn.work for run in runs):
            return Reply(repeats_itself=runs[-1].status == Status.TIME_LIMIT)
        best = min(runs, key=lambda run: run.cpu_seconds or math.inf)
        return Reply(replace(best, x=None) if best.cpu_seconds else None, value=current_core())

    def _longest_to_time(self, job: Job) -> float:
        # JAX and PyTorch compile anew for each shape, and JAX for each copy of a function.
        always_compiles = "jax" in sys.modules or "torch._dynamo" in sys.modules
        may_compile = always_compiles or job.solver.label not in self.called
        return _FIRST_CALL_SECONDS if job.has_users_code and may_compile else SHORT_SECONDS
