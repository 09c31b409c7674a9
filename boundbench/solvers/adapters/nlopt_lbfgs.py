"""NLopt's L-BFGS, which is Lukšan's PLIS."""

import math

import nlopt

from boundbench.problem import Problem, Vector
from boundbench.solvers.adapters.watch import Watch
from boundbench.solvers.result import SolverResult
from boundbench.stopping import Rules

# A trial that passes the test ends the run, unless f there is above the least by more than this.
_ROUNDING = 1e-10
_REASONS = {
    nlopt.FAILURE: "it reports a failure, as it does when its line search finds no step",
    nlopt.SUCCESS: "it reports success short of the tolerance",
    nlopt.FTOL_REACHED: "f no longer changes",
    nlopt.XTOL_REACHED: "x no longer changes",
}


def solve(problem: Problem, rules: Rules) -> SolverResult:
    watch = Watch(problem, rules)
    return watch.run("NLopt", _Run(watch).attempt)


class _Run:
    """NLopt shows no iterates, so each trial that lowers f counts as one."""

    def __init__(self, watch: Watch) -> None:
        self.watch = watch
        self.least = math.inf
        self.raised: BaseException | None = None
        self.solver = nlopt.opt(nlopt.LD_LBFGS, watch.problem.n)

    def attempt(self) -> str:
        problem, solver = self.watch.problem, self.solver
        solver.set_lower_bounds(problem.lower)
        solver.set_upper_bounds(problem.upper)
        solver.set_min_objective(self.objective)
        # Its own tests are off. A tolerance of 0 would stand for its default.
        solver.set_ftol_rel(math.ulp(0.0))
        solver.set_xtol_rel(math.ulp(0.0))
        solver.set_param("tolg", math.ulp(0.0))
        solver.set_exceptions_enabled(False)
        try:
            solver.optimize(problem.x0)
            if self.raised is not None:
                raise self.raised
            code = solver.last_optimize_result()
            return _REASONS.get(code, f"its result code is {code}")
        finally:
            del self.solver  # it holds this object in turn, where Python's collector cannot see

    def objective(self, x: Vector, out: Vector) -> float:
        """An exception waits for NLopt to return: it finishes its line search before it stops."""
        if self.raised is None:
            try:
                return self._evaluate(self.watch.in_box(x), out)
            except BaseException as error:
                self.raised = error
                self.solver.force_stop()
        return math.inf

    def _evaluate(self, x: Vector, out: Vector) -> float:
        watch = self.watch
        f, gradient = watch.fg(x)
        out[:] = gradient
        if self.least == math.inf:
            self.least = f
        elif -math.inf < f < self.least:
            self.least = f
            watch.reach(x, gradient, watch.iterations + 1)
        elif abs(f - self.least) <= _ROUNDING * abs(self.least) and watch.passes(x, gradient):
            watch.reach(x, gradient, watch.iterations + 1)
        return f
