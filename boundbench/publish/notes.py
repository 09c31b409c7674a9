"""What a reader must know before trusting a study's figures."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from boundbench.analysis.study import Costs, Study, costs_in
from boundbench.analysis.work import time_splits
from boundbench.metrics import CPU_TIME, EVALUATION_TIME, EVALUATIONS, GRADIENTS, TIME
from boundbench.publish.sentences import Namer, named
from boundbench.run import busy_machine_notes
from boundbench.support.text import count, listing
from boundbench.table import MISSING, RunTable
from boundbench.variation import FLOAT32, NOISE, ROUNDING, START

# Overhead decides the CPU profile if it is this share of a solver's time, or if it multiplies one
# solver's time by this factor more than another's.
_OVERWHELMING, _UNEVEN = 0.75, 1.5
_VARIED = {
    START: "each repeat began at a random point near the standard start, the same for all solvers.",
    NOISE: "the solvers got f and g with random noise, and were judged on the exact ones.",
    FLOAT32: "the solvers got f and g in single precision, and were judged on the exact ones.",
}


def notes_on(study: Study, name: Namer = str) -> list[str]:
    table = study.table
    notes = list(notes_on_runs(table, name))
    for comparison in study.comparisons:
        notes += notes_on_costs(table, comparison, name)
        if comparison.metric == CPU_TIME and len(comparison.solvers) > 1:
            notes += _overhead(table, comparison, name)
    return list(dict.fromkeys(notes))


def notes_on_runs(table: RunTable, name: Namer = str) -> Iterator[str]:
    if table.variation.kind != ROUNDING:
        yield f"--vary {table.variation}: {_VARIED[table.variation.kind]}"
    yield from table.notes
    missing = ((table.statuses == MISSING) & ~table.reused).sum(axis=0).tolist()
    if any(missing):
        each = [f"{n:,} of {name(s)}" for s, n in zip(table.solvers, missing, strict=True) if n]
        yield f"A missing run counts as a failure: {listing(each)}."
    fewer = (table.reused & (table.statuses != MISSING)).any(axis=0)
    if fewer.any():
        solvers = list(compress(table.solvers, fewer))
        yield (
            f"There are fewer than {table.repeats} repeats of {named(solvers, name)} on some "
            "problems or all. The runs that there are stand in for the others, in turn."
        )
    yield from busy_machine_notes(table.all_runs(), name)
    if table.rules and table.rules.referee_stops:
        yield (
            "--referee-stops was on: the referee ended each run at the first evaluated point that "
            "passed the test, and charged no solver for its checks."
        )
    if TIME in table.costs and len(table.environments) > 1:
        yield (
            f"The runs come from {count(len(table.environments), 'environment')} "
            "(machines or versions), so their times may not compare."
        )


def notes_on_costs(table: RunTable, costs: Costs, name: Namer = str) -> Iterator[str]:
    metric = costs.metric
    if costs.unknown_solvers:
        yield (
            f"No figure for {metric.title} is known for {named(costs.unknown_solvers, name, 8)} "
            "in most or all solved runs: left out of that comparison, and not counted as failing."
        )
    if costs.unknown_problems:
        yield (
            f"A solved run has no figure for {metric.title} on {listing(costs.unknown_problems)}: "
            "left out of that comparison for every solver."
        )
    if len(table.solvers) < 2:
        return
    if costs.unmeasured:
        solvers = named(costs.unmeasured, name, 8)
        if EVALUATIONS in metric.parts:
            yield (
                f"{solvers} took far more gradients than values of f, so wins in {metric.title} "
                "say nothing of that work. Compare gradients, or a sum such as --metric nf+2ng."
            )
        elif costs.shown_unmeasured:
            yield f"{solvers} took no {metric.title}, so those wins say nothing of the work done."
        else:
            yield f"{solvers} took no {metric.title}: left out of that comparison."
    if newton := costs.second_order:
        counted = (
            "the counts of values and gradients leave"
            if metric in (EVALUATIONS, GRADIENTS)
            else f"the {metric.title} leaves"
        )
        yield (
            f"{named(newton, name, 8)} also took Hessians or Hessian-vector products, which "
            f"{counted} out. A sum such as --metric nf+2ng+2nh counts them."
        )


def notes_on_budget(table: RunTable, budget: Costs, name: Namer = str) -> Iterator[str]:
    """Of a data profile, which may set solvers without derivatives against others."""
    yield from notes_on_costs(table, budget, name)
    took, worked = (
        np.nansum(table.figures[m.column], axis=0) > 0 for m in (GRADIENTS, EVALUATIONS)
    )
    if GRADIENTS not in budget.metric.parts and took.any() and (worked & ~took).any():
        solvers = named(list(compress(table.solvers, took)), name)
        yield f"The data profile's budget leaves out the gradients that {solvers} took."


def _overhead(table: RunTable, times: Costs, name: Namer) -> Iterator[str]:
    splits = time_splits(table)
    own = {solver: splits[solver].own_share for solver in times.solvers if solver in splits}
    heavy = sorted((solver for solver in own if own[solver] > 0.5), key=lambda each: -own[each])
    if not heavy:
        return
    # A moderate overhead that all share alike moves no ratio.
    least, most = min(own.values()), own[heavy[0]]
    if most < _OVERWHELMING and 1 - least < _UNEVEN * (1 - most):
        return
    shares = [f"{name(solver)} ({own[solver]:.0%})" for solver in heavy]
    note = (
        f"The solver's own work, and not the evaluations, takes most of the CPU time of "
        f"{listing(shares, most=6)}. So overhead decides the CPU profile here, and problems that "
        "are slower to evaluate may give another."
    )
    evaluating = costs_in(
        table, EVALUATION_TIME, table.figures[EVALUATION_TIME.column], times.profile.tie
    )
    wins = evaluating.wins
    if evaluating.solvers == times.solvers and wins[times.ranking[0]] < max(wins.values()):
        note += f" By the time in evaluations alone, {name(evaluating.ranking[0])} wins most often."
    yield note
