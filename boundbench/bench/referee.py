"""The referee counts evaluations, enforces the limits, and checks the returned point itself."""

import math
import operator
import resource
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from boundbench.problem import Problem, Vector
from boundbench.run import Run
from boundbench.solvers.outcome import Outcome, SolverFunction
from boundbench.stopping import LimitReached, Rules, Status, stationarity

_LONGEST_MESSAGE = 1000


class CountedProblem(Problem):
    """The problem as a solver sees it. Its start and box are copies, which it may overwrite."""

    def __init__(self, problem: Problem, rules: Rules, on_limit: Callable[[Run], None] | None):
        super().__init__(problem.name, problem.fg, problem.x0, problem.lower, problem.upper)
        self._problem, self._on_limit = problem, on_limit
        self._most, self._seconds = rules.max_evaluations, rules.time_limit
        self._f_evals = self._g_evals = 0
        self._passed: tuple[Status, str] | None = None
        self._deadline = time.monotonic() + rules.time_limit

    def f(self, x: ArrayLike) -> float:
        self._admit(self._f_evals)
        self._f_evals += 1
        return self._problem.f(x)

    def g(self, x: ArrayLike) -> Vector:
        self._admit(self._g_evals)
        self._g_evals += 1
        return self._problem.g(x)

    def fg(self, x: ArrayLike) -> tuple[float, Vector]:
        self._admit(max(self._f_evals, self._g_evals))
        self._f_evals += 1
        self._g_evals += 1
        return self._problem.fg(x)

    def _admit(self, used: int) -> None:
        if used < self._most and time.monotonic() <= self._deadline:
            return
        if self._passed is None:
            self._passed = self._out_of_time() or (
                Status.EVALUATION_LIMIT,
                f"it asked for more than {self._most:,} evaluations; raise the limit to go on",
            )
            if self._on_limit is not None:
                counts = None, self._f_evals, self._g_evals, None
                status, message = self._passed
                self._on_limit(Run(self.name, self.n, "", status, *counts, None, None, message))
        raise LimitReached(self._passed[1])

    def _out_of_time(self) -> tuple[Status, str] | None:
        if time.monotonic() <= self._deadline:
            return None
        return Status.TIME_LIMIT, f"it ran past {self._seconds:g} s; raise the time limit to go on"


def judge(
    problem: Problem,
    solver: SolverFunction,
    label: str,
    rules: Rules,
    on_limit: Callable[[Run], None] | None = None,
    *,
    interruptible: bool = False,
) -> Run:
    """Run `solver` once, in this process.

    `on_limit` hears at once of a passed limit, in case the solver never lets go.
    `interruptible` takes a KeyboardInterrupt for the user's Ctrl-C, and not for the solver's error.
    """
    counted = CountedProblem(problem, rules, on_limit)
    own_rules = Rules(**vars(rules))
    answer: object = None
    fault = None
    started = _cpu_seconds()
    try:
        answer = solver(counted, own_rules)
    except BaseException as error:
        if interruptible and isinstance(error, KeyboardInterrupt):
            raise
        fault = describe_error(error)
    seconds = _cpu_seconds() - started
    passed = counted._passed or counted._out_of_time()

    x = iterations = f = gap = None
    try:
        if fault is None:
            x, iterations = _read_answer(answer, problem.n)
            if np.isfinite(x).all() and not _outside(x, problem).any():
                f, gradient = problem.fg(x)
                gap = stationarity(x, gradient, problem.lower, problem.upper)
    except _BadAnswerError as error:
        fault = str(error)
    except Exception as error:
        fault = describe_error(error)

    if passed is not None:
        status, message = passed
    elif fault is not None or x is None:
        status, message = Status.ERROR, str(fault)
    else:
        status, message = _verdict(problem, rules, answer, x, iterations, f, gap)
    counts = iterations, counted._f_evals, counted._g_evals, seconds
    return Run(problem.name, problem.n, label, status, *counts, f, gap, message, x)


def describe_error(error: BaseException) -> str:
    """The error's type and message, and the line that raised it."""
    place = ""
    for frame in traceback.extract_tb(error.__traceback__)[-1:]:
        # A function that was sent by value, as from a notebook, has no file.
        home = frame.name if frame.filename.startswith("<") else Path(frame.filename).name
        place = f" (in {home}, line {frame.lineno})"
    text = " ".join("".join(traceback.format_exception_only(error)).split())
    return f"{text[:_LONGEST_MESSAGE]}{place}"


def _verdict(
    problem: Problem,
    rules: Rules,
    answer: object,
    x: Vector,
    iterations: int | None,
    f: float | None,
    gap: float | None,
) -> tuple[Status, str]:
    if not np.isfinite(x).all():
        return Status.NON_FINITE, "the returned point holds NaN or infinity"
    if f is None or gap is None:
        index = int(np.argmax(_outside(x, problem)))
        box = f"[{problem.lower[index]}, {problem.upper[index]}]"
        return Status.INFEASIBLE, f"x[{index}] = {x[index]} is outside {box}; clip the point"
    if not (math.isfinite(f) and math.isfinite(gap)):
        return Status.NON_FINITE, "f or its gradient is not finite at the returned point"
    spare = math.inf if iterations is None else rules.max_iterations - iterations
    if gap <= rules.tol and spare >= 0:
        return Status.SOLVED, f"the stationarity is within {rules.tol:g}"
    if spare <= 0:
        limit = f"{rules.max_iterations:,}"
        return Status.ITERATION_LIMIT, f"not solved in {limit} iterations; raise the limit to go on"
    if isinstance(answer, Outcome) and answer.failure is not None:
        return answer.failure, answer.message
    return Status.NOT_STATIONARY, f"the returned point has stationarity {gap:.2g} > {rules.tol:g}"


class _BadAnswerError(Exception):
    pass


def _read_answer(answer: Any, n: int) -> tuple[Vector, int | None]:
    point = getattr(answer, "x", answer)
    try:
        x = np.asarray(point)
        if x.dtype.kind not in "fiu":
            raise TypeError
    except (TypeError, ValueError):
        what = "None" if point is None else f"a {type(point).__name__} that is no real vector"
        raise _BadAnswerError(
            f"the solver returned {what}; return x, or an object with .x"
        ) from None
    if x.shape != (n,):
        raise _BadAnswerError(f"the solver returned a point of shape {x.shape}, not ({n},)")
    reported = getattr(answer, "nit", None)
    if reported is None:
        return x.astype(np.float64), None
    try:
        whole = isinstance(reported, float) and reported.is_integer()
        iterations = int(reported) if whole else operator.index(reported)
    except TypeError:
        iterations = -1
    if iterations < 0:
        raise _BadAnswerError(f"the solver returned nit = {reported!r}, which is no count")
    return x.astype(np.float64), iterations


def _outside(x: Vector, problem: Problem) -> Any:
    return (x < problem.lower) | (x > problem.upper)


def _cpu_seconds() -> float:
    """With finished child processes, for a solver that calls another program."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime
