"""The inside of a worker process: load, run, time and report, one job after another."""

import ctypes
import os
import pickle
import secrets
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import replace
from importlib import import_module
from multiprocessing.connection import Connection
from multiprocessing.reduction import ForkingPickler, send_handle
from pathlib import Path
from types import FunctionType
from typing import Any

import cloudpickle
import numpy as np

from boundbench.bench.referee.counters import GRACE_SECONDS, Tally
from boundbench.bench.referee.timing import with_steady_time
from boundbench.bench.referee.verdict import judge
from boundbench.bench.specs import ProblemPlan, in_use, problems_in
from boundbench.bench.workers.host import origin
from boundbench.bench.workers.messages import Inspection, Job, Report, Result
from boundbench.errors import reason_for, traceback_of
from boundbench.problem import Problem
from boundbench.run import Run, blank_run
from boundbench.solvers.plugins import Plugin
from boundbench.solvers.result import SolverFunction
from boundbench.sources.spec import CutestSpec
from boundbench.stopping import Status
from boundbench.usercode.dependencies import Tracker
from boundbench.usercode.installed import is_users_module
from boundbench.usercode.library_settings import Settings
from boundbench.usercode.pickling import Packed
from boundbench.usercode.probes import ON_ANOTHER_HOST, Probe, check_start, probe
from boundbench.usercode.reference import UserCode
from boundbench.usercode.session import Follower, Session

# Importing a large library from a network disk can take this long.
_IMPORT_SECONDS = 120.0
# A solved run that took less than this is timed again.
_SHORT_SECONDS = 1.0
# A user's solver may compile itself on its first call, so that one is timed again up to this.
_FIRST_CALL_SECONDS = 20.0

_LIBC = ctypes.CDLL(None)


class _Server:
    def __init__(self, connection: Connection, session: Session) -> None:
        self.connection, self.session = connection, session
        self.name = secrets.token_hex(8)
        self.follower = Follower(session)
        sys.meta_path.insert(0, self.follower)
        self.tracker = Tracker(self.follower.leveller.changes)
        self.built: tuple[CutestSpec, Problem] | None = None
        self.checked: set[str] = set()
        self.called: set[object] = set()
        self.after_import: Settings | None = None

    def serve(self) -> None:
        while True:
            try:
                request = self.connection.recv()
            except EOFError:
                return
            before = Settings.now()
            with ExitStack() as held:
                if isinstance(request, Job):
                    result = self._run(request, held)
                else:
                    result = self._inspect(request, held)
                _flush()
                result = self._signed(result)
            before.restore()
            self.connection.send(Report(result, None, final=True))

    def _signed(self, result: Result) -> Result:
        return replace(result, origin=origin(), process=self.name, loaded=self.tracker.news())

    def _report(self, result: Result, seconds: float | None, **marks: bool) -> None:
        self.connection.send(Report(self._signed(result), seconds, **marks))

    def _inspect(self, inspection: Inspection, held: ExitStack) -> Result:
        subject = inspection.subject
        if not isinstance(subject, CutestSpec):
            self._report(Result(), _IMPORT_SECONDS, unfinished=True)
        try:
            if isinstance(subject, UserCode):
                problems = list(held.enter_context(problems_in(subject)).values())
            else:
                loaded = self._load(subject, held)
                problems = [loaded] if isinstance(subject, Packed) else []
        except Exception as error:
            return Result(fault=reason_for(error))
        # A problem that hangs or crashes here goes unprobed, and its runs report the fault.
        probes = {problem.name: Probe() for problem in problems}
        self._report(Result(probes=probes), inspection.seconds)
        for problem in problems:
            self.connection.send(Report(None, inspection.seconds))
            probes[problem.name] = probe(problem)
        return Result(probes=probes)

    def _load(self, plan: Any, held: ExitStack) -> Any:
        # A plug-in's own imports must each see the session's values, so they are not held back.
        with self.follower.importing() if isinstance(plan, Packed) else nullcontext():
            loaded = held.enter_context(in_use(plan))
        # A module that could not be brought level for an earlier run fails this one too.
        with self.follower.importing():
            return loaded

    def _run(self, job: Job, held: ExitStack) -> Result:
        if job.trial:
            held.enter_context(_silenced())
        if job.has_users_code:
            np.seterr(**self.session.floating_point)
        try:
            if isinstance(job.problem, CutestSpec):
                self._build(job.problem)
            if job.has_users_code:
                held.enter_context(self.tracker.tracking())
            problem = self._problem(job.problem, held)
        except Exception as error:
            return Result(fault=reason_for(error))

        blank = blank_run(job.problem.label, problem.n, job.solver.label)
        blank = replace(blank, repeat=job.rules.seed)
        self._report(Result(blank, reusable=False), _IMPORT_SECONDS, unfinished=True)
        try:
            solver = self._load(job.solver, held)
        except Exception as error:
            failed = replace(blank, message=reason_for(error), traceback=traceback_of(error))
            return Result(failed, reusable=False)
        if isinstance(job.solver, Plugin):
            # A module is imported once, and what it sets then must hold in each of its runs.
            self.after_import = self.after_import or Settings.now()
            self.after_import.restore()

        started = time.monotonic()
        run = self._judge(job, problem, solver, blank)
        if job.trial:
            result = self._tried_twice(job, run, blank, held)
            self._report(result, _IMPORT_SECONDS)
            for module in job.trial.modules:
                with suppress(Exception):
                    import_module(module)
            return result
        if run.status == Status.SOLVED and time.monotonic() - started < self._short(job):
            timed = self._timed(job, problem, solver, run, held)
            return Result(timed or run, repeats_itself=timed is not None)
        return Result(run, reusable=not isinstance(run.exception, ImportError))

    def _judge(self, job: Job, problem: Problem, solver: SolverFunction, blank: Run) -> Run:
        """One run, whose tally the parent reads if it must kill this process."""
        tally = Tally.blank(problem.n)
        seconds = job.trial.seconds if job.trial else job.rules.time_limit
        if tally.descriptor is None:
            self._report(Result(blank), seconds + GRACE_SECONDS, unfinished=True)
        else:
            self._report(Result(blank), None, unfinished=True, has_tally=True)
            send_handle(self.connection, tally.descriptor, os.getppid())
        until = job.trial.until if job.trial else None
        run = judge(problem, solver, blank.solver, job.rules, tally, seconds=seconds, until=until)
        return replace(run, problem=blank.problem)

    def _tried_twice(self, job: Job, run: Run, blank: Run, held: ExitStack) -> Result:
        assert job.trial is not None
        outcome = job.trial.outcome(run)
        if outcome == job.trial.expected:
            return Result(run)
        problem, solver = self._problem(job.problem, held), self._load(job.solver, held)
        again = self._judge(job, problem, solver, blank)
        return Result(run, repeats_itself=job.trial.outcome(again) == outcome)

    def _short(self, job: Job) -> float:
        """The longest run that is worth timing again."""
        if not job.has_users_code:
            return _SHORT_SECONDS
        # JAX and PyTorch compile anew for each shape, and JAX for each copy of a function.
        always_compiles = "jax" in sys.modules or "torch._dynamo" in sys.modules
        first_call = job.solver.label not in self.called
        self.called.add(job.solver.label)
        return _FIRST_CALL_SECONDS if first_call or always_compiles else _SHORT_SECONDS

    def _timed(
        self, job: Job, problem: Problem, solver: SolverFunction, run: Run, held: ExitStack
    ) -> Run | None:
        allowed = job.rules.time_limit + GRACE_SECONDS
        self._report(Result(run), allowed)

        def way(load: Callable[[], SolverFunction]) -> Callable[[], Run]:
            def again() -> Run:
                self.connection.send(Report(None, allowed))
                return judge(problem, load(), run.solver, job.rules, watched=False)

            return again

        # The same function has done its compiling. One that remembers its last call needs a copy.
        ways = [way(lambda: solver)]
        if isinstance(job.solver, Packed):
            ways.append(way(lambda: self._load(job.solver, held)))
        with _silenced():
            return with_steady_time(run, *ways)

    def _build(self, recipe: CutestSpec) -> None:
        if self.built is None or self.built[0] != recipe:
            self.built = None  # free the last one first
            self.built = recipe, recipe.load()

    def _problem(self, plan: ProblemPlan, held: ExitStack) -> Problem:
        if isinstance(plan, CutestSpec):
            assert self.built is not None
            return self.built[1]
        if plan.label not in self.checked:
            # On a copy of its own, if it has copies, so that the run finds it in its first state.
            with _silenced():
                copy = self._load(plan, held)
                check_start(
                    copy, plan.probe, "in this worker", "when it was checked", ON_ANOTHER_HOST
                )
            self.checked.add(plan.label)
        problem: Problem = self._load(plan, held)
        if plan.probe.start and "jax" in sys.modules:
            problem.fg(problem.x0), problem.f(problem.x0)  # JAX compiles each copy on first use
        return problem


@contextmanager
def _silenced() -> Iterator[None]:
    """The user sees what a solver prints once, however often its run is repeated."""
    _flush()
    kept = os.dup(1)
    with Path(os.devnull).open("wb") as nowhere:
        for stream in (1, 2):
            os.dup2(nowhere.fileno(), stream)
    try:
        yield
    finally:
        _flush()
        for stream in (1, 2):
            os.dup2(kept, stream)
        os.close(kept)


def _flush() -> None:
    """Python's streams are unbuffered here. C's are not."""
    _LIBC.fflush(None)


def _by_value(_: object, value: object) -> Any:
    """Code that came here by value goes on so to a solver's process pool, which has no file."""
    if not isinstance(value, FunctionType | type) or not is_users_module(value.__module__):
        return NotImplemented
    found: object = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    if found is value:
        return NotImplemented
    return pickle.loads, (cloudpickle.dumps(value),)


def main() -> None:
    channel, lifeline = map(int, sys.argv[1:])
    os.set_inheritable(channel, False)
    # When the parent goes, however it goes, its end of the lifeline closes and the shell kills
    # this process group. A thread could not: native code may hold the GIL for ever.
    guard = subprocess.Popen(["/bin/sh", "-c", "read line; kill -KILL 0"], stdin=lifeline)
    connection = Connection(channel)
    search_path, session = connection.recv()
    sys.path[:] = dict.fromkeys([*search_path, *sys.path])
    ForkingPickler.reducer_override = _by_value  # type: ignore[method-assign]
    _Server(connection, session).serve()
    guard.wait()
