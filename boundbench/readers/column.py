"""A column of a table, and what its values show."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from shlex import quote
from typing import NamedTuple

import numpy as np

from boundbench.metrics import header_key
from boundbench.problem import Floats
from boundbench.readers.cells import Meaning, is_nothing, meaning_of, rough_number, status_key
from boundbench.readers.titles import hinted_role
from boundbench.readers.words import NO, YES, Role
from boundbench.support.files import restore_cell


class Threshold(NamedTuple):
    """`gnorm<=1e-6`, as it was typed and in its three parts."""

    text: str
    title: str
    sign: str
    bound: str


@dataclass(eq=False)
class Column:
    title: str
    # `number` counts from 1, as a message does.
    number: int
    cells: Sequence[str]
    role: Role | None = None
    # Whether --column gave the role.
    stated: bool = False
    # Whether --where chose rows by it.
    filtered: bool = False
    # What --success asks of its numbers.
    thresholds: Sequence[Threshold] = ()

    def __str__(self) -> str:
        return repr(self.title) if self.title else f"column {self.number}"

    def flag(self, role: str) -> str:
        """The argument that gives this column a role, as it is typed in a shell."""
        return f"--column {quote(f'{role}={self.title or self.number}')}"

    @cached_property
    def key(self) -> str:
        return header_key(self.title)

    @cached_property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.cells))

    @cached_property
    def texts(self) -> list[str]:
        restored = {cell: restore_cell(cell) for cell in self.distinct}
        return [restored[cell] for cell in self.cells]

    @cached_property
    def _values(self) -> dict[str, float | None]:
        return {cell: rough_number(cell) for cell in self.distinct}

    @cached_property
    def values(self) -> Floats:
        """Rough values, to choose a role by. Words are NaN, and marks of failure infinite."""
        return np.array(list(map(self._values.get, self.cells)), dtype=np.float64)

    @cached_property
    def finite(self) -> Floats:
        return self.values[np.isfinite(self.values)]

    @cached_property
    def words(self) -> list[str]:
        """The cells that cannot stand among costs."""
        return [cell for cell, value in self._values.items() if value is None]

    @property
    def has_numbers(self) -> bool:
        return len(self.finite) > 0

    @property
    def is_numeric(self) -> bool:
        return self.has_numbers and not self.words

    @cached_property
    def is_whole(self) -> bool:
        return self.is_numeric and bool((self.finite % 1 == 0).all())

    @cached_property
    def is_empty(self) -> bool:
        return all(map(is_nothing, self.distinct))

    @cached_property
    def has_gaps(self) -> bool:
        return any(map(is_nothing, self.distinct))

    @cached_property
    def is_yes_or_no(self) -> bool:
        answers = (status_key(cell) for cell in self.distinct if not is_nothing(cell))
        return not self.is_empty and all(answer in YES or answer in NO for answer in answers)

    @cached_property
    def is_message(self) -> bool:
        """Whether the name announces free text, which may or may not tell the outcome."""
        return hinted_role(self.title) in (Role.MESSAGE, Role.NOTE)

    @cached_property
    def is_figure(self) -> bool:
        """Whether the name or a fraction shows that the numbers are measurements, and not codes."""
        measures = hinted_role(self.title) in (Role.COST, Role.OBJECTIVE)
        return measures or not self.is_whole

    @cached_property
    def has_successes(self) -> bool:
        return any(meaning_of(cell, is_status=True) is Meaning.SUCCESS for cell in self.distinct)

    @cached_property
    def only_faults(self) -> bool:
        """Whether some cells are empty, and the others all say that a run failed."""
        filled = [cell for cell in self.distinct if not is_nothing(cell)]
        outcomes = {meaning_of(cell, is_status=not self.is_message) for cell in filled}
        return self.has_gaps and outcomes == {Meaning.FAILURE}

    def is_finite(self, cell: str) -> bool:
        value = self._values[cell]
        return value is not None and math.isfinite(value)

    def has_figure(self, cell: str) -> bool:
        """An objective value may be negative, but a negative cost marks a failure."""
        is_cost = hinted_role(self.title) is Role.COST
        return self.is_finite(cell) and not (is_cost and cell.startswith("-"))

    @property
    def counts_rows(self) -> bool:
        """Whether the values go up by one, from 0 or 1."""
        return self.values[0] in (0, 1) and bool((np.diff(self.values) == 1).all())

    def follows(self, keys: Sequence[Hashable]) -> bool:
        """Whether rows with one key always have one value here."""
        return len(set(zip(keys, self.cells, strict=True))) == len(set(keys))
