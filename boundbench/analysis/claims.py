"""Verdicts on the claims of Huang, Dai, Liu and Zhang for bound-constrained problems.

With repeats, a ratio and its interval cover them all, and "solved" is the mean over them.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from boundbench.analysis.profiles import profile_of, ranges_above
from boundbench.analysis.statistics import (
    LEAST_FAMILIES,
    Estimate,
    estimate_ratios,
    log_ratios,
    per_repeat,
    times_ahead,
)
from boundbench.analysis.study import Study
from boundbench.analysis.timing import Timing, uncertainties
from boundbench.errors import InputError
from boundbench.metrics import CPU_TIME, EVALUATIONS, ITERATIONS, PAPER_METRICS
from boundbench.paper import BASELINES, READINGS, VARIANTS, reading_in
from boundbench.table import RunTable

SUPPORTED, CONTRADICTED, INCONCLUSIVE = "supported", "contradicted", "inconclusive"

MARGIN = "larger_gap_in_evaluations"
CLAIMS = (ITERATIONS.stem, EVALUATIONS.stem, MARGIN, CPU_TIME.stem)


class Reason(Enum):
    FEW_FAMILIES = auto()
    BELOW = auto()
    BELOW_BUT_SOLVES_FEWER = auto()
    ABOVE = auto()
    ABOVE_BUT_SOLVES_MORE = auto()
    INCLUDES_ONE = auto()
    WITHIN_TIMING = auto()
    # These two are for the claim that the gap is larger in evaluations, which needs a lead there.
    MORE_EVALUATIONS = auto()
    NO_CLEAR_LEAD = auto()


_OUTCOMES = {
    Reason.BELOW: SUPPORTED,
    Reason.ABOVE: CONTRADICTED,
    Reason.MORE_EVALUATIONS: CONTRADICTED,
}


@dataclass(frozen=True)
class Evidence:
    """Evidence as in the paper: wins, losses, and where the variant's profile lies above SPG's."""

    wins: float
    losses: float
    above: list[tuple[float, float]]


@dataclass(frozen=True)
class Verdict:
    claim: str
    variant: str
    baseline: str
    reason: Reason
    estimate: Estimate
    solved: float
    baseline_solved: float
    # None for the claim that is about two costs.
    evidence: Evidence | None

    @property
    def outcome(self) -> str:
        return _OUTCOMES.get(self.reason, INCONCLUSIVE)


def reason_from(estimate: Estimate, solved: float, baseline_solved: float) -> Reason:
    """What decides the claim that a ratio is below 1.

    The ratio covers only the problems that both solved, so it decides nothing for the side that
    solved fewer: that side may look cheap just because it failed where it was expensive.
    """
    if estimate.families < LEAST_FAMILIES:
        return Reason.FEW_FAMILIES
    if estimate.high < 1:
        return Reason.BELOW_BUT_SOLVES_FEWER if solved < baseline_solved else Reason.BELOW
    if estimate.low > 1:
        return Reason.ABOVE_BUT_SOLVES_MORE if solved > baseline_solved else Reason.ABOVE
    return Reason.INCLUDES_ONE


def check_evidence(table: RunTable) -> None:
    for needed in READINGS[reading_in(table.solvers)]:
        if needed not in table.solvers:
            raise InputError(f"the paper's claims need runs of the solver {needed}")
    for metric in PAPER_METRICS:
        if metric.column not in table.figures and metric not in table.costs:
            raise InputError(f"the paper's claims need the runs' {metric.title}")


def verdicts_of(study: Study) -> list[Verdict]:
    """Each claim, for each variant of A1 in `study`, against each SPG in it."""
    check_evidence(study.table)
    solvers = study.table.solvers
    return [
        verdict
        for baseline in BASELINES
        for variant in solvers
        if baseline in solvers and variant.partition(":")[0] in VARIANTS
        for verdict in _verdicts(study, variant, baseline)
    ]


def _verdicts(study: Study, variant: str, baseline: str) -> list[Verdict]:
    two = study.table.only([variant, baseline])
    logs, evidence, floored = {}, {}, {}
    for metric in PAPER_METRICS:
        recorded = two.costs[metric] if metric in two.costs else two.figures[metric.column]
        floor = metric.floor or 0
        costs = floored[metric] = np.where(two.solved, np.maximum(recorded, floor), np.inf)
        logs[metric.stem] = log_ratios(*costs.T)
        known = costs[~np.isnan(costs).any(axis=1)]
        evidence[metric.stem] = Evidence(
            wins=per_repeat(times_ahead(known[:, 0], known[:, 1], study.tie), two.repeats),
            losses=per_repeat(times_ahead(known[:, 1], known[:, 0], study.tie), two.repeats),
            above=ranges_above(profile_of(known, floor)),
        )
    with np.errstate(invalid="ignore"):
        logs[MARGIN] = logs[EVALUATIONS.stem] - logs[ITERATIONS.stem]
    found = estimate_ratios(list(logs.values()), study.families, two.repeats)
    estimates = dict(zip(logs, found, strict=True))
    solved, baseline_solved = study.solved[variant], study.solved[baseline]
    reasons = {
        claim: reason_from(each, solved, baseline_solved) for claim, each in estimates.items()
    }
    shares = uncertainties(study.table)
    if shares is not None and reasons[CPU_TIME.stem] in _OUTCOMES:
        columns = [study.table.solvers.index(solver) for solver in two.solvers]
        if Timing(floored[CPU_TIME], shares[:, columns]).hides_ratio(0, 1):
            reasons[CPU_TIME.stem] = Reason.WITHIN_TIMING
    # To lead by a larger gap, it must first lead.
    if reasons[EVALUATIONS.stem] is Reason.ABOVE:
        reasons[MARGIN] = Reason.MORE_EVALUATIONS
    elif reasons[EVALUATIONS.stem] is not Reason.BELOW and reasons[MARGIN] is Reason.BELOW:
        reasons[MARGIN] = Reason.NO_CLEAR_LEAD
    return [
        Verdict(
            claim=claim,
            variant=variant,
            baseline=baseline,
            reason=reasons[claim],
            estimate=estimates[claim],
            solved=solved,
            baseline_solved=baseline_solved,
            evidence=evidence.get(claim),
        )
        for claim in CLAIMS
    ]
