"""Read the class and the parameters of a SIF file, and set parameters in a copy of it."""

import re
from collections.abc import Collection

from boundbench.errors import InputError
from boundbench.sources.catalogue import Entry
from boundbench.sources.source import Params

_CLASS = re.compile(r"(?im)^\*\s*classification\s+(?:\w-\w)?(\w)(\w)\w\d-\w\w-\s*(\w+)-\s*(\w+)")
_ASSIGNMENT = re.compile(r"(?m)^ ([IR])E +(\S+) +([-+.\dDEde]+)(.*)$")
_CONSTRAINTS = {"B": "bounds", "X": "fixed", "U": "none"}


def classify(name: str, text: str) -> Entry | None:
    """The file's own account of its problem, or None if that has general constraints."""
    found = _CLASS.search(text)
    if found is None:
        raise InputError(f"{name}.SIF has no classification line")
    objective, constraints, n, m = (
        found.group(1).upper(),
        found.group(2).upper(),
        *found.group(3, 4),
    )
    # A file may claim linear constraints and then count none, as the WALL problems do.
    kind = _CONSTRAINTS.get(constraints, "bounds" if m == "0" else None)
    if kind is None or objective == "N":
        return None
    return Entry(name, kind, int(n) if n.isdigit() else None)


def declared_parameters(text: str, also: Collection[str]) -> Params:
    """The parameters marked as such, and those named in `also`, with the file's values."""
    declared: Params = {}
    for kind, name, value, comment in _ASSIGNMENT.findall(text):
        if "$-PARAMETER" in comment or (name in also and name not in declared):
            try:
                declared[name] = (
                    int(value) if kind == "I" else float(value.upper().replace("D", "E"))
                )
            except ValueError:
                continue  # the decoder will name the fault
    return declared


def with_parameters(name: str, text: str, params: Params) -> str:
    """`text` with `params` set. SIFDecode's own option skips values that the file does not list."""
    declared = declared_parameters(text, params)
    if missing := params.keys() - declared.keys():
        raise InputError(f"{name}.SIF does not set the parameter {min(missing)}")
    done = set()

    def assign(line: re.Match[str]) -> str:
        kind, key, _, comment = line.groups()
        if key not in params or params[key] == declared[key]:
            return line.group()
        if key in done and "$-PARAMETER" not in comment:
            return line.group()
        done.add(key)
        return f" {kind}E {key:<20}{_twelve_columns(params[key]):<15}$-PARAMETER"

    return _ASSIGNMENT.sub(assign, text)


def _twelve_columns(value: float) -> str:
    """SIF is a fixed format, and cuts a longer number short."""
    if isinstance(value, int):
        return str(value)
    texts = [repr(value), *(f"{value:#.{digits}g}" for digits in range(11, 0, -1))]
    return next(text for text in texts if len(text) <= 12).upper()
