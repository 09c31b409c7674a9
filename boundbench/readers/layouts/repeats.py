"""Why a problem and a solver come together more than once: repeats, or settings."""

from collections.abc import Hashable, Sequence

from boundbench.errors import InputError
from boundbench.readers.column import Column, quoted
from boundbench.readers.grid import Grid
from boundbench.readers.titles import hinted_role
from boundbench.readers.words import Role
from boundbench.support.text import listing


def repeats_of(grid: Grid, pairs: Sequence[Hashable]) -> list[int] | None:
    """Each row's repeat, if rows share their `pairs`. Rows that differ in a setting are refused."""
    columns = grid.having(Role.REPEAT)
    columns = [column for column in columns if column.stated] or columns
    if len(set(pairs)) == len(pairs):
        for column in grid.having(Role.REPEAT):
            column.role = Role.INDEX
        return None
    labels = list(zip(*(column.cells for column in columns), strict=True)) or [()] * len(pairs)
    told_apart = len(set(zip(pairs, labels, strict=True))) == len(pairs)
    suspects = grid.having(Role.SETTING, Role.SIZE, Role.LIMIT)
    suspects += [c for c in grid.having(Role.LABEL) if not told_apart or not hinted_role(c.title)]
    if not told_apart:
        numbers = grid.having(Role.FIGURE, Role.INDEX)
        suspects += [c for c in numbers if 2 * len(c.distinct) <= len(pairs)]
    varying = [column for column in suspects if not column.follows(pairs)]
    if varying:
        keys = list(zip(pairs, labels, strict=True))
        best = max(varying, key=lambda column: len(set(zip(keys, column.cells, strict=True))))
        raise _mixed(grid, best)
    if not columns:
        # `table_of` refuses these, and names their lines.
        return None
    numbers_of = {label: number for number, label in enumerate(sorted(set(labels), key=_order))}
    return [numbers_of[label] for label in labels]


def _order(label: tuple[str, ...]) -> list[tuple[int, str]]:
    """Whole numbers sort by their value."""
    return [(len(cell), cell) for cell in label]


def _mixed(grid: Grid, column: Column) -> InputError:
    values = listing([repr(cell) for cell in column.distinct])
    role = Role.PROBLEM if column.role is Role.SIZE else Role.SOLVER
    named = [each for each in grid.having(role) if each.number and not each.has_numbers]
    joined = " ".join(each.flag(role) for each in (*named, column))
    keep = quoted(f"{column.title}={column.distinct[0]}")
    advice = f", or join it to the {role}'s name with {joined}" if named else ""
    return grid.error(
        f"a solver has several runs of a problem, which differ in {column} ({values}); "
        f"keep one kind with --where {keep}{advice}"
    )
