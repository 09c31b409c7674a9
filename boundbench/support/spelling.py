"""The spelling that problems and solvers share: `NAME` or `NAME:key=value,key=value`."""

import re
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import TypeVar

from boundbench.errors import InputError
from boundbench.support.text import plain_key

Value = TypeVar("Value")

_WHOLE = re.compile(r"[+-]?[0-9]+")
_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_TRUTHS = {"true": True, "false": False}


def split_spelling(text: str) -> tuple[str, list[tuple[str, str]]]:
    """The name and the (key, value) settings of `text`, as typed."""
    name, colon, tail = text.partition(":")
    settings = []
    for setting in tail.split(",") if colon else []:
        key, _, value = (part.strip() for part in setting.partition("="))
        if not key or not value:
            raise InputError(f"{text!r}: expected key=value after the colon, not {setting!r}")
        settings.append((key, value))
    return name.strip(), settings


def value_of(text: str) -> int | float | bool | str:
    """The value of a setting whose type is not known."""
    if _WHOLE.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text):
        return float(text)
    return _TRUTHS.get(text.lower(), text)


def match_keys(
    settings: Iterable[tuple[str, Value]], valid: Iterable[str], *, owner: str, kind: str
) -> dict[str, Value]:
    """`settings` under the `valid` keys that they name, in any letter case."""
    by_lower_case = {key.lower(): key for key in valid}
    matched: dict[str, Value] = {}
    for typed, value in settings:
        key = by_lower_case.get(str(typed).lower())
        if key is None:
            offer = ", ".join(by_lower_case.values())
            ending = f"valid {kind}s: {offer}" if offer else f"it has no {kind}s"
            raise InputError(f"{owner} has no {kind} {typed!r}; {ending}")
        if key in matched:
            raise InputError(f"{owner}: the {kind} {key} is given twice")
        matched[key] = value
    return matched


def fits_pattern(spelling: str, pattern: str) -> bool:
    """Whether `pattern` matches, in any letter case, with or without the settings."""
    whole, pattern = plain_key(spelling), plain_key(pattern)
    return any(fnmatchcase(each, pattern) for each in (whole, whole.partition(":")[0]))


def join_spelling(name: str, settings: Mapping[str, object]) -> str:
    """The inverse of `split_spelling`."""
    tail = ",".join(f"{key}={value}" for key, value in settings.items())
    return f"{name}:{tail}" if tail else name
