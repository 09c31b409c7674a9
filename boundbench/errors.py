"""The error for bad input."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message is one line, and names the cause."""


def unknown_name(kind: str, name: str, known: Iterable[str], hint: str = "") -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5)
    suggestion = f"; did you mean {by_lower_case[nearest[0]]}?" if nearest else "."
    return InputError(f"unknown {kind} {name!r}{suggestion} {hint}".rstrip())
