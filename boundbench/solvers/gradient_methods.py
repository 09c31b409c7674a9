"""A1, A1-BB1, A1-BB2 and SPG: each is a step rule and a line search on the shared loop."""

from dataclasses import dataclass

from boundbench.problem import Problem
from boundbench.solvers import kernels, steps
from boundbench.solvers.line_searches import DaiZhang, LargestRecent
from boundbench.solvers.loop import Observer, projected_gradient
from boundbench.solvers.options import A1Options, GradientOptions
from boundbench.solvers.outcome import Outcome
from boundbench.stopping import Rules

_LONG_STEPS = {"a1": steps.geometric_mean, "a1-bb1": steps.bb1, "a1-bb2": steps.bb2}


@dataclass(frozen=True)
class GradientMethod:
    name: str
    options: GradientOptions

    def __post_init__(self) -> None:
        kernels.compile_kernels()

    def __call__(self, problem: Problem, rules: Rules, observer: Observer | None = None) -> Outcome:
        options = self.options
        if isinstance(options, A1Options):
            alternating = steps.AlternatingStep(options, _LONG_STEPS[self.name])
            return projected_gradient(problem, rules, alternating, DaiZhang(options), observer)
        spectral = steps.SpectralStep(options)
        return projected_gradient(problem, rules, spectral, LargestRecent(options), observer)
