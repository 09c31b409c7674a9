"""What one cell holds: a number, a mark of failure, or words on how a run ended."""

import math
import re
from collections.abc import Callable, Sequence
from enum import Enum, auto

import numpy as np

from boundbench.errors import InputError
from boundbench.problem import Floats
from boundbench.readers.words import (
    FAILED_STATUS,
    FAILURE,
    FAILURE_MARK,
    LIKELY_FAILURE,
    NEAR_SUCCESS,
    NOTHING,
    SUCCESS,
    SUCCESS_WORD,
)
from boundbench.support.text import plain_key


class Meaning(Enum):
    SUCCESS = auto()
    # Such as "solved inaccurate". Tools differ on whether that is a success.
    NEAR_SUCCESS = auto()
    FAILURE = auto()
    # Such as "solved within the time limit", whose words point both ways.
    MIXED = auto()


def status_key(cell: str) -> str:
    """The form in which statuses are compared: `:First Order` is `first_order`, `1.0` is `1`."""
    word = re.sub(r"[\s_]+", "_", plain_key(cell).strip(" .").removeprefix(":"))
    return re.sub(r"(?<=\d)[.,]0*$", "", word)


def is_nothing(cell: str) -> bool:
    """Whether the cell is empty, or holds what programs and papers write for empty."""
    return bool(NOTHING.fullmatch(cell.lower().removesuffix(".")))


def is_failure_mark(cell: str) -> bool:
    """Whether a cell that stands in place of a cost says that the run failed."""
    return bool(FAILURE_MARK.fullmatch(cell.lower())) or meaning_of(cell) is Meaning.FAILURE


def meaning_of(cell: str, *, is_status: bool = False) -> Meaning | None:
    """None if the words are not understood. `is_status` also admits short ones, such as c."""
    # An enumeration prints with its type, as in ReturnCode.Success.
    name = re.sub(r"^([A-Za-z]\w+(\.|::))+(?=[A-Za-z]\w+$)", "", cell[:300])
    words = re.sub(r"[\W_]+", "_", plain_key(name)).strip("_")
    affirmed = any(not (hit["before"] or hit["after"]) for hit in SUCCESS_WORD.finditer(words))
    failure = Meaning.MIXED if affirmed else Meaning.FAILURE
    if FAILURE.search(words):
        return failure
    if NEAR_SUCCESS.search(words):
        return Meaning.NEAR_SUCCESS
    doubt = LIKELY_FAILURE.search(words) and not words.startswith("no_error")
    if SUCCESS.fullmatch(words) or (is_status and words in ("c", "true", "yes")):
        return Meaning.MIXED if doubt else Meaning.SUCCESS
    if doubt or (is_status and FAILED_STATUS.search(words)):
        return failure
    return None


MARKS = {"point": ".", "comma": ","}

_NUMBER = re.compile(r"([+-]?)([\d.,]*\d[\d.,]*)(?:[edq]([+-]?\d+)|(?<=\d)([+-]\d{3}))?")
_SPACED = re.compile(r"(?<=\d)[ \u00a0\u2009\u202f'’](?=\d{3}(?!\d))")
_GROUPED = {
    mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_PLAIN = {mark: re.compile(rf"\d*[{mark}]?\d*") for mark in ".,"}


def looks_numeric(cell: str) -> bool:
    return bool(cell) and _readings(cell) != (None, None)


def rough_number(cell: str) -> float | None:
    """A cell's value under either decimal mark, or None if it holds words."""
    try:
        return float(cell)
    except ValueError:
        point, comma = _cost_readings(cell)
    return comma if point is None else point


def parse_numbers(
    cells: Sequence[str], place: Callable[[int], str], *, usual: str, decimal: str | None
) -> Floats:
    """The numbers in `cells`: NaN for an empty one, and infinity for a mark of failure.

    `place` says where a cell stands.
    1,234 and 1.234 each have two readings. The `decimal` mark decides if it is given. If not, the
    unambiguous cells decide if they agree. Failing that, a cell's mark must be the `usual` one.
    """
    if decimal != "," and usual == ".":
        try:
            return np.array([float(cell or "nan") for cell in cells], dtype=np.float64)
        except ValueError:
            pass
    readings = {cell: _cost_readings(cell) for cell in dict.fromkeys(cells)}

    def refuse(cell: str, cause: str) -> InputError:
        return InputError(f"{place(cells.index(cell))}: {cell[:60]!r} {cause}")

    for cell, (point, comma) in readings.items():
        if point is None and comma is None:
            raise refuse(cell, "is not a number; for a failure leave the cell empty, or write NaN")
    shown = {
        "." if comma is None else ","
        for point, comma in readings.values()
        if None in (point, comma)
    }
    values = {}
    for cell, (point, comma) in readings.items():
        if decimal:
            value = comma if decimal == "," else point
        elif point is None or comma is None or point == comma or math.isnan(point):
            value = comma if point is None else point
        elif len(shown) == 1 or (not shown and usual in cell):
            value = comma if "," in (shown or usual) else point
        else:
            raise refuse(cell, "may be thousands or decimals; give --decimal point or comma")
        if value is None:
            raise refuse(cell, f"is not a number whose decimal mark is {decimal!r}")
        values[cell] = value
    return np.array([values[cell] for cell in cells], dtype=np.float64)


def _cost_readings(cell: str) -> tuple[float | None, float | None]:
    readings = _readings(cell)
    if readings == (None, None) and is_failure_mark(cell):
        return math.inf, math.inf
    return readings


def _readings(cell: str) -> tuple[float | None, float | None]:
    """The value with a decimal point, and with a decimal comma."""
    text = _SPACED.sub("", cell.lower().replace("−", "-").replace("∞", "inf"))
    if is_nothing(text):
        return math.nan, math.nan
    if text.lstrip("+-") in ("nan", "inf", "infinity") and text[1] not in "+-":
        return float(text), float(text)
    match = _NUMBER.fullmatch(text)
    if not match:
        return None, None
    # Fortran drops the letter from an exponent of three digits: 1.5-103.
    sign, digits, exponent, bare_exponent = match.groups()
    if bare_exponent and digits.isdigit():
        return None, None

    def read(mark: str, other: str) -> float | None:
        if not (_PLAIN[mark].fullmatch(digits) or _GROUPED[mark].fullmatch(digits)):
            return None
        plain = digits.replace(other, "").replace(mark, ".")
        return float(f"{sign}{plain}e{exponent or bare_exponent or 0}")

    return read(".", ","), read(",", ".")
