"""Why a problem and a solver come together more than once: repeats, or settings."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise
from shlex import quote

import numpy as np

from boundbench.errors import InputError
from boundbench.readers.column import Column
from boundbench.readers.grid import Grid
from boundbench.readers.titles import hinted_role
from boundbench.readers.words import Role
from boundbench.support.text import listing

_GIVEN = (Role.SETTING, Role.SIZE, Role.LIMIT)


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
    suspects = grid.having(*_GIVEN)
    suspects += [c for c in grid.having(Role.LABEL) if not told_apart or not hinted_role(c.title)]
    if not told_apart:
        numbers = grid.having(Role.FIGURE, Role.INDEX)
        suspects += [c for c in numbers if 2 * len(c.distinct) <= len(pairs)]
    varying = [column for column in suspects if not column.follows(pairs)]
    if varying:
        raise _mixed(grid, _telling_apart(list(zip(pairs, labels, strict=True)), varying))
    if not columns:
        # `table_of` refuses these, and names their lines.
        return None
    numbers_of = {label: number for number, label in enumerate(sorted(set(labels), key=_order))}
    return [numbers_of[label] for label in labels]


def refuse_curves(grid: Grid) -> None:
    """Refuse rows that differ in figures alone, where a cost rises and an error changes."""
    errors = grid.having(Role.OBJECTIVE, Role.ACCURACY)
    if not errors:
        return
    measured = grid.having(Role.COST, Role.FIGURE, Role.OBJECTIVE, Role.ACCURACY, Role.INDEX)
    given = [c.cells for c in grid.columns if c not in measured and c.role is not Role.STATUS]
    keys = list(zip(*given, strict=True))
    goes_on = np.array([before == after for before, after in pairwise(keys)], dtype=bool)
    if 2 * (goes_on.sum() + 1) <= len(keys) or not goes_on.any():
        return
    if all(column.follows(keys) for column in errors):
        return
    for column in grid.having(Role.COST):
        if (np.diff(column.values)[goes_on] > 0).all():
            raise grid.error(
                f"each run has several rows, as in a convergence curve, along which {column} "
                "rises. A profile needs one row for each run: keep that in which it first met "
                "your test of convergence",
                int(np.argmax(goes_on)) + 1,
            )


def _telling_apart(keys: Sequence[Hashable], varying: list[Column]) -> list[Column]:
    """The fewest settings and sizes that tell the rows apart. A timestamp is the last resort."""
    named = [column for column in varying if column.role in _GIVEN]
    chosen: list[Column] = []

    def kinds(columns: list[Column]) -> int:
        return len(set(zip(keys, *(column.cells for column in columns), strict=True)))

    for column in sorted(named, key=lambda column: -kinds([column])):
        if kinds([*chosen, column]) > kinds(chosen):
            chosen.append(column)
    return chosen or [max(varying, key=lambda column: kinds([column]))]


def _order(label: tuple[str, ...]) -> list[tuple[int, str]]:
    """Whole numbers sort by their value."""
    return [(len(cell), cell) for cell in label]


def _mixed(grid: Grid, columns: list[Column]) -> InputError:
    differences = [f"{c} ({listing([repr(cell) for cell in c.distinct])})" for c in columns]
    keep = [f"--where {quote(f'{c.title}={c.distinct[0]}')}" for c in columns]
    parts = defaultdict(list)
    for column in columns:
        parts[Role.PROBLEM if column.role is Role.SIZE else Role.SOLVER].append(column)
    names = {
        role: [c for c in grid.having(role) if c.number and not c.has_numbers] for role in parts
    }
    advice = ""
    if all(names.values()):
        flags = [column.flag(role) for role in parts for column in names[role] + parts[role]]
        owners = listing([f"the {role}'s name" for role in parts])
        advice = f", or join {'them' if columns[1:] else 'it'} to {owners} with {' '.join(flags)}"
    return grid.error(
        f"a solver has several runs of a problem, which differ in {listing(differences)}; "
        f"keep one kind with {' '.join(keep)}{advice}"
    )
