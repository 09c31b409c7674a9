"""The CUTEst problems without general constraints, and their standard sizes.

The classes and default sizes are S2MPJ's (Gratton and Toint). The standard sizes are CUTEst's
(Gould, Orban and Toint), as the 2024 index of CUTEst.jl lists them.
"""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from boundbench.support.spelling import split_spelling


@dataclass(frozen=True)
class Entry:
    name: str
    # CUTEst's class: "bounds", "fixed" (fixed variables only) or "none".
    constraints: str
    # `n` is at the standard size, and counts fixed variables. It is None where only decoding the
    # problem tells.
    n: int | None
    params: Mapping[str, int] = field(default_factory=dict)
    # "s2mpj", "formula", or "cutest" for one that only an installation has.
    home: str = "cutest"
    # `predates_paper` is recorded only for the bound-constrained problems with n > 50.
    predates_paper: bool = False
    # `quadratic` is recorded only for the built-in problems of `bound`, from their compiled form.
    quadratic: bool | None = None


@cache
def catalogue() -> dict[str, Entry]:
    entries = {}
    with Path(__file__).with_name("catalogue.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            name, settings = split_spelling(row["problem"])
            params = {key: int(value) for key, value in settings}
            early = row["predates_paper"] == "yes"
            quadratic = row["quadratic"] == "yes" if row["quadratic"] else None
            entries[name] = Entry(
                name, row["constraints"], int(row["n"]), params, row["home"], early, quadratic
            )
    return entries
