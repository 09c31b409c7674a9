"""Which runs were solved, from every column that could say that one failed."""

from collections.abc import Sequence
from dataclasses import dataclass
from shlex import quote

import numpy as np
from numpy.typing import NDArray

from boundbench.errors import InputError
from boundbench.readers.cells import Meaning, is_failure_mark, is_nothing, meaning_of, status_key
from boundbench.readers.column import Column
from boundbench.readers.grid import Grid
from boundbench.readers.reading_options import AppliedOptions
from boundbench.readers.thresholds import passing
from boundbench.readers.titles import is_plain, question_of
from boundbench.readers.words import NO, TRUE_IS_SOLVED, YES, Question, Role
from boundbench.stopping import Status
from boundbench.support.text import count, listing
from boundbench.table import FAILED, MISSING, SOLVED

OWN_STATUSES = {*Status, FAILED, MISSING}

_INVERTED = (Question.FAILED, Question.FAULT)
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class _Evidence:
    """What one column says of each run. A cell that is neither is not understood."""

    column: Column
    passes: Mask
    fails: Mask
    # Whether a pass means solved. In a column such as `timed_out` it only rules out one failure.
    decisive: bool
    overruled: bool = False


@dataclass(frozen=True)
class Statuses:
    statuses: list[str]
    # For a failed run, the cell that says so.
    reasons: list[str]
    # Whether a column says outright which runs were solved. If not, a run also needs a cost.
    decisive: bool


def statuses_of(grid: Grid, applied: AppliedOptions, *, own: bool) -> Statuses:
    columns = [column for column in grid.having(Role.STATUS) if not column.thresholds]
    for column in columns:
        # This refuses a title that stands twice, which no flag could choose between.
        grid.called(column.title)
    applied.status_columns += columns
    evidence = [_evidence_of(grid, column, applied, own=own) for column in columns]
    tests = [_test_of(grid, column, applied.options.decimal) for column in grid.tested()]
    overruled = [one for one in evidence if one.overruled]
    evidence = [one for one in evidence if not one.overruled]
    failed = np.zeros(len(grid.lines), dtype=bool)
    for one in [*evidence, *tests]:
        failed |= one.fails
    for one in overruled:
        one.column.role = Role.MESSAGE if one.column.is_message else Role.IGNORE
        if passed := int((one.fails & ~failed).sum()):
            grid.notes.append(
                f"--success passes {count(passed, 'run')} that failed according to {one.column}. "
                f"If a run must pass both, add {one.column.flag('status')}."
            )
    # A user who names several status columns asks that a run pass them all.
    for one in evidence:
        if one.decisive and not one.column.stated:
            _check_agreement(grid, one, evidence)
    for one in evidence:
        _check_understood(grid, one, evidence, failed)
    statuses, reasons = [SOLVED] * len(failed), [""] * len(failed)
    for one in sorted([*tests, *overruled, *evidence], key=lambda one: one.decisive):
        column = one.column
        keys = {cell: status_key(cell) for cell in column.distinct}
        for row in np.flatnonzero(one.fails & failed).tolist():
            key = keys[column.cells[row]]
            named = key in OWN_STATUSES and key != SOLVED
            statuses[row] = key if named else FAILED
            reasons[row] = "" if named else f"{column.title}: {column.cells[row]}"
    grid.reading.extend(_description(one.column, failed) for one in evidence)
    return Statuses(statuses, reasons, decisive=any(each.decisive for each in evidence))


def _test_of(grid: Grid, column: Column, decimal: str | None) -> _Evidence:
    passes = passing(grid, column, decimal)
    asked = listing([each.text for each in column.thresholds])
    told = f"{passes.sum():,} of {len(passes):,} runs have {asked}, and the rest failed"
    gaps = int(np.isnan(column.values).sum())
    grid.reading.append(f"{told}, {gaps:,} for want of a number" if gaps else told)
    return _Evidence(column, passes, ~passes, decisive=False)


def _evidence_of(grid: Grid, column: Column, applied: AppliedOptions, *, own: bool) -> _Evidence:
    question = question_of(column.title)
    keys = {cell: status_key(cell) for cell in column.distinct}
    usual = {cell: _usual_meaning(cell, column, question) for cell in keys}
    options = applied.options
    wanted = set(map(status_key, [*options.success, *(each.text for each in options.thresholds)]))
    listed = [cell for cell, key in keys.items() if key in wanted]
    # A threshold decides alone, unless the user asks for a status too.
    overruled = bool(grid.tested()) and not (options.success or listed or column.stated)
    # --success 0, meant for an exit code, must not turn a column called `solved` upside down.
    alone = applied.files == 1 and len(grid.having(Role.STATUS)) == 1
    settled = column.is_yes_or_no and None not in usual.values()
    if settled and not (alone or column.stated):
        applied.success_met |= any(usual[cell] for cell in listed)
        meaning = usual
    elif listed:
        applied.success_met = True
        meaning = {cell: cell in listed or (own and key == SOLVED) for cell, key in keys.items()}
    elif wanted and column.is_whole and any(key.lstrip("-").isdigit() for key in wanted):
        # Perhaps the file of a solver that solved nothing.
        meaning = {cell: usual[cell] or False for cell in keys}
        if not any(meaning.values()):
            grid.notes.append(f"no value of {column} is in --success, so every run failed.")
    else:
        meaning = usual
    decisive = question not in (Question.CONDITION, Question.FAULT) and not _is_message(column)
    if meaning is usual:
        decisive = decisive and not _lists_faults(column, question)
        near = [repr(cell) for cell in keys if meaning_of(cell) is Meaning.NEAR_SUCCESS]
        if near and not overruled:
            grid.notes.append(
                f"a status of {listing(near)} is taken for a failure; --success changes that."
            )
    return _Evidence(
        column,
        passes=np.array([meaning[cell] is True for cell in column.cells]),
        fails=np.array([meaning[cell] is False for cell in column.cells]),
        decisive=decisive,
        overruled=overruled,
    )


def _usual_meaning(cell: str, column: Column, question: Question | None) -> bool | None:
    """Whether the cell means solved. A code such as 0 is success in SciPy, a limit in MATLAB."""
    key = status_key(cell)
    if column.stated and _holds_figures(column):
        return column.has_figure(cell)
    if is_nothing(cell) and key != MISSING:
        if question in _INVERTED or _lists_faults(column, question):
            return True
        # Beside "solved", nothing is a failure. Otherwise it may be the word for success.
        told = column.is_yes_or_no or column.has_successes
        return False if told and not _is_message(column) else None
    if column.is_yes_or_no:
        good = _good_answers(column, question)
        return None if good is None else key in good
    if question in _INVERTED:
        if key in NO or meaning_of(cell) is Meaning.SUCCESS:
            return True
        # Beside empty cells, any words are an error's text.
        is_text = not column.is_finite(cell) and column.has_gaps
        return False if is_text or is_failure_mark(cell) else None
    if key in OWN_STATUSES:
        return key == SOLVED
    outcome = meaning_of(cell, is_status=not _is_message(column))
    return None if outcome in (None, Meaning.MIXED) else outcome is Meaning.SUCCESS


def _good_answers(column: Column, question: Question | None) -> set[str] | None:
    """Which of yes and no means solved. None if the title has an unknown word, such as never."""
    if not (column.stated or is_plain(column.title)):
        return None
    if question in _INVERTED:
        return NO
    if question in (Question.SOLVED, Question.CONDITION):
        return YES
    # 0 and 1 are codes here, and a small t is a timeout as often as it is true.
    if column.has_numbers or "t" in column.distinct:
        return None
    return YES if column.stated or column.key in TRUE_IS_SOLVED else None


def _is_message(column: Column) -> bool:
    return column.is_message and not column.stated


def _holds_figures(column: Column) -> bool:
    """Whether the column is a cost or an objective value, which a failed run lacks."""
    return column.is_numeric and column.is_figure and not column.is_yes_or_no


def _lists_faults(column: Column, question: Question | None) -> bool:
    """Whether the column is empty but for the runs that went wrong."""
    if question in (Question.SOLVED, Question.CONDITION) or not column.only_faults:
        return False
    return column.stated or question in _INVERTED or column.is_message or column.key != "status"


def _check_agreement(grid: Grid, one: _Evidence, evidence: Sequence[_Evidence]) -> None:
    for other in evidence:
        for row in np.flatnonzero(one.passes & other.fails)[:1]:
            first, second = one.column, other.column
            raise grid.error(
                f"the columns {first} ({first.cells[row]!r}) and {second} "
                f"({second.cells[row][:60]!r}) disagree on whether the run was solved; choose "
                f"with {first.flag('status')} or {second.flag('status')}",
                row,
            )


def _check_understood(
    grid: Grid, one: _Evidence, evidence: Sequence[_Evidence], failed: Mask
) -> None:
    """A value that is not understood is refused, unless other columns settle that run's status."""
    column = one.column
    others = [other for other in evidence if other is not one]
    unclear = ~one.passes & ~failed
    if any(other.decisive and (other.passes | other.fails).all() for other in others):
        among_solved = {cell for cell, out in zip(column.cells, failed, strict=True) if not out}
        if len(among_solved) == 1 or _is_message(column):
            return
        # SciPy's codes differ between methods, but its flag and its message confirm each other.
        confirming = [o.passes for o in others if o.decisive or o.column.is_message]
        unclear &= np.sum(confirming, axis=0) < 2
    for row in np.flatnonzero(unclear)[:1]:
        raise _not_understood(grid, column, row, alone=not others)


def _not_understood(grid: Grid, column: Column, row: int, *, alone: bool) -> InputError:
    held = listing([repr(each[:200]) for each in column.distinct], most=12)
    choose = "" if alone else f"{column.flag('status')} "
    commas = [quote('"' + each.replace('"', '""') + '"') for each in column.distinct if "," in each]
    quoting = f". A status with a comma is written as in --success {commas[0]}" if commas else ""
    return grid.error(
        f"is the status {column.cells[row][:200]!r} a success? The column {column} holds {held}. "
        f"List all that mean solved with {choose}--success A,B, or leave it out with "
        f"{column.flag('ignore')}{quoting}",
        row,
    )


def _description(column: Column, failed: Mask) -> str:
    def shown(rows: Mask) -> str:
        cells = dict.fromkeys(column.cells[row] for row in np.flatnonzero(rows).tolist())
        return listing([repr(cell[:40]) for cell in cells], "or", most=5)

    sides = (("succeeded", ~failed), ("failed", failed))
    told = [f"{shown(rows)} where a run {side}" for side, rows in sides if rows.any()]
    return f"{column} is {', and '.join(told)}"
