"""Choosing a table's layout, from where it keeps its problems and its solvers."""

from collections import Counter

import numpy as np

from boundbench.errors import InputError
from boundbench.metrics import metric_named
from boundbench.readers.column import Column
from boundbench.readers.grid import Grid
from boundbench.readers.layouts import checks
from boundbench.readers.layouts.grouped import ungrouped
from boundbench.readers.layouts.long import read_long
from boundbench.readers.layouts.summaries import without_summaries
from boundbench.readers.layouts.transposed import transposed
from boundbench.readers.layouts.wide import read_wide, role_by_name
from boundbench.readers.reading_options import AppliedOptions, Options
from boundbench.readers.roles import is_status
from boundbench.readers.titles import hinted_role, is_plain, named_role, question_of, split_title
from boundbench.readers.words import PROBLEM_TITLES, SOLVER_TITLES, Role
from boundbench.run import Run


def read_table(grid: Grid, applied: AppliedOptions, solver: str) -> list[Run]:
    """`solver` is the name to use if the table turns out to hold one solver's runs."""
    grid = applied.applied_to(grid)
    if not grid.having(Role.SOLVER) and (named := grid.find(SOLVER_TITLES)):
        named.role = Role.SOLVER
    if turned := _has_solvers_in_rows(grid, applied):
        applied.transposed = True
        grid = applied.applied_to(transposed(grid))
    if applied.files == 1:
        # This is checked at once, as the table may well be refused for want of this choice.
        applied.check_where()
    checks.check_header(grid)
    is_settled = turned or grid.having(Role.PROBLEM)
    if not is_settled and (names := _problem_column(grid, applied.options)):
        names.role = Role.PROBLEM
    if grid.having(Role.PROBLEM):
        grid = without_summaries(grid)
    checks.check_computed(grid)
    checks.check_first_row(grid)
    if _names_solvers(grid):
        checks.check_problems(grid)
        return read_long(grid, applied)
    if not grid.having(Role.PROBLEM):
        _number_problems(grid)
        applied.numbered.append(grid.name)
    if grid.having(Role.SOLVER):
        return _read_wide(grid, applied)
    if runs := ungrouped(grid, applied):
        return read_long(runs, applied)
    if not _describes_runs(grid):
        return _read_wide(grid, applied)
    if names := _solver_column(grid):
        names.role = Role.SOLVER
        return read_long(grid, applied)
    return read_long(grid, applied, solver)


def _has_solvers_in_rows(grid: Grid, applied: AppliedOptions) -> bool:
    """Whether the table is wide, and the user or the title above its names says so."""
    solvers = grid.having(Role.SOLVER)
    figures = Counter(split[1] for c in grid.columns if (split := split_title(c.title)))
    is_grouped = grid.header.stacked or max(figures.values(), default=0) > 1
    if is_grouped or _describes_runs(grid):
        return False
    free = grid.having(None)
    named = grid.having(Role.PROBLEM) or [
        c for c in free if c.key == "problem" or (c.key in PROBLEM_TITLES and not c.is_numeric)
    ]
    if applied.options.transpose:
        # A paper may write `problem` before the row of their names. Among several tables, that
        # title marks one that is the right way round.
        return not (named and (solvers or applied.files > 1))
    wordy = any(c.words and not c.has_numbers and not role_by_name(grid, c) for c in free)
    if named or wordy or not _names_solvers(grid):
        return False
    names = grid.names(Role.SOLVER)
    if len(set(names)) < len(names):
        return False
    if len(names) > len(free):
        raise grid.error(
            f"if each row is a solver, give --transpose; if each is a problem, "
            f"{solvers[0].flag('problem')}"
        )
    grid.reading.append(
        f"each row is a solver; if it is a problem, give {solvers[0].flag('problem')}"
    )
    return True


def _read_wide(grid: Grid, applied: AppliedOptions) -> list[Run]:
    """With more columns than rows, the table may be the other way round."""
    options = applied.options
    costs = [c for c in grid.having(None) if c.has_numbers and not role_by_name(grid, c)]
    named = any(c.stated or c.key in PROBLEM_TITLES for c in grid.having(Role.PROBLEM))
    if len(costs) <= len(grid.lines) or named or options.transpose:
        return read_wide(grid, options)
    doubt = "there are more solvers than problems; if each row is a solver, give --transpose"
    if applied.files > 1:
        doubt += ", which turns each wide table that lacks the title 'problem'"
    grid.notes.append(f"{doubt}.")
    try:
        return read_wide(grid, options)
    except InputError as error:
        raise InputError(f"{error} ({doubt})") from None


def _number_problems(grid: Grid) -> None:
    names = [f"p{row + 1}" for row in range(len(grid.lines))]
    grid.columns.append(Column("", 0, names, Role.PROBLEM))
    grid.notes.append("no column names the problems, so they go by position, as p1, p2 and so on.")
    steps = np.diff(grid.lines)
    # An empty row may be a run that failed, and would shift those below it.
    for row in np.flatnonzero(steps != steps[:1]).tolist() if _describes_runs(grid) else ():
        raise grid.error(
            "the problems go by position, but a line above is skipped; write NaN in it if it is a "
            "failure, or add a column 'problem'",
            row + 1,
        )


def _problem_column(grid: Grid, options: Options) -> Column | None:
    """None for a bare table of costs."""
    free = grid.having(None)
    titled = next((column for column in free if column.title), None)
    named = grid.find(PROBLEM_TITLES)
    # Further right in a wide table, `test` or `benchmark` may be a solver.
    placed = named is not None and (named is titled or _names_solvers(grid))
    if named and (named.key == "problem" or named.words):
        return named
    if named and placed and named.key not in ("id", "row"):
        return named
    for column in free:
        mostly_words = column.words and 2 * len(column.finite) <= len(column.cells)
        describes = hinted_role(column.title) in (Role.SETTING, Role.NOTE, Role.FAMILY)
        if mostly_words and (column.number == 1 or not (describes or is_status(column))):
            return _most_specific(grid, column)
    if placed:
        return named
    if not free or _names_solvers(grid):
        return None
    if titled and titled is not free[0]:
        return free[free.index(titled) - 1]
    first_column = grid.columns[0]
    if first_column.role or named_role(first_column.title) is Role.SIZE:
        return None
    is_asked = metric_named(first_column.title) in options.metrics
    if is_asked or hinted_role(first_column.title) is Role.COST:
        return None
    if named_role(first_column.title) is Role.INDEX:
        return first_column
    cells = first_column.cells
    if len(set(cells)) == len(cells) and all(cell.isdigit() for cell in cells):
        otherwise = "ignore" if _describes_runs(grid) else "solver"
        raise grid.error(
            "the first column may hold costs or number the problems; "
            f"give {first_column.flag('problem')}, or {first_column.flag(otherwise)}"
        )
    return None


def _most_specific(grid: Grid, first: Column) -> Column:
    """The column of names, unless it only groups the problems that a later one names."""
    if hinted_role(first.title) not in (Role.LABEL, Role.FAMILY):
        return first
    texts = [c for c in grid.having(None) if not c.has_numbers and not is_status(c)]
    return max([first, *texts], key=lambda column: len(column.distinct))


def _names_solvers(grid: Grid) -> bool:
    """Whether the solver column holds names. --column also marks a solver's column of costs."""
    columns = grid.having(Role.SOLVER)
    if any(c.key in SOLVER_TITLES or (c.words and not c.has_numbers) for c in columns):
        return True
    seeded = any(named_role(column.title) is Role.REPEAT for column in grid.columns)
    seeded = seeded or bool(grid.having(Role.REPEAT))
    problems = grid.having(Role.PROBLEM)
    repeated = any(len(column.distinct) < len(column.cells) for column in problems)
    return bool(columns) and repeated and (not seeded or _describes_runs(grid))


def _describes_runs(grid: Grid) -> bool:
    """Whether the columns are one run's figures, such as its time and status, and no solvers."""
    for column in grid.having(None):
        role = role_by_name(grid, column)
        if role is Role.COST and not column.filtered and column.has_numbers:
            return True
        if question_of(column.title) and is_plain(column.title) and is_status(column):
            return True
    return bool(grid.having(Role.STATUS) or grid.tested())


def _solver_column(grid: Grid) -> Column | None:
    """The column of words that tells a problem's rows apart, if just one does."""
    problems = grid.names(Role.PROBLEM)
    seeds = [c.cells for c in grid.columns if Role.REPEAT in (c.role, named_role(c.title))]
    keys = list(zip(problems, *seeds, strict=True))
    if len(set(keys)) == len(keys):
        return None
    candidates = [
        column
        for column in grid.having(None)
        if column.words and not column.has_numbers and hinted_role(column.title) is None
        if len(set(zip(keys, column.cells, strict=True))) == len(keys)
        if column.key == "code" or not is_status(column)
    ]
    return candidates[0] if len(candidates) == 1 else None
