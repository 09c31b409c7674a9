"""Step rules: the α of the next direction, d = P(x − αg) − x."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from numbers import Real
from types import ModuleType
from typing import Any, NamedTuple, NoReturn, Protocol

import numpy as np

from boundbench.problem import Vector
from boundbench.solvers.solver_options import A1Options, GradientOptions

# One step for all the variables, or one for each.
Step = float | Vector


class _Numbers(NamedTuple):
    ss: float
    sy: float
    yy: float
    moved_gg: float
    new_gg: float
    stationarity: float
    moved: bool


class Move(_Numbers):
    """What one iteration did: s = x₊ − x, and y = g₊ − g.

    Unless the method has `gradient_change="full"`, y is 0 where s is (the paper's ȳ).

    The vectors `x`, `g`, `s`, `y`, `lower` and `upper` are made when they are first read, which
    must be during the call that is given the move. They are read-only, and may be kept.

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

    # [x, g, x₊, g₊, lower, upper, whether y is full]. The loop empties it before it overwrites x.
    _lent: Sequence[Any] = ()

    @property
    def bb1(self) -> float:
        """The long Barzilai–Borwein step, sᵀs/sᵀy. It is negative where the curvature is."""
        return _ratio(self.ss, self.sy)

    @property
    def bb2(self) -> float:
        """The short Barzilai–Borwein step, sᵀy/yᵀy."""
        return _ratio(self.sy, self.yy)

    @cached_property
    def x(self) -> Vector:
        """The new point, x₊."""
        _, _, new_x, *_ = self._lent or _too_late("x")
        return _read_only(new_x.copy())

    @cached_property
    def g(self) -> Vector:
        """The gradient at the new point, g₊."""
        _, _, _, new_g, *_ = self._lent or _too_late("g")
        return _read_only(new_g.copy())

    @cached_property
    def s(self) -> Vector:
        """The change in x."""
        x, _, new_x, *_ = self._lent or _too_late("s")
        return _read_only(new_x - x)

    @cached_property
    def y(self) -> Vector:
        """The change in the gradient, as in `yy`."""
        x, g, new_x, new_g, _, _, full = self._lent or _too_late("y")
        if full:
            return _read_only(new_g - g)
        _kernels().free_change(x, g, new_x, new_g, y := np.empty(x.size))
        return _read_only(y)

    @cached_property
    def lower(self) -> Vector:
        """The lower bounds."""
        *_, lower, _, _ = self._lent or _too_late("lower")
        return _read_only(lower.view())

    @cached_property
    def upper(self) -> Vector:
        """The upper bounds."""
        *_, upper, _ = self._lent or _too_late("upper")
        return _read_only(upper.view())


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
        proposal = given if type(given) is float else _as_numbers(given)
        options = self.options
        if isinstance(proposal, float):
            if 0 < proposal < math.inf:
                return options.safeguarded(proposal)
            return options.step_without_curvature(step, t)

        usable = _kernels().safeguard(proposal, float(options.alpha_min), float(options.alpha_max))
        if usable == proposal.size or (usable and np.min(given) > 0):
            return proposal
        # A scaling times a Barzilai–Borwein step fails in every entry, and is NaN only if sᵀy is 0.
        if usable or (move.sy > 0 and np.isnan(given).any()):
            raise _bad_entry(given, np.greater(given, 0))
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
            if self.options.negative_curvature != "norm":
                return self.options.step_without_curvature(step, t)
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


def as_step(value: object, n: int | None = None) -> Step:
    """What a step rule gave, as one of the two types that the loop is compiled for.

    Parameters
    ----------
    value : object
        It is refused unless it is a number that is not negative, or a positive and finite vector.
    n : int, optional
        The length that a vector must have.
    """
    step = _as_numbers(value)
    if isinstance(step, float):
        if step < 0:
            raise ValueError(
                f"the step rule gave the negative step {step:g}; check move.sy > 0 first, and"
                " otherwise return the method's step_without_curvature(step, t)"
            )
        return step
    if n is not None and step.size != n:
        raise ValueError(f"the step rule gave a vector of length {step.size}, for {n} variables")
    if _kernels().safeguard(step, -math.inf, math.inf) < step.size:
        raise _bad_entry(step, (step > 0) & (step < math.inf))
    return _read_only(step)


def _as_numbers(value: object) -> Step:
    """A vector is copied, since the rule may write to its own again."""
    if isinstance(value, float) or (isinstance(value, Real) and not isinstance(value, bool)):
        return float(value)
    array = np.asarray(value)
    if array.dtype.kind not in "fiu" or not array.size:
        raise TypeError(f"the step rule gave {value!r}, which is not a number or a vector of them")
    if array.ndim > 1:
        raise ValueError(f"the step rule gave an array of shape {array.shape}, and not a vector")
    return array.astype(np.float64) if array.ndim else float(array)


def _bad_entry(step: Any, is_good: Any) -> ValueError:
    index = int(np.argmin(is_good))
    return ValueError(
        f"the step rule gave a vector with {np.asarray(step)[index]:g} at index {index};"
        " every entry must be positive and finite"
    )


def _too_late(name: str) -> NoReturn:
    raise ValueError(
        f"move.{name} must first be read in the call that is given the move:"
        f" keep move.{name} itself for later iterations, and not the move"
    )


@cache
def _kernels() -> ModuleType:
    """Imported on first use, so that naming a method does not import Numba."""
    from boundbench.solvers import kernels

    return kernels


def _read_only(vector: Vector) -> Vector:
    vector.setflags(write=False)
    return vector


def _ratio(numerator: float, denominator: float) -> float:
    """Division as in IEEE arithmetic, where Python would raise: a square can underflow to 0."""
    return numerator / denominator if denominator else numerator * math.inf
