"""Step rules: the α of the next direction, d = P(x − αg) − x."""

import math
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple, Protocol

from boundbench.solvers.options import A1Options, GradientOptions


class Move(NamedTuple):
    """What one iteration did: s = x₊ − x, and y = g₊ − g where s ≠ 0 (the paper's ȳ).

    Parameters
    ----------
    ss, sy, yy : float
        sᵀs, sᵀy and yᵀy.
    moved_gg : float
        ‖g‖² over the variables that moved.
    new_gg : float
        ‖g₊‖².
    stationarity : float
        ‖P(x₊ − g₊) − x₊‖∞.
    moved : bool
        Whether s ≠ 0.
    """

    ss: float
    sy: float
    yy: float
    moved_gg: float
    new_gg: float
    stationarity: float
    moved: bool

    @property
    def bb1(self) -> float:
        """The long Barzilai–Borwein step, sᵀs/sᵀy. It is negative where the curvature is."""
        return _ratio(self.ss, self.sy)

    @property
    def bb2(self) -> float:
        """The short Barzilai–Borwein step, sᵀy/yᵀy."""
        return _ratio(self.sy, self.yy)


class StepRule(Protocol):
    """Chooses the steps of one run. It may keep state from one iteration to the next."""

    def first(self, start: Move) -> float:
        """The first step, α₁.

        Parameters
        ----------
        start : Move
            The move of length 0 to the start, which gives the gradient's norms there.
        """

    def next(self, k: int, move: Move, step: float, t: float) -> float:
        """The next step, α_{k+1}.

        Parameters
        ----------
        k : int
            The number of the iteration just made, from 1.
        move : Move
            What that iteration did.
        step : float
            Its step, α_k.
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
    return _ratio(move.ss, move.sy)


def bb2(move: Move) -> float:
    """The short Barzilai–Borwein step, sᵀȳ/ȳᵀȳ.

    Parameters
    ----------
    move : Move
        The last iteration.
    """
    return _ratio(move.sy, move.yy)


def geometric_mean(move: Move) -> float:
    """‖s‖/‖ȳ‖, the paper's ᾱᴾ.

    Parameters
    ----------
    move : Move
        The last iteration.
    """
    return math.sqrt(_ratio(move.ss, move.yy))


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
    numerator = 2 - 2 * rho * _ratio(long - step_before, long)
    curvatures = _ratio(1, long) + _ratio(1, bb1(after))
    return _ratio(numerator, curvatures - 2 * rho * _ratio(short - step_before, long * short))


class SpectralStep(StepRule):
    """SPG's rule (Birgin, Martínez and Raydan, 2000): BB1, or α_max without positive curvature.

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
        return self.options.safeguarded(bb1(move)) if move.sy > 0 else self.options.alpha_max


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
        self, options: GradientOptions, propose: Callable[[int, Move, float, float], float]
    ) -> None:
        self.options, self.propose = options, propose

    def first(self, start: Move) -> float:
        return self.options.first_step(start.stationarity)

    def next(self, k: int, move: Move, step: float, t: float) -> float:
        step = self.propose(k, move, step, t)
        if type(step) is not float:
            step = _as_float(step)
        return self.options.safeguarded(step) if step > 0 else self.options.alpha_max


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
        # Iteration k − 1, if it had sᵀy > 0.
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
            norm = move.stationarity if self.free else math.sqrt(move.new_gg)
            return _ratio(1, norm)

        options = self.options
        proposal = self.long_step(move)
        short_turn = k % (options.h + options.s) >= options.h
        if short_turn and self.before is not None:
            rho = math.sqrt(_ratio(self.before.gg, current.gg))
            short = short_step(self.before.move, move, self.before.step, rho)
            proposal = min(short, proposal) if short > 0 else bb2(move)
        self.before = current
        return options.safeguarded(proposal)


def as_step(value: object) -> float:
    """What a step rule gave, as the one type that the loop is compiled for.

    Parameters
    ----------
    value : object
        It is refused unless it is a number that is not negative.
    """
    step = _as_float(value)
    if step < 0:
        raise ValueError(f"the step rule gave the negative step {step:g}; check move.sy > 0 first")
    return step


def _as_float(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"the step rule gave {value!r}, which is not a number")
    return float(value)


def _ratio(numerator: float, denominator: float) -> float:
    """Division as in IEEE arithmetic, where Python would raise: a square can underflow to 0."""
    return numerator / denominator if denominator else numerator * math.inf
