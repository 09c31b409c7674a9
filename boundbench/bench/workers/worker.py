"""A worker process, seen from outside: start it, give it a job, and kill it if need be.

A standard pool would not do. This one needs no `if __name__ == "__main__"` in the user's script,
kills a solver's own child processes with it, and outlives no parent, even one that was killed.
"""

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

from boundbench.bench.referee.counters import Tally, live_children_cpu
from boundbench.bench.workers.messages import Job, Report, Request, Result, process_for
from boundbench.stopping import Status
from boundbench.usercode.library_settings import worker_environment
from boundbench.usercode.session import Session

_MAIN = "from boundbench.bench.workers.main import main; main()"
_POLL_SECONDS = 0.1
# A worker that holds more than this between jobs is replaced, in case a solver leaks.
_MOST_IDLE_BYTES = 1 << 30
_MOST_IDLE_BYTES_IN_ALL = 1 << 31


class CancelledError(Exception):
    """The work is no longer wanted."""


class Crew:
    """Does one thing at a time, in the worker process that it belongs in.

    `output` receives the lines that solvers print.
    """

    def __init__(
        self,
        session: Session,
        output: Callable[[str], None],
        cancelled: Callable[[], bool] = lambda: False,
    ) -> None:
        self.new_worker = partial(_Worker, session, output, cancelled)
        # From the one that was used longest ago.
        self.workers: dict[str, _Worker] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self.workers.values():
            worker.stop()

    def ask(self, request: Request) -> Result:
        name = process_for(request)
        worker = self.workers.pop(name) if name in self.workers else self.new_worker()
        self.workers[name] = worker
        result = worker.ask(request)
        held = 0
        for each in reversed(self.workers.values()):
            size = each.memory()
            held += size
            if size > _MOST_IDLE_BYTES or held > _MOST_IDLE_BYTES_IN_ALL:
                each.stop()
                held -= size
        return result


class _Worker:
    def __init__(
        self, session: Session, output: Callable[[str], None], cancelled: Callable[[], bool]
    ) -> None:
        self.session, self.output, self.cancelled = session, output, cancelled
        self.process: subprocess.Popen[bytes] | None = None

    def memory(self) -> int:
        with suppress(psutil.Error):
            if self.process is not None:
                return int(psutil.Process(self.process.pid).memory_info().rss)
        return 0

    def stop(self) -> int:
        """Kill the process and all that it started, and return its exit code."""
        process, self.process = self.process, None
        if process is None:
            return 0
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        code = process.wait()
        self._relay(last=True)
        self.connection.close()
        os.close(self.lifeline)
        os.close(self.printed)
        return code

    def _start(self) -> subprocess.Popen[bytes]:
        self.connection, channel = Pipe()
        watched, self.lifeline = os.pipe()
        self.printed, printing = os.pipe()
        os.set_blocking(self.printed, False)
        self.unfinished_line = b""
        passed = channel.fileno(), watched
        # -P: a file in the working directory must not hide a module that the worker needs.
        start = f"import sys; sys.path.append({str(Path(__file__).parents[3])!r}); {_MAIN}"
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", start, *map(str, passed)],
            stdin=subprocess.DEVNULL,
            stdout=printing,
            stderr=printing,
            pass_fds=passed,
            start_new_session=True,  # so that Ctrl-C reaches the parent alone
            env=worker_environment(),
        )
        channel.close()
        os.close(watched)
        os.close(printing)
        self.connection.send((sys.path, self.session))
        return self.process

    def ask(self, request: Request) -> Result:
        if self.process is not None and self.process.poll() is not None:
            self.stop()
        stage = _Stage()
        try:
            process = self.process or self._start()
            self.connection.send(request)
            while not stage.report.final:
                ready = wait([self.connection, self.printed], _POLL_SECONDS)
                self._relay()
                if self.cancelled():
                    raise CancelledError
                if self.connection in ready:
                    stage.hear(self.connection)
                elif process.poll() is not None and not self.connection.poll():
                    raise EOFError
                elif stage.is_overdue():
                    cpu, now = _cpu_clock_of(process.pid), time.monotonic()
                    self.stop()
                    waited = f"it was killed after {now - stage.heard:.0f} s without returning"
                    return stage.cut_short(request, Status.TIME_LIMIT, waited, cpu, now)
        except (EOFError, ConnectionError):
            now = time.monotonic()
            with suppress(subprocess.TimeoutExpired):
                if self.process is not None:
                    self.process.wait(1)
            return stage.cut_short(request, Status.CRASHED, _death(self.stop()), None, now)
        self._relay()
        return stage.result

    def _relay(self, *, last: bool = False) -> None:
        with suppress(BlockingIOError):
            self.unfinished_line += os.read(self.printed, 1 << 16)
        lines, _, rest = self.unfinished_line.rpartition(b"\n")
        if last or len(rest) > 1 << 16:
            lines, rest = self.unfinished_line, b""
        self.unfinished_line = rest
        if lines:
            self.output(lines.decode(errors="replace"))


class _Stage:
    """What a worker last said that it was doing."""

    def __init__(self) -> None:
        self.report, self.heard = Report(None, None, unfinished=True), time.monotonic()
        self.result = Result()
        self.tally: Tally | None = None

    def hear(self, connection: Connection) -> None:
        report: Report = connection.recv()
        self.report, self.heard, self.tally = report, time.monotonic(), None
        if report.result is not None:
            self.result = replace(report.result, loaded=self.result.loaded | report.result.loaded)
        if report.has_tally and self.result.run is not None:
            self.tally = Tally(self.result.run.n or 0, recv_handle(connection))

    def is_overdue(self) -> bool:
        if self.tally is not None:
            return self.tally.is_overdue()
        seconds = self.report.seconds
        return seconds is not None and time.monotonic() - self.heard > seconds

    def cut_short(
        self, request: Request, status: Status, cause: str, cpu: float | None, now: float
    ) -> Result:
        if not self.report.unfinished:
            return self.result
        if self.result.run is None:
            return replace(self.result, fault=f"while it was loading, {cause}")
        run = replace(self.result.run, status=status, message=cause)
        if self.tally is not None and self.tally.has_started() and isinstance(request, Job):
            status, cause = self.tally.ending(request.rules) or (status, cause)
            run = self.tally.fill_in(replace(run, status=status, message=cause), cpu, now)
        return replace(self.result, run=run)


def _cpu_clock_of(pid: int) -> float | None:
    try:
        process = psutil.Process(pid)
        return float(sum(process.cpu_times()[:4]) + live_children_cpu(process))
    except psutil.Error:
        return None


def _death(code: int) -> str:
    if code >= 0:
        return f"the process exited with code {code}"
    hint = ", perhaps for lack of memory" if code == -signal.SIGKILL else ""
    return f"the process was ended by signal {-code} ({signal.strsignal(-code)}){hint}"
