"""A worker as its parent sees it: start a process, send it a request, and kill it if need be.

A standard pool would not do. This one needs no `if __name__ == "__main__"` in the user's script,
kills a solver's own child processes with it, and outlives no parent, even one that was killed.
"""

import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from multiprocessing.reduction import recv_handle
from pathlib import Path
from typing import Self

import psutil

from boundbench.bench.referee.clock import cpu_clock_of
from boundbench.bench.referee.counters import SharedCounters
from boundbench.bench.referee.verdict import completed
from boundbench.bench.workers.messages import (
    Call,
    Job,
    Reply,
    Report,
    Request,
    Turns,
    process_for,
)
from boundbench.bench.workers.turns import time_by_turns
from boundbench.errors import cause_of_exit
from boundbench.stopping import Status
from boundbench.usercode.library_settings import worker_environment
from boundbench.usercode.session import Session

# The collector would only slow the imports.
_MAIN = (
    "import gc; gc.disable(); from boundbench.bench.workers.main import main;"
    " gc.freeze(); gc.enable(); main()"
)
_POLL_SECONDS = 0.1
# A worker that holds more than `_MOST_IDLE_BYTES` between jobs is replaced, in case a solver leaks.
_MOST_IDLE_BYTES = 1 << 30
_MOST_IDLE_BYTES_IN_ALL = 1 << 31


class CancelledError(Exception):
    """The work is no longer wanted."""


class Worker:
    """Serves one request at a time. It keeps a separate process for each plug-in.

    `output` receives the lines that solvers print.
    """

    def __init__(
        self,
        session: Session,
        output: Callable[[str], None],
        cancelled: Callable[[], bool] = lambda: False,
    ) -> None:
        self.new_process = partial(_Process, session, output, cancelled)
        # The one that was used longest ago comes first.
        self.processes: dict[str, _Process] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes.values():
            process.stop()

    def ask(self, request: Request | Turns) -> Reply:
        if isinstance(request, Turns):
            return time_by_turns(request, self.ask) if request.is_due else Reply()
        name = process_for(request)
        process = self.processes.pop(name) if name in self.processes else self.new_process()
        self.processes[name] = process
        reply = process.ask(request)
        held = 0
        for each in reversed(self.processes.values()):
            size = each.memory()
            held += size
            if size > _MOST_IDLE_BYTES or held > _MOST_IDLE_BYTES_IN_ALL:
                each.stop()
                held -= size
        return reply


class _Process:
    def __init__(
        self, session: Session, output: Callable[[str], None], cancelled: Callable[[], bool]
    ) -> None:
        self.session, self.output, self.cancelled = session, output, cancelled
        self.process: subprocess.Popen[bytes] | None = None
        self.is_idle = True

    def memory(self) -> int:
        with suppress(psutil.Error, OSError):
            if self.process is not None:
                return int(psutil.Process(self.process.pid).memory_info().rss)
        return 0

    def stop(self) -> int:
        """Kill the process and all that it started, and return its exit code.

        An idle one may first end by itself, and so wait for a program that it keeps running.
        """
        process, self.process = self.process, None
        if process is None:
            return 0
        if self.is_idle:
            self.connection.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        code = process.wait()
        self._relay(last=True)
        self.connection.close()
        os.close(self.parent_pipe)
        os.close(self.printed)
        return code

    def _start(self) -> subprocess.Popen[bytes]:
        self.connection, channel = Pipe()
        read_end, self.parent_pipe = os.pipe()
        self.printed, printing = os.pipe()
        os.set_blocking(self.printed, False)
        self.unfinished_line = b""
        self.process = launch((channel.fileno(), read_end), printing, worker_environment())
        channel.close()
        os.close(read_end)
        os.close(printing)
        self.connection.send((sys.path, self.session))
        return self.process

    def ask(self, request: Request) -> Reply:
        if self.process is not None and self.process.poll() is not None:
            self.stop()
        stage, self.is_idle = _Stage(), False
        try:
            process = self.process or self._start()
            self.connection.send(request)
            while not stage.report.final:
                ready = wait([self.connection, self.printed], _POLL_SECONDS)
                self._relay()
                if self.cancelled():
                    raise CancelledError
                if self.connection in ready:
                    stage.receive(self.connection)
                elif process.poll() is not None and not self.connection.poll():
                    raise EOFError
                elif stage.is_overdue():
                    cpu, now = cpu_clock_of(process.pid), time.monotonic()
                    self.stop()
                    waited = (
                        f"it was killed after {now - stage.received_at:.0f} s without returning"
                    )
                    return stage.cut_short(request, Status.TIME_LIMIT, waited, cpu, now)
        except (EOFError, ConnectionError):
            now = time.monotonic()
            with suppress(subprocess.TimeoutExpired):
                if self.process is not None:
                    self.process.wait(1)
            return stage.cut_short(
                request, Status.CRASHED, cause_of_exit(self.stop()), math.nan, now
            )
        self._relay()
        self.is_idle = True
        return stage.reply

    def _relay(self, *, last: bool = False) -> None:
        with suppress(BlockingIOError):
            self.unfinished_line += os.read(self.printed, 1 << 16)
        lines, _, rest = self.unfinished_line.rpartition(b"\n")
        if last or len(rest) > 1 << 16:
            lines, rest = self.unfinished_line, b""
        self.unfinished_line = rest
        if lines:
            self.output(lines.decode(errors="replace"))


def launch(
    passed: tuple[int, int], output: int, environment: dict[str, str]
) -> subprocess.Popen[bytes]:
    """Start a worker with the descriptors `passed`. It prints to the descriptor `output`."""
    # -P: a file in the working directory must not hide a module that the worker needs.
    start = f"import sys; sys.path.append({str(Path(__file__).parents[3])!r}); {_MAIN}"
    return subprocess.Popen(
        [sys.executable, "-P", "-u", "-c", start, *map(str, passed)],
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        pass_fds=passed,
        start_new_session=True,  # so that Ctrl-C reaches the parent alone
        env=environment,
    )


class _Stage:
    """What a worker last said that it was doing."""

    def __init__(self) -> None:
        self.report, self.received_at = Report(None, None, unfinished=True), time.monotonic()
        self.reply = Reply()
        self.counters: SharedCounters | None = None

    def receive(self, connection: Connection) -> None:
        report: Report = connection.recv()
        self.report, self.received_at, self.counters = report, time.monotonic(), None
        if report.reply is not None:
            found = self.reply.dependencies | report.reply.dependencies
            self.reply = replace(report.reply, dependencies=found)
        if report.has_counters and self.reply.run is not None:
            self.counters = SharedCounters(self.reply.run.n or 0, recv_handle(connection))

    def is_overdue(self) -> bool:
        if self.counters is not None:
            return self.counters.is_overdue()
        seconds = self.report.seconds
        return seconds is not None and time.monotonic() - self.received_at > seconds

    def cut_short(
        self, request: Request, status: Status, cause: str, cpu: float, now: float
    ) -> Reply:
        if not self.report.unfinished:
            return self.reply
        if self.reply.run is None:
            return replace(
                self.reply,
                fault=cause if isinstance(request, Call) else f"while it was loading, {cause}",
            )
        run = replace(self.reply.run, status=status, message=cause)
        if self.counters is not None and self.counters.has_started() and isinstance(request, Job):
            run = completed(run, self.counters, request.rules, cpu, now)
        return replace(self.reply, run=run)
