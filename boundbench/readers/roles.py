"""A role for every column of a table that has a run in each row."""

import numpy as np

from boundbench.readers.cells import is_nothing, meaning_of
from boundbench.readers.column import Column
from boundbench.readers.grid import Grid
from boundbench.readers.titles import hinted_role, is_plain, question_of
from boundbench.readers.words import PROBLEM_TITLES, Question, Role

# Whatever their values, these describe the problem or the experiment, and not how a run went.
_GIVEN = (Role.SETTING, Role.SIZE, Role.INDEX, Role.REPEAT, Role.FAMILY, Role.LABEL)
_FIGURES = (Role.COST, Role.OBJECTIVE, Role.ACCURACY)
# Exit codes are few and small.
_MOST_CODES = 8
LARGEST_CODE = 10


def assign_roles(grid: Grid, problems: list[str], solvers: list[str]) -> None:
    chosen = bool(grid.having(Role.STATUS))
    free = grid.having(None)
    for column in free:
        column.role = _role(column)
        if column.role is Role.STATUS and (chosen or column.filtered):
            column.role = Role.MESSAGE if column.is_message else Role.IGNORE
    if chosen:
        return
    has_status = any(not column.is_message for column in grid.having(Role.STATUS))
    for column in free:
        sole_cost = grid.having(Role.COST) == [column]
        if column.role is Role.STATUS or sole_cost or _is_accounted_for(column):
            continue
        of_problem = len(set(solvers)) > 1 and column.follows(problems)
        if _could_be_codes(column, has_status=has_status, of_problem=of_problem):
            column.role = Role.STATUS


def is_status(column: Column) -> bool:
    """Whether it holds statuses, going by its title and values together or its values alone."""
    question = question_of(column.title)
    named = hinted_role(column.title)
    if column.is_empty:
        return question in (Question.HOW, Question.SOLVED) and named is None
    if named is Role.SETTING and question is not Question.CONDITION:
        question = None
    if question and column.is_yes_or_no:
        return True
    if column.is_numeric:
        return question is not None and _holds_codes(column, question, named)
    if question:
        # Among a figure's numbers, a mark of failure is a gap in that figure.
        return bool(column.words) or not column.has_numbers or named not in _FIGURES
    if len(column.finite) > len(column.cells) / 2 or (named in _FIGURES and not column.words):
        return False
    filled = [cell for cell in column.distinct if not is_nothing(cell)]
    told = [meaning_of(cell) is not None for cell in filled]
    if named in _GIVEN or column.key in PROBLEM_TITLES:
        return all(told) and len(column.distinct) > 1
    only_marks = not column.words and bool(column.title)
    return any(told) or only_marks or named is Role.MESSAGE


def _holds_codes(column: Column, question: Question, named: Role | None) -> bool:
    """Whether numbers under a status's name are outcomes. `error` may be a distance."""
    if named in (Role.COST, Role.OBJECTIVE) or (named is Role.SIZE and question is Question.HOW):
        return False
    if named is Role.LIMIT:
        return column.is_whole and 0 in column.finite
    if column.key == "result":
        return column.is_whole and bool(np.abs(column.finite).max() <= LARGEST_CODE)
    is_share = question is Question.SOLVED and bool(column.finite.max() <= 1)
    return column.is_whole or is_share


def _is_accounted_for(column: Column) -> bool:
    """Whether the name explains the values, so that they are no codes for an outcome."""
    if column.filtered or not column.title or column.key in PROBLEM_TITLES:
        return True
    named = hinted_role(column.title)
    if named is None or not column.is_yes_or_no or len(column.distinct) == 1:
        return named is not None
    # Yes and no under `kkt` or `tol_reached` are a test's result.
    if named is Role.ACCURACY or "tol" in column.key:
        return False
    return column.has_numbers or (named in _GIVEN and is_plain(column.title))


def _role(column: Column) -> Role:
    named = hinted_role(column.title)
    if is_status(column):
        return Role.STATUS
    if named in (Role.MESSAGE, Role.FAMILY, Role.NOTE, Role.SETTING, Role.REPEAT):
        return named
    if column.is_empty:
        return named if named is Role.COST else Role.EMPTY
    if column.filtered:
        return Role.SIZE if named is Role.SIZE else Role.SETTING
    if column.words and not column.has_numbers:
        return Role.SIZE if named is Role.SIZE else Role.LABEL
    if not column.title or column.key in PROBLEM_TITLES:
        return Role.INDEX
    if named in (Role.SIZE, Role.INDEX) and not column.is_whole:
        return Role.FIGURE
    if named in (None, Role.DERIVED):
        return Role.ACCURACY if column.thresholds else Role.COST
    return named


def _could_be_codes(column: Column, *, has_status: bool, of_problem: bool) -> bool:
    if has_status:
        return column.is_yes_or_no and len(column.distinct) > 1 and not of_problem
    if column.is_yes_or_no:
        return True
    if of_problem or not 1 < len(column.distinct) <= _MOST_CODES:
        return False
    if column.role is Role.LABEL:
        return True
    small = np.abs(column.finite).max(initial=0) <= LARGEST_CODE
    return column.is_whole and bool(small or column.finite.min() <= 0)
