"""The least known values of f, which scripts/best_values.py finds and can check."""

import csv
from functools import cache
from pathlib import Path

FILE = Path(__file__).with_name("best_values.csv")

# On the first nine, the Fortran's f differs from ours by more than 1e-8. CHANDHEULS could not be
# compared. The last two have been redefined, and an installation may have either definition.
_NOT_THE_FORTRANS = frozenset(
    {"GULF", "HELIX", "HIMMELP1", "INDEFM", "MGH10SLS", "SCHMVETT", "STRTCHDV", "TRIGON2"}
    | {"TRIGON2B", "CHANDHEULS", "CHARDIS0", "QRTQUAD"}
)


def best_f(source: str, label: str, n: int | None = None) -> float | None:
    """The least known f of the problem that a run calls `label`, if it came from `source`.

    A label with parameters is of another problem, and has none. Nor has a problem that seems to be
    unbounded, or one from anywhere but "builtin" and "pycutest". An installation may define a
    problem at another size, which `n` shows.
    """
    row = _row(source, label)
    if row is None or row["unbounded"] or n not in (None, int(row["n"])):
        return None
    return float(row["f"])


def seems_unbounded(source: str, label: str) -> bool:
    row = _row(source, label)
    return row is not None and bool(row["unbounded"])


def _row(source: str, label: str) -> dict[str, str] | None:
    is_same = source == "builtin" or (source == "pycutest" and label not in _NOT_THE_FORTRANS)
    return _rows().get(label) if is_same else None


@cache
def _rows() -> dict[str, dict[str, str]]:
    with FILE.open(encoding="utf-8", newline="") as file:
        return {row["problem"]: row for row in csv.DictReader(file)}
