"""A gradient method is a step rule and a line search on the shared loop. Here are the paper's."""

from dataclasses import dataclass

from boundbench.problem import Problem
from boundbench.solvers import steps
from boundbench.solvers.line_searches import DaiZhang, LargestRecent, LineSearch
from boundbench.solvers.options import A1Options, GradientOptions
from boundbench.solvers.result import ObservedSolver, Observer, SolverResult
from boundbench.stopping import Rules


@dataclass(frozen=True)
class GradientMethod(GradientOptions):
    """Each run gets a new step rule and a new line search, so they may keep state."""

    def step_rule(self) -> steps.StepRule:
        raise NotImplementedError

    def line_search(self) -> LineSearch:
        return LargestRecent(self)

    def load(self) -> ObservedSolver:
        from boundbench.solvers.kernels import compile_kernels
        from boundbench.solvers.loop import projected_gradient

        def solve(problem: Problem, rules: Rules, observer: Observer | None = None) -> SolverResult:
            step_rule, line_search = self.step_rule(), self.line_search()
            return projected_gradient(problem, rules, step_rule, line_search, observer)

        compile_kernels()
        return solve


class Spg(GradientMethod):
    def step_rule(self) -> steps.StepRule:
        return steps.SpectralStep(self)


@dataclass(frozen=True)
class A1(A1Options, GradientMethod):
    def step_rule(self) -> steps.StepRule:
        return steps.AlternatingStep(self, steps.geometric_mean)

    def line_search(self) -> LineSearch:
        return DaiZhang(self)


class A1Bb1(A1):
    def step_rule(self) -> steps.StepRule:
        return steps.AlternatingStep(self, steps.bb1)


class A1Bb2(A1):
    def step_rule(self) -> steps.StepRule:
        return steps.AlternatingStep(self, steps.bb2)
