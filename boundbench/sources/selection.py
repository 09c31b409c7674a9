"""Select problems by rule."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from boundbench.errors import InputError, unknown_name
from boundbench.sources.catalogue import Entry, catalogue
from boundbench.sources.registry import open_source
from boundbench.sources.spec import resolve


@dataclass(frozen=True)
class _Rule:
    admits: Callable[[Entry], bool]
    least_n: int = 1
    only_quadratics: bool = False


SETS = {
    "paper": _Rule(lambda entry: entry.constraints == "bounds" and entry.predates_paper, 51),
    "large": _Rule(lambda entry: entry.constraints == "bounds", 51),
    "bound": _Rule(lambda entry: entry.constraints != "none"),
    "qp": _Rule(
        lambda entry: entry.constraints != "none" and entry.quadratic is not False,
        only_quadratics=True,
    ),
    "unconstrained": _Rule(lambda entry: entry.constraints == "none"),
}


@dataclass(frozen=True)
class Selection:
    entries: list[Entry]
    # Problems that the rule admits and the source cannot supply, each with the reason.
    unavailable: dict[str, str]

    @property
    def names(self) -> list[str]:
        return [entry.name for entry in self.entries]


def select(
    set_name: str, source: str = "builtin", min_n: int | None = None, max_n: int | None = None
) -> Selection:
    rule = SETS.get(set_name.lower())
    if rule is None:
        raise unknown_name("set", set_name, SETS, f"The sets are {', '.join(SETS)}.")
    for limit in (min_n, max_n):
        if limit is not None and limit < 1:
            raise InputError(f"a limit on n must be positive, not {limit}")
    if min_n and max_n and min_n > max_n:
        raise InputError(f"the least n, {min_n}, is above the greatest, {max_n}")
    supplier = open_source(source)
    supplied = supplier.entries()
    entries, unavailable = [], {}
    for name, entry in sorted((catalogue() | dict(supplied)).items()):
        if not rule.admits(entry):
            continue
        try:
            n = supplier.dimension(name) if name in supplied else entry.n
            if n is None or not max(rule.least_n, min_n or 1) <= n <= (max_n or n):
                continue
            # Where the catalogue does not say, only the loaded problem can.
            if rule.only_quadratics and not (
                entry.quadratic
                or (name in supplied and resolve(name, source=source).load().is_quadratic())
            ):
                continue
        except InputError as error:
            unavailable[name] = str(error)
            continue
        if name in supplied:
            entries.append(replace(entry, n=n))
        else:
            unavailable[name] = supplier.absence(name) or f"{name} is not in this source"
    return Selection(entries, unavailable)
