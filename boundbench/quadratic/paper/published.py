"""The paper's tables for quadratics.

published.csv holds every cell of Tables 1 and 3 to 6 of Yakui Huang, Yu-Hong Dai, Xin-Wei Liu and
Hongchao Zhang, "Gradient methods exploiting spectral properties". Its rows say what is run.
"""

import csv
from importlib.resources import files
from typing import NamedTuple

from boundbench.errors import InputError

TOLERANCES = ("1e-6", "1e-9", "1e-12")
ITERATION_LIMIT = 20_000
TITLES = {
    1: "The short step, undelayed and delayed, on the diagonal problem",
    3: "The monotone method on the five spectra",
    4: "The nonmonotone method on the five spectra",
    5: "The monotone method on Laplace1",
    6: "The nonmonotone method on Laplace1",
}


class Method(NamedTuple):
    name: str
    h: int | None = None
    s: int | None = None

    def __str__(self) -> str:
        return self.name if self.h is None else f"{self.name}:h={self.h},s={self.s}"


class PublishedCell(NamedTuple):
    problem: str
    tolerance: str
    method: Method
    iterations: float


def published_cells(table: int) -> list[PublishedCell]:
    """The cells of a table, without its totals."""
    if table not in TITLES:
        known = ", ".join(map(str, TITLES))
        raise InputError(f"there is no table {table!r} of iterations; the tables are {known}")
    text = files("boundbench.quadratic.paper").joinpath("published.csv").read_text(encoding="utf-8")
    return [
        PublishedCell(
            row["problem"],
            row["tolerance"],
            Method(row["method"], *(int(row[key]) for key in "hs" if row[key])),
            float(row["iterations"]),
        )
        for row in csv.DictReader(text.splitlines())
        if int(row["table"]) == table
    ]
