"""The tables that people read, for the terminal, the report and LaTeX alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

from boundbench.analysis.claims import MARGIN, Reason, Verdict
from boundbench.analysis.statistics import LEVEL, Estimate
from boundbench.analysis.study import Comparison, Study
from boundbench.analysis.work import TimeSplit
from boundbench.metrics import CPU_TIME, EVALUATIONS, ITERATIONS
from boundbench.support.text import NOT_KNOWN, capital, count, factor, format_count, format_number

INTERVAL = f"{LEVEL:.0%} interval"
CLAIM_WORDS = {
    ITERATIONS.stem: "fewer iterations",
    EVALUATIONS.stem: "fewer evaluations",
    MARGIN: "larger gap in evaluations",
    CPU_TIME.stem: "less CPU time",
}
_REASONS = {
    Reason.FEW_FAMILIES: "too few families for an interval",
    Reason.BELOW: "the interval is below 1",
    Reason.BELOW_BUT_SOLVES_FEWER: "below 1, but it solves {gap} fewer",
    Reason.ABOVE: "the interval is above 1",
    Reason.ABOVE_BUT_SOLVES_MORE: "above 1, but it solves {gap} more",
    Reason.INCLUDES_ONE: "the interval includes 1",
    Reason.WITHIN_TIMING: "the gap is smaller than the timing can tell",
    Reason.MORE_EVALUATIONS: "it needs more evaluations",
    Reason.NO_CLEAR_LEAD: "it is not shown to need fewer evaluations",
}
_MOST_RANGES = 3


@dataclass(frozen=True)
class SummaryTable:
    """Columns are numbers, except those in `left`. The first `named` hold solvers' names."""

    header: list[str]
    rows: list[list[str]]
    left: tuple[int, ...] = (0,)
    named: int = 1

    def cells(
        self, name: Callable[[str], str], text: Callable[[str], str] = str
    ) -> list[list[str]]:
        """The rows, with `name` applied to each solver and `text` to every other cell."""
        return [[*map(name, row[: self.named]), *map(text, row[self.named :])] for row in self.rows]

    def without(self, *titles: str) -> "SummaryTable":
        kept = [index for index, title in enumerate(self.header) if title not in titles]
        return SummaryTable(
            header=[self.header[index] for index in kept],
            rows=[[row[index] for index in kept] for row in self.rows],
            left=tuple(place for place, index in enumerate(kept) if index in self.left),
            named=self.named,
        )


def interval(estimate: Estimate) -> str:
    if math.isnan(estimate.low):
        return NOT_KNOWN
    return f"{factor(estimate.low)} to {factor(estimate.high)}"


def wins_table(study: Study) -> SummaryTable:
    columns = [("Solved", study.solved)]
    if study.returned_passes:
        columns.append(("Returned point passes", study.returned_passes))
    columns += [(f"Wins: {each.metric.brief}", each.wins) for each in study.comparisons]
    return SummaryTable(
        ["Solver", *(title for title, _ in columns)],
        [[solver, *(_count(each.get(solver)) for _, each in columns)] for solver in study.solved],
    )


def means_table(study: Study) -> SummaryTable:
    comparisons = study.comparisons
    return SummaryTable(
        ["Solver", *(capital(each.metric.heading) for each in comparisons)],
        [
            [solver, *(format_number(each.means.get(solver, math.nan)) for each in comparisons)]
            for solver in study.table.solvers
        ],
    )


def pairs_table(comparison: Comparison) -> SummaryTable:
    rows = []
    for first, second in combinations(comparison.solvers, 2):
        pair = comparison.pairs[first, second]
        ratio = factor(pair.estimate.ratio), interval(pair.estimate)
        counts = pair.wins, pair.losses, pair.ties, pair.estimate.problems
        rows.append([first, second, *ratio, *map(_count, counts)])
    header = ["Solver", "Against", "Ratio", INTERVAL, "Wins", "Losses", "Ties", "Both solved"]
    return SummaryTable(header, rows, left=(0, 1), named=2)


def time_table(splits: dict[str, TimeSplit]) -> SummaryTable:
    return SummaryTable(
        ["Solver", "Evaluations (s)", "Own work (s)", "Own share"],
        [
            [
                solver,
                format_number(split.evaluations),
                format_number(split.own),
                f"{split.own_share:.0%}",
            ]
            for solver, split in splits.items()
        ],
    )


def verdict_tables(verdicts: list[Verdict]) -> dict[str, SummaryTable]:
    """A table for each baseline."""
    header = ["Variant", "Claim", "Verdict", "Ratio", INTERVAL, "Solved"]
    header += ["Wins", "Losses", "Above for τ", "Why"]
    tables: dict[str, SummaryTable] = {}
    for verdict in verdicts:
        table = tables.setdefault(verdict.baseline, SummaryTable(header, [], left=(0, 1, 2, 8, 9)))
        found = verdict.evidence
        table.rows.append(
            [
                verdict.variant,
                CLAIM_WORDS[verdict.claim],
                verdict.outcome,
                factor(verdict.estimate.ratio),
                interval(verdict.estimate),
                f"{_count(verdict.solved)} vs {_count(verdict.baseline_solved)}",
                _count(found.wins if found else None),
                _count(found.losses if found else None),
                _ranges(found.above) if found else NOT_KNOWN,
                reason(verdict),
            ]
        )
    return tables


def reason(verdict: Verdict) -> str:
    gap = count(abs(verdict.solved - verdict.baseline_solved), "problem")
    return _REASONS[verdict.reason].format(gap=gap)


def _ranges(ranges: list[tuple[float, float]]) -> str:
    """The widest on a log scale, in order. Curves that run close together cross many times."""
    widest = sorted(ranges, key=lambda each: each[0] / each[1])[:_MOST_RANGES]
    words = [f"{_tau(start)}–{_tau(end)}" for start, end in sorted(widest)]
    if len(ranges) > len(widest):
        words.append(f"and {len(ranges) - len(widest)} narrower")
    return ", ".join(words) or "none"


def _tau(value: float) -> str:
    return {1: "1", math.inf: "∞"}.get(value) or factor(value)


def _count(number: float | None) -> str:
    return NOT_KNOWN if number is None else format_count(number, grouped=False)
