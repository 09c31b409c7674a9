"""A table of problems by solvers, in which a cell without a cost is a failure."""

import re
from itertools import permutations

import numpy as np

from boundbench.problem import Floats
from boundbench.readers.column import Column
from boundbench.readers.grid import Grid
from boundbench.readers.layouts.repeats import repeats_of
from boundbench.readers.limit import limit_notes, refuse_at_limits
from boundbench.readers.reading_options import Options
from boundbench.readers.roles import LARGEST_CODE, is_status
from boundbench.readers.runs import runs_from
from boundbench.readers.titles import named_role, question_of, words_of
from boundbench.readers.words import (
    LEADING_SIZE_TITLES,
    PROBLEM_PROPERTY,
    PROBLEM_TITLES,
    QUOTIENTS,
    Role,
)
from boundbench.run import Origin, Run
from boundbench.table import FAILED, SOLVED, check_size

# A column with fewer than `_FEWEST_ROWS` cells shows no pattern.
_FEWEST_ROWS = 3
_FAR = 5
_SAMPLE_ROWS = 200
_COST_LIKE = re.compile(r"[-<~≈($\\]|\d")


def read_wide(grid: Grid, options: Options) -> list[Run]:
    for column in [*grid.having(Role.STATUS), *grid.tested()]:
        raise grid.error(f"{column} cannot be the status of several solvers")
    for column in grid.having(None):
        column.role = _role(grid, column)
    check_size(grid.name, len(grid.lines), len(grid.having(Role.SOLVER)))
    _check_doubtful_columns(grid)
    columns = grid.having(Role.SOLVER)
    solvers = _solvers(grid, columns)
    refuse_short_rows(grid)
    problems = grid.names(Role.PROBLEM)
    repeats = repeats_of(grid, problems)
    sizes = grid.having(Role.SIZE)
    size = [c for c in sizes if c.key in LEADING_SIZE_TITLES][:1]
    size = [column for column in size if column.is_numeric]
    numbers = grid.numbers(size + columns, options.decimal)
    costs = numbers[:, len(size) :].ravel()
    refuse_at_limits(grid, numbers[:, len(size) :])
    metric = options.sole_metric(grid.name)
    grid.notes.extend(limit_notes({metric: costs}, options.limit))
    origin = Origin(
        grid.name,
        is_own=False,
        metrics=[metric],
        families=grid.families(problems),
        notes=grid.notes,
        reading=[*grid.roles(size), *grid.reading],
    )
    details = {"n": np.repeat(numbers[:, 0], len(solvers))} if size else {}
    return runs_from(
        origin,
        lines=np.repeat(grid.lines, len(solvers)).tolist(),
        problems=[problem for problem in problems for _ in solvers],
        solvers=solvers * len(problems),
        statuses=np.where(np.isfinite(costs) & (costs >= 0), SOLVED, FAILED).tolist(),
        messages=[""] * len(costs),
        figures=details | {metric.column: costs},
        repeats=repeats and np.repeat(repeats, len(solvers)).tolist(),
    )


def refuse_short_rows(grid: Grid) -> None:
    """An editor strips a line's last tabs. Any other short row was cut off, or holds no costs."""
    for row in grid.short_rows():
        if grid.delimiter != "\t" or grid.short[grid.lines[row]] == 1:
            raise grid.cut_off(row)


def role_by_name(grid: Grid, column: Column) -> Role | None:
    """The role that the title states. It is None for `n` after `l` and `m`, or CPU beside GPU."""
    before = "".join(each.key for each in grid.columns[: column.number - 1][-2:])
    lettered = len(column.key) == 1 and before + column.key in "abcdefghijklmnopqrstuvwxyz"
    on_processor = column.key == "cpu" and any("gpu" in each.key for each in grid.columns)
    if (lettered and len(before) == 2) or on_processor:
        return None
    return named_role(column.title)


def _role(grid: Grid, column: Column) -> Role:
    named = role_by_name(grid, column)
    if column.filtered:
        return Role.SIZE if named is Role.SIZE else Role.SETTING
    if _holds_statuses(column):
        raise grid.error(
            f"the column {column} may say that a run failed, but not whose; write such a run's "
            f"cost as NaN, and leave the column out with {column.flag('ignore')}"
        )
    if named in (Role.FAMILY, Role.NOTE):
        return named
    if not column.title and any(grid.header.titles):
        # R and pandas put their row numbers before the names, under no heading.
        if any(column.number < names.number for names in grid.having(Role.PROBLEM)):
            return Role.INDEX
        return Role.SOLVER if any(column.cells) else Role.EMPTY
    # Cells such as 10/12 or 1.5s are meant as costs, and are refused as such.
    meant_as_costs = named is None and any(map(_COST_LIKE.match, column.words))
    if column.words and not column.has_numbers and not meant_as_costs:
        return named if named in (Role.SETTING, Role.SIZE, Role.REPEAT) else Role.LABEL
    if named in (Role.SIZE, Role.INDEX, Role.REPEAT):
        return named if column.is_whole or column.words else Role.SOLVER
    if named is None and column.key in PROBLEM_TITLES and column.counts_rows:
        return Role.INDEX
    # Costs are positive, and seldom tiny.
    ambiguous = named is Role.ACCURACY or column.title == "F"
    if ambiguous and (column.values > 1e-3).mean() > 0.5:
        return Role.SOLVER
    if named is Role.SETTING:
        # `presolve` and `warm start` may be variants of a solver.
        few = len(column.distinct) == 1 or 2 * len(column.distinct) <= len(column.cells)
        return named if few or column.is_yes_or_no else Role.SOLVER
    return Role.SOLVER if named in (None, Role.COST, Role.DERIVED, Role.LABEL) else named


def _holds_statuses(column: Column) -> bool:
    """A solver that always failed has only marks too, so its name must point to a status."""
    if column.is_yes_or_no and not column.has_numbers and column.words:
        return named_role(column.title) not in (Role.LABEL, Role.SETTING)
    if not is_status(column):
        return False
    if column.words or column.is_message:
        return True
    coded = column.is_yes_or_no or np.abs(column.finite).max(initial=0) <= LARGEST_CODE
    return question_of(column.title) is not None and bool(coded)


def _check_doubtful_columns(grid: Grid) -> None:
    """Leave out what other columns give, and refuse a column that may be no solver's."""
    columns = grid.having(Role.SOLVER)
    derived = [c for c in columns if not c.stated and named_role(c.title) is Role.DERIVED]
    plain = [column for column in columns if column not in derived]
    doubts = {}
    for column in derived if len(plain) > 1 else ():
        if QUOTIENTS & set(words_of(column.title)) or _derivation(column, plain):
            column.role = Role.DERIVED
        else:
            doubts[column] = "its name suggests a figure of the problem"
    for column in plain:
        others = [other for other in plain if other is not column]
        if not column.stated and (doubt := _doubt(grid, column, others)):
            doubts[column] = doubt
    # A comparison needs two solvers, so doubtful columns are kept if fewer would be left.
    if len(grid.having(Role.SOLVER)) - len(doubts) < 2:
        for column in [each for each in doubts if named_role(each.title) is not Role.ACCURACY]:
            doubt = doubts.pop(column)
            if len(column.cells) > _FEWEST_ROWS:
                grid.notes.append(f"the column {column} is taken for a solver, though {doubt}.")
    for column, doubt in doubts.items():
        raise grid.error(
            f"is the column {column} a solver? {doubt.capitalize()}. "
            f"Give {column.flag('ignore')}, or {column.flag('solver')}"
        )


def _doubt(grid: Grid, column: Column, others: list[Column]) -> str | None:
    if not column.is_numeric or not others:
        return None
    named = role_by_name(grid, column)
    complete = len(column.finite) == len(column.cells)
    first = all(column.number < other.number for other in others[-2:])
    if named not in (None, Role.COST, Role.SIZE, Role.INDEX, Role.REPEAT):
        return "its name suggests another figure"
    if PROBLEM_PROPERTY.fullmatch(column.key) and complete and first:
        return "its name suggests a figure of the problem"
    sizes = grid.having(Role.SIZE)
    leads = all(column.number < other.number for other in others)
    if column.is_whole and complete:
        if any(column.number < names.number for names in grid.having(Role.PROBLEM)):
            return "it holds whole numbers, and stands before the problems' names"
        if leads and any(column.number < size.number < others[0].number for size in sizes):
            return "it stands among the sizes"
        if column.title[:1] == "#" or words_of(column.title)[:1] in (["n"], ["num"], ["nb"]):
            return "its name suggests a size" if leads else None
    if len(column.cells) < 2 or (column.finite < 0).all():
        return None
    if column.is_yes_or_no:
        return "it holds only 0 and 1, as a status would"
    if complete and np.ptp(column.finite) == 0:
        return "it holds one value throughout"
    if len(column.cells) < _FEWEST_ROWS:
        return None
    if column.counts_rows:
        return "it counts the rows"
    if column.is_whole and complete and _is_rounder(column, others):
        return "it holds round numbers, as a size would, and the other columns do not"
    if column.is_whole and complete and first and _is_small_symbol(column, others[-2:]):
        return "it has a symbol for a name and is always far below the costs, as a size would be"
    return _derivation(column, others) if all(column.number > o.number for o in others) else None


def _is_small_symbol(column: Column, last: list[Column]) -> bool:
    least = np.fmin.reduce([other.values for other in last])
    return len(column.key) == 1 and len(last) == 2 and not (_FAR * column.values > least).any()


def _is_rounder(column: Column, others: list[Column]) -> bool:
    """Whether the numbers are rounder than those of the columns that follow."""
    later = [other.finite for other in others if other.number > column.number]
    if len(later) < 2:
        return False
    steps = (1, 10) if len(column.cells) > 2 * _FEWEST_ROWS else (1,)
    return any(
        (column.finite % step == 0).all() and (np.concatenate(later) % step != 0).mean() > 0.5
        for step in steps
    )


def _derivation(column: Column, others: list[Column]) -> str | None:
    """How the column comes from the others, if it does."""
    table = np.column_stack([each.values[:_SAMPLE_ROWS] for each in (column, *others)])
    table = table[(np.isfinite(table) & (table >= 0)).all(axis=1)]
    values, rest = table[:, 0], table[:, 1:]
    if len(others) < 2 or not len(values):
        return None

    def gives(figures: Floats) -> bool:
        return np.allclose(figures, values, rtol=0.01, atol=0)

    # A copy of the solver that always wins, or of one like it, is a solver.
    if named_role(column.title) is not Role.DERIVED and any(map(gives, rest.T)):
        return None
    for name, statistic in (
        ("least", np.min),
        ("most", np.max),
        ("mean", np.mean),
        ("sum", np.sum),
    ):
        if gives(statistic(rest, axis=1)):
            return f"it holds the {name} of the other columns"
    if any(gives(top / bottom) for top, bottom in permutations(rest.T, 2)):
        return "it holds the ratio of two other columns"
    return None


def _solvers(grid: Grid, columns: list[Column]) -> list[str]:
    if not any(grid.header.titles):
        return [f"solver {column.number}" for column in columns]
    solvers = [column.title for column in columns]
    if not solvers:
        raise grid.error("there is no column of costs")
    for column in columns:
        if not column.title:
            raise grid.error(f"{column} has no solver's name")
        if solvers.count(column.title) > 1:
            raise grid.error(f"two columns are called {column}")
    return solvers
