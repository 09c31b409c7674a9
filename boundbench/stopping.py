"""The stopping rules that every solver shares, and the ways in which a run can end."""

import math
from dataclasses import dataclass
from enum import StrEnum
from numbers import Integral, Real

import numpy as np

from boundbench.errors import InputError
from boundbench.problem import Problem, Vector
from boundbench.variation import ROUNDING, variation_of


class Status(StrEnum):
    """How a run ended. Each member equals its name as a lower-case string.

    Attributes
    ----------
    SOLVED
        The returned point passes the test.
    ITERATION_LIMIT, EVALUATION_LIMIT, TIME_LIMIT
        The run reached that limit.
    STALLED
        A built-in solver could make no more progress.
    NON_FINITE
        The returned point, or f or the gradient there, holds NaN or infinity.
    NOT_STATIONARY
        The returned point is feasible, and fails the test.
    INFEASIBLE
        The returned point lies outside the box.
    ERROR
        The solver raised an exception, or returned something that is not a point.
    CRASHED
        The solver's process died.
    FAILED
        Another tool's table says only that the run failed, or the run failed the test on f.
    """

    SOLVED = "solved"
    ITERATION_LIMIT = "iteration_limit"
    EVALUATION_LIMIT = "evaluation_limit"
    TIME_LIMIT = "time_limit"
    STALLED = "stalled"
    NON_FINITE = "non_finite"
    NOT_STATIONARY = "not_stationary"
    INFEASIBLE = "infeasible"
    ERROR = "error"
    CRASHED = "crashed"
    FAILED = "failed"


class LimitReached(BaseException):
    """Raised by a call past a limit. `except Exception` in a solver lets it through."""


@dataclass(frozen=True)
class Rules:
    """The stopping rules, which a solver receives as `rules`.

    Parameters
    ----------
    tol : float
        A run is solved if ‖P(x − g) − x‖∞ is at most this, at a feasible x with finite f.
    max_iterations : int
        The limit on the iterations that a solver counts or reports.
    max_evaluations : int
        The limit on each of the values, gradients, Hessian-vector products and Hessians.
    time_limit : float
        The limit on a run's wall time, in seconds.
    seed : int
        The number of the repeat, from 0, for a solver that draws random numbers.
    referee_stops : bool
        Whether the referee ends a run at the first evaluated point that passes the test.
    vary : str
        How the repeats differ: "rounding", "start=0.1", "noise=1e-06" or "float32".
    """

    tol: float = 1e-6
    max_iterations: int = 50_000
    max_evaluations: int = 500_000
    time_limit: float = 60.0
    seed: int = 0
    referee_stops: bool = False
    vary: str = ROUNDING

    def __post_init__(self) -> None:
        for field, words in (("tol", "the tolerance"), ("time_limit", "the time limit")):
            value = getattr(self, field)
            if not isinstance(value, Real) or not 0 < float(value) < math.inf:
                raise InputError(f"{words} must be a positive, finite number, not {value!r}")
            object.__setattr__(self, field, float(value))
        for field, words, least in (
            ("max_iterations", "the iteration limit", 0),
            ("max_evaluations", "the evaluation limit", 1),
            ("seed", "the seed", 0),
        ):
            value = getattr(self, field)
            whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
            if not whole or int(value) < least:
                raise InputError(f"{words} must be a whole number from {least} up, not {value!r}")
            object.__setattr__(self, field, int(value))
        if self.referee_stops not in (True, False):
            raise InputError(f"referee_stops must be True or False, not {self.referee_stops!r}")
        object.__setattr__(self, "referee_stops", bool(self.referee_stops))
        object.__setattr__(self, "vary", str(variation_of(self.vary)))


def stationarity(x: Vector, gradient: Vector, lower: Vector, upper: Vector) -> float:
    """‖P(x − g) − x‖∞, or NaN where x or g holds one.

    The textbook form rounds to 0 at x = 1e30, and would call an unbounded problem solved.
    """
    with np.errstate(all="ignore"):
        return float(np.abs(np.clip(-gradient, lower - x, upper - x)).max())


def outside_the_box(x: Vector, problem: Problem) -> str:
    """Words for the first variable that is outside its bounds, or "" if none is."""
    for i in np.flatnonzero((x < problem.lower) | (x > problem.upper)):
        return f"x[{i}] = {x[i]} is outside [{problem.lower[i]}, {problem.upper[i]}]"
    return ""
