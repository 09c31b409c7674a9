"""Processes that are forked from one that has done the slow imports. The tests start hundreds."""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from multiprocessing.connection import Connection
from pathlib import Path

from boundbench.bench.workers import main as worker

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.preloaded"])
# Starting a process polls the others, and an exit code can be read only once.
_POLLING = threading.Lock()


class Fork:
    """Like a `subprocess.Popen` in a session of its own. It runs a module or calls a function.

    `outputs` are the descriptors for its two streams. The numbers of `passed` end its arguments.
    """

    def __init__(self, main, words, outputs, *, cwd=None, env=None, passed=()):
        files = [Connection(os.dup(each)) for each in (*outputs, *passed)]
        given = main, list(map(str, words)), cwd or Path.cwd(), dict(env or os.environ), files
        self.process = _CONTEXT.Process(target=_run, args=given)
        with _POLLING:
            self.process.start()
        self.pid, self.kill = self.process.pid, self.process.kill
        for file in files:
            file.close()

    def poll(self):
        with _POLLING:
            return self.process.exitcode

    def wait(self, timeout=240):
        deadline = time.monotonic() + timeout
        while (code := self.poll()) is None:
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired("a fork", timeout)
            time.sleep(0.002)
        return code


def fork_worker(passed, output, environment):
    fork = Fork(worker.main, [], [output, output], env=environment, passed=passed)
    while os.getpgid(fork.pid) != fork.pid:  # until then it could not be killed as a group
        time.sleep(0.001)
    return fork


def _run(main, words, cwd, environment, files):
    os.setsid()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, stream in enumerate((sys.stdout, sys.stderr), 1):
        os.dup2(files[descriptor - 1].fileno(), descriptor)
        stream.reconfigure(write_through=True)
    sys.argv[1:] = [*words, *(str(file.fileno()) for file in files[2:])]
    if callable(main):
        main()
    else:
        sys.path.insert(0, str(cwd))
        runpy.run_module(main, run_name="__main__")
