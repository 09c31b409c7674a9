"""Choosing a table's layout, from where it keeps its problems and its solvers."""

from boundbench.readers.column import Column
from boundbench.readers.grid import UNCOMPUTED, Grid
from boundbench.readers.layouts.grouped import ungrouped
from boundbench.readers.layouts.long import read_long
from boundbench.readers.layouts.summaries import without_summaries
from boundbench.readers.layouts.wide import read_wide, role_by_name
from boundbench.readers.options import AppliedOptions
from boundbench.readers.roles import is_status
from boundbench.readers.titles import hinted_role, is_plain, named_role, question_of
from boundbench.readers.words import PROBLEM_TITLES, SOLVER_TITLES, Role
from boundbench.run import Run


def read_table(grid: Grid, applied: AppliedOptions, solver: str) -> list[Run]:
    """`solver` is the name to use if the table turns out to hold one solver's runs."""
    grid = applied.applied_to(grid)
    if not any(grid.header.titles) and any(column.words for column in grid.having(None)):
        raise grid.error(
            "there is no header row; add one that names the columns, or give each column of words "
            "its role by number, as in --column problem=1"
        )
    if not grid.having(Role.SOLVER) and (named := grid.find(SOLVER_TITLES)):
        named.role = Role.SOLVER
    if not grid.having(Role.PROBLEM) and (names := _problem_column(grid)):
        names.role = Role.PROBLEM
    if grid.having(Role.PROBLEM):
        grid = without_summaries(grid)
    _check_computed(grid)
    if _names_solvers(grid):
        _check_shared(_with_problems(grid))
        return read_long(grid, applied)
    if grid.having(Role.SOLVER):
        return read_wide(grid, applied.options)
    if runs := ungrouped(grid, applied):
        return read_long(_with_problems(runs), applied)
    if not _describes_runs(grid):
        return read_wide(grid, applied.options)
    if names := _solver_column(_with_problems(grid)):
        names.role = Role.SOLVER
        return read_long(grid, applied)
    return read_long(grid, applied, solver)


def _problem_column(grid: Grid) -> Column | None:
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
    if named_role(first_column.title) is Role.INDEX:
        return first_column
    cells = first_column.cells
    if len(set(cells)) == len(cells) and all(cell.isdigit() for cell in cells):
        raise grid.error(
            "the first column may hold costs or number the problems; "
            f"give {first_column.flag('problem')}, or {first_column.flag('solver')}"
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
    return bool(grid.having(Role.STATUS))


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


def _with_problems(grid: Grid) -> Grid:
    if not grid.having(Role.PROBLEM):
        raise grid.error("no column names the problems; choose one with --column problem=HEADER")
    return grid


def _check_shared(grid: Grid) -> None:
    """Numbers that no two solvers share count the rows, and do not name the problems."""
    names = grid.having(Role.PROBLEM)[0]
    several = any(len(column.distinct) > 1 for column in grid.having(Role.SOLVER))
    if several and not names.stated and names.is_whole and len(names.distinct) == len(grid.lines):
        raise grid.error(
            f"no two rows have the same {names}; choose the problems with --column problem=HEADER"
        )


def _check_computed(grid: Grid) -> None:
    for column in grid.columns:
        if column.role is not Role.IGNORE and UNCOMPUTED in column.distinct:
            raise grid.error(
                f"{column} has a formula whose result was not saved; open and save the workbook "
                f"in a spreadsheet program, or give {column.flag('ignore')}",
                column.cells.index(UNCOMPUTED),
            )
