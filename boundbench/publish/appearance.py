"""How the user wants the figures to look. Each option is declared once, as a field."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import Field, dataclass, field, fields
from numbers import Real
from typing import Any

from boundbench.errors import InputError, unknown_name
from boundbench.publish.labels import Label
from boundbench.publish.styles import COLOURS, DASHES, MARKERS, Style, Styles, paper_label
from boundbench.support.text import capital, printable

AXES = ("log", "linear", "split")
LARGEST_TAU = 1e100
# The sides of a figure are in inches.
_LEAST_SIZE, _GREATEST_SIZE = 1.5, 30
_LONGEST_LINE = 44


def _axis(axis: str) -> str:
    if axis not in AXES:
        raise InputError(f"the axis must be log, linear or split, not {axis!r}")
    return axis


def _tau_max(tau: float | None) -> float | None:
    if tau is not None and not (isinstance(tau, Real) and 1 < tau <= LARGEST_TAU):
        raise InputError(f"--tau-max must be a finite number above 1, not {tau!r}")
    return None if tau is None else float(tau)


def _title(title: str | bool | None) -> Label | bool:
    return Label.parse(title) if isinstance(title, str) and title else bool(title)


def _colour(colour: Any) -> str:
    from matplotlib.colors import is_color_like, to_hex, to_rgba

    if isinstance(colour, str) and not is_color_like(colour) and is_color_like(f"#{colour}"):
        colour = f"#{colour}"  # A shell takes an unquoted # for a comment.
    if not is_color_like(colour) or to_rgba(colour)[3] == 0:
        raise InputError(f"unknown colour {colour!r}; give a name such as red, or #RRGGBB")
    return to_hex(colour)[1:].upper()


def _size(size: Sequence[float] | None) -> tuple[float, float] | None:
    if size is None:
        return None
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


def _option(check: Callable[[Any], Any], default: Any, flags: Mapping[str, Any]) -> Any:
    """`check` makes the field's value of a keyword's. `flags` has the settings for argparse."""
    return field(default=default, metadata={"check": check, "flags": flags})


def _for_each_solver(check: Callable[[Any], Any], flag: str, metavar: str, words: str) -> Any:
    """An option whose keyword takes a dict by solver, and whose flag may be repeated."""
    settings = {"nargs": 2, "metavar": ("SOLVER", metavar), "help": f"{words}; may be repeated"}
    metadata = {"check": check, "flags": {flag: settings}, "for_each_solver": True}
    return field(default_factory=dict, metadata=metadata)


@dataclass(frozen=True)
class Appearance:
    """An option's name is its keyword in `Results.publish` and in the plotting methods."""

    labels: Mapping[str, Label] = _for_each_solver(
        Label.parse,
        "--label",
        "TEXT",
        "call a solver so in figures and LaTeX; $...$ is mathematics",
    )
    colors: Mapping[str, str] = _for_each_solver(
        _colour, "--color", "COLOR", "draw a solver in this colour, a name or #RRGGBB"
    )
    axis: str = _option(
        _axis,
        "log",
        {
            "--axis": {
                "type": str.lower,
                "choices": AXES,
                "help": "the scale of τ; split gives τ up to 4 the left half (default: log)",
            }
        },
    )
    tau_max: float | None = _option(
        _tau_max,
        None,
        {"--tau-max": {"type": float, "metavar": "T", "help": "end the τ axis at T"}},
    )
    # True stands for the usual title.
    title: Label | bool = _option(  # noqa: RUF009
        _title,
        True,
        {
            "--title": {"metavar": "TEXT", "help": "put this above each figure"},
            "--no-title": {"action": "store_false", "help": "leave the titles to your captions"},
        },
    )
    size: tuple[float, float] | None = _option(
        _size,
        None,
        {"--size": {"nargs": 2, "type": float, "metavar": ("W", "H"), "help": "in inches"}},
    )
    # Every figure and caption must state these: a changed test, and how the runs were varied.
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
        for named in (*self.labels, *self.colors):
            if named not in solvers:
                raise unknown_name("solver", str(named), solvers)
        usual = [COLOURS[place % len(COLOURS)] for place in range(len(solvers))]
        kept = {
            colour for name, colour in zip(solvers, usual, strict=True) if name not in self.colors
        }
        spare = (each for each in COLOURS if each not in (*kept, *self.colors.values()))
        styles = {}
        for place, (solver, colour) in enumerate(zip(solvers, usual, strict=True)):
            if solver not in self.colors and colour in self.colors.values():
                colour = next(spare, colour)
            name = Label.literal(paper_label(solver) if as_in_the_paper else solver)
            styles[solver] = Style(
                label=self.labels.get(solver, name),
                colour=self.colors.get(solver, colour),
                dashes=DASHES[place % len(DASHES)],
                marker=MARKERS[place % len(MARKERS)],
            )
        return styles

    def check_distinct(self, styles: Styles, shown: Sequence[str]) -> None:
        for solver, label in self.labels.items():
            for other in shown if solver in shown else ():
                if other != solver and styles[other].label == label:
                    raise InputError(f"{solver} and {other} would both be labelled {label.plain!r}")


OPTIONS: Mapping[str, Field[Any]] = {
    each.name: each for each in fields(Appearance) if each.metadata
}


def appearance_of(**look: Any) -> Appearance:
    """Check the value of each of the `OPTIONS` that is given."""
    checked = {}
    for name, given in look.items():
        check = OPTIONS[name].metadata["check"]
        if not OPTIONS[name].metadata.get("for_each_solver"):
            checked[name] = check(given)
        elif isinstance(given, Mapping | None):
            checked[name] = {solver: check(value) for solver, value in (given or {}).items()}
        else:
            raise InputError(f"{name} must be a dict with solvers' names as its keys")
    return Appearance(**checked)
