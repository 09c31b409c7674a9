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
from multiprocessing import Pipe
from multiprocessing.connection import wait
from pathlib import Path
from typing import Self

import psutil

from boundbench.bench.contestants import ProblemPlan, SolverPlan
from boundbench.bench.job import Job, Report, Result
from boundbench.stopping import Status

_THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_MAIN = "from boundbench.bench.worker_main import main; main()"
_POLL_SECONDS = 0.1
# A worker that holds more than this between jobs is replaced, in case a solver leaks.
_MOST_IDLE_BYTES = 1 << 30


class CancelledError(Exception):
    """The work is no longer wanted."""


class Worker:
    """Runs one job at a time. `output` receives the lines that solvers print."""

    def __init__(
        self, output: Callable[[str], None], cancelled: Callable[[], bool] = lambda: False
    ) -> None:
        self.output, self.cancelled = output, cancelled
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def run(self, job: Job) -> Result:
        return self._ask(job)

    def fault_in(self, plan: ProblemPlan | SolverPlan) -> str:
        """Why `plan` cannot be loaded, or nothing."""
        return self._ask(plan).unavailable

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
        start = f"import sys; sys.path.append({str(Path(__file__).parents[2])!r}); {_MAIN}"
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", start, *map(str, passed)],
            stdin=subprocess.DEVNULL,
            stdout=printing,
            stderr=printing,
            pass_fds=passed,
            start_new_session=True,  # so that Ctrl-C reaches the parent alone
            env=os.environ | dict.fromkeys(_THREAD_SETTINGS, "1"),
        )
        channel.close()
        os.close(watched)
        os.close(printing)
        self.connection.send(sys.path)
        return self.process

    def _ask(self, request: Job | ProblemPlan | SolverPlan) -> Result:
        if self.process is not None and self.process.poll() is not None:
            self.stop()
        process = self.process or self._start()
        report, heard = Report(Result(None), None, unfinished=True), time.monotonic()
        try:
            self.connection.send(request)
            while not report.final:
                ready = wait([self.connection, self.printed], _POLL_SECONDS)
                self._relay()
                if self.cancelled():
                    raise CancelledError
                if self.connection in ready:
                    report, heard = self.connection.recv(), time.monotonic()
                elif process.poll() is not None and not self.connection.poll():
                    raise EOFError
                elif report.seconds is not None and time.monotonic() - heard > report.seconds:
                    self.stop()
                    waited = (
                        f"it was killed after {time.monotonic() - heard:.0f} s without returning"
                    )
                    return _cut_short(report, Status.TIME_LIMIT, waited)
        except (EOFError, ConnectionError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)
            return _cut_short(report, Status.CRASHED, _death(self.stop()))
        self._relay()
        with suppress(psutil.Error):
            if psutil.Process(process.pid).memory_info().rss > _MOST_IDLE_BYTES:
                self.stop()
        return report.result

    def _relay(self, *, last: bool = False) -> None:
        with suppress(BlockingIOError):
            self.unfinished_line += os.read(self.printed, 1 << 16)
        lines, _, rest = self.unfinished_line.rpartition(b"\n")
        if last or len(rest) > 1 << 16:
            lines, rest = self.unfinished_line, b""
        self.unfinished_line = rest
        if lines:
            self.output(lines.decode(errors="replace"))


def _cut_short(report: Report, status: Status, cause: str) -> Result:
    result = report.result
    if not report.unfinished:
        return result
    if result.run is None:
        return Result(None, f"while it was loading, {cause}")
    return replace(result, run=replace(result.run, status=status, message=cause))


def _death(code: int) -> str:
    if code >= 0:
        return f"the process exited with code {code}"
    hint = ", perhaps for lack of memory" if code == -signal.SIGKILL else ""
    return f"the process was ended by signal {-code} ({signal.strsignal(-code)}){hint}"
