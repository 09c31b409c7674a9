"""The inside of a worker process: load, run, time and report, one job after another."""

import ctypes
import os
import pickle
import secrets
import signal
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

from boundbench.bench.referee.clock import adopt_orphans
from boundbench.bench.referee.counters import GRACE_SECONDS, SharedCounters
from boundbench.bench.referee.timing import with_steady_time
from boundbench.bench.referee.verdict import run_solver
from boundbench.bench.specs import ProblemSpec, in_use, is_users, problems_in, words_of
from boundbench.bench.workers.host import host_details
from boundbench.bench.workers.messages import Call, Inspection, Job, Reply, Report
from boundbench.errors import reason_for, traceback_of
from boundbench.problem import Problem
from boundbench.run import Run, blank_run
from boundbench.solvers.octave.plugin import stop_octaves
from boundbench.solvers.plugins import Plugin
from boundbench.solvers.result import SolverFunction
from boundbench.sources.spec import CutestSpec
from boundbench.stopping import Status
from boundbench.support.garbage import collector_paused
from boundbench.usercode.dependencies import DependencyTracker
from boundbench.usercode.installed import is_users_module
from boundbench.usercode.library_settings import Settings
from boundbench.usercode.pickling import Pickled
from boundbench.usercode.probes import ON_ANOTHER_HOST, Probe, check_start, probe
from boundbench.usercode.reference import UserCode
from boundbench.usercode.session import Session, SessionHook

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
        self.hook = SessionHook(session)
        sys.meta_path.insert(0, self.hook)
        self.tracker = DependencyTracker(self.hook.setter.changes)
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
                    reply = self._run(request, held)
                elif isinstance(request, Call):
                    reply = _call(request)
                else:
                    reply = self._inspect(request, held)
                _flush()
                reply = self._completed(reply)
            before.restore()
            self.connection.send(Report(reply, None, final=True))

    def _completed(self, reply: Reply) -> Reply:
        return replace(
            reply, host=host_details(), process=self.name, dependencies=self.tracker.take_new()
        )

    def _report(self, reply: Reply, seconds: float | None, **marks: bool) -> None:
        self.connection.send(Report(self._completed(reply), seconds, **marks))

    def _inspect(self, inspection: Inspection, held: ExitStack) -> Reply:
        subject = inspection.subject
        if not isinstance(subject, CutestSpec):
            self._report(Reply(), _IMPORT_SECONDS, unfinished=True)
        try:
            if isinstance(subject, UserCode):
                problems = list(held.enter_context(problems_in(subject)).values())
            else:
                loaded = self._load(subject, held)
                problems = [loaded] if isinstance(subject, Pickled) else []
        except Exception as error:
            return Reply(fault=reason_for(error))
        # A problem that hangs or crashes here goes unprobed, and its runs report the fault.
        probes = {problem.name: Probe() for problem in problems}
        self._report(Reply(probes=probes), inspection.seconds)
        for problem in problems:
            self.connection.send(Report(None, inspection.seconds))
            probes[problem.name] = probe(problem)
        return Reply(probes=probes)

    def _load(self, spec: Any, held: ExitStack) -> Any:
        # A pickle is one import. A plug-in's imports must each see the session's values at once.
        importing = self.hook.importing() if isinstance(spec, Pickled) else nullcontext()
        with importing, nullcontext() if is_users(spec) else collector_paused():
            loaded = held.enter_context(in_use(spec))
        # If a module's values could not be set for an earlier run, this raises the error again.
        with self.hook.importing():
            return loaded

    def _run(self, job: Job, held: ExitStack) -> Reply:
        if job.rerun:
            held.enter_context(_silenced())
        if job.has_users_code:
            np.seterr(**self.session.floating_point)
        try:
            if isinstance(job.problem, CutestSpec):
                self._build(job.problem)
            if job.has_users_code:
                held.enter_context(
                    self.tracker.tracking([*words_of(job.problem), *words_of(job.solver)])
                )
            problem = self._problem(job.problem, held)
        except Exception as error:
            return Reply(fault=reason_for(error))

        blank = blank_run(job.problem.label, problem.n, job.solver.label, job.rules.seed)
        self._report(Reply(blank, reusable=False), _IMPORT_SECONDS, unfinished=True)
        try:
            solver = self._load(job.solver, held)
        except Exception as error:
            failed = replace(blank, message=reason_for(error), traceback=traceback_of(error))
            return Reply(failed, reusable=False)
        if isinstance(job.solver, Plugin):
            # A module is imported once, and what it sets then must hold in each of its runs.
            self.after_import = self.after_import or Settings.now()
            self.after_import.restore()

        started = time.monotonic()
        run = self._run_once(job, problem, solver, blank)
        if job.rerun:
            reply = self._repeated_if_changed(job, run, blank, held)
            self._report(reply, _IMPORT_SECONDS)
            for module in job.rerun.modules:
                with suppress(Exception):
                    import_module(module)
            return reply
        if run.status == Status.SOLVED and time.monotonic() - started < self._longest_to_retime(
            job
        ):
            timed = self._timed(job, problem, solver, run, held)
            return Reply(timed or run, repeats_itself=timed is not None)
        return Reply(run, reusable=not isinstance(run.exception, ImportError))

    def _run_once(self, job: Job, problem: Problem, solver: SolverFunction, blank: Run) -> Run:
        """The parent gets the run's counters, to read them if it must kill this process."""
        counters = SharedCounters.blank(problem.n)
        seconds = job.rerun.seconds if job.rerun else job.rules.time_limit
        if counters.descriptor is None:
            self._report(Reply(blank), seconds + GRACE_SECONDS, unfinished=True)
        else:
            self._report(Reply(blank), None, unfinished=True, has_counters=True)
            send_handle(self.connection, counters.descriptor, os.getppid())
        until = job.rerun.until if job.rerun else None
        run = run_solver(
            problem, solver, blank.solver, job.rules, counters, seconds=seconds, until=until
        )
        return replace(run, problem=blank.problem)

    def _repeated_if_changed(self, job: Job, run: Run, blank: Run, held: ExitStack) -> Reply:
        assert job.rerun is not None
        summary = job.rerun.summary(run)
        if summary == job.rerun.expected:
            return Reply(run)
        problem, solver = self._problem(job.problem, held), self._load(job.solver, held)
        again = self._run_once(job, problem, solver, blank)
        return Reply(run, repeats_itself=job.rerun.summary(again) == summary)

    def _longest_to_retime(self, job: Job) -> float:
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
        self._report(Reply(run), allowed)

        def way(load: Callable[[], SolverFunction]) -> Callable[[], Run]:
            def again() -> Run:
                self.connection.send(Report(None, allowed))
                return run_solver(problem, load(), run.solver, job.rules, keeps_history=False)

            return again

        # First the same function, which has compiled by now. If it keeps state, a fresh copy.
        ways = [way(lambda: solver)]
        if isinstance(job.solver, Pickled):
            ways.append(way(lambda: self._load(job.solver, held)))
        with _silenced():
            return with_steady_time(run, *ways)

    def _build(self, spec: CutestSpec) -> None:
        if self.built is None or self.built[0] != spec:
            self.built = None  # free the last one first
            with collector_paused():
                self.built = spec, spec.load()

    def _problem(self, spec: ProblemSpec, held: ExitStack) -> Problem:
        if isinstance(spec, CutestSpec):
            assert self.built is not None
            return self.built[1]
        if spec.label not in self.checked:
            # A pickled problem is loaded anew each time, so this check does not change the run's.
            with _silenced():
                copy = self._load(spec, held)
                check_start(
                    copy, spec.probe, "in this worker", "when it was checked", ON_ANOTHER_HOST
                )
            self.checked.add(spec.label)
        problem: Problem = self._load(spec, held)
        if spec.probe.start and "jax" in sys.modules:
            problem.fg(problem.x0), problem.f(problem.x0)  # JAX compiles each copy on first use
        return problem


def _call(call: Call) -> Reply:
    try:
        return Reply(value=call.function(*call.arguments))
    except Exception as error:
        return Reply(fault=reason_for(error))


@contextmanager
def _silenced() -> Iterator[None]:
    """Discard all output, so that the user sees what a solver prints only once."""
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
    """Pickle by value the code that has no file here, so that a solver's process pool has it."""
    if not isinstance(value, FunctionType | type) or not is_users_module(value.__module__):
        return NotImplemented
    found: object = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    if found is value:
        return NotImplemented
    return pickle.loads, (cloudpickle.dumps(value),)


def main() -> None:
    channel, parent_pipe = map(int, sys.argv[1:])
    os.set_inheritable(channel, False)
    # When the parent ends, even by a kill, the pipe closes and the shell kills this process group.
    # A thread could not do that, since native code may hold the GIL for ever.
    # It is left as an orphan, so that a run need not look for it among this process's children.
    guard = "exec 3<&0; (read line <&3; kill -KILL 0) &"
    subprocess.run(["/bin/sh", "-c", guard], stdin=parent_pipe, check=True)
    adopt_orphans()
    connection = Connection(channel)
    search_path, session = connection.recv()
    sys.path[:] = dict.fromkeys([*search_path, *sys.path])
    ForkingPickler.reducer_override = _by_value  # type: ignore[method-assign]
    _Server(connection, session).serve()
    stop_octaves()
    os.killpg(0, signal.SIGKILL)
