"""What a user asks to have published, and the runs that this leaves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral

import numpy as np

from boundbench.analysis.claims import check_evidence
from boundbench.analysis.histories import by_value
from boundbench.analysis.problem_by_problem import with_same_minimum
from boundbench.analysis.tolerances import runs_behind, table_at_tolerance, with_runs
from boundbench.errors import InputError, unknown_name
from boundbench.publish.styles import Look, Styles
from boundbench.run_table import MISSING, RunTable
from boundbench.support.text import count, listing

FORMATS = ("pdf", "svg", "png")


@dataclass(frozen=True)
class Choices:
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


@dataclass(frozen=True)
class Subject:
    """The runs to publish."""

    results: RunTable
    # The same solvers' runs as they ended, on every problem: these tell where the minima differ.
    stored: RunTable
    styles: Styles


def check_solvers(names: Iterable[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise unknown_name("solver", str(name), known)


def check_selection(solvers: Sequence[str], known: Sequence[str]) -> None:
    check_solvers(solvers, known)
    for solver in solvers:
        if solvers.count(solver) > 1:
            raise InputError(f"the solver {solver} is given twice")


def subject_of(table: RunTable, choices: Choices, everyone: Sequence[str] = ()) -> Subject:
    """`everyone` has the solvers of the whole study, if `table` is a part of it."""
    stored = table
    if choices.solvers:
        check_selection(choices.solvers, table.solvers)
        stored = table.only(choices.solvers)
        tried = stored.by_problem(stored.statuses != MISSING).any(axis=(1, 2))
        stored = stored.on(np.asarray(tried))
    styles = choices.styles(everyone or table.solvers, stored.solvers)
    if choices.check_claims:
        check_evidence(stored)
    results = stored
    if choices.same_minimum is not None:
        results = with_same_minimum(stored, choices.same_minimum)
        kept = set(results.problems)
        if gone := [problem for problem in stored.problems if problem not in kept]:
            reason = f"the solved runs differ in f by more than {choices.same_minimum:g}"
            results = _noted(results, f"Left out, as {reason}: {listing(gone, most=12)}.")
    if choices.tol is not None:
        results = table_at_tolerance(results, choices.tol)
        if stored.rules and results.rules and results.rules != stored.rules:
            results = _noted(results, tolerance_note(stored.rules.tol, results.rules.tol))
    if choices.value_tol is not None:
        results = _by_value(results, choices.value_tol)
    return Subject(results=results, stored=stored, styles=styles)


def tolerance_note(run_at: float, judged_at: float) -> str:
    return f"The runs were made at the tolerance {run_at:g}, and are judged at {judged_at:g}."


def _by_value(results: RunTable, tol: float) -> RunTable:
    runs, overcount = by_value(runs_behind(results, "the test on f"), tol)
    note = (
        f"Solved means f ≤ f_L + {tol:g} (f(x0) − f_L), where f_L is the least value that any of "
        f"the {count(len(results.solvers), 'solver')} found (Moré and Wild's test)."
    )
    if overcount > 1:
        note += (
            f" Long histories are thinned, so a count may be up to {overcount - 1:.1%} too high."
        )
    return _noted(with_runs(results, runs), note)


def _noted(results: RunTable, note: str) -> RunTable:
    return replace(results, notes=[*results.notes, note])
