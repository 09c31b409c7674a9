"""Numbers and lists as a reader should see them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

NOT_KNOWN = "–"

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def as_list(names: str | Iterable[str] | None) -> list[str]:
    """One name, several or None, as a list."""
    return [names] if isinstance(names, str) else [str(name) for name in names or ()]


def count(number: float, singular: str, plural: str = "") -> str:
    return f"{format_count(number)} {singular if number == 1 else plural or singular + 's'}"


def format_count(number: float, grouped: bool = True) -> str:
    """A count, or its mean over repeats."""
    return format(number, ",.2f" if grouped else ".2f").rstrip("0").rstrip(".")


def listing(names: Sequence[str], last: str = "and", most: int = 8) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else "".join(names)


def format_number(value: float, digits: int = 3) -> str:
    """`value` to so many significant digits, but with every digit before the point."""
    if math.isnan(value):
        return NOT_KNOWN
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def factor(value: float) -> str:
    """A ratio, with the digits that show on which side of 1 it lies."""
    if not 0.1 <= value < 10:
        return format_number(value, 2 if value < 1 else 3)
    places = next((n for n in (2, 3, 4) if round(value, n) != 1), 2)
    return f"{value:.{places}f}"


def plain_number(value: float) -> float | None:
    """None for NaN, and an int for a whole number."""
    if math.isnan(value):
        return None
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def shortened(name: str, most: int) -> str:
    return printable(name if len(name) <= most else f"{name[: most - 1]}…")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def plain_key(text: str) -> str:
    """A key under which texts are equal whatever their letter case and Unicode form."""
    return unicodedata.normalize("NFKC", text).casefold()


def printable(text: str) -> str:
    """`text` with its control characters spelled out, as no font or terminal shows them."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)
