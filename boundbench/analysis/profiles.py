"""Performance profiles (Dolan and Moré, 2002), and nested ones (Gould and Scott, 2016)."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from boundbench.errors import InputError
from boundbench.problem import Floats

# A ratio that overflows must not turn a solved problem into a failure.
_LARGEST_RATIO = 1e300


@dataclass(frozen=True, eq=False)
class PerformanceProfile:
    """ρ_s(τ), the share of problems on which solver s costs at most τ times the best.

    Parameters
    ----------
    ratios : numpy.ndarray
        Each cost over the best on its problem, as problems × solvers, with ∞ for a failure.
    floor : float
        Lower costs were raised to this.
    tie : float
        A cost within this share of the least is a win too.
    """

    ratios: Floats
    floor: float
    tie: float = 0

    @property
    def solved(self) -> NDArray[np.intp]:
        """How many problems each solver solved."""
        return np.asarray(np.isfinite(self.ratios).sum(axis=0))

    @property
    def wins(self) -> NDArray[np.intp]:
        """On how many problems each solver was cheapest. A tie is a win for all who tie."""
        return np.asarray(is_win(self.ratios, 1, self.tie).sum(axis=0))

    @cached_property
    def tau(self) -> Floats:
        """1, and every ratio at which some curve steps up, in ascending order."""
        return np.union1d([1.0], self.ratios[np.isfinite(self.ratios)])

    @cached_property
    def rho(self) -> Floats:
        """The curves at `tau`, a column a solver: `plt.step(p.tau, p.rho, where="post")`."""
        return self.at(self.tau)

    def at(self, tau: ArrayLike) -> Floats:
        """ρ_s(τ) for each solver, along the last axis. At τ = ∞ it is the share solved.

        Parameters
        ----------
        tau : array_like
            One value of τ, or several.
        """
        limits = np.minimum(np.asarray(tau, dtype=np.float64), _LARGEST_RATIO)
        if np.isnan(limits).any():
            raise InputError("tau must not be NaN")
        problems, solvers = self.ratios.shape
        counts = np.empty((*limits.shape, solvers))
        for solver, ratios in enumerate(np.sort(self.ratios, axis=0).T):
            counts[..., solver] = np.searchsorted(ratios, limits, side="right")
        return counts / max(problems, 1)


def performance_profile(
    costs: ArrayLike, *, floor: float | None = None, drop_unsolved: bool = False, tie: float = 0
) -> PerformanceProfile:
    """The performance profile of a table of costs.

    Parameters
    ----------
    costs : array_like
        Problems × solvers. NaN, None, ∞ and negative numbers are failures.
    floor : float, optional
        Lower costs are raised to this, so that a zero has a ratio. The default is 1 for whole
        numbers, and otherwise half the least positive cost.
    drop_unsolved : bool
        Whether to leave out the problems that no solver solved. By default they stay in the
        denominator.
    tie : float
        A cost within this share of the least is a win too. The curves stay as they are.

    Returns
    -------
    PerformanceProfile
        It has `ratios`, `solved`, `wins`, the curves as `tau` and `rho`, and `at(tau)`.
    """
    table = _cost_table(costs)
    if floor is None:
        floor = natural_floor(table)
    elif not isinstance(floor, Real) or not 0 < floor < math.inf:
        raise InputError(f"the floor must be a positive, finite number, not {floor!r}")
    table = np.where(table >= 0, np.maximum(table, floor), np.inf)
    if drop_unsolved:
        table = table[np.isfinite(table).any(axis=1)]
    return profile_of(table, float(floor), checked_tie(tie))


def checked_tie(tie: float) -> float:
    if isinstance(tie, bool) or not isinstance(tie, Real) or not 0 <= tie <= 1:
        raise InputError(f"--tie needs a share from 0 to 1, such as 0.05 for 5%, not {tie!r}")
    return float(tie)


def is_win(costs: Floats, least: Floats | float, tie: float) -> NDArray[np.bool_]:
    """Whether each cost is finite, and above `least` by no more than the share `tie`."""
    with np.errstate(invalid="ignore"):
        # The last factor keeps rounding from putting 1.1 more than 10% above 1.
        within = (costs <= least) | (costs - least <= least * tie * (1 + 1e-9))
    return np.asarray(within & np.isfinite(costs))


def natural_floor(costs: Floats) -> float:
    """A floor for costs of unknown kind. It changes no cost but zero."""
    positive = costs[np.isfinite(costs) & (costs > 0)]
    if (positive == np.round(positive)).all():
        return 1.0
    return max(float(positive.min()) / 2, math.ulp(0.0))


def profile_of(costs: Floats, floor: float, tie: float = 0) -> PerformanceProfile:
    """The profile of costs that are already floored, with ∞ for each failure."""
    best = costs.min(axis=1, keepdims=True, initial=np.inf)
    with np.errstate(invalid="ignore", over="ignore"):
        ratios = np.minimum(costs / best, _LARGEST_RATIO)
    return PerformanceProfile(np.where(np.isfinite(costs), ratios, np.inf), floor, tie)


def steps(ratios: Floats) -> tuple[Floats, Floats]:
    """The corners (τ, ρ) of one solver's curve, from τ = 1."""
    finite = np.sort(ratios[np.isfinite(ratios)])
    tau = np.union1d([1.0], finite)
    return tau, np.searchsorted(finite, tau, side="right") / max(len(ratios), 1)


def band(ratios: Floats, repeats: int, tau: Floats) -> tuple[Floats, Floats]:
    """The lowest and the highest of one solver's curves at `tau`, over the repeats."""
    each = np.sort(ratios.reshape(-1, repeats), axis=0).T
    curves = np.array([np.searchsorted(one, tau, side="right") / len(one) for one in each])
    return curves.min(axis=0), curves.max(axis=0)


def ranges_above(profile: PerformanceProfile) -> list[tuple[float, float]]:
    """The ranges [from, to) of τ on which the first curve lies strictly above the second."""
    above = profile.rho[:, 0] > profile.rho[:, 1]
    changes = np.flatnonzero(np.diff(above, prepend=False, append=False))
    ends = np.append(profile.tau, np.inf)[changes].tolist()
    return list(zip(ends[::2], ends[1::2], strict=True))


def nested_ranking(costs: Floats, tie: float = 0) -> list[int]:
    """The solvers in the order in which nested profiles remove them.

    The best has the most wins among those left; then the most solved; then the least costs.
    """
    solved = np.isfinite(costs)
    counts = solved.sum(axis=0)
    log_costs = np.log(np.where(solved, costs, 1.0)).sum(axis=0)
    left = list(range(costs.shape[1]))
    ranking = []
    while left:
        rest = costs[:, left]
        wins = is_win(rest, rest.min(axis=1, keepdims=True), tie).sum(axis=0)
        ranking.append(left.pop(np.lexsort((log_costs[left], -counts[left], -wins))[0]))
    return ranking


def _cost_table(costs: ArrayLike) -> Floats:
    try:
        if np.iscomplexobj(costs):
            raise TypeError
        table = np.ma.asarray(costs, dtype=np.float64).filled(np.nan)
    except (TypeError, ValueError, OverflowError):
        raise InputError("costs must be real numbers, in rows of equal length") from None
    if table.ndim != 2 or table.size == 0:
        raise InputError(f"costs must be a table of problems × solvers, not of shape {table.shape}")
    return np.asarray(table)
