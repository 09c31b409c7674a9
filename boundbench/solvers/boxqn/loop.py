"""boxqn's iteration: a quasi-Newton direction, a search, and a step to the line's minimiser."""

import math

from boundbench.problem import Floats, Problem, Vector
from boundbench.solvers.boxqn import kernels
from boundbench.solvers.boxqn.model import InverseHessian
from boundbench.solvers.boxqn.noise import Noise
from boundbench.solvers.boxqn.search import TRIALS, Search, Step
from boundbench.solvers.boxqn.stalling import Progress
from boundbench.solvers.kernels import buffers
from boundbench.solvers.result import NON_FINITE, Observer, Point, SolverResult, stalled
from boundbench.stopping import LimitReached, Rules, Status

_NO_PROGRESS = "neither f nor the stationarity falls any more: rounding hides any progress"
_NO_STEP = "no step lowers f: rounding hides any decrease, or the gradient is wrong"
_NO_FINITE_STEP = (
    "f or its gradient is not finite just ahead: the problem may be unbounded, or need more bounds"
)


def minimize(
    problem: Problem,
    rules: Rules,
    observer: Observer | None = None,
    *,
    memory: int | None,
    trials: int = TRIALS,
) -> SolverResult:
    x, k = problem.x0, 0
    model = InverseHessian(problem, memory)
    extrapolation = _Extrapolation(problem)
    try:
        f, g = problem.fg(x)
        *_, stationarity = kernels.measure(x, g, x, g, problem.lower, problem.upper, model.spare)
        if not math.isfinite(f + stationarity):
            return SolverResult(x, k, Status.NON_FINITE, NON_FINITE)
        model.restart(stationarity)
        noise = Noise(problem, rules.tol, f)
        search, progress = Search(problem, rules.tol, noise, trials), Progress(problem.n, noise)
        # The iterate has been evaluated. The search starts there, or from a predicted point.
        start = iterate = Point(x, f, g)
        is_quadratic = True
        while stationarity > rules.tol and k < rules.max_iterations:
            is_predicted = start is not iterate
            d = model.direction(start.x, start.g, is_predicted and is_quadratic)
            step = search.step(start, d, model.spare, is_predicted)
            if step is None and is_predicted:
                start = iterate
                continue
            step = step or search.retry(start, d, model.spare)
            if step is None and model.count:
                model.restart(stationarity)
                continue
            if step is None:
                progress.has_stopped(iterate, stationarity, search.evaluations)
                cause = _NO_FINITE_STEP if search.met_non_finite else _NO_STEP
                return _stalled(problem, x, k, cause, progress)

            iterate, stationarity = step.point, step.stationarity
            x = iterate.x
            k += 1
            problem._count_iteration_at(x)
            if (observer is not None and observer(*iterate)) or stationarity <= rules.tol:
                break
            if progress.has_stopped(iterate, stationarity, search.evaluations + noise.evaluations):
                return _stalled(problem, x, k, _NO_PROGRESS, progress)
            start = extrapolation.next_start(step, model.spare)
            is_quadratic = is_quadratic and step.quadratic
            model.update(step.sy, step.t)
    except LimitReached:
        pass
    return SolverResult(x, k)


def _stalled(problem: Problem, x: Vector, k: int, cause: str, progress: Progress) -> SolverResult:
    if progress.best is None or cause == _NO_FINITE_STEP:
        return stalled(problem, x, k, cause)
    cause = (
        f"it has reached the noise, of up to {progress.noise.f:.1g} in f and {progress.noise.g:.1g}"
        f" in the gradient. Its best point has a stationarity of {progress.best_stationarity:.2g}"
    )
    return stalled(problem, progress.best.x, k, cause)._replace(best=progress.best)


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
        return Point(self.x, f - further * further * step.sy / 2, self.g)
