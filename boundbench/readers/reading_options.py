"""What a user can tell the readers, and the check that each option fits some table."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real

from boundbench.errors import InputError, unknown_name
from boundbench.metrics import COST, Metric, header_key
from boundbench.readers.cells import MARKS, looks_numeric, rough_number
from boundbench.readers.column import Column, Threshold
from boundbench.readers.grid import Grid
from boundbench.readers.thresholds import is_a_status, thresholds_in
from boundbench.readers.words import Role
from boundbench.support.text import listing, plain_key

ROLES = ("problem", "solver", "status", "repeat", "ignore")


@dataclass(frozen=True)
class Options:
    metrics: Sequence[Metric] = ()
    # The statuses that mean solved, where the usual words do not serve.
    success: Sequence[str] = ()
    thresholds: Sequence[Threshold] = ()
    decimal: str | None = None
    # The role of each header that the user named.
    roles: Mapping[str, str] = field(default_factory=dict)
    # A row is kept if, under each of these headers, it has one of the values.
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # With no metric named, keep all of a table's costs, and do not ask for one.
    every_cost: bool = False
    # A run whose cost reaches `limit` has failed.
    limit: float | None = None
    # Whether a wide table has a row for each solver.
    transpose: bool = False

    def sole_metric(self, name: str) -> Metric:
        """The metric of a file that holds one cost, and does not say which."""
        if len(self.metrics) > 1:
            raise InputError(f"{name} holds one cost, but --metric names {len(self.metrics)}")
        return self.metrics[0] if self.metrics else COST


def reading_options(
    metrics: Sequence[Metric] = (),
    *,
    success: object = (),
    decimal: str | None = None,
    column: Mapping[str, object] | None = None,
    where: Mapping[str, object] | None = None,
    every_cost: bool = False,
    limit: float | None = None,
    transpose: bool = False,
) -> Options:
    """The options from a user's own words, checked.

    `column` maps a role to headers, and `where` a header to values. There and in `success`, one
    value may stand for a list.
    """
    if decimal is not None and decimal not in MARKS:
        raise InputError(f"the decimal mark is point or comma, not {decimal!r}")
    if limit is not None and not (isinstance(limit, Real) and 0 < limit < math.inf):
        raise InputError(f"the limit must be a positive number, not {limit!r}")
    for name, given in (("column", column), ("where", where)):
        if not isinstance(given, Mapping | None):
            raise InputError(f"{name} must be a dict, not {given!r}")
    listed = _texts(success)
    thresholds = thresholds_in(listed)
    return Options(
        metrics=metrics,
        success=[text for text in listed if all(text != each.text for each in thresholds)],
        thresholds=thresholds,
        decimal=MARKS.get(decimal or ""),
        roles=_roles(column or {}),
        where={str(header).strip(): _texts(values) for header, values in (where or {}).items()},
        every_cost=every_cost,
        limit=limit and float(limit),
        transpose=transpose,
    )


def _roles(column: Mapping[str, object]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for typed, headers in column.items():
        role = header_key(str(typed))
        if role not in ROLES:
            raise unknown_name("role", str(typed), ROLES, f"The roles are {listing(ROLES)}.")
        for header in _texts(headers):
            if roles.setdefault(header, role) != role:
                raise InputError(f"--column gives {header!r} two roles, {roles[header]} and {role}")
    return roles


def _texts(given: object) -> list[str]:
    if given is None:
        return []
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [str(each).strip() for each in several]


@dataclass
class AppliedOptions:
    """One command's options. A table takes those that fit it, but each must fit some table."""

    options: Options
    files: int
    titles: list[str] = field(default_factory=list)
    met: set[str] = field(default_factory=set)
    status_columns: list[Column] = field(default_factory=list)
    success_met: bool = False
    transposed: bool = False
    # The tables that do not name their problems.
    numbered: list[str] = field(default_factory=list)

    def applied_to(self, grid: Grid) -> Grid:
        """The rows that were asked for, with the roles that were stated."""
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
        return self.with_roles(grid)

    def with_roles(self, grid: Grid) -> Grid:
        self.titles += [str(column) for column in grid.columns if column.number]
        for title, role in self.options.roles.items():
            if column := grid.called(title):
                self.met.add(title)
                column.role = Role[role.upper()]
                column.stated = True
        for threshold in self.options.thresholds:
            if is_a_status(grid, threshold):
                self.met.add(threshold.text)
            elif column := grid.called(threshold.title):
                self.met.add(threshold.text)
                column.thresholds = list(dict.fromkeys([*column.thresholds, threshold]))
        return grid

    def check_where(self) -> None:
        for title in self.options.where:
            if title not in self.met:
                raise self._unmet("--where", title)

    def check_thresholds(self, *, strictly: bool = False) -> None:
        """One without a number may be a status that no run has, which is no fault beside others."""
        for each in self.options.thresholds:
            if each.text not in self.met and (strictly or looks_numeric(each.bound)):
                raise self._unmet(f"--success {each.text!r}", each.title)

    def check(self, *, all_own: bool) -> None:
        for title in self.options.roles:
            if title not in self.met:
                raise self._unmet("--column", title)
        self.check_where()
        self.check_thresholds(strictly=not self.success_met)
        if self.options.transpose and not self.transposed:
            raise InputError(
                "--transpose is for a table with a row for each solver and a column for each "
                "problem, and no input is one"
            )
        if not self.options.success or self.success_met or all_own:
            return
        if not self.status_columns:
            raise InputError(
                "--success is given, but no table has a status column; "
                "name one with --column status=HEADER, or test a number, as in 'gnorm<=1e-6'"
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
