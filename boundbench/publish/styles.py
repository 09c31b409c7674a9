"""How the figures of a study look: each solver's label, colour and dashes, and the axes."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from boundbench.errors import InputError, unknown_name
from boundbench.publish.labels import Label
from boundbench.support.text import capital, printable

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
AXES = ("log", "linear", "split")
# In inches.
_LEAST_SIZE, _GREATEST_SIZE = 1.5, 30
LARGEST_TAU = 1e100
_LONGEST_LINE = 44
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


@dataclass(frozen=True)
class Appearance:
    """How the user wants the figures to look."""

    labels: Mapping[str, Label] = field(default_factory=dict)
    colours: Mapping[str, str] = field(default_factory=dict)
    axis: str = "log"
    tau_max: float | None = None
    # True for the usual title.
    title: Label | bool = True
    size: tuple[float, float] | None = None
    # What every figure and caption must say: a changed test, and how the runs were varied.
    conditions: Sequence[str] = ()

    @property
    def conditions_sentence(self) -> str:
        """To follow a caption."""
        return f" {capital(', '.join(self.conditions))}." if self.conditions else ""

    def titles(self, usual: Sequence[Label]) -> list[Label]:
        """The lines above a figure. A user's title stands in for the first."""
        if isinstance(self.title, Label):
            return [self.title, *usual[1:]]
        conditions = [Label.literal(", ".join(self.conditions))] * bool(self.conditions)
        return [*usual[:1], *conditions, *usual[1:]] if self.title else []

    def x_label(self, usual: str, cost: str = "") -> str:
        """Without the usual title, the cost and the conditions go on lines below the label."""
        if self.title is True:
            return usual
        lines = [usual]
        for part in [f"cost: {printable(cost)}"] * bool(cost) + list(self.conditions):
            if len(lines) > 1 and len(lines[-1]) + len(part) <= _LONGEST_LINE:
                lines[-1] += f", {part}"
            else:
                lines.append(part)
        return "\n".join(lines)

    def styles(self, solvers: Sequence[str], *, as_in_the_paper: bool = False) -> Styles:
        """Each style follows from the solver's place among all `solvers` of the study."""
        for named in (*self.labels, *self.colours):
            if named not in solvers:
                raise unknown_name("solver", str(named), solvers)
        usual = [COLOURS[place % len(COLOURS)] for place in range(len(solvers))]
        kept = {
            colour for name, colour in zip(solvers, usual, strict=True) if name not in self.colours
        }
        spare = (each for each in COLOURS if each not in (*kept, *self.colours.values()))
        styles = {}
        for place, (solver, colour) in enumerate(zip(solvers, usual, strict=True)):
            if solver not in self.colours and colour in self.colours.values():
                colour = next(spare, colour)
            name = Label.literal(_paper_label(solver) if as_in_the_paper else solver)
            styles[solver] = Style(
                label=self.labels.get(solver, name),
                colour=self.colours.get(solver, colour),
                dashes=DASHES[place % len(DASHES)],
                marker=MARKERS[place % len(MARKERS)],
            )
        return styles

    def check_distinct(self, styles: Styles, shown: Sequence[str]) -> None:
        for solver, label in self.labels.items():
            for other in shown if solver in shown else ():
                if other != solver and styles[other].label == label:
                    raise InputError(f"{solver} and {other} would both be labelled {label.plain!r}")


def appearance_of(
    *,
    labels: Mapping[str, str] | None = None,
    colors: Mapping[str, Any] | None = None,
    axis: str = "log",
    tau_max: float | None = None,
    title: str | bool | None = True,
    size: Sequence[float] | None = None,
    **unknown: Any,
) -> Appearance:
    """Check the keywords of `Results.publish` that concern the figures' appearance."""
    for keyword in unknown:
        known = list(inspect.signature(appearance_of).parameters)[:-1]
        raise TypeError(str(unknown_name("keyword", keyword, known)))
    for name, given in (("labels", labels), ("colors", colors)):
        if not isinstance(given, Mapping | None):
            raise InputError(f"{name} must be a dict with solvers' names as its keys")
    if axis not in AXES:
        raise InputError(f"the axis must be log, linear or split, not {axis!r}")
    if tau_max is not None and not (isinstance(tau_max, Real) and 1 < tau_max <= LARGEST_TAU):
        raise InputError(f"--tau-max must be a finite number above 1, not {tau_max!r}")
    return Appearance(
        labels={solver: Label.parse(text) for solver, text in (labels or {}).items()},
        colours={solver: _colour(colour) for solver, colour in (colors or {}).items()},
        axis=axis,
        tau_max=None if tau_max is None else float(tau_max),
        title=Label.parse(title) if isinstance(title, str) and title else bool(title),
        size=None if size is None else _size(size),
    )


def _colour(colour: Any) -> str:
    from matplotlib.colors import is_color_like, to_hex, to_rgba

    if isinstance(colour, str) and not is_color_like(colour) and is_color_like(f"#{colour}"):
        colour = f"#{colour}"  # A shell takes an unquoted # for a comment.
    if not is_color_like(colour) or to_rgba(colour)[3] == 0:
        raise InputError(f"unknown colour {colour!r}; give a name such as red, or #RRGGBB")
    return to_hex(colour)[1:].upper()


def _size(size: Sequence[float]) -> tuple[float, float]:
    try:
        width, height = map(float, size)
    except (TypeError, ValueError):
        width = height = math.nan
    if not all(_LEAST_SIZE <= side <= _GREATEST_SIZE for side in (width, height)):
        raise InputError(
            f"the size must be a width and a height of {_LEAST_SIZE} to {_GREATEST_SIZE} inches, "
            f"not {size!r}"
        )
    return width, height


def _paper_label(solver: str) -> str:
    name, _, options = solver.partition(":")
    if name not in _PAPER_LABELS:
        return solver
    return _PAPER_LABELS[name] + (f" ({options})" if options else "")
