"""boxqn's iteration: a quasi-Newton direction, a search, and a step to the line's minimiser."""

import math

from boundbench.problem import Floats, Problem
from boundbench.solvers.boxqn import kernels
from boundbench.solvers.boxqn.model import InverseHessian
from boundbench.solvers.boxqn.search import Point, Search, Step
from boundbench.solvers.kernels import buffers
from boundbench.solvers.result import NON_FINITE, Observer, SolverResult
from boundbench.stopping import LimitReached, Rules, Status

# It gives up after this many iterations, plus n, in which neither f nor the stationarity fell.
_PATIENCE = 1000

_NO_PROGRESS = "neither f nor the stationarity falls any more: rounding hides any progress"
_NO_STEP = "no step lowers f: rounding hides any decrease, or the gradient is wrong"
_NO_FINITE_STEP = (
    "f or its gradient is not finite just ahead: the problem may be unbounded, or need more bounds"
)


def minimize(
    problem: Problem, rules: Rules, observer: Observer | None = None, *, memory: int | None
) -> SolverResult:
    x, k = problem.x0, 0
    model = InverseHessian(problem, memory)
    search = Search(problem, rules.tol)
    extrapolation = _Extrapolation(problem)
    try:
        f, g = problem.fg(x)
        *_, stationarity = kernels.measure(x, g, x, g, problem.lower, problem.upper, model.spare)
        if not math.isfinite(f + stationarity):
            return SolverResult(x, k, Status.NON_FINITE, NON_FINITE)
        model.restart(stationarity)
        progress = _Progress(patience=_PATIENCE + problem.n)
        # The iterate has been evaluated. The search starts there, or from a predicted point.
        start = iterate = Point(x=x, f=f, g=g)
        while stationarity > rules.tol and k < rules.max_iterations:
            d = model.direction(start.x, start.g)
            step = search.step(start, d, model.spare, predicted=start is not iterate)
            if step is None and start is not iterate:
                start = iterate
                continue
            step = step or search.retry(start, d, model.spare)
            if step is None and model.count:
                model.restart(stationarity)
                continue
            if step is None:
                message = _NO_FINITE_STEP if search.met_non_finite else _NO_STEP
                return SolverResult(x, k, Status.STALLED, message)

            iterate, stationarity = step.point, step.stationarity
            x = iterate.x
            k += 1
            if observer is not None and observer(*iterate):
                break
            if progress.has_stopped(iterate.f, stationarity):
                return SolverResult(x, k, Status.STALLED, _NO_PROGRESS)
            start = extrapolation.next_start(step, model.spare)
            model.update(step.sy, step.t)
    except LimitReached:
        pass
    return SolverResult(x, k)


class _Extrapolation:
    """Where f is quadratic along s, f and g at the line's minimiser need no evaluation.

    Searching on from there makes the line search exact, and L-BFGS the conjugate gradient method.
    """

    def __init__(self, problem: Problem) -> None:
        self.lower, self.upper = problem.lower, problem.upper
        self.x, self.g = buffers(2, problem.n)

    def next_start(self, step: Step, pair: Floats) -> Point:
        if not step.quadratic:
            return step.point
        x, f, g = step.point
        further = -step.gs / step.sy - 1
        if not kernels.extrapolate(x, g, pair, further, self.lower, self.upper, self.x, self.g):
            return step.point
        return Point(x=self.x, f=f - further * further * step.sy / 2, g=self.g)


class _Progress:
    def __init__(self, patience: int) -> None:
        self.patience = patience
        self.least_f = self.least_stationarity = math.inf
        self.idle = 0

    def has_stopped(self, f: float, stationarity: float) -> bool:
        self.idle += 1
        if f < self.least_f:
            self.least_f = f
            self.idle = 0
        if stationarity < self.least_stationarity:
            self.least_stationarity = stationarity
            self.idle = 0
        return self.idle >= self.patience
