"""The options of the built-in solvers: their defaults, and the values that they may take."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

from boundbench.errors import InputError
from boundbench.solvers.result import SolverFunction
from boundbench.support.spelling import match_keys

_LARGEST_COUNT = 10**9


@dataclass(frozen=True)
class Options:
    """A built-in solver is a subclass, whose fields are its options."""

    # The distribution that holds the solver, if it is not our own.
    library: ClassVar[str | None] = None

    def load(self) -> SolverFunction:
        """Import and compile all that the solver needs, so that no timed run does."""
        raise NotImplementedError

    @classmethod
    def parse(cls, solver: str, settings: Iterable[tuple[str, str]]) -> tuple[Self, dict[str, Any]]:
        """The options, and those of them that `settings` names. M is the papers' `memory`."""
        kinds: dict[str, Any] = {option.name: option.type for option in fields(cls)}
        named = [("memory" if key.upper() == "M" else key, text) for key, text in settings]
        typed = match_keys(named, kinds, owner=solver, kind="option")
        try:
            given = {key: _convert(key, typed[key], kinds[key]) for key in kinds if key in typed}
            return cls(**given), given
        except InputError as error:
            raise InputError(f"{solver}: {error}") from None


@dataclass(frozen=True)
class GradientOptions(Options):
    # How many past values of f the line search looks at. SPG's MATLAB code has 10.
    memory: int = 10
    sigma: float = 1e-4
    alpha_min: float = 1e-30
    alpha_max: float = 1e30
    # None stands for 1/‖P(x − g) − x‖∞.
    alpha_1: float | None = None

    def __post_init__(self) -> None:
        if self.sigma >= 1:
            raise InputError(f"sigma must be below 1, not {self.sigma}")
        if self.alpha_min > self.alpha_max:
            raise InputError("alpha_min must not be above alpha_max")

    def safeguarded(self, step: float) -> float:
        return max(self.alpha_min, min(step, self.alpha_max))

    def first_step(self, stationarity: float) -> float:
        return self.safeguarded(self.alpha_1 or (1 / stationarity if stationarity else math.inf))


@dataclass(frozen=True)
class A1Options(GradientOptions):
    memory: int = 8
    h: int = 10
    s: int = 4
    # The line search's constants, as in Hager and Zhang's ASA.
    L: int = 3
    P: int = 40
    norms: str = "full"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.norms not in ("full", "free"):
            raise InputError(f"norms must be full or free, not {self.norms!r}")


def _convert(key: str, text: str, kind: object) -> str | int | float:
    if kind is str:
        return text.lower()
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if kind not in (int, int | None):
        if not 0 < value < math.inf:
            raise InputError(f"{key} must be a positive number, not {text!r}")
        return value
    least = 0 if key == "s" else 1  # s = 0 turns the short steps off
    if not (value.is_integer() and least <= value <= _LARGEST_COUNT):
        raise InputError(f"{key} must be a whole number from {least} to 1e9, not {text!r}")
    return int(value)
