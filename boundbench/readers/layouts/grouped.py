"""A table with several columns for each solver, such as `spg_time` and `spg_status`."""

from dataclasses import replace

from boundbench.metrics import header_key
from boundbench.readers.column import Column
from boundbench.readers.grid import Grid
from boundbench.readers.layouts.wide import refuse_short_rows
from boundbench.readers.reading_options import AppliedOptions
from boundbench.readers.roles import is_status
from boundbench.readers.titles import is_plain, named_role, split_title
from boundbench.readers.words import Role
from boundbench.support.text import listing
from boundbench.table import check_size

Groups = dict[str, dict[str, Column]]


def ungrouped(grid: Grid, applied: AppliedOptions) -> Grid | None:
    """The same runs, a run a row. None if the table is not of this kind."""
    groups = _groups(grid)
    figures = {key: column for group in groups.values() for key, column in group.items()}
    if len(groups) < 2 or len(figures) < 2:
        if grid.header.stacked:
            raise grid.error(
                "the header has two rows, but they do not name solvers and costs; join them into "
                f"one row that names each solver, as in {grid.header.titles[-1]!r}"
            )
        return None
    for solver, group in groups.items():
        for key in figures.keys() - group.keys():
            raise grid.error(
                f"there is a column {figures[key]}, but none like it for {solver!r}; "
                f"add one, or give {figures[key].flag('ignore')}"
            )
    check_size(grid.name, len(grid.lines), len(groups))
    refuse_short_rows(grid)
    grouped = [column for group in groups.values() for column in group.values()]
    for column in filter(grouped.__contains__, grid.tested()):
        raise grid.error(f"--success tests all solvers alike; name {_figure(column, groups)!r}")
    columns = [
        replace(column, cells=[cell for cell in column.cells for _ in groups])
        for column in grid.columns
        if column not in grouped
    ]
    for key, model in figures.items():
        rows = zip(*(group[key].cells for group in groups.values()), strict=True)
        cells = [cell for row in rows for cell in row]
        columns.append(replace(model, title=_figure(model, groups), cells=cells))
    columns.append(Column("", 0, list(groups) * len(grid.lines), Role.SOLVER))
    grid.reading.append(
        f"the header names the solvers: {listing(list(map(repr, groups)), most=60)}"
    )
    lines = [line for line in grid.lines for _ in groups]
    return applied.with_roles(replace(grid, lines=lines, columns=columns))


def _groups(grid: Grid) -> Groups:
    """Each solver's columns, by their figure."""
    free = grid.having(None, Role.STATUS)
    splits = {column: split for column in free if (split := split_title(column.title))}
    groups: Groups = {solver: {} for solver, _ in splits.values()}
    for column in free:
        solver = splits[column][0] if column in splits else _owner(column, groups)
        if solver is not None:
            key = header_key(_figure(column, groups))
            if groups[solver].setdefault(key, column) is not column:
                raise grid.error(f"two columns are called {column}")
    # Among one solver's figures, `cg_iterations` and `ls_time` name no solvers.
    keys = [key for group in groups.values() for key in group]
    has_own_cost = any(named_role(column.title) is Role.COST for column in free)
    if len(set(keys)) == len(keys) or has_own_cost:
        return {}
    grouped = [column for group in groups.values() for column in group.values()]
    strays = [c for c in free if c not in grouped and not c.filtered and not is_plain(c.title)]
    for column in strays if len(set(keys)) > 1 else ():
        if column.has_numbers or is_status(column):
            raise grid.error(
                f"the column {column} belongs to none of the solvers that the header names; "
                f"name it like the others, or give {column.flag('ignore')}"
            )
    return groups


def _owner(column: Column, groups: Groups) -> str | None:
    """The solver with whose name the title starts or ends."""
    title = column.title
    for solver in sorted(groups, key=len, reverse=True):
        starts = title.startswith(solver) and not title[len(solver) :][:1].isalnum()
        if starts or (title.endswith(solver) and not title[: -len(solver)][-1:].isalnum()):
            return solver
    return None


def _figure(column: Column, groups: Groups) -> str:
    if split := split_title(column.title):
        return split[1]
    solver = _owner(column, groups) or ""
    rest = column.title.removeprefix(solver)
    if rest == column.title:
        rest = rest.removesuffix(solver)
    return rest.strip(" _.:/-") or "cost"
