"""ABBmin (Frassoldati, Zanghirati and Zanni), as Crisci, Ruggiero and Zanni carry it to boxes."""

from collections import deque
from dataclasses import dataclass, field

from boundbench.solvers.gradient_methods import GradientMethod
from boundbench.solvers.steps import Move, StepRule, bb1, bb2


@dataclass(frozen=True)
class AbbMin(GradientMethod):
    # `tau` is the first threshold on BB2/BB1, and each step moves the threshold by the factor
    # `zeta`.
    tau: float = 0.5
    zeta: float = 1.1
    negative_curvature: str = field(default="grow", kw_only=True)

    def step_rule(self) -> StepRule:
        return AdaptiveStep(self)


class AdaptiveStep:
    """BB1, or a short step where BB2/BB1 is below a moving threshold."""

    def __init__(self, options: AbbMin) -> None:
        self.options = options
        self.tau = options.tau
        self.recent: deque[Move] = deque(maxlen=3)

    def first(self, start: Move) -> float:
        return self.options.first_step(start.stationarity)

    def next(self, k: int, move: Move, step: float, t: float) -> float:
        if not move.sy > 0:
            self.recent.clear()
            return self.options.step_without_curvature(step, t)
        self.recent.append(move)
        if bb2(move) < self.tau * bb1(move):
            self.tau /= self.options.zeta
            return self.options.safeguarded(self.short_step())
        self.tau *= self.options.zeta
        return self.options.safeguarded(bb1(move))

    def short_step(self) -> float:
        return min(map(bb2, self.recent))
