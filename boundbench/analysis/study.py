"""Everything that is computed from a table of results, metric by metric."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from boundbench.analysis.families import families_of
from boundbench.analysis.profiles import (
    PerformanceProfile,
    natural_floor,
    nested_ranking,
    profile_of,
)
from boundbench.analysis.statistics import Pair, compare_pairs, per_repeat, shifted_geometric_means
from boundbench.analysis.timing import Timing, uncertainties
from boundbench.analysis.work import (
    SECOND_ORDER,
    follows_iterations,
    uncounted_second_derivatives,
    unmeasured,
)
from boundbench.metrics import CPU_TIME, EVALUATIONS, GRADIENTS, ITERATIONS, RETURNED_PASSES, Metric
from boundbench.problem import Floats
from boundbench.table import Mask, RunTable

_SHIFT_OVER_FLOOR = 10
_MOST_USERS_SOLVERS = 3


@dataclass(frozen=True)
class Costs:
    """The solvers' costs in one metric, floored, with ∞ for a failure.

    There is a row for each repeat of each problem, and the solvers are compared row by row. The
    profile of all rows is thus the mean of the repeats' profiles.
    """

    metric: Metric
    problems: list[str]
    solvers: list[str]
    repeats: int
    costs: Floats
    profile: PerformanceProfile
    # The solvers' names, in the order in which nested profiles remove them.
    ranking: list[str]
    # Left out, as solved at an unknown cost.
    unknown_solvers: list[str]
    unknown_problems: list[str]
    # The solvers whose work this metric misses. They are compared only if they are in `solvers`.
    unmeasured: list[str]
    # The solvers that also took second derivatives, which this metric does not count.
    second_order: list[str]
    # For CPU times of several solvers, if the runs say how sure they are.
    timing: Timing | None

    @property
    def wins(self) -> dict[str, float]:
        return self._per_repeat(self.profile.wins.tolist())

    @property
    def solved(self) -> dict[str, float]:
        return self._per_repeat(self.profile.solved.tolist())

    @property
    def shown_unmeasured(self) -> list[str]:
        """The solvers that are in the profile, though the metric misses their work."""
        return [solver for solver in self.unmeasured if solver in self.solvers]

    def costs_of(self, solver: str) -> Floats:
        return self.costs[:, self.solvers.index(solver)]

    def among(self, solvers: list[str]) -> PerformanceProfile:
        """The profile of `solvers` alone, on the same problems."""
        columns = [self.solvers.index(solver) for solver in solvers]
        return profile_of(self.costs[:, columns], self.profile.floor, self.profile.tie)

    @property
    def is_ranked(self) -> bool:
        """Whether there are wins to compare, in a cost that measures every solver's work."""
        return len(self.solvers) > 1 and any(self.wins.values()) and not self.shown_unmeasured

    @property
    def ranks(self) -> dict[str, int]:
        """Each solver's place in the ranking, from the first. Equal curves share a place."""
        curves = dict(zip(self.solvers, np.sort(self.profile.ratios, axis=0).T, strict=True))
        ranks: dict[str, int] = {}
        for place, solver in enumerate(self.ranking, start=1):
            above = self.ranking[place - 2]
            is_equal = place > 1 and np.array_equal(curves[solver], curves[above])
            ranks[solver] = ranks[above] if is_equal else place
        return ranks

    def _per_repeat(self, totals: list[int]) -> dict[str, float]:
        means = [per_repeat(total, self.repeats) for total in totals]
        return dict(zip(self.solvers, means, strict=True))


@dataclass(frozen=True)
class Comparison(Costs):
    """The costs in one metric, and their statistics."""

    shift: float
    means: dict[str, float]
    problems_in_means: int
    pairs: dict[tuple[str, str], Pair]


@dataclass(frozen=True)
class Study:
    """`table` keeps the problems that were `dropped`; the comparisons do not."""

    table: RunTable
    families: list[str]
    unsolved: list[str]
    dropped: list[str]
    comparisons: list[Comparison]
    # A cost within this share of the least is a win too.
    tie: float

    @property
    def problem_count(self) -> int:
        return len(self.table.problems) - len(self.dropped)

    @property
    def solved(self) -> dict[str, float]:
        return self._per_repeat(self.table.solved)

    @property
    def returned_passes(self) -> dict[str, float]:
        """On how many problems each solver's returned point passes the test on f, if that holds."""
        passes = self.table.figures.get(RETURNED_PASSES)
        if passes is None:
            return {}
        known = np.asarray(~np.isnan(passes).all(axis=0))
        return dict(compress(self._per_repeat(passes == 1).items(), known))

    def _per_repeat(self, cells: Mask) -> dict[str, float]:
        means = [per_repeat(total, self.table.repeats) for total in cells.sum(axis=0).tolist()]
        return dict(zip(self.table.solvers, means, strict=True))

    @property
    def lead(self) -> Comparison:
        """The one comparison asked for, or else the first of those that cover the most runs."""
        asked = [each for each in self.comparisons if each.metric in self.table.costs]
        if len(asked) == 1:
            return asked[0]
        return max(self.comparisons, key=lambda each: (each.is_ranked, each.costs.size))

    @property
    def users_pairs(self) -> list[tuple[str, str]]:
        """The user's best few solvers, each with the best of the others."""
        ranking, users = self.lead.ranking, self.table.users_solvers
        others = [each for each in ranking if each not in users]
        best = [each for each in ranking if each in users][:_MOST_USERS_SOLVERS]
        return [(each, others[0]) for each in best] if others else []


def study_of(table: RunTable, *, drop_unsolved: bool, tie: float = 0) -> Study:
    families = families_of(table.problems, table.families)
    family_of = dict(zip(table.problems, families, strict=True))
    unsolved = list(compress(table.problems, ~solvable(table)))
    kept = table.on(solvable(table)) if drop_unsolved else table
    comparisons = []
    for metric, recorded in kept.costs.items():
        costs = costs_in(kept, metric, recorded, tie)
        comparisons.append(_compare(costs, family_of))
        if metric == EVALUATIONS and (gradients := _gradient_costs_if_needed(kept, costs)):
            comparisons.append(_compare(gradients, family_of))
    return Study(
        table=table,
        families=families,
        unsolved=unsolved,
        dropped=unsolved if drop_unsolved else [],
        comparisons=comparisons,
        tie=tie,
    )


def solvable(table: RunTable) -> np.ndarray:
    """For each problem, whether some solver solved it in some repeat."""
    return np.asarray(table.by_problem(table.solved).any(axis=(1, 2)))


def costs_in(table: RunTable, metric: Metric, recorded: Floats, tie: float = 0) -> Costs:
    """A run that is solved at an unknown cost is neither a failure nor a win.

    Its solver is left out if most of its costs are unknown, and otherwise its problem is.
    """
    solved = table.solved
    unknown = solved & np.isnan(recorded)
    known = np.asarray(2 * unknown.sum(axis=0) <= solved.sum(axis=0))
    missed = unmeasured(table, metric) & known
    columns = known
    # Those that take no second derivative would win everywhere, and hide the rest.
    if set(metric.parts) <= set(SECOND_ORDER) and (known & ~missed).sum() > 1:
        columns = known & ~missed
    patchy = np.asarray(table.by_problem(unknown[:, columns]).any(axis=(1, 2)))
    rows = np.repeat(~patchy, table.repeats)
    costs = np.where(solved, recorded, np.inf)[np.ix_(rows, columns)]
    floor = metric.floor or natural_floor(costs)
    costs = np.maximum(costs, floor)
    solvers = list(compress(table.solvers, columns))
    shares = uncertainties(table) if metric == CPU_TIME and len(solvers) > 1 else None
    return Costs(
        metric=metric,
        problems=list(compress(table.problems, ~patchy)),
        solvers=solvers,
        repeats=table.repeats,
        costs=costs,
        profile=profile_of(costs, floor, tie),
        ranking=[solvers[column] for column in nested_ranking(costs, tie)],
        unknown_solvers=list(compress(table.solvers, ~known)),
        unknown_problems=list(compress(table.problems, patchy)),
        unmeasured=list(compress(table.solvers, missed)),
        second_order=[
            each for each in uncounted_second_derivatives(table, metric) if each in solvers
        ],
        timing=None if shares is None else Timing(costs, shares[np.ix_(rows, columns)]),
    )


def _gradient_costs_if_needed(table: RunTable, values: Costs) -> Costs | None:
    """The costs in gradients, if they were not asked for and values alone would mislead."""
    recorded = table.figures.get(GRADIENTS.column)
    if recorded is None or GRADIENTS in table.costs or len(table.solvers) < 2:
        return None
    gradients = costs_in(table, GRADIENTS, recorded, values.profile.tie)
    if values.unmeasured:
        return gradients
    if gradients.solvers != values.solvers or not gradients.is_ranked:
        return None
    if ITERATIONS in table.costs and follows_iterations(table):
        return None
    return None if gradients.ranking == values.ranking else gradients


def _compare(costs: Costs, family_of: dict[str, str]) -> Comparison:
    shift = _SHIFT_OVER_FLOOR * costs.profile.floor
    means, problems_in_means = shifted_geometric_means(costs.costs, shift, costs.repeats)
    families = [family_of[problem] for problem in costs.problems]
    pairs = compare_pairs(costs.costs, families, costs.repeats, costs.profile.tie)
    solvers = costs.solvers
    return Comparison(
        **vars(costs),
        shift=shift,
        means=dict(zip(solvers, means.tolist(), strict=True)),
        problems_in_means=problems_in_means,
        pairs={(solvers[a], solvers[b]): pair for (a, b), pair in pairs.items()},
    )
