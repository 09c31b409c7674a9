"""What a user can tell the readers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from boundbench.errors import InputError, unknown_name
from boundbench.metrics import COST, Metric, header_key
from boundbench.readers.numbers import MARKS
from boundbench.support.text import listing

ROLES = ("problem", "solver", "status", "repeat", "ignore")


@dataclass(frozen=True)
class Options:
    metrics: Sequence[Metric] = ()
    # The statuses that mean solved, where the usual words do not serve.
    success: Sequence[str] = ()
    decimal: str | None = None
    # The role of each header that the user named.
    roles: Mapping[str, str] = field(default_factory=dict)
    # A row is kept if, under each of these headers, it has one of the values.
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # With no metric named, keep all of a table's costs, and do not ask for one.
    every_cost: bool = False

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
) -> Options:
    """The options from a user's own words, checked.

    `column` maps a role to headers, and `where` a header to values. There and in `success`, one
    value may stand for a list.
    """
    if decimal is not None and decimal not in MARKS:
        raise InputError(f"the decimal mark is point or comma, not {decimal!r}")
    for name, given in (("column", column), ("where", where)):
        if not isinstance(given, Mapping | None):
            raise InputError(f"{name} must be a dict, not {given!r}")
    return Options(
        metrics=metrics,
        success=_texts(success),
        decimal=MARKS.get(decimal or ""),
        roles=_roles(column or {}),
        where={str(header).strip(): _texts(values) for header, values in (where or {}).items()},
        every_cost=every_cost,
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
