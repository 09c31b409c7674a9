"""The facts about one problem that a paper's table of problems gives."""

from dataclasses import dataclass

import numpy as np

from boundbench.sources.best_values import seems_unbounded
from boundbench.sources.source import Params
from boundbench.sources.spec import CutestSpec


@dataclass(frozen=True)
class Description:
    name: str
    n: int
    # The variables by their bounds. These five add up to n.
    fixed: int
    both_bounds: int
    lower_only: int
    upper_only: int
    unbounded: int
    # The least and the greatest finite bound on a variable that is not fixed. None if none is.
    lower_range: tuple[float, float] | None
    upper_range: tuple[float, float] | None
    # Whether f is a polynomial of degree 2 at most.
    quadratic: bool
    # All that the problem takes, with the values in use.
    params: Params
    # The least known f. None if there is none for this size, or if f seems to have no lower bound.
    best_f: float | None
    seems_unbounded: bool


def describe(spec: CutestSpec) -> Description:
    problem = spec.load()
    movable = problem.lower != problem.upper
    lower, upper = problem.lower[movable], problem.upper[movable]
    below, above = np.isfinite(lower), np.isfinite(upper)
    return Description(
        name=problem.name,
        n=problem.n,
        fixed=int((~movable).sum()),
        both_bounds=int((below & above).sum()),
        lower_only=int((below & ~above).sum()),
        upper_only=int((~below & above).sum()),
        unbounded=int((~below & ~above).sum()),
        lower_range=_range(lower[below].tolist()),
        upper_range=_range(upper[above].tolist()),
        quadratic=problem.is_quadratic(),
        params=spec.params,
        best_f=problem.best_f,
        seems_unbounded=seems_unbounded(spec.source, spec.label),
    )


def _range(bounds: list[float]) -> tuple[float, float] | None:
    return (min(bounds), max(bounds)) if bounds else None
