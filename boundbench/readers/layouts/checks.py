"""Faults that leave a table without any layout."""

from boundbench.readers.grid import UNCOMPUTED, Grid
from boundbench.readers.words import Role


def check_header(grid: Grid) -> None:
    # Once the names have their role, a word among costs is refused as such.
    told = bool(grid.having(Role.PROBLEM))
    unknown = [c for c in grid.having(None) if c.words and not (told and c.has_numbers)]
    if unknown and not any(grid.header.titles):
        raise grid.error(
            "there is no header row; add one that names the columns, or give each column of words "
            "its role by number, as in --column problem=1. If this line is the header, write "
            "'problem' in it above the problems' names"
        )


def check_first_row(grid: Grid) -> None:
    """A second row of names, or one of units, is no run."""
    figures = [column for column in grid.having(None) if column.has_numbers]
    wordy = sum(column.cells[0] in column.words for column in figures)
    named = any(column.cells[0] for column in grid.having(Role.PROBLEM))
    has_number = any(column.is_finite(column.cells[0]) for column in figures)
    if wordy and not has_number and (wordy == len(figures) > 1 or not named):
        raise grid.error(
            "the row has words in place of numbers. If it is part of the header, join the two "
            "rows into one; for a failure leave the cell empty, or write NaN",
            0,
        )


def check_problems(grid: Grid) -> None:
    if not grid.having(Role.PROBLEM):
        raise grid.error(
            "no column names the problems; add one, or give --column problem=HEADER. If the "
            "header names them, keep one row for each solver and one column for each problem"
        )
    # Numbers that no two solvers share count the rows, and do not name the problems.
    names = grid.having(Role.PROBLEM)[0]
    several = any(len(column.distinct) > 1 for column in grid.having(Role.SOLVER))
    if several and not names.stated and names.is_whole and len(names.distinct) == len(grid.lines):
        raise grid.error(
            f"no two rows have the same {names}; choose the problems with --column problem=HEADER"
        )


def check_computed(grid: Grid) -> None:
    for column in grid.columns:
        if column.role is not Role.IGNORE and UNCOMPUTED in column.distinct:
            raise grid.error(
                f"{column} has a formula whose result was not saved; open and save the workbook "
                f"in a spreadsheet program, or give {column.flag('ignore')}",
                column.cells.index(UNCOMPUTED),
            )
