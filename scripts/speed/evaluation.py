"""One evaluation and one solver iteration on the `large` set, against the Fortran CUTEst."""

import sys
from collections import deque
from collections.abc import Callable
from functools import partial
from importlib import import_module
from statistics import geometric_mean
from typing import Any

import numpy as np
from speed.common import best_times, show
from threadpoolctl import threadpool_limits

import boundbench as bb
from boundbench.errors import InputError
from boundbench.sources.builtin.frontend import s2mpj
from boundbench.sources.catalogue import catalogue
from boundbench.sources.selection import select

ITERATIONS = 100
# The problems on which `reproduce` spends the most time, with the target for each.
HEAVY = {"POWELLBC": "10", "CHEBYQAD": "10", "SCOND1LS": "8", "QR3DLS": "4"}


def plain_spg(fortran: Any, box: bb.Problem, iterations: int) -> int:
    """SPG as one would write it in NumPy. It returns the iterations made."""
    x = box.x0
    f, g = fortran.obj(x, gradient=True)
    recent = deque([f], maxlen=10)
    step = None
    for k in range(iterations):
        gap = np.abs(np.clip(x - g, box.lower, box.upper) - x).max()
        if gap <= 1e-6:
            return k
        d = np.clip(x - (step or 1 / gap) * g, box.lower, box.upper) - x
        slope, t = g @ d, 1.0
        while not (value := fortran.obj(x + t * d)) <= max(recent) + 1e-4 * t * slope:
            q = -slope * t * t / (2 * (value - f - t * slope))
            t = q if 0.1 <= q <= 0.9 * t else t / 2
        s = t * d
        x = x + s
        f, new_g = fortran.obj(x, gradient=True)
        curvature = s @ (new_g - g)
        step = np.clip(s @ s / curvature, 1e-30, 1e30) if curvature > 0 else 1e30
        g = new_g
        recent.append(f)
    return iterations


def inner_point(problem: bb.Problem) -> Any:
    shift = 0.01 * np.random.default_rng(0).uniform(-1, 1, problem.n)
    return np.clip(problem.x0 + shift, problem.lower, problem.upper)


def fortran_problem(name: str) -> Any:
    """pycutest's own object, with no layer of ours around it."""
    return bb.load_problem(name, source="pycutest")._evaluator.problem


def against_fortran(names: list[str]) -> None:
    evaluations, iterations = {}, {}
    print("µs                  fg   Fortran   ratio   iteration     NumPy   ratio")
    for name in names:
        ours = bb.load_problem(name)
        fortran = fortran_problem(name)
        x = inner_point(ours)
        fast, slow = best_times(partial(ours.fg, x), partial(fortran.obj, x, gradient=True))
        evaluations[name] = slow / fast

        solve = partial(bb.solve, ours, "spg", max_iterations=ITERATIONS)
        plain = partial(plain_spg, fortran, ours, ITERATIONS)
        runs = [solve() for _ in range(5)]
        step = min(run.cpu_seconds for run in runs) / max(runs[0].iterations, 1)
        plain_step = best_times(plain)[0] / max(plain(), 1)
        iterations[name] = plain_step / step
        print(
            f"{name:<12}{fast * 1e6:10.1f}{slow * 1e6:10.1f}{evaluations[name]:8.1f}"
            f"{step * 1e6:12.1f}{plain_step * 1e6:10.1f}{iterations[name]:8.1f}",
            flush=True,
        )
    worst = min(evaluations, key=evaluations.__getitem__)
    mean = geometric_mean(evaluations.values())
    show(f"fg against pycutest, {len(names)} problems", f"{mean:.1f} times", "14")
    for name in sorted(HEAVY.keys() & evaluations.keys()):
        show(f"  on {name}", f"{evaluations[name]:.1f} times", HEAVY[name])
    show(f"  the least gain, {worst}", f"{evaluations[worst]:.1f} times", "1")
    mean = geometric_mean(iterations.values())
    show("an SPG iteration against NumPy on pycutest", f"{mean:.1f} times", "6")


def against_s2mpj(names: list[str]) -> None:
    """At S2MPJ's default sizes: at the standard ones it takes minutes to build a problem."""
    sys.path.append(str(s2mpj.library_folder()))
    ratios = []
    for name in names:
        defaults = s2mpj.declared_parameters(s2mpj.read_definition(name))
        theirs: Callable[..., Any] = getattr(import_module(f"python_problems.{name}"), name)().fgx
        ours = bb.load_problem(name, {"NX": 5, "NY": 10} if name == "MINSURFO" else defaults)
        x = inner_point(ours)
        fast, slow = best_times(partial(ours.fg, x), partial(theirs, x))
        ratios.append(slow / fast)
        print(f"{name:<12}{fast * 1e6:10.1f} µs{slow * 1e6:12.1f} µs{ratios[-1]:10.0f}", flush=True)
    mean = geometric_mean(ratios)
    show(f"fg against S2MPJ, {len(names)} small problems", f"{mean:.0f} times", "none")


def main() -> None:
    names = select("large").names
    with threadpool_limits(1), np.errstate(all="ignore"):
        try:
            installed = select("large", "pycutest").names
        except InputError as error:
            print(error)
            against_s2mpj([name for name in names if catalogue()[name].home == "s2mpj"])
        else:
            against_fortran([name for name in names if name in installed])
