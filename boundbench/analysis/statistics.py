"""Means and ratios of costs, with intervals that resample families of problems, and repeats.

Costs have a row for each repeat of each problem. A problem weighs the same however many of its
repeats count.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boundbench.analysis.distributions import normal_cdf, poisson_quantiles, t_quantile
from boundbench.analysis.profiles import is_win
from boundbench.problem import Floats

SEED = 0
LEVEL = 0.95
# Five families are too few for a 95% interval: all fall on one side of the median once in 16 times.
LEAST_FAMILIES = 6

_BLOCK = 500
_MANY_FAMILIES = 1000
# The quantiles of Poisson(1): to look a draw up is several times as fast as to generate it.
_POISSON = poisson_quantiles(2**16)


@dataclass(frozen=True)
class Estimate:
    """A geometric-mean ratio and its interval. NaN stands where there is too little to tell."""

    ratio: float
    low: float
    high: float
    problems: int
    families: int

    def inverse(self) -> "Estimate":
        return Estimate(1 / self.ratio, 1 / self.high, 1 / self.low, self.problems, self.families)


@dataclass(frozen=True)
class Pair:
    """One solver against another. Solving a problem on which the other fails is a win."""

    wins: float
    losses: float
    ties: float
    both_failed: float
    # The first's cost over the second's, on the problems that both solved.
    estimate: Estimate

    def swapped(self) -> "Pair":
        return Pair(self.losses, self.wins, self.ties, self.both_failed, self.estimate.inverse())


def per_repeat(total: int, repeats: int) -> float:
    """The mean of a count over the repeats. It is an int where it is whole."""
    return total / repeats if total % repeats else total // repeats


def shifted_geometric_means(costs: Floats, shift: float, repeats: int = 1) -> tuple[Floats, int]:
    """exp(mean(log(cost + shift))) − shift for each solver, and the number of problems behind it.

    All are over the same problems: those solved by every solver that solved any.
    """
    solved = np.isfinite(costs)
    able = solved.any(axis=0)
    common = np.asarray(solved[:, able].all(axis=1) & able.any())
    if not common.any():
        return np.full(costs.shape[1], np.nan), 0
    weights = _weights(common, repeats)[common]
    logs = np.average(np.log(costs[common] + shift), axis=0, weights=weights)
    return np.where(able, np.exp(logs) - shift, np.nan), round(weights.sum())


def _weights(counted: NDArray[Any], repeats: int) -> Floats:
    """For each row, its share of its problem's rows that are `counted`."""
    rows = counted.reshape(-1, repeats)
    return np.asarray(rows / np.maximum(rows.sum(axis=1, keepdims=True), 1)).ravel()


def log_ratios(first: Floats, second: Floats) -> Floats:
    """log(first / second): −∞ or ∞ where one alone failed, and NaN where both did."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.log(first) - np.log(second))


def times_ahead(first: Floats, second: Floats, tie: float) -> int:
    """In how many rows the first wins and the second does not, between the two alone."""
    return int((is_win(first, second, tie) & ~is_win(second, first, tie)).sum())


def compare_pairs(
    costs: Floats, families: Sequence[str], repeats: int = 1, tie: float = 0
) -> dict[tuple[int, int], Pair]:
    """Every ordered pair of columns of `costs`, in which ∞ is a failure."""
    couples = list(combinations(range(costs.shape[1]), 2))
    samples = [log_ratios(costs[:, a], costs[:, b]) for a, b in couples]
    pairs = {}
    for (a, b), estimate in zip(couples, estimate_ratios(samples, families, repeats), strict=True):
        first, second = costs[:, a], costs[:, b]
        wins, losses = times_ahead(first, second, tie), times_ahead(second, first, tie)
        failed = int((np.isinf(first) & np.isinf(second)).sum())
        pairs[a, b] = Pair(
            wins=per_repeat(wins, repeats),
            losses=per_repeat(losses, repeats),
            ties=per_repeat(len(costs) - wins - losses - failed, repeats),
            both_failed=per_repeat(failed, repeats),
            estimate=estimate,
        )
        pairs[b, a] = pairs[a, b].swapped()
    return pairs


def estimate_ratios(
    samples: Sequence[Floats], families: Sequence[str], repeats: int = 1
) -> list[Estimate]:
    """The geometric mean of each sample of log ratios, over its finite entries.

    The interval is a cluster bootstrap's. Each resample takes each family a Poisson(1) number of
    times, so that one set of draws serves every sample, and an interval depends neither on the
    other samples nor on the order of the problems. It also draws the repeats, for all families
    alike, as a seed may favour one solver throughout.
    """
    labels, family = np.unique(np.array(families, dtype=object), return_inverse=True)
    cell = (family[:, None] * repeats + np.arange(repeats)).ravel()
    sums, sizes = np.zeros((2, len(samples), len(labels), repeats))
    for row, sample in enumerate(samples):
        finite = np.isfinite(sample)
        weights = _weights(finite, repeats)[finite]
        size, total = (
            np.bincount(cell[finite], each, minlength=len(labels) * repeats).reshape(-1, repeats)
            for each in (weights, weights * sample[finite])
        )
        present = np.flatnonzero(size.any(axis=1))
        sums[row, : len(present)], sizes[row, : len(present)] = total[present], size[present]
    means = _resampled_means(sums, sizes)
    return [
        _estimate(*each) for each in zip(sums.sum(axis=2), sizes.sum(axis=2), means, strict=True)
    ]


def resamples(families: int) -> int:
    return 10_000 if families <= _MANY_FAMILIES else 2000


def _resampled_means(sums: Floats, sizes: Floats) -> Floats:
    samples, families, repeats = sums.shape
    draws = resamples(families)
    generator = np.random.default_rng(SEED)
    # Draw one repeat fewer than there are, which removes the downward bias of their spread.
    taken = np.random.default_rng([SEED, repeats]).multinomial(
        max(repeats - 1, 1), np.full(repeats, 1 / repeats), size=draws
    )
    # With many families this takes seconds, and single precision halves that.
    precision = np.float64 if families <= _MANY_FAMILIES else np.float32
    both = np.concatenate([sums, sizes]).astype(precision)
    poisson = _POISSON.astype(precision)
    totals = np.zeros((2 * samples, draws))
    for start in range(0, families if samples else 0, _BLOCK):
        block = both[:, start : start + _BLOCK]
        levels = generator.integers(len(_POISSON), size=(block.shape[1], draws), dtype=np.uint16)
        times = poisson.take(levels)
        for repeat in range(repeats):
            totals += (np.ascontiguousarray(block[:, :, repeat]) @ times) * taken[:, repeat]
    with np.errstate(invalid="ignore"):
        return np.asarray(totals[:samples] / totals[samples:])


def _estimate(sums: Floats, sizes: Floats, means: Floats) -> Estimate:
    problems, families = round(sizes.sum()), int(np.count_nonzero(sizes))
    logs = [sums.sum() / problems if problems else math.nan, math.nan, math.nan]
    if families >= LEAST_FAMILIES:
        # Plain percentiles are too narrow with few families, as z is beside Student's t. One
        # large family among small ones counts for fewer still (Kish's effective number).
        effective = problems**2 / (sizes**2).sum()
        tail = normal_cdf(t_quantile(max(effective - 1, 1), (1 - LEVEL) / 2))
        logs[1:] = np.nanquantile(means, [tail, 1 - tail])
    ratio, low, high = np.exp(np.clip(logs, -700, 700)).tolist()
    return Estimate(ratio, low, high, problems, families)
