"""NLopt's L-BFGS, which is Lukšan's PLIS."""

import math

import nlopt

from boundbench.problem import Problem, Vector
from boundbench.solvers.adapters.held_exception import HeldException
from boundbench.solvers.adapters.monitor import Monitor
from boundbench.solvers.result import SolverResult
from boundbench.stopping import Rules

# A trial that passes the test ends the run, unless f there is above the least f by more than
# `_ROUNDING` times its size.
_ROUNDING = 1e-10
_REASONS = {
    nlopt.FAILURE: "it reports a failure, as it does when its line search finds no step",
    nlopt.SUCCESS: "it reports success short of the tolerance",
}


def solve(problem: Problem, rules: Rules) -> SolverResult:
    monitor = Monitor(problem, rules)
    return monitor.run("NLopt", _Run(monitor).attempt)


class _Run:
    """NLopt shows no iterates, so each trial that lowers f counts as one."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.least = math.inf
        self.solver = nlopt.opt(nlopt.LD_LBFGS, monitor.problem.n)

    def attempt(self) -> str:
        problem, solver, held = self.monitor.problem, self.solver, HeldException()
        solver.set_lower_bounds(problem.lower)
        solver.set_upper_bounds(problem.upper)
        solver.set_min_objective(held.guard(self.objective, self.stop))
        # Its own tests are off. A tolerance of 0 would stand for its default, and with any
        # positive one it stops when f repeats, as it does whenever a step only meets a bound.
        solver.set_ftol_rel(math.nan)
        solver.set_xtol_rel(math.nan)
        solver.set_stopval(math.nan)
        solver.set_param("tolg", math.ulp(0.0))
        solver.set_exceptions_enabled(False)
        try:
            with held:
                solver.optimize(problem.x0)
            code = solver.last_optimize_result()
            if code == nlopt.FORCED_STOP:
                raise KeyboardInterrupt  # it came as the callback began, and NLopt swallowed it
            return _REASONS.get(code, f"its result code is {code}")
        finally:
            del self.solver  # it refers back to this object, in a cycle that Python cannot collect

    def stop(self, x: Vector, out: Vector) -> float:
        """NLopt returns only after its line search."""
        self.solver.force_stop()
        return math.inf

    def objective(self, x: Vector, out: Vector) -> float:
        monitor, x = self.monitor, self.monitor.in_box(x)
        f, gradient = monitor.fg(x)
        out[:] = gradient
        if self.least == math.inf:
            self.least = f
        elif -math.inf < f < self.least:
            self.least = f
            monitor.reach(x, gradient, monitor.iterations + 1)
        elif abs(f - self.least) <= _ROUNDING * abs(self.least) and monitor.passes(x, gradient):
            monitor.reach(x, gradient, monitor.iterations + 1)
        return f
