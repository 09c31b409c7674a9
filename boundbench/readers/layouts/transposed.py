"""A table with a row for each solver, turned into one with a column for each."""

from dataclasses import replace

from boundbench.readers.column import Column
from boundbench.readers.grid import TRANSPOSED, Grid, Header
from boundbench.readers.layouts.wide import refuse_short_rows, role_by_name
from boundbench.readers.words import Role
from boundbench.support.text import listing


def transposed(grid: Grid) -> Grid:
    """Each line of the result has the number of the column that it was."""
    refuse_short_rows(grid)
    has_header = any(grid.header.titles)
    # R and pandas put their row numbers before the names.
    first = next((c for c in grid.columns[:2] if c.words and not c.has_numbers), grid.columns[0])
    if not grid.having(Role.SOLVER) and (first.words or has_header):
        if first.is_numeric:
            raise grid.error("no column names the solvers; write 'solver' above their names")
        first.role = Role.SOLVER
    names = grid.having(Role.SOLVER)
    titles = grid.names(Role.SOLVER) if names else [""] * len(grid.lines)
    if names and len(set(titles)) < len(titles):
        raise grid.error(
            "a solver has several rows; keep one with --where HEADER=VALUE, or join a column to "
            f"its name with {names[0].flag('solver')} --column solver=HEADER"
        )
    rest = [c for c in grid.columns if c not in names and (c.title or any(c.cells))]
    kept = [
        column
        for column in rest
        if column.role is None and not column.filtered
        if role_by_name(grid, column) in (None, Role.DERIVED)
        if column.title or column.number >= first.number
    ]
    if not kept:
        raise grid.error("there is no column of costs")
    if left_out := [str(column) for column in rest if column not in kept]:
        grid.reading.append(f"left out, as columns that are no problems: {listing(left_out)}")
    rows = zip(titles, zip(*(column.cells for column in kept), strict=True), strict=True)
    columns = [Column(title, at, cells) for at, (title, cells) in enumerate(rows, 1 + has_header)]
    if has_header:
        problems = [column.title for column in kept]
        columns.insert(0, Column("problem", 1, problems, Role.PROBLEM))
    return replace(
        grid,
        name=grid.name + TRANSPOSED,
        header=Header([column.title for column in columns], line=1, last_line=1, cells=[]),
        lines=[column.number for column in kept],
        columns=columns,
        short={},
    )
