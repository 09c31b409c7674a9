"""A gradient method is a step rule and a line search on the shared loop. Here are the paper's."""

from dataclasses import dataclass
from typing import Any

from boundbench.problem import Problem
from boundbench.solvers import steps
from boundbench.solvers.line_searches import SEARCHES, LineSearch
from boundbench.solvers.result import ObservedSolver, Observer, SolverResult
from boundbench.solvers.solver_options import A1Options, GradientOptions
from boundbench.stopping import Rules


@dataclass(frozen=True)
class GradientMethod(GradientOptions):
    """A step rule and a line search on the projected-gradient loop. The fields are its options.

    A subclass defines `next_step`, or `step_rule` if its rule keeps state, and may define
    `line_search`. The subclass, or an instance of it, is a solver. Put `@dataclass(frozen=True)`
    above one that adds fields.

    Parameters
    ----------
    memory : int
        How many past values of f the line search looks at.
    sigma : float
        The constant of the sufficient decrease, below 1.
    alpha_min, alpha_max : float
        The limits on a step.
    alpha_1 : float, optional
        The first step. The default is 1/‖P(x − g) − x‖∞.
    search : {"gll", "dai-zhang"}
        The line search: Grippo, Lampariello and Lucidi's, as in SPG, or Dai and Zhang's, as in A1.
    gradient_change : {"free", "full"}
        Whether y leaves out the variables that did not move, or is the whole change in g.
    negative_curvature : {"max", "grow"}
        The step when the rule's own is not positive: `alpha_max`, or ten times the step just taken.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_one_of("search", SEARCHES)

    def next_step(self, k: int, move: steps.Move, step: Any, t: float) -> steps.Step:
        """The next step, α_{k+1}: a number, or a positive vector with a step for each variable.

        It is then held within `alpha_min` and `alpha_max`. If it is not positive and finite, as a
        Barzilai–Borwein step is not where sᵀy ≤ 0, `negative_curvature` decides.

        Parameters
        ----------
        k : int
            The number of the iteration just made, from 1.
        move : Move
            What that iteration did. `move.bb1` and `move.bb2` are its Barzilai–Borwein steps.
        step : float or numpy.ndarray
            Its step, α_k, as it was taken. A vector is read-only.
        t : float
            The fraction of its direction that the line search accepted.
        """
        raise NotImplementedError

    def step_rule(self) -> steps.StepRule:
        """A new step rule for each run. The default asks `next_step`."""
        return steps.SafeguardedStep(self, self.next_step)

    def line_search(self) -> LineSearch:
        """A new line search for each run. The default is the one that `search` names."""
        return SEARCHES[self.search](self)

    def load(self) -> ObservedSolver:
        """The method as a function of a problem and the rules, with its loop compiled."""
        from boundbench.solvers.kernels import compile_kernels
        from boundbench.solvers.loop import projected_gradient

        def solve(problem: Problem, rules: Rules, observer: Observer | None = None) -> SolverResult:
            step_rule, line_search = self.step_rule(), self.line_search()
            full = self.gradient_change == "full"
            return projected_gradient(problem, rules, step_rule, line_search, observer, full)

        compile_kernels()
        return solve


class Spg(GradientMethod):
    """SPG (Birgin, Martínez and Raydan). Its arguments are those of `GradientMethod`."""

    def step_rule(self) -> steps.StepRule:
        return steps.SpectralStep(self)


@dataclass(frozen=True)
class A1(A1Options, GradientMethod):
    """Algorithm 1 of Huang, Dai, Liu and Zhang, whose long step is ‖s‖/‖ȳ‖.

    Parameters
    ----------
    memory : int
        How many past values of f the line search looks at.
    sigma : float
        The constant of the sufficient decrease, below 1.
    alpha_min, alpha_max : float
        The limits on a step.
    alpha_1 : float, optional
        The first step. The default is 1/‖P(x − g) − x‖∞.
    h, s : int
        The numbers of long and of short steps in a cycle.
    L, P : int
        The constants of Dai and Zhang's line search.
    norms : {"full", "free"}
        Whether the gradient's norms include the variables that stay on a bound.
    search : {"dai-zhang", "gll"}
        The line search.
    gradient_change : {"free", "full"}
        Whether y leaves out the variables that did not move, or is the whole change in g.
    negative_curvature : {"norm", "max", "grow"}
        The step where sᵀy ≤ 0: the paper's 1/‖g‖, `alpha_max`, or ten times the step just taken.
    """

    def step_rule(self) -> steps.StepRule:
        return steps.AlternatingStep(self, steps.geometric_mean)


class A1Bb1(A1):
    """`A1` with BB1 as its long step. Its arguments are those of `A1`."""

    def step_rule(self) -> steps.StepRule:
        return steps.AlternatingStep(self, steps.bb1)


class A1Bb2(A1):
    """`A1` with BB2 as its long step. Its arguments are those of `A1`."""

    def step_rule(self) -> steps.StepRule:
        return steps.AlternatingStep(self, steps.bb2)
