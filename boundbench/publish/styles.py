"""How a solver is drawn: its label, colour, dashes and marker."""

from collections.abc import Mapping
from dataclasses import dataclass

from boundbench.publish.labels import Label

# Okabe and Ito's colours without the yellow, which is too pale on white, and then darker ones.
# The lists have coprime lengths, so no two of 55 solvers share dashes and marker.
COLOURS = (
    *("0072B2", "D55E00", "009E73", "000000", "CC79A7", "E69F00", "56B4E9", "777777", "5D3A9B"),
    *("8C510A", "C2185B", "7A9A01", "004D40"),
)
DASHES = ((), (5, 2), (6, 1.5, 1, 1.5), (1, 1.5), (6, 1.5, 1, 1.5, 1, 1.5))
# Matplotlib's marker, PGFPlots' mark, and whether it is filled.
MARKERS = (
    ("o", "o", False),
    ("s", "square", False),
    ("^", "triangle", False),
    ("x", "x", False),
    ("D", "diamond", False),
    ("o", "*", True),
    ("s", "square*", True),
    ("^", "triangle*", True),
    ("+", "+", False),
    ("D", "diamond*", True),
    ("p", "pentagon", False),
)
_PAPER_LABELS = {
    "a1": "A1",
    "a1-bb1": "A1-BB1",
    "a1-bb2": "A1-BB2",
    "spg": "SPG",
    "lbfgsb": "L-BFGS-B",
}


@dataclass(frozen=True)
class Style:
    label: Label
    # Six hexadecimal digits.
    colour: str
    dashes: tuple[float, ...]
    marker: tuple[str, str, bool]


Styles = Mapping[str, Style]


def paper_label(solver: str) -> str:
    name, _, options = solver.partition(":")
    if name not in _PAPER_LABELS:
        return solver
    return _PAPER_LABELS[name] + (f" ({options})" if options else "")
