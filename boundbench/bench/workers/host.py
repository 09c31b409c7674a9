"""The machine that a process runs on: its hardware, its package versions and its cores."""

import math
import os
import platform
import socket
import subprocess
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import psutil

from boundbench.solvers.octave.plugin import octave_environment

# A report shows only those that its runs used.
_PACKAGES = (
    *("boundbench", "numpy", "scipy", "numba", "optiprofiler", "pycutest"),
    *("ipyopt", "rol-python", "alpaqa", "nlopt"),
)
_SYSCTL = "/usr/sbin/sysctl"
_QUOTA_FILES = (
    ("sys/fs/cgroup", ["cpu.max"]),
    ("sys/fs/cgroup/cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]),
)


def host_details() -> dict[str, Any]:
    return {"host": socket.gethostname(), "environment": _environment() | octave_environment()}


@cache
def _environment() -> dict[str, str]:
    environment = {
        "CPU": _processor(),
        "cores": str(usable_cores()),
        "memory": f"{os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / 2**30:.0f} GiB",
        "system": f"{platform.system()} {platform.machine()}",
        "Python": platform.python_version(),
    }
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            environment[package] = version(package)
    return environment


def usable_cores() -> int:
    """Physical cores: two runs on one core would slow each other, and spoil the CPU times."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    physical = _physical_cores() or allowed or 1
    return max(1, int(min(allowed or 1, physical, cpu_quota())))


def current_core() -> int | None:
    """None where the system does not say."""
    with suppress(AttributeError, psutil.Error, OSError):
        return int(psutil.Process().cpu_num())
    return None


def move_to_core(core: int | None) -> None:
    """Two cores may differ in speed. The process is left free, as what it starts must be."""
    if core is not None and hasattr(os, "sched_setaffinity"):
        allowed = os.sched_getaffinity(0)
        with suppress(OSError):
            os.sched_setaffinity(0, {core})
            os.sched_setaffinity(0, allowed)


def cpu_quota(root: Path = Path("/")) -> float:
    """The cores' worth of time that a container, or a batch system, grants this process."""
    groups = [""]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups.append(group)
    quotas = [math.inf]
    # A limit may be set on any group above ours, under version 2 of cgroups or version 1.
    for own in (Path(group.lstrip("/")) for group in groups):
        for level in (own, *own.parents):
            for mount, files in _QUOTA_FILES:
                with suppress(OSError, ValueError, ZeroDivisionError):
                    text = " ".join((root / mount / level / file).read_text() for file in files)
                    quota, period = map(int, text.split())
                    quotas.append(quota / period if quota > 0 else math.inf)
    return min(quotas)


def _physical_cores() -> int | None:
    # Apple's efficiency cores are several times slower, so only its performance cores count.
    if (fast := _sysctl("hw.perflevel0.physicalcpu")).isdecimal():
        return int(fast)
    with suppress(psutil.Error, OSError):
        return psutil.cpu_count(logical=False)  # type: ignore[no-any-return]
    return None


def _sysctl(name: str) -> str:
    """A setting of macOS. It is empty on other systems, and if there is no such setting."""
    with suppress(OSError):
        if platform.system() == "Darwin":
            command = [_SYSCTL, "-n", name]
            return subprocess.run(command, capture_output=True, text=True).stdout.strip()
    return ""


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return _sysctl("machdep.cpu.brand_string") or platform.processor() or platform.machine()
