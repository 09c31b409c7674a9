"""The projected-gradient loop: Algorithm 1 of Huang, Dai, Liu and Zhang, and SPG too."""

import math

from boundbench.problem import Problem
from boundbench.solvers import kernels
from boundbench.solvers.line_searches import LineSearch
from boundbench.solvers.move import Move
from boundbench.solvers.result import NON_FINITE, Observer, SolverResult, stalled
from boundbench.solvers.step_checks import as_step
from boundbench.solvers.steps import StepRule
from boundbench.stopping import LimitReached, Rules, Status

_STALLED = (
    "two steps in a row left x unchanged: rounding hides any decrease, or the gradient is wrong"
)
# `_new` is quicker than a named tuple's own constructor, which is written in Python.
_new = tuple.__new__


def projected_gradient(
    problem: Problem,
    rules: Rules,
    step_rule: StepRule,
    line_search: LineSearch,
    observer: Observer | None = None,
    full: bool = False,
) -> SolverResult:
    """Iterate x ← x + t·(P(x − αg) − x) until ‖P(x − g) − x‖∞ ≤ `rules.tol`.

    With `full`, y is the whole change in the gradient.
    """
    lower, upper = problem.lower, problem.upper
    measure = kernels.measure_full if full else kernels.measure
    x, projected, shortened = kernels.buffers(3, problem.n)
    x[:] = problem.x0
    tried = math.nan

    def line(t: float) -> float:
        nonlocal tried
        tried = t
        # At t = 1 the projected point itself, so that a variable lands exactly on its bound.
        if t == 1:
            return problem.f(projected)
        shorten(t)
        return problem.f(shortened)

    def shorten(t: float) -> None:
        if not 0 <= t < math.inf:
            raise ValueError(f"the line search gave t = {t}, which is negative or not finite")
        kernels.shorten(x, projected, float(t), lower, upper, shortened)

    k, is_traced = 0, problem._is_traced
    try:
        f, g = problem.fg(x)
        move = _new(Move, measure(x, g, x, g, lower, upper))
        move._lent = lent = [x, g, x, g, lower, upper, full]
        step = step_rule.first(move)
        idle_steps = 0
        while not move.stationarity <= rules.tol and k < rules.max_iterations:
            # A rule that kept the move must not read work vectors that have been overwritten.
            lent.clear()
            if type(step) is not float or step < 0:
                step = as_step(step, problem.n)
            if isinstance(step, float):
                slope = kernels.project(x, g, step, lower, upper, projected)
            else:
                slope = kernels.project_scaled(x, g, step, lower, upper, projected)
            if not (math.isfinite(f) and math.isfinite(slope)):
                return SolverResult(x, k, Status.NON_FINITE, NON_FINITE)
            tried = math.nan
            t, f = line_search.search(line, f, slope)
            # A user's search may accept a t other than its last trial. An observer needs f there.
            if t != tried:
                if observer is not None:
                    f = line(t)
                elif t != 1:
                    shorten(t)
            new_x = projected if t == 1 else shortened
            new_g = problem.g(new_x)
            move = _new(Move, measure(x, g, new_x, new_g, lower, upper))
            move._lent = lent = [x, g, new_x, new_g, lower, upper, full]
            # The old x becomes a work vector, in place of the one that holds the new.
            if t == 1:
                x, projected = projected, x
            else:
                x, shortened = shortened, x
            g = new_g
            k += 1
            if is_traced:
                problem.count_iteration(x, step=step, t=t, sy=move.sy)
            else:
                problem._count_iteration_at(x)
            if observer is not None and observer(x, f, g):
                break
            idle_steps = 0 if move.moved else idle_steps + 1
            if idle_steps == 2:
                return stalled(problem, x, k, _STALLED)
            step = step_rule.next(k, move, step, t)
    except LimitReached:
        pass
    return SolverResult(x, k)
