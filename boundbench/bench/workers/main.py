"""The inside of a worker process: load, run, time and report, one job after another."""

import ctypes
import math
import os
import pickle
import secrets
import signal
import subprocess
import sys
from collections.abc import Iterator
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
from boundbench.bench.referee.trace import Trace
from boundbench.bench.referee.verdict import run_solver
from boundbench.bench.specs import (
    ProblemSpec,
    SolverSpec,
    in_use,
    is_users,
    problems_in,
    words_of,
)
from boundbench.bench.timing import SHORT_SECONDS, seconds_to_repeat, work_of
from boundbench.bench.workers.host import current_core, host_details, move_to_core
from boundbench.bench.workers.messages import Call, Inspection, Job, Reply, Report, Turn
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
# A user's solver may compile itself on its first call, so that one is timed again up to this.
_FIRST_CALL_SECONDS = 20.0
# The last solver's turn has emptied the caches, so a turn has more calls until it is this long.
_TURN_SECONDS, _MOST_CALLS = 0.002, 4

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
        self.called: set[str] = set()
        # The last problem, the solvers that have run on it, and the last copy of each pickle.
        # They have compiled themselves, as a new copy might have to again.
        self.last_problem = ""
        self.warm: set[str] = set()
        self.copies: dict[tuple[str, str], Any] = {}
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
                elif isinstance(request, Turn):
                    held.enter_context(_silenced())
                    reply = self._take_turn(request)
                elif isinstance(request, Call):
                    reply = _call(request)
                else:
                    reply = self._inspect(request, held)
                _flush()
                # What a turn has loaded is reported with the next run, which may rely on it.
                reply = reply if isinstance(request, Turn) else self._completed(reply)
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
            elif isinstance(subject, Plugin):
                # Without the loop of a gradient method, which takes twice as long to load.
                with subject.in_use(), self.hook.importing():
                    problems = []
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

    def _load(self, spec: Any, held: ExitStack, *, anew: bool = True) -> Any:
        key = (spec.label, spec.identity) if isinstance(spec, Pickled) else None
        if key in self.copies and not anew:
            return self.copies[key]
        # A pickle is one import. A plug-in's imports must each see the session's values at once.
        importing = self.hook.importing() if isinstance(spec, Pickled) else nullcontext()
        with importing, nullcontext() if is_users(spec) else collector_paused():
            loaded = held.enter_context(in_use(spec))
        # If a module's values could not be set for an earlier run, this raises the error again.
        with self.hook.importing():
            if key:
                self.copies[key] = loaded
            return loaded

    def _run(self, job: Job, held: ExitStack) -> Reply:
        if job.rerun:
            held.enter_context(_silenced())
        try:
            self._prepare(job, held)
            problem = self._problem(job.problem, held)
        except Exception as error:
            return Reply(fault=reason_for(error))

        blank = blank_run(job.problem.label, problem.n, job.solver.label, job.rules.seed)
        self._report(Reply(blank, reusable=False), _IMPORT_SECONDS, unfinished=True)
        try:
            solver = self._solver(job.solver, held)
        except Exception as error:
            failed = replace(blank, message=reason_for(error), traceback=traceback_of(error))
            return Reply(failed, reusable=False)

        trace = Trace() if job.is_traced else None
        run = self._run_once(job, problem, solver, blank, trace)
        if job.rerun:
            reply = Reply(run)
            self._report(reply, _IMPORT_SECONDS)
            for module in job.rerun.modules:
                with suppress(Exception):
                    import_module(module)
            return reply
        is_short = seconds_to_repeat(run) < self._longest_to_time(job)
        awaits_timing = is_short and run.status == Status.SOLVED
        # Tracing slows a run, so its time comes from a call without.
        awaits_timing |= job.is_traced and run.status not in (Status.TIME_LIMIT, Status.ERROR)
        if awaits_timing:
            self.called.add(job.solver.label)
            self.warm.add(job.solver.label)
        reusable = not isinstance(run.exception, ImportError)
        return Reply(run, reusable=reusable, awaits_timing=awaits_timing, trace=trace)

    def _run_once(
        self, job: Job, problem: Problem, solver: SolverFunction, blank: Run, trace: Trace | None
    ) -> Run:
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
            problem,
            solver,
            blank.solver,
            job.rules,
            counters,
            seconds=seconds,
            until=until,
            trace=trace,
        )
        return replace(run, problem=blank.problem)

    def _longest_to_time(self, job: Job) -> float:
        # JAX and PyTorch compile anew for each shape, and JAX for each copy of a function.
        always_compiles = "jax" in sys.modules or "torch._dynamo" in sys.modules
        may_compile = always_compiles or job.solver.label not in self.called
        return _FIRST_CALL_SECONDS if job.has_users_code and may_compile else SHORT_SECONDS

    def _take_turn(self, turn: Turn) -> Reply:
        job, label = turn.job, turn.job.solver.label

        def call(*, anew: bool) -> Run:
            with ExitStack() as loaded:
                self._prepare(job, loaded)
                self.connection.send(Report(None, _IMPORT_SECONDS))
                problem = self._problem(job.problem, loaded, anew=anew)
                solver = self._solver(job.solver, loaded, anew=anew)
                spare = GRACE_SECONDS if label in self.warm else _FIRST_CALL_SECONDS
                self.connection.send(Report(None, job.rules.time_limit + spare))
                return run_solver(
                    problem, solver, label, job.rules, keeps_history=turn.keeps_history
                )

        move_to_core(turn.core)
        is_cold = job.has_users_code and not (
            label in self.warm and self.last_problem == job.problem.label
        )
        try:
            runs = [call(anew=False)]
            # What keeps state between calls may still repeat itself as a new copy.
            is_same = work_of(runs[0]) == turn.work
            anew = bool(self.copies) and not is_same
            if anew or (is_cold and is_same):
                runs.clear()
            while len(runs) < _MOST_CALLS and sum(map(seconds_to_repeat, runs)) < _TURN_SECONDS:
                runs.append(call(anew=anew))
        except Exception:
            return Reply()
        self.warm.add(label)
        if any(work_of(run) != turn.work for run in runs):
            return Reply(repeats_itself=runs[-1].status == Status.TIME_LIMIT)
        best = min(runs, key=lambda run: run.cpu_seconds or math.inf)
        return Reply(replace(best, x=None) if best.cpu_seconds else None, value=current_core())

    def _prepare(self, job: Job, held: ExitStack) -> None:
        if job.problem.label != self.last_problem:
            self.last_problem, self.warm, self.copies = job.problem.label, set(), {}
        if job.has_users_code:
            np.seterr(**self.session.floating_point)
        if isinstance(job.problem, CutestSpec):
            self._build(job.problem)
        if job.has_users_code:
            words = [*words_of(job.problem), *words_of(job.solver)]
            held.enter_context(self.tracker.tracking(words))

    def _solver(self, spec: SolverSpec, held: ExitStack, *, anew: bool = True) -> SolverFunction:
        solver: SolverFunction = self._load(spec, held, anew=anew)
        if isinstance(spec, Plugin):
            # A module is imported once, and what it sets then must hold in each of its runs.
            self.after_import = self.after_import or Settings.now()
            self.after_import.restore()
        return solver

    def _build(self, spec: CutestSpec) -> None:
        if self.built is None or self.built[0] != spec:
            self.built = None  # free the last one first
            with collector_paused():
                self.built = spec, spec.load()

    def _problem(self, spec: ProblemSpec, held: ExitStack, *, anew: bool = True) -> Problem:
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
        problem: Problem = self._load(spec, held, anew=anew)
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
