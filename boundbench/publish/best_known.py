"""Which of a study's problems have a least known value, and what the study says of them."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from boundbench.analysis.best_known import Gap
from boundbench.analysis.problem_by_problem import figure_by_problem
from boundbench.problem import Floats
from boundbench.publish.sentences import Namer, named
from boundbench.run import Run, by_origin, origin_of
from boundbench.sources.best_values import best_f
from boundbench.support.text import count, format_number, listing
from boundbench.table import MISSING, RunTable

GAPS_SHEET = "data/best_known.csv"
_MOST_NAMED = 20


def best_values_in(table: RunTable) -> Floats:
    """Problems × solvers: the least known f, or NaN unless the runs were made on CUTEst's problem.

    A name proves nothing, since a user's problem or a table's row may be called anything.
    """
    return np.asarray(figure_by_problem(table, _best_f_of).min(axis=1))


def shared_best_values(table: RunTable) -> dict[str, float]:
    """The least known f of each problem to all of whose runs it applies."""
    has_no_run = table.by_problem(table.statuses == MISSING).all(axis=1)
    least = np.where(has_no_run, np.inf, best_values_in(table)).min(axis=1)
    pairs = zip(table.problems, least.tolist(), strict=True)
    return {problem: f for problem, f in pairs if math.isfinite(f)}


def _best_f_of(run: Run) -> float:
    setup = origin_of(run).setup
    if setup is None or setup.problems.get(run.problem) != run.problem:
        return math.nan
    value = best_f(setup.source, run.problem, run.n)
    return math.nan if value is None else value


def notes_on_lacking(table: RunTable, best: Mapping[str, float]) -> Iterator[str]:
    """For --best-known: the problems on which it changes nothing, and why."""
    if not (lacking := [problem for problem in table.problems if problem not in best]):
        return
    note = (
        f"No least known value applies to {count(len(lacking), 'problem')}, where f_L is still the "
        f"least that these solvers found: {listing(lacking, most=_MOST_NAMED)}. There is one only "
        "for a CUTEst problem that is unchanged, at its standard size, and seems bounded."
    )
    if not all(origin.setup for origin in by_origin(table.all_runs())):
        note += (
            " Runs of an earlier version or of an unfinished experiment do not record where their"
            " problems came from: give their command again."
        )
    yield note


def notes_on_gaps(gaps: Sequence[Gap], name: Namer = str) -> Iterator[str]:
    if above := [gap.problem for gap in gaps if gap.above]:
        yield (
            f"A solved run ended above the least known value of f on "
            f"{count(len(above), 'problem')}: {listing(above, most=_MOST_NAMED)}. It found another "
            f"stationary point, or stopped short of the minimum. {GAPS_SHEET} gives the values."
        )
    if below := [_went_below(gap, name) for gap in gaps if gap.below]:
        yield (
            f"A run went below the least known value of f on {count(len(below), 'problem')}: "
            f"{listing(below, most=_MOST_NAMED)}."
        )
    if unchecked := list(dict.fromkeys(solver for gap in gaps for solver in gap.unchecked)):
        yield (
            f"The runs of {named(unchecked, name)} are not held against the least known values, as "
            "the input does not record that their problems were CUTEst's."
        )


def _went_below(gap: Gap, name: Namer) -> str:
    least = min(gap.below.values())
    solvers = named([solver for solver, f in gap.below.items() if f == least], name)
    values = (format_number(each, 10) for each in (least, gap.best_f))
    return f"{gap.problem} ({solvers} reached {' against '.join(values)})"
