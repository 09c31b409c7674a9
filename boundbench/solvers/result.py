"""What a solver is, and what the built-in ones return."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from boundbench.problem import Problem, Vector
from boundbench.stopping import Rules, Status

# A solver returns x, or anything with `.x` and, if it counts iterations, `.nit`.
SolverFunction = Callable[[Problem, Rules], object]
# An observer is called with each new iterate, its value and its gradient. A true result ends the
# run.
Observer = Callable[[Vector, float, Vector], bool]

NON_FINITE = "f or its gradient is not finite, or overflows: the problem may be unbounded"
# A problem seems unbounded once a variable is `_FAR` times as large as max(‖x0‖∞, 1).
_FAR = 1e12


class ExternalError(Exception):
    """The failure of a solver that runs in another program, with that program's `traceback`."""

    def __init__(self, message: str, status: Status, traceback: str = "") -> None:
        super().__init__(message)
        self.status, self.traceback = status, traceback


class Point(NamedTuple):
    x: Vector
    f: float
    g: Vector


class SolverResult(NamedTuple):
    """The last iterate. `failure` explains it if the referee finds that it is no solution."""

    x: Vector
    nit: int
    failure: Status | None = None
    message: str = ""
    # Whether it calls `count_iteration`, which a run that ends in its first iteration cannot show.
    counts_iterations: bool = True
    # `best` is x with its value and gradient, if x is an earlier iterate that was better than the
    # last.
    best: Point | None = None


def stalled(problem: Problem, x: Vector, iterations: int, cause: str) -> SolverResult:
    """The result of a run that can go no further. Far out, rounding is only the symptom."""
    is_open = np.isinf(np.where(x > 0, problem.upper, problem.lower))
    farthest = np.abs(x[is_open]).max(initial=0)
    if farthest > _FAR * max(1, np.abs(problem.x0).max()):
        cause = f"the problem seems to be unbounded: f fell until a variable reached {farthest:.1g}"
    return SolverResult(x, iterations, Status.STALLED, cause)


class ObservedSolver(Protocol):
    """One of our own methods. It takes a gradient only just after the value at the same point."""

    def __call__(
        self, problem: Problem, rules: Rules, observer: Observer | None = None
    ) -> SolverResult: ...
