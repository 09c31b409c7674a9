"""The time of an iteration, with its evaluations: beside another checkout, and beside NumPy."""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
from speed.common import show

import boundbench as bb

PROBLEMS = ("HS38", "DECONVB", "QR3DLS", "EXPLIN", "BIGGSB1", "TORSION1", "JNLBRNG2", "NCVXBQP3")
SOLVERS = ("spg", "a1-bb2", "bbq", "boxqn", "next_step")

# For each line "PROBLEM SOLVER", it prints the least CPU time of an iteration in a few short runs.
_SERVER = """
import functools, sys, time
import boundbench as bb
from boundbench.solvers.builtin import builtin_solver

class Spectral(bb.GradientMethod):
    def next_step(self, k, move, step, t):
        return move.bb1

load = functools.cache(bb.load_problem)
for line in sys.stdin:
    name, spelling = line.split()
    method = Spectral() if spelling == "next_step" else builtin_solver(spelling)
    problem, solver, times = load(name), method.load(), []
    for _ in range(3):
        began = time.process_time()
        iterations = solver(problem, bb.Rules(max_iterations=100)).nit
        times.append((time.process_time() - began) / iterations)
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
    beside_numpy()


class Scaled(bb.GradientMethod):
    """A rule that reads vectors and gives one: a scaled Barzilai–Borwein step."""

    def next_step(self, k, move, step, t):
        scaling = np.abs(move.x).clip(0.1, 10)
        s = move.s / scaling
        return (s @ s) / (s @ move.y) * scaling if s @ move.y > 0 else 0


def scaled_in_numpy(problem, rules):
    """The method `Scaled`, as one would write it with no loop to build on."""
    x, lower, upper = problem.x0, problem.lower, problem.upper
    f, g = problem.fg(x)
    recent, step = [f], None
    for _ in range(rules.max_iterations):
        if (gap := np.abs(np.clip(-g, lower - x, upper - x)).max()) <= rules.tol:
            break
        trial = np.clip(x - (1 / gap if step is None else step) * g, lower, upper)
        d = trial - x
        slope, t = g @ d, 1.0
        while (f := problem.f(trial)) > max(recent[-10:]) + 1e-4 * t * slope:
            least = -slope * t * t / (2 * (f - recent[-1] - t * slope))
            t = least if 0.1 <= least <= 0.9 * t else t / 2
            trial = np.clip(x + t * d, lower, upper)
        new_g, scaling = problem.g(trial), np.abs(trial).clip(0.1, 10)
        s, y = (trial - x) / scaling, new_g - g
        step = (s @ s) / (s @ y) * scaling if s @ y > 0 else 1e30
        x, g = trial, new_g
        recent.append(f)
        problem.count_iteration()
    return x


def beside_numpy() -> None:
    for name in ("HS38", "BIGGSB1", "TORSION1", "JNLBRNG2"):
        problem = bb.load_problem(name)

        def seconds(solver, problem=problem) -> float:
            run = bb.solve(problem, solver, max_iterations=100)
            return run.cpu_seconds / run.iterations

        ratio = median(seconds(Scaled) / seconds(scaled_in_numpy) for _ in range(50))
        show(f"{name}: a rule with vectors, over its loop in NumPy", f"{ratio:.2f}", "below 1")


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
