"""What a user asks to have published, and the runs that this leaves."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

from boundbench.analysis.claims import check_evidence
from boundbench.analysis.histories import at_tolerance, by_value
from boundbench.analysis.problem_by_problem import minimum_tolerance, with_same_minimum
from boundbench.analysis.selection import all_solvers, check_solvers, select_runs
from boundbench.analysis.tolerances import rejudged_table
from boundbench.errors import InputError
from boundbench.metrics import Metric, metrics_asked
from boundbench.publish.styles import Look, Styles, look_of
from boundbench.run import Run
from boundbench.support.text import as_list, count, listing
from boundbench.table import RunTable, table_of

FORMATS = ("pdf", "svg", "png")


@dataclass(frozen=True)
class Choices:
    metrics: Sequence[Metric] = ()
    # These only, in this order. Empty for all.
    solvers: Sequence[str] = ()
    tol: float | None = None
    value_tol: float | None = None
    # The tolerance within which a problem's solved runs must agree in f.
    same_minimum: float | None = None
    drop_unsolved: bool = False
    check_claims: bool = False
    # Beside PNG, which is always written.
    formats: Sequence[str] = ()
    nested: int = 3
    pairs: Sequence[Sequence[str]] = ()
    look: Look = field(default_factory=Look)

    def __post_init__(self) -> None:
        if self.tol is not None and self.value_tol is not None:
            raise InputError("--tol and --value-tol are two different tests; give one of them")
        if not isinstance(self.nested, Integral) or self.nested < 0:
            raise InputError(f"nested must be a whole number from 0 up, not {self.nested!r}")
        for kind in self.formats:
            if kind not in FORMATS:
                raise InputError(f"the format must be {listing(FORMATS, 'or')}, not {kind!r}")
        for pair in self.pairs:
            if isinstance(pair, str) or len(pair) != 2 or pair[0] == pair[1]:
                raise InputError(f"a pair needs two different solvers, not {pair!r}")

    def styles(self, everyone: Sequence[str], shown: Sequence[str]) -> Styles:
        """The styles of all the study's solvers, once every name given is found among them."""
        check_solvers((name for pair in self.pairs for name in pair), shown)
        styles = self.look.styles(everyone, as_in_the_paper=self.check_claims)
        self.look.check_distinct(styles, shown)
        return styles


def choices_of(
    look: Mapping[str, Any],
    *,
    metric: str | Iterable[str] | None = None,
    solvers: str | Iterable[str] | None = None,
    tol: float | None = None,
    value_tol: float | None = None,
    same_minimum: float | bool | None = None,
    drop_unsolved: bool = False,
    check_claims: bool = False,
    pairs: Iterable[Sequence[str]] = (),
    formats: str | Iterable[str] | None = None,
    nested: int = 3,
) -> Choices:
    """From the keywords of `Results.publish`, which the commands' flags become too."""
    return Choices(
        metrics=metrics_asked(metric),
        solvers=as_list(solvers),
        tol=tol,
        value_tol=value_tol,
        same_minimum=minimum_tolerance(same_minimum),
        drop_unsolved=drop_unsolved,
        check_claims=check_claims,
        formats=[kind.lower() for kind in as_list(formats)],
        nested=nested,
        pairs=list(pairs),
        look=look_of(**look),
    )


@dataclass(frozen=True)
class Subject:
    """The runs to publish."""

    results: RunTable
    # The same solvers' runs as they ended, on every problem: these tell where the minima differ.
    stored: RunTable
    styles: Styles


def subject_of(runs: Sequence[Run], choices: Choices) -> Subject:
    everyone = all_solvers(runs)
    if choices.solvers:
        stored = table_of(select_runs(runs, choices.solvers), choices.metrics).only(choices.solvers)
    else:
        stored = table_of(runs, choices.metrics)
    styles = choices.styles(everyone, stored.solvers)
    if choices.check_claims:
        check_evidence(stored)
    results, metrics, notes = stored, list(stored.costs), []
    if choices.same_minimum is not None:
        results = with_same_minimum(stored, choices.same_minimum)
        kept = set(results.problems)
        if gone := [problem for problem in stored.problems if problem not in kept]:
            reason = f"the solved runs differ in f by more than {choices.same_minimum:g}"
            notes.append(f"Left out, as {reason}: {listing(gone, most=12)}.")
    if choices.tol is not None:
        judged = at_tolerance(results.all_runs(), choices.tol)
        if not (results.rules and math.isclose(choices.tol, results.rules.tol)):
            results = rejudged_table(judged, metrics, results.solvers)
    if choices.value_tol is not None:
        judged, overcount = by_value(results.all_runs(), choices.value_tol)
        notes.append(_value_test_note(choices.value_tol, len(results.solvers), overcount))
        results = rejudged_table(judged, metrics, results.solvers)
    return Subject(replace(results, notes=[*results.notes, *notes]), stored, styles)


def _value_test_note(tol: float, solvers: int, overcount: float) -> str:
    note = (
        f"Solved means f ≤ f_L + {tol:g} (f(x0) − f_L), where f_L is the least value that any of "
        f"the {count(solvers, 'solver')} found (Moré and Wild's test)."
    )
    if overcount > 1:
        note += (
            f" Long histories are thinned, so a count may be up to {overcount - 1:.1%} too high."
        )
    return note
