"""What a solver is, and what the built-in ones return."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from boundbench.problem import Problem, Vector
from boundbench.stopping import Rules, Status

# It returns x, or anything with `.x` and, if it counts iterations, `.nit`.
SolverFunction = Callable[[Problem, Rules], object]
# Called with each new iterate, its value and its gradient. A true result ends the run.
Observer = Callable[[Vector, float, Vector], bool]

NON_FINITE = "f or its gradient is not finite, or overflows: the problem may be unbounded"


class SolverResult(NamedTuple):
    """The last iterate. `failure` explains it if the referee finds that it is no solution."""

    x: Vector
    nit: int
    failure: Status | None = None
    message: str = ""
    # If it takes one gradient an iteration, the run's history can count its iterations too.
    gradient_an_iteration: bool = False


class ObservedSolver(Protocol):
    """One of our own methods. It takes a gradient only just after the value at the same point."""

    def __call__(
        self, problem: Problem, rules: Rules, observer: Observer | None = None
    ) -> SolverResult: ...
