"""What a user asks to have published, and the runs that this leaves."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

from boundbench.analysis.claims import check_evidence
from boundbench.analysis.histories import at_tolerance, by_value, usual_value_tol
from boundbench.analysis.problem_by_problem import minimum_tolerance, with_same_minimum
from boundbench.analysis.profiles import checked_tie
from boundbench.analysis.selection import all_solvers, check_solvers, select_runs
from boundbench.analysis.tolerances import is_in_histories, rejudged_table
from boundbench.errors import InputError
from boundbench.metrics import RETURNED_PASSES, Metric, metrics_asked
from boundbench.publish.appearance import Appearance, appearance_of
from boundbench.publish.best_known import notes_on_lacking, shared_best_values
from boundbench.publish.styles import Styles
from boundbench.run import Run
from boundbench.stopping import Rules
from boundbench.support.text import as_list, count, listing
from boundbench.table import RunTable, table_of

FORMATS = ("pdf", "svg", "png")


@dataclass(frozen=True)
class PublishOptions:
    metrics: Sequence[Metric] = ()
    # These only, in this order. Empty for all.
    solvers: Sequence[str] = ()
    tol: float | None = None
    value_tol: float | None = None
    # Whether the test on f measures from the least known values.
    best_known: bool = False
    # The tolerance within which a problem's solved runs must agree in f.
    same_minimum: float | None = None
    drop_unsolved: bool = False
    tie: float = 0
    check_claims: bool = False
    # False for the CSV files alone, without the plots, the LaTeX and the report.
    figures: bool = True
    # Beside PNG, which is always written.
    formats: Sequence[str] = ()
    nested: int = 3
    pairs: Sequence[Sequence[str]] = ()
    appearance: Appearance = field(default_factory=Appearance)

    def __post_init__(self) -> None:
        if self.tol is not None and self.value_tol is not None:
            raise InputError("--tol and --value-tol are two different tests; give one of them")
        if not isinstance(self.nested, Integral) or self.nested < 0:
            raise InputError(f"nested must be a whole number from 0 up, not {self.nested!r}")
        for kind in self.formats:
            if kind not in FORMATS:
                raise InputError(f"the format must be {listing(FORMATS, 'or')}, not {kind!r}")
        if self.formats and not self.figures:
            raise InputError(
                "--format asks for figures, and --no-figures for none; give one of them"
            )
        for pair in self.pairs:
            if isinstance(pair, str) or len(pair) != 2 or pair[0] == pair[1]:
                raise InputError(f"a pair needs two different solvers, not {pair!r}")

    def least_value(self, solvers: str) -> str:
        """What f_L is, in the test on f."""
        found = f"the least value that the {solvers} found"
        if not self.best_known:
            return found
        return f"the problem's least known value, or {found} where that is lower or none is known"

    def check_best_known(self, is_judged_by_f: bool) -> None:
        if self.best_known and not is_judged_by_f:
            raise InputError(
                "--best-known (best_known=True) changes the test on f, by which these runs are not "
                "judged; add value_tol=1e-3 in Python, or use the command profile with --value-tol"
            )

    def styles(self, everyone: Sequence[str], shown: Sequence[str]) -> Styles:
        """The styles of all the study's solvers, once every name given is found among them."""
        check_solvers((name for pair in self.pairs for name in pair), shown)
        styles = self.appearance.styles(everyone, as_in_the_paper=self.check_claims)
        self.appearance.check_distinct(styles, shown)
        return styles


def options_of(
    appearance: Mapping[str, Any],
    *,
    metric: str | Iterable[str] | None = None,
    solvers: str | Iterable[str] | None = None,
    same_minimum: float | bool | None = None,
    tie: float = 0,
    pairs: Iterable[Sequence[str]] = (),
    formats: str | Iterable[str] | None = None,
    **unchanged: Any,
) -> PublishOptions:
    """From the keywords of `Results.publish`, which the commands' flags become too."""
    return PublishOptions(
        metrics=metrics_asked(metric),
        solvers=as_list(solvers),
        same_minimum=minimum_tolerance(same_minimum),
        tie=checked_tie(tie),
        pairs=list(pairs),
        formats=[kind.lower() for kind in as_list(formats)],
        appearance=appearance_of(**appearance),
        **unchanged,
    )


@dataclass(frozen=True)
class ChosenRuns:
    """The runs to publish, selected and judged as the options say."""

    table: RunTable
    # The same solvers' runs as they ended, on every problem. They show where the minima differ.
    stored: RunTable
    styles: Styles
    # With `best_known`, the note on the problems that have no least known value.
    lacking: list[str]
    # As they were applied: with the usual test if none was asked for, and with its conditions.
    options: PublishOptions


def choose_runs(runs: Sequence[Run], options: PublishOptions) -> ChosenRuns:
    """Every sentence, table and plot of a study starts here, so that they all agree."""
    everyone = all_solvers(runs)
    if options.solvers:
        stored = table_of(select_runs(runs, options.solvers), options.metrics).only(options.solvers)
    else:
        stored = table_of(runs, options.metrics)
    styles = options.styles(everyone, stored.solvers)
    if options.check_claims:
        check_evidence(stored)
    table, metrics, notes, lacking = stored, list(stored.costs), [], []
    if options.tol is None and options.value_tol is None and table.variation.is_inexact:
        usual = usual_value_tol(table.all_runs()) if all(map(is_in_histories, metrics)) else None
        options = replace(options, value_tol=usual)
        if usual is None and RETURNED_PASSES not in table.figures:
            notes.append(
                "These runs are not judged by the test on f, as runs with inexact gradients usually"
                " are. That test needs their histories, and a cost that those record."
            )
    options.check_best_known(options.value_tol is not None)
    if options.same_minimum is not None:
        table = with_same_minimum(stored, options.same_minimum)
        kept = set(table.problems)
        if gone := [problem for problem in stored.problems if problem not in kept]:
            reason = f"the runs that converged differ in f by more than {options.same_minimum:g}"
            notes.append(f"Left out, as {reason}: {listing(gone, most=12)}.")
    if options.tol is not None:
        judged = at_tolerance(table.all_runs(), options.tol)
        if not (table.rules and math.isclose(options.tol, table.rules.tol)):
            table = rejudged_table(judged, metrics, table.solvers)
    if options.value_tol is not None:
        best = shared_best_values(table) if options.best_known else {}
        lacking = list(notes_on_lacking(table, best)) if options.best_known else []
        judged, overcount = by_value(table.all_runs(), options.value_tol, best)
        options = replace(options, best_known=bool(best))
        notes.append(_value_test_note(options, len(table.solvers), overcount))
        if table.rules and table.variation.is_inexact:
            notes[-1] += f" `profile --tol {table.rules.tol:g}` judges by the stationarity instead."
        notes += lacking
        table = rejudged_table(judged, metrics, table.solvers)
    appearance = replace(options.appearance, conditions=_conditions(table, options))
    options = replace(options, appearance=appearance)
    return ChosenRuns(
        replace(table, notes=[*table.notes, *notes]), stored, styles, lacking, options
    )


def _conditions(table: RunTable, options: PublishOptions) -> list[str]:
    test = ""
    if RETURNED_PASSES in table.figures:
        test = f"test on f at {options.value_tol:g}" if options.value_tol else "test on f"
        test += " from the least known value" * options.best_known
    elif table.rules and (
        options.tol or table.rules.tol != Rules.tol or table.variation.is_inexact
    ):
        test = f"tolerance {table.rules.tol:g}"
    return [each for each in (test, table.variation.phrase) if each]


def _value_test_note(options: PublishOptions, solvers: int, overcount: float) -> str:
    note = f"Solved means f ≤ f_L + {options.value_tol:g} (f(x0) − f_L) at some point of a run"
    note += f" (Moré and Wild's test). Here f_L is {options.least_value(count(solvers, 'solver'))}."
    if not options.best_known:
        note += " Whoever found it passes, however far from a minimum."
    if overcount > 1:
        note += (
            f" Long histories are thinned, so a count may be up to {overcount - 1:.1%} too high."
        )
    return note
