"""The time of a solver's iteration, with its evaluations, in this checkout and in another."""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from statistics import geometric_mean, median

from speed.common import show

PROBLEMS = ("HS38", "DECONVB", "QR3DLS", "EXPLIN", "BIGGSB1", "TORSION1", "JNLBRNG2", "NCVXBQP3")
SOLVERS = ("spg", "a1-bb2", "bbq", "boxqn")

# For each line "PROBLEM SOLVER", it prints the least time of an iteration in a few short runs.
_SERVER = """
import functools, sys, time
import boundbench as bb
from boundbench.solvers.builtin import builtin_solver

load = functools.cache(bb.load_problem)
for line in sys.stdin:
    name, spelling = line.split()
    problem, solver, times = load(name), builtin_solver(spelling).load(), []
    for _ in range(3):
        began = time.perf_counter()
        iterations = solver(problem, bb.Rules(max_iterations=100)).nit
        times.append((time.perf_counter() - began) / iterations)
    print(min(times), flush=True)
"""


def main(checkouts: list[Path], processes: int = 3, turns: int = 10) -> None:
    """A process may be unlucky in where its arrays lie, so each checkout gets several."""
    paired: dict[tuple[str, str], list[float]] = {(n, s): [] for s in SOLVERS for n in PROBLEMS}
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(processes):
            with ExitStack() as stack:
                servers = [stack.enter_context(_start(each, cache)) for each in checkouts]
                for (name, solver), ratios in paired.items():
                    # The machine's speed changes, so only times that were taken together compare.
                    for _ in range(turns):
                        ours, theirs = (_ask(server, name, solver) for server in servers)
                        ratios.append(ours / theirs)
    for solver in SOLVERS:
        ratios = [median(paired[name, solver]) for name in PROBLEMS]
        figure = f"{geometric_mean(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        show(f"an iteration of {solver}, this checkout over the other", figure, "1.05")


def _start(checkout: Path, cache: str) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-c", _SERVER],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        cwd=checkout,
        env=os.environ | {"BOUNDBENCH_CACHE": cache, "PYTHONPATH": str(checkout)},
    )


def _ask(server: subprocess.Popen[str], name: str, solver: str) -> float:
    assert server.stdin is not None and server.stdout is not None
    print(name, solver, file=server.stdin, flush=True)
    return float(server.stdout.readline())
