"""A changed solver against its previous version, in a few lines."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from boundbench.analysis.statistics import LEAST_FAMILIES
from boundbench.analysis.study import Comparison, study_of
from boundbench.metrics import COUNTS, EVALUATIONS, ITERATIONS
from boundbench.publish.summary_tables import INTERVAL, interval
from boundbench.run import Run
from boundbench.stopping import Status
from boundbench.support.text import capital, count, factor, format_count, listing
from boundbench.table import table_of
from boundbench.versions import but_for_time_limit, differ

_OLD, _NEW = "old", "new"
_MOST_NAMED = 4

Pairs = Sequence[tuple[Run, Run]]


def change_lines(solver: str, pairs: Pairs, problems: int) -> list[str]:
    """`pairs` are the runs that compare, old and new. The experiment has so many `problems`."""
    if not pairs:
        return [
            f"{solver} is not compared with its previous version, which ran on other or changed "
            "problems, under other rules, or with another boundbench."
        ]
    shared = len({new.problem for _, new in pairs})
    where = count(shared, "problem")
    if shared < problems:
        where = f"the {shared:,} of {count(problems, 'problem')} that both ran unchanged"
    if not any(differ(*pair) for pair in pairs):
        return [
            f"{solver}: all its counts are the same as its previous version's, on {where}"
            f"{but_for_time_limit(pairs)}."
        ]
    lines = [*_gained_and_lost(pairs), *_counts(pairs)]
    return [f"{solver} against its previous version, on {where}:", *(f"  {line}" for line in lines)]


def _gained_and_lost(pairs: Pairs) -> Iterator[str]:
    repeats = Counter(new.problem for _, new in pairs)
    before, now = (
        Counter(run.problem for run in side if run.status == Status.SOLVED)
        for side in zip(*pairs, strict=True)
    )
    failures = {new.problem: new.status for _, new in pairs if new.status != Status.SOLVED}
    # Without the edit, more time or a quieter machine might have solved these.
    late = {old.problem for old, _ in pairs if old.status == Status.TIME_LIMIT}

    def described(problem: str) -> str:
        if repeats[problem] > 1:
            return f"{problem} ({before[problem]} to {now[problem]} of {repeats[problem]} repeats)"
        if problem in failures:
            return f"{problem} ({failures[problem]})"
        return problem + f" (was {Status.TIME_LIMIT})" * (problem in late)

    if before == now:
        yield "No problem is gained or lost."
    for verb, problems in (("Gained", now - before), ("Lost", before - now)):
        if problems:
            named = listing(list(map(described, problems)), most=_MOST_NAMED + 2)
            yield f"{verb} {len(problems):,}: {named}."


def _counts(pairs: Pairs) -> Iterator[str]:
    runs = [
        replace(run, solver=name, origin=None)
        for pair in pairs
        for name, run in zip((_OLD, _NEW), pair, strict=True)
    ]
    used = [
        each for each in (ITERATIONS, *COUNTS) if any(getattr(run, each.column) for run in runs)
    ]
    comparisons = [
        each
        for each in study_of(table_of(runs, used), drop_unsolved=False).comparisons
        if each.metric in used
        and len(each.solvers) == 2
        and each.pairs[_NEW, _OLD].estimate.problems
    ]
    if not comparisons:
        yield "There is no ratio of counts, which needs a problem that both solved."
    for each in comparisons:
        estimate = each.pairs[_NEW, _OLD].estimate
        spread = f"{INTERVAL} {interval(estimate)}"
        if estimate.families < LEAST_FAMILIES:
            spread = "too few families of problems for an interval"
        ratio = f"{factor(estimate.ratio)} times as many ({spread})"
        yield (
            f"{capital(each.metric.title)}: {ratio if _largest_changes(each) else 'the same'}, "
            f"on the {estimate.problems:,} that both solved."
        )
    for each in sorted(comparisons, key=lambda each: each.metric != EVALUATIONS):
        if changes := _largest_changes(each):
            yield f"The largest changes in {each.metric.title}: {listing(changes)}."
            break


def _largest_changes(comparison: Comparison) -> list[str]:
    """With repeats, a count is the geometric mean over those that both versions solved."""
    costs = np.stack([comparison.costs_of(_OLD), comparison.costs_of(_NEW)], axis=1)
    changes = []
    by_problem = costs.reshape(-1, comparison.repeats, 2)
    for problem, rows in zip(comparison.problems, by_problem, strict=True):
        both = rows[np.isfinite(rows).all(axis=1)]
        if (both[:, 0] != both[:, 1]).any():
            logs = np.log(both).mean(axis=0)
            old, new = map(format_count, np.exp(logs).round(1))
            changes.append((-abs(logs[1] - logs[0]), f"{problem} from {old} to {new}"))
    return [words for _, words in sorted(changes)[:_MOST_NAMED]]
