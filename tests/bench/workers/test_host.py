"""The cores that workers may use, and systems unlike this one."""

import platform
import shutil
import subprocess
import sys

import numpy as np
import pytest

from boundbench.bench.workers import host
from boundbench.bench.workers.host import cpu_quota

WITHOUT_PROC = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
WITHOUT_PROC += ['mount -t tmpfs none /proc && exec "$@"', "sh"]
POOL = """
import multiprocessing
def solve(problem, rules):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.map(problem.f, [problem.x0] * 5)
    return [1.0, 0.0]
"""


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/", {"cpu.max": "max 100000"}, np.inf),
        ("0::/job/step", {"job/cpu.max": "200000 100000", "job/step/cpu.max": "max 100000"}, 2),
        (
            "3:cpu,cpuacct:/x",
            {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"},
            0.5,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, np.inf),
    ],
)
def test_a_containers_quota_is_found(tmp_path, groups, files, cores):
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (contents | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert cpu_quota(tmp_path) == cores


def test_apples_efficiency_cores_are_not_counted(tmp_path, monkeypatch):
    sysctl = tmp_path / "sysctl"
    sysctl.write_text('#!/bin/sh\n[ "$2" = hw.perflevel0.physicalcpu ] && echo 6\n')
    sysctl.chmod(0o755)
    monkeypatch.setattr(host, "_SYSCTL", sysctl)
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    monkeypatch.delattr(host.os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(host.os, "cpu_count", lambda: 10)
    monkeypatch.setattr(host, "cpu_quota", lambda: np.inf)
    assert host.usable_cores() == 6


@pytest.mark.slow
def test_nothing_needs_proc(tmp_path):
    if not shutil.which("unshare") or subprocess.run([*WITHOUT_PROC, "true"]).returncode:
        pytest.skip("/proc cannot be hidden here")
    (tmp_path / "pool.py").write_text(POOL)
    script = (
        "import boundbench as bb\n"
        "for run in bb.benchmark('HS4', ['spg', 'pool.py:solve'], time_limit=30):\n"
        "    print(run.status, run.f_evals, run.cpu_seconds is None)"
    )
    command = [*WITHOUT_PROC, sys.executable, "-c", script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    # Without /proc, Linux cannot tell what a living child has spent.
    assert (done.stdout, done.stderr) == ("solved 2 False\nsolved 5 True\n", "")
