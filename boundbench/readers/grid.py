"""A table as columns with roles, whichever format it came in."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, compress

from boundbench.errors import InputError
from boundbench.metrics import header_key
from boundbench.problem import Floats
from boundbench.readers.cells import parse_numbers
from boundbench.readers.column import Column
from boundbench.readers.words import Role
from boundbench.support.text import listing
from boundbench.table import MAX_RUNS

MAX_CELLS = 20 * MAX_RUNS
# `UNCOMPUTED` stands for a workbook's formula whose result was not saved. No text holds it.
UNCOMPUTED = "\0"
# `TRANSPOSED` follows the name of a table whose rows were made its columns.
TRANSPOSED = " (transposed)"

_USED = (Role.PROBLEM, Role.SOLVER, Role.STATUS, Role.REPEAT, Role.COST)


@dataclass(frozen=True)
class Header:
    """Without a header, the `titles` are empty and the `line` is that of the first row."""

    titles: list[str]
    line: int
    # The runs start after this line.
    last_line: int
    # The header as the file has it, since files that were joined repeat it.
    cells: list[str]
    # Whether each title joins two rows, such as a solver's name and a figure's.
    stacked: bool = False


@dataclass(frozen=True)
class Grid:
    name: str
    # `delimiter` is a space for aligned text, and a tab for a sheet, whose rows may end early.
    delimiter: str
    header: Header
    lines: list[int]
    columns: list[Column]
    # The lines that had too few cells, each with the number that it had.
    short: dict[int, int]
    # `notes` has the doubts that go into the report, and `reading` says how the table was read.
    notes: list[str] = field(default_factory=list)
    reading: list[str] = field(default_factory=list)

    def having(self, *roles: Role | None) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def called(self, title: str) -> Column | None:
        """The column that a user means: by its exact title, a similar one, or else its number."""
        exact = [column for column in self.columns if column.title == title]
        alike = [column for column in self.columns if column.key == header_key(title) != ""]
        untitled = [c for c in self.columns if not c.title and str(c.number) == title]
        found = exact or alike or untitled
        if len(found) > 1:
            raise self.error(f"two columns are called {title!r}")
        return found[0] if found else None

    def tested(self) -> list[Column]:
        return [column for column in self.columns if column.thresholds]

    def find(self, titles: Sequence[str]) -> Column | None:
        """Among the columns without a role, the one with the earliest of `titles`."""
        free = {column.key for column in self.having(None)}
        return next((self.called(title) for title in titles if title in free), None)

    def keeping(self, rows: Sequence[bool]) -> "Grid":
        if all(rows):
            return self
        columns = [replace(c, cells=list(compress(c.cells, rows))) for c in self.columns]
        return replace(self, lines=list(compress(self.lines, rows)), columns=columns)

    def names(self, role: Role) -> list[str]:
        """Each row's problem or solver. Where several columns make the name, they are joined."""
        parts = [column.texts for column in self.having(role)]
        names = parts[0]
        if parts[1:]:
            names = [" ".join(filter(None, cells)) for cells in zip(*parts, strict=True)]
        if "" in names:
            row = names.index("")
            advice = "; if it is that of the row above, fill the names down" if row else ""
            raise self.error(f"the {role} has no name{advice}", row)
        return names

    def numbers(self, columns: Sequence[Column], decimal: str | None) -> Floats:
        """Rows × `columns`. They are read together, so that one decimal mark serves them all."""

        def place(cell: int) -> str:
            row, index = divmod(cell, len(columns))
            column = columns[index]
            return f"{self.name}, line {self.lines[row]}, column {column.title or column.number!r}"

        cells = list(chain.from_iterable(zip(*(column.cells for column in columns), strict=True)))
        usual = "," if self.delimiter == ";" else "."
        values = parse_numbers(cells, place, usual=usual, decimal=decimal)
        return values.reshape(len(self.lines), len(columns))

    def families(self, problems: list[str]) -> dict[str, str]:
        """The families that a column states, given each row's problem."""
        stated = (zip(problems, column.texts, strict=True) for column in self.having(Role.FAMILY))
        return {problem: family for problem, family in chain(*stated) if family}

    def short_rows(self) -> list[int]:
        return [row for row, line in enumerate(self.lines) if line in self.short]

    def cut_off(self, row: int) -> InputError:
        cells = self.short[self.lines[row]]
        advice = "; in aligned text, a dash marks a failure" if self.delimiter == " " else ""
        return self.error(
            f"the row has {cells} of the table's {len(self.columns)} cells{advice}", row
        )

    def roles(self, kept: Sequence[Column]) -> list[str]:
        """Lines that say what each column was taken for. Those `kept` describe the runs."""
        used = [*self.having(*_USED, Role.FAMILY, Role.MESSAGE), *kept, *self.tested()]
        used = [column for column in used if column.number]
        taken = [
            f"{role}: {listing(titles, most=60)}"
            for role in Role
            if (titles := [str(column) for column in self.having(role) if column in used])
        ]
        unused = [c for c in self.columns if c not in used and c.number]
        unused = [column for column in unused if column.title or not column.is_empty]
        left_out = [
            f"{', '.join(titles)} ({role})"
            for role in Role
            if (titles := [str(column) for column in unused if column.role is role])
        ]
        lines = ["; ".join(taken)]
        return [*lines, f"left out: {'; '.join(left_out)}"] if left_out else lines

    def error(self, cause: str, row: int | None = None) -> InputError:
        """The error for a fault in a row, or else in the header."""
        line = self.header.line if row is None else self.lines[row]
        return InputError(f"{self.name}, line {line}: {cause}")
