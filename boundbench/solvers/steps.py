"""Step rules: the α of the next direction, d = P(x − αg) − x."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

# Users import `Move`, `Step` and `as_step` from this module.
from boundbench.solvers.move import Move as Move
from boundbench.solvers.move import loaded_kernels, ratio
from boundbench.solvers.solver_options import A1Options, GradientOptions
from boundbench.solvers.step_checks import Step as Step
from boundbench.solvers.step_checks import as_numbers, bad_entry
from boundbench.solvers.step_checks import as_step as as_step


class StepRule(Protocol):
    """Chooses the steps of one run. It may keep state from one iteration to the next."""

    def first(self, start: Move) -> Step:
        """The first step, α₁.

        Parameters
        ----------
        start : Move
            The move of length 0 to the start, which gives the gradient there.
        """

    def next(self, k: int, move: Move, step: Any, t: float) -> Step:
        """The next step, α_{k+1}.

        Parameters
        ----------
        k : int
            The number of the iteration just made, from 1.
        move : Move
            What that iteration did.
        step : float or numpy.ndarray
            Its step, α_k. A vector is read-only.
        t : float
            The fraction of its direction that the line search accepted.
        """


def bb1(move: Move) -> float:
    """The long Barzilai–Borwein step, sᵀs/sᵀȳ.

    Parameters
    ----------
    move : Move
        The last iteration.
    """
    return ratio(move.ss, move.sy)


def bb2(move: Move) -> float:
    """The short Barzilai–Borwein step, sᵀȳ/ȳᵀȳ.

    Parameters
    ----------
    move : Move
        The last iteration.
    """
    return ratio(move.sy, move.yy)


def geometric_mean(move: Move) -> float:
    """‖s‖/‖ȳ‖, the paper's ᾱᴾ.

    Parameters
    ----------
    move : Move
        The last iteration.
    """
    return math.sqrt(ratio(move.ss, move.yy))


def short_step(before: Move, after: Move, step_before: float, rho: float) -> float:
    """The paper's short step, ᾱ_k.

    On a quadratic it is dᵀd/dᵀAd for d = g_{k−1}/‖g_{k−1}‖ − g_k/‖g_k‖.

    Parameters
    ----------
    before, after : Move
        Iterations k − 1 and k.
    step_before : float
        α_{k−1}.
    rho : float
        ‖g_{k−1}‖/‖g_k‖.
    """
    long, short = bb1(before), bb2(before)
    numerator = 2 - 2 * rho * ratio(long - step_before, long)
    curvatures = ratio(1, long) + ratio(1, bb1(after))
    return ratio(numerator, curvatures - 2 * rho * ratio(short - step_before, long * short))


class SpectralStep(StepRule):
    """SPG's rule (Birgin, Martínez and Raydan, 2000): BB1, where the curvature is positive.

    Parameters
    ----------
    options : GradientMethod
        The method, which gives the first step and the limits on a step.
    """

    def __init__(self, options: GradientOptions) -> None:
        self.options = options

    def first(self, start: Move) -> float:
        return self.options.first_step(start.stationarity)

    def next(self, k: int, move: Move, step: float, t: float) -> float:
        if move.sy > 0:
            return self.options.safeguarded(bb1(move))
        return self.options.step_without_curvature(step, t)


class SafeguardedStep(StepRule):
    """The rule of a method that defines `next_step`.

    Parameters
    ----------
    options : GradientMethod
        The method, which gives the first step and the limits on a step.
    propose : callable
        Its `next_step`.
    """

    def __init__(
        self, options: GradientOptions, propose: Callable[[int, Move, Any, float], Step]
    ) -> None:
        self.options, self.propose = options, propose

    def first(self, start: Move) -> float:
        return self.options.first_step(start.stationarity)

    def next(self, k: int, move: Move, step: Step, t: float) -> Step:
        given = self.propose(k, move, step, t)
        proposal = given if type(given) is float else as_numbers(given)
        options = self.options
        if isinstance(proposal, float):
            if 0 < proposal < math.inf:
                return options.safeguarded(proposal)
            return options.step_without_curvature(step, t)

        usable = loaded_kernels().safeguard(
            proposal, float(options.alpha_min), float(options.alpha_max)
        )
        if usable == proposal.size or (usable and np.min(given) > 0):
            return proposal
        # A scaling times a Barzilai–Borwein step fails in every entry, and is NaN only if sᵀy is 0.
        if usable or (move.sy > 0 and np.isnan(given).any()):
            raise bad_entry(given, np.greater(given, 0))
        return options.step_without_curvature(step, t)


class _Iteration(NamedTuple):
    """What the short step needs of one iteration, under the chosen reading of the norms."""

    move: Move
    step: float
    gg: float  # ‖g‖² at its start


class AlternatingStep(StepRule):
    """Lines 6 to 20 of Algorithm 1: h long steps, then s short ones.

    Parameters
    ----------
    options : A1
        The method, which gives h, s and the reading of the norms.
    long_step : callable
        The long step as a function of the last `Move`, such as `bb1`.
    """

    def __init__(self, options: A1Options, long_step: Callable[[Move], float]) -> None:
        self.options = options
        self.long_step = long_step
        self.free = options.norms == "free"
        self.gg = math.nan
        # `before` is iteration k − 1, if that had sᵀy > 0.
        self.before: _Iteration | None = None

    def first(self, start: Move) -> float:
        self.gg = start.new_gg
        return self.options.first_step(start.stationarity)

    def next(self, k: int, move: Move, step: float, t: float) -> float:
        if self.free:
            current = _Iteration(move=move, step=t * step, gg=move.moved_gg)
        else:
            current = _Iteration(move=move, step=step, gg=self.gg)
        self.gg = move.new_gg
        if not move.sy > 0:
            self.before = None
            if self.options.negative_curvature != "norm":
                return self.options.step_without_curvature(step, t)
            norm = move.stationarity if self.free else math.sqrt(move.new_gg)
            return ratio(1, norm)

        options = self.options
        proposal = self.long_step(move)
        short_turn = k % (options.h + options.s) >= options.h
        if short_turn and self.before is not None:
            rho = math.sqrt(ratio(self.before.gg, current.gg))
            short = short_step(self.before.move, move, self.before.step, rho)
            proposal = min(short, proposal) if short > 0 else bb2(move)
        self.before = current
        return options.safeguarded(proposal)
