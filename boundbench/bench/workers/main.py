"""The inside of a worker process: make runs and answer other requests, one after another."""

import os
import pickle
import secrets
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from dataclasses import replace
from importlib import import_module
from multiprocessing.connection import Connection
from multiprocessing.reduction import ForkingPickler, send_handle
from types import FunctionType
from typing import Any

import cloudpickle

from boundbench.bench.referee.clock import adopt_orphans
from boundbench.bench.referee.counters import GRACE_SECONDS, SharedCounters
from boundbench.bench.referee.trace import Trace
from boundbench.bench.referee.verdict import run_solver
from boundbench.bench.specs import problems_in
from boundbench.bench.workers.host import host_details
from boundbench.bench.workers.loader import IMPORT_SECONDS, Loader
from boundbench.bench.workers.messages import Call, Inspection, Job, Reply, Report, Turn
from boundbench.bench.workers.silence import flush, silenced
from boundbench.bench.workers.timed_calls import Timer
from boundbench.errors import reason_for, traceback_of
from boundbench.problem import Problem
from boundbench.run import Run, blank_run
from boundbench.solvers.octave.plugin import stop_octaves
from boundbench.solvers.plugins import Plugin
from boundbench.solvers.result import SolverFunction
from boundbench.sources.spec import CutestSpec
from boundbench.usercode.installed import is_users_module
from boundbench.usercode.library_settings import Settings
from boundbench.usercode.pickling import Pickled
from boundbench.usercode.probes import Probe, probe
from boundbench.usercode.reference import UserCode
from boundbench.usercode.session import Session


class _Server:
    def __init__(self, connection: Connection, session: Session) -> None:
        self.connection = connection
        self.name = secrets.token_hex(8)
        self.loader = Loader(session)
        self.timer = Timer(connection, self.loader)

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
                    held.enter_context(silenced())
                    reply = self.timer.take_turn(request)
                elif isinstance(request, Call):
                    reply = _call(request)
                else:
                    reply = self._inspect(request, held)
                flush()
                # What a turn has loaded is reported with the next run, which may rely on it.
                reply = reply if isinstance(request, Turn) else self._completed(reply)
            before.restore()
            self.connection.send(Report(reply, None, final=True))

    def _completed(self, reply: Reply) -> Reply:
        return replace(
            reply,
            host=host_details(),
            process=self.name,
            dependencies=self.loader.tracker.take_new(),
        )

    def _report(self, reply: Reply, seconds: float | None, **marks: bool) -> None:
        self.connection.send(Report(self._completed(reply), seconds, **marks))

    def _inspect(self, inspection: Inspection, held: ExitStack) -> Reply:
        subject = inspection.subject
        if not isinstance(subject, CutestSpec):
            self._report(Reply(), IMPORT_SECONDS, unfinished=True)
        try:
            if isinstance(subject, UserCode):
                problems = list(held.enter_context(problems_in(subject)).values())
            elif isinstance(subject, Plugin):
                # This leaves out a gradient method's loop, which takes twice as long to load.
                with subject.in_use(), self.loader.hook.importing():
                    problems = []
            else:
                loaded = self.loader.load(subject, held)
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

    def _run(self, job: Job, held: ExitStack) -> Reply:
        if job.rerun:
            held.enter_context(silenced())
        try:
            self.loader.prepare(job, held)
            problem = self.loader.problem(job.problem, held)
        except Exception as error:
            return Reply(fault=reason_for(error))

        blank = blank_run(job.problem.label, problem.n, job.solver.label, job.rules.seed)
        self._report(Reply(blank, reusable=False), IMPORT_SECONDS, unfinished=True)
        try:
            solver = self.loader.solver(job.solver, held)
        except Exception as error:
            failed = replace(blank, message=reason_for(error), traceback=traceback_of(error))
            return Reply(failed, reusable=False)

        trace = Trace() if job.is_traced else None
        run = self._run_once(job, problem, solver, blank, trace)
        if job.rerun:
            reply = Reply(run)
            self._report(reply, IMPORT_SECONDS)
            for module in job.rerun.modules:
                with suppress(Exception):
                    import_module(module)
            return reply
        awaits_timing = self.timer.admit(job, run)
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


def _call(call: Call) -> Reply:
    try:
        return Reply(value=call.function(*call.arguments))
    except Exception as error:
        return Reply(fault=reason_for(error))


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
