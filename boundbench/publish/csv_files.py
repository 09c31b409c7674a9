"""A study's figures at full precision, as rows for CSV files."""

import csv
import io
from collections.abc import Sequence
from functools import cache
from itertools import repeat

import numpy as np

from boundbench.analysis.best_known import Gap
from boundbench.analysis.claims import Evidence, Verdict
from boundbench.analysis.data_profiles import DataProfile
from boundbench.analysis.profiles import band, steps
from boundbench.analysis.statistics import Estimate
from boundbench.analysis.study import Study
from boundbench.analysis.tolerances import Rankings
from boundbench.metrics import RETURNED_PASSES
from boundbench.publish.summary_tables import reason
from boundbench.support.files import Sheet, protect_cell
from boundbench.support.text import plain_number

_ESTIMATE = ("ratio", "ratio_low", "ratio_high", "both_solved", "families")


def curves_text(study: Study) -> str:
    """Each curve's corners: ρ holds from that τ up to the next, and from the last for ever.

    It is joined here, as there may be a million corners, and the csv module is slower.
    """
    repeats = study.table.repeats
    lines = ["metric,solver,tau,rho" + ",rho_low,rho_high" * (repeats > 1)]
    show = cache(repr)
    for comparison in study.comparisons:
        for solver, ratios in zip(comparison.solvers, comparison.profile.ratios.T, strict=True):
            names = io.StringIO()
            csv.writer(names).writerow([comparison.metric.stem, protect_cell(solver)])
            tau, rho = steps(ratios)
            spread = band(ratios, repeats, tau) if repeats > 1 and len(ratios) else ()
            shares = (map(show, column.tolist()) for column in (rho, *spread))
            start = repeat(names.getvalue().removesuffix("\r\n"))
            lines += map(",".join, zip(start, map(repr, tau.tolist()), *shares, strict=False))
    for name, value in study.table.variation.columns.items():
        lines = [f"{lines[0]},{name}", *(f"{line},{value}" for line in lines[1:])]
    return "\r\n".join([*lines, ""])


def data_profile_sheet(profile: DataProfile) -> Sheet:
    """Each curve's corners: the share holds from that budget, in units of n + 1, to the next."""
    rows: list[Sequence[object]] = []
    for solver, budgets in zip(profile.costs.solvers, profile.budgets.T, strict=True):
        corners, counts = np.unique(budgets[np.isfinite(budgets)], return_counts=True)
        shares = np.cumsum(counts) / max(len(budgets), 1)
        stem = profile.costs.metric.stem
        rows += zip(repeat(stem), repeat(solver), corners.tolist(), shares.tolist())
    return Sheet(("metric", "solver", "budget", "share"), rows)


def tolerances_sheet(rankings: Rankings) -> Sheet:
    rows = [
        (rankings.metric.stem, tol, solver, rank, costs.solved[solver], costs.wins[solver])
        for tol, costs in rankings.costs.items()
        for solver, rank in costs.ranks.items()
    ]
    return Sheet(("metric", "tol", "solver", "nested_rank", "solved", "wins"), rows)


def solvers_sheet(study: Study) -> Sheet:
    header = ["metric", "solver", "problems", "solved", "wins", "nested_rank"]
    header += ["shifted_geometric_mean", "shift", "problems_in_mean"]
    returned = study.returned_passes
    rows = []
    for each in study.comparisons:
        wins, ranks = each.wins, each.ranks if each.is_ranked else {}
        rows += [
            (
                *(each.metric.stem, solver, len(each.problems), solved, wins[solver]),
                *(ranks.get(solver), plain_number(each.means[solver]), each.shift),
                each.problems_in_means,
                *([returned.get(solver)] if returned else []),
            )
            for solver, solved in each.solved.items()
        ]
    return Sheet(header + [RETURNED_PASSES] * bool(returned), rows)


def pairs_sheet(study: Study) -> Sheet:
    header = ("metric", "solver", "against", "wins", "losses", "ties", "both_failed")
    rows = [
        (
            *(each.metric.stem, *names, pair.wins, pair.losses, pair.ties, pair.both_failed),
            *_estimate(pair.estimate),
        )
        for each in study.comparisons
        for names, pair in each.pairs.items()
    ]
    return Sheet((*header, *_ESTIMATE), rows)


def gaps_sheet(gaps: list[Gap]) -> Sheet:
    rows = [
        (gap.problem, solver, side, f, gap.best_f)
        for gap in gaps
        for side, values in (("above", gap.above), ("below", gap.below))
        for solver, f in values.items()
    ]
    return Sheet(("problem", "solver", "side", "f", "best_f"), rows)


def verdicts_sheet(verdicts: list[Verdict]) -> Sheet:
    header = ("claim", "variant", "baseline", "verdict", *_ESTIMATE, "solved", "baseline_solved")
    rows = [
        (
            *(each.claim, each.variant, each.baseline, each.outcome, *_estimate(each.estimate)),
            *(each.solved, each.baseline_solved, reason(each), *_evidence(each.evidence)),
        )
        for each in verdicts
    ]
    return Sheet((*header, "reason", "wins", "losses", "tau_above"), rows)


def _evidence(evidence: Evidence | None) -> tuple[object, ...]:
    if evidence is None:
        return None, None, None
    ranges = "; ".join(f"{start:.6g} to {end:.6g}" for start, end in evidence.above)
    return evidence.wins, evidence.losses, ranges or "none"


def _estimate(estimate: Estimate) -> tuple[float | None, ...]:
    ratios = map(plain_number, (estimate.ratio, estimate.low, estimate.high))
    return *ratios, estimate.problems, estimate.families
