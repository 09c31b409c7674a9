"""What --column and --where ask of each table, and whether every request met one."""

from dataclasses import dataclass, field

from boundbench.errors import InputError
from boundbench.readers.columns import Column
from boundbench.readers.grid import Grid
from boundbench.readers.headers import Role
from boundbench.readers.numbers import rough_number
from boundbench.readers.options import Options
from boundbench.support.text import listing, plain_key


@dataclass
class Requests:
    """One command's options. A table takes those that fit it, but each must fit some table."""

    options: Options
    files: int
    titles: list[str] = field(default_factory=list)
    met: set[str] = field(default_factory=set)
    status_columns: list[Column] = field(default_factory=list)
    success_met: bool = False

    def applied_to(self, grid: Grid) -> Grid:
        """The rows that were asked for, with the roles that were stated."""
        self.titles += [str(column) for column in grid.columns]
        for title, values in self.options.where.items():
            if column := grid.called(title):
                self.met.add(title)
                kept = _matching(grid, column, list(values))
                rows = [cell in kept for cell in column.texts]
                shown = listing([repr(value) for value in values], "or")
                grid.reading.append(
                    f"kept {sum(rows):,} of {len(rows):,} rows: {column} is {shown}"
                )
                grid = grid.keeping(rows)
                grid.columns[column.number - 1].filtered = True
            elif self.files == 1 and title not in self.met:
                # At once, as the table may well be refused for want of this choice.
                raise self._unmet("--where", title)
        return self.with_roles(grid)

    def with_roles(self, grid: Grid) -> Grid:
        for title, role in self.options.roles.items():
            if column := grid.called(title):
                self.met.add(title)
                column.role = Role[role.upper()]
                column.stated = True
        return grid

    def check(self, *, all_own: bool) -> None:
        for flag, titles in (("--column", self.options.roles), ("--where", self.options.where)):
            for title in titles:
                if title not in self.met:
                    raise self._unmet(flag, title)
        if not self.options.success or self.success_met or all_own:
            return
        if not self.status_columns:
            raise InputError(
                "--success is given, but no table has a status column; "
                "name one with --column status=HEADER"
            )
        held = dict.fromkeys(cell for column in self.status_columns for cell in column.distinct)
        raise InputError(
            f"--success {','.join(self.options.success)} fits no run; the statuses are "
            f"{listing([repr(cell[:60]) for cell in held])}"
        )

    def _unmet(self, flag: str, title: str) -> InputError:
        known = listing(list(dict.fromkeys(self.titles)), most=20)
        offer = f"; the columns are {known}" if known else ""
        return InputError(f"{flag}: no table has a column {title!r}{offer}")


def _matching(grid: Grid, column: Column, values: list[str]) -> set[str]:
    """The cells that equal the `values`: exactly, or else as numbers or in another letter case."""
    cells = list(dict.fromkeys(column.texts))
    kept = set()
    for value in values:
        number = rough_number(value) if any(map(str.isdigit, value)) else None
        alike = [
            cell
            for cell in cells
            if plain_key(cell) == plain_key(value)
            or (number is not None and rough_number(cell) == number)
        ]
        if not alike:
            held = listing([repr(cell) for cell in cells], most=12)
            raise grid.error(f"--where: no row has {value!r} under {column}, which holds {held}")
        kept.update([value] if value in alike else alike)
    return kept
