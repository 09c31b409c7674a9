"""One run of a reproducible solver, and the rounding error in the f that it reaches."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from best_search.newton import newton
from best_search.starts import Random, start_point

from boundbench.problem import Problem, Vector
from boundbench.solvers.builtin import builtin_solver
from boundbench.stopping import Rules

# Before a solver's name, this runs it on variables that are scaled by the Hessian at its start.
SCALED = "scaled-"
_RULES = Rules(tol=1e-13, max_iterations=10**9)
_SCALING_ROUNDS, _PRODUCTS = 8, 4


class Run(NamedTuple):
    start: str
    solver: str
    iterations: int

    def __str__(self) -> str:
        return f"{self.start}/{self.solver}/{self.iterations}"

    @classmethod
    def parse(cls, text: str) -> "Run":
        start, solver, iterations = text.split("/")
        return cls(start, solver, int(iterations))


def iterate(
    problem: Problem, solver: str, start: Vector, ends: Callable[[int, Vector, float], bool]
) -> None:
    """Run `solver` until `ends(k, x, f)` is true of its kth iterate, or it can go no further."""
    if ends(0, start, problem.f(start)):
        return
    scale = _scale(problem, start) if solver.startswith(SCALED) else None
    k = 0

    def observer(x: Vector, f: float, _: Vector) -> bool:
        nonlocal k
        k += 1
        return ends(k, x if scale is None else scale * x, f)

    loaded(solver)(_Posed(problem, start, scale), _RULES, observer)


def replay(problem: Problem, runs: list[Run]) -> Vector:
    """The point at which the last run ends. Each starts from the end of the one before."""
    x = problem.x0
    for run in runs:
        x = _end_of(problem, run, start_point(problem, run.start, x))
    return x


def _end_of(problem: Problem, run: Run, start: Vector) -> Vector:
    end = start.copy()

    def ends(k: int, x: Vector, _: float) -> bool:
        end[:] = x
        return k == run.iterations

    iterate(problem, run.solver, start, ends)
    return end


def rounding_error(problem: Problem, x: Vector) -> float:
    """How far f strays from its tangent at points that differ from x in the last few bits."""
    (f, g), random = problem.fg(x), Random(0)
    errors = []
    # Where many variables are equal their errors add up, which only a common factor shows.
    for distance, size in [(2.0**-46, x.size), (2.0**-40, 1)] * 5:
        near = np.clip(x * (1 + distance * random.signed(size)), problem.lower, problem.upper)
        errors.append(abs(problem.f(near) - f - g @ (near - x)))
    return float(np.max(errors))


@cache
def loaded(solver: str) -> Callable[..., object]:
    if solver == "newton":
        return newton
    return builtin_solver(solver.removeprefix(SCALED)).load()


class _Posed(Problem):
    """`problem` from another start, and in the variables x / `scale` if there is one."""

    def __init__(self, problem: Problem, start: Vector, scale: Vector | None) -> None:
        # The base class would copy every point, and take a scaled bound of 1e20 for infinite.
        self.name, self.n = problem.name, problem.n
        self.x0, self.lower, self.upper = start.copy(), problem.lower, problem.upper
        self.f, self.g, self.fg, self.hessp = problem.f, problem.g, problem.fg, problem.hessp
        if scale is not None:
            self.x0, self.lower, self.upper = start / scale, self.lower / scale, self.upper / scale
            self.f = lambda z: problem.f(scale * z)
            self.g = lambda z: scale * problem.g(scale * z)
            self.fg = lambda z: (self.f(z), self.g(z))


def _scale(problem: Problem, x: Vector) -> Vector:
    """A diagonal D with which the rows of DHD are of one size, as random products measure them.

    Its entries are powers of two, so that scaling rounds nothing.
    """
    scale, random = np.ones(problem.n), Random(0)
    movable = problem.lower != problem.upper
    for _ in range(_SCALING_ROUNDS):
        sizes = np.zeros(problem.n)
        for _ in range(_PRODUCTS):
            sizes += np.abs(scale * problem.hessp(x, scale * movable * random.signed(problem.n)))
        scale /= np.sqrt(np.where((sizes > 0) & (sizes < np.inf), sizes, 1))
    return np.ldexp(1.0, np.clip(np.frexp(scale)[1], -100, 100))
