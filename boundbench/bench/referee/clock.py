"""The CPU time of a process together with all the processes that it has started."""

import ctypes
import math
import os
import resource
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

_LIBC = ctypes.CDLL(None)
# The option of Linux's prctl that makes a process the parent of its orphaned descendants.
_SET_CHILD_SUBREAPER = 36

# The CPU time that `cpu_clock` itself has spent on looking for descendants.
_looking = 0.0


def cpu_clock() -> float:
    """The seconds of this process and its descendants, living or not. NaN if they are not known."""
    global _looking
    finished = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = time.process_time() - _looking + finished.ru_utime + finished.ru_stime
    if _may_have_children():
        began = time.thread_time()
        seconds += cpu_clock_of(os.getpid(), with_own=False)
        _looking += time.thread_time() - began
    return seconds


def thread_clock() -> float:
    """The part of `cpu_clock` that this thread has used."""
    return time.thread_time() - _looking


def cpu_clock_of(pid: int, *, with_own: bool = True) -> float:
    """The same clock, read from outside the process."""
    try:
        return sum(map(_seconds_of, [pid] * with_own + _descendants(pid)))
    except (psutil.Error, OSError):
        return math.nan


def adopt_orphans() -> None:
    """Keep a program as a descendant after its launcher has exited, where the system allows."""
    if hasattr(_LIBC, "prctl"):
        _LIBC.prctl(_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def _may_have_children() -> bool:
    """This takes a microsecond, where listing the processes takes far longer."""
    if hasattr(os, "waitid"):
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return False
    return True


def _descendants(pid: int) -> list[int]:
    # Most Linux kernels list a thread's children, where psutil reads every process on the machine.
    with suppress(OSError):
        found = [pid]
        for parent in found:
            for thread in Path(f"/proc/{parent}/task").iterdir():
                found += map(int, (thread / "children").read_bytes().split())
        return found[1:]
    return [child.pid for child in psutil.Process(pid).children(recursive=True)]


def _seconds_of(pid: int) -> float:
    """Its own time and that of its finished children."""
    try:
        times = psutil.Process(pid).cpu_times()
        own = _psutil_unit() * (times.user + times.system)
        # On Linux that comes in steps of 10 ms, and would make a short run look free.
        clock = ctypes.c_int()
        if hasattr(_LIBC, "clock_getcpuclockid"):
            is_found = _LIBC.clock_getcpuclockid(pid, ctypes.byref(clock)) == 0
            own = time.clock_gettime(clock.value) if is_found else own
    except (psutil.NoSuchProcess, OSError):
        return 0.0  # it has just ended, and its time passes to its parent
    return float(own + times.children_user + times.children_system)


@cache
def _psutil_unit() -> float:
    """The seconds in one of psutil's. Under Rosetta, psutil 7.2 takes 42 seconds for one.

    This has been tested only with a simulated psutil.
    """
    times = psutil.Process().cpu_times()
    reported, true = float(times.user + times.system), time.process_time()
    return true / reported if 0 < 10 * reported < true else 1.0
