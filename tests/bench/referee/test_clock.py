"""A helper program's CPU time is the solver's. The helper counts CPU seconds, not the wall's."""

import subprocess
import sys

import pytest

import boundbench as bb
from tests.helpers import bowl

HELPER = """
import sys, time
for line in sys.stdin:
    end = time.process_time() + float(line)
    while time.process_time() < end:
        pass
    print(flush=True)
"""
SOLVER = f"""
import shlex, subprocess, sys
helpers = []
def solve(problem, rules, launcher="exec {{}}"):
    if not helpers:
        command = launcher.format(shlex.join([sys.executable, "-S", "-c", {HELPER!r}]))
        helpers.append(subprocess.Popen(command, shell=True, stdin=-1, stdout=-1, text=True))
    print(problem.name, file=helpers[0].stdin, flush=True)
    helpers[0].stdout.readline()
    problem.fg([1, 0.5, -1])
    problem.f(problem.x0)
    return [1, 0.5, -1]
def detached(problem, rules):
    return solve(problem, rules, "exec 3<&0; {{}} <&3 &")
"""


@pytest.mark.parametrize(
    ("function", "referee_stops"), [("solve", False), ("solve", True), ("detached", False)]
)
@pytest.mark.slow
def test_a_helper_that_stays_alive_is_charged_for_each_run_alone(tmp_path, function, referee_stops):
    if function == "detached" and sys.platform != "linux":
        pytest.skip("only Linux lets a process adopt orphans")
    (tmp_path / "mine.py").write_text(SOLVER)
    problems, solver = [bowl("0.2"), bowl("0.004")], f"{tmp_path}/mine.py:{function}"
    long, short = bb.benchmark(problems, [solver], jobs=1, referee_stops=referee_stops)
    assert (long.status, short.status) == ("solved", "solved")
    assert long.cpu_seconds > 0.19 > short.cpu_seconds > 0.0035


def test_a_built_in_solver_is_not_charged_for_the_users_other_processes():
    with subprocess.Popen([sys.executable, "-S", "-c", "while True: pass"]) as busy:
        run = bb.solve("TORSION1:Q=20", "spg")
        busy.kill()
    assert run.cpu_seconds <= run.wall_seconds * 1.2
