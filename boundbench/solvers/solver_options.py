"""The options of the built-in solvers: their defaults, and the values that they may take."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self, overload

import numpy as np

from boundbench.errors import InputError
from boundbench.problem import Vector
from boundbench.solvers.result import SolverFunction
from boundbench.support.annotations import annotations_of
from boundbench.support.spelling import match_keys, value_of

_LARGEST_COUNT = 10**9
_KINDS = {"int": "a whole number", "float": "a number", "bool": "true or false"}


@dataclass(frozen=True)
class Options:
    """A built-in solver is a subclass, whose fields are its options."""

    # The distribution that holds the solver, if it is not our own.
    library: ClassVar[str | None] = None

    def load(self) -> SolverFunction:
        """Import and compile all that the solver needs, so that no timed run does."""
        raise NotImplementedError

    @classmethod
    def values_of(cls, solver: str, settings: Iterable[tuple[str, str]]) -> dict[str, Any]:
        """The options that `settings` names, each of its type. M is the papers' `memory`."""
        names = [option.name for option in fields(cls) if option.init]
        has_m = "m" in map(str.lower, names)
        named = [("memory" if k.upper() == "M" and not has_m else k, text) for k, text in settings]
        for key, _ in named:
            if key not in names and key in annotations_of(cls):
                raise InputError(_not_a_field(cls, key))
        typed = match_keys(named, names, owner=solver, kind="option")
        try:
            return {key: _value_of(cls, key, typed[key]) for key in names if key in typed}
        except InputError as error:
            raise InputError(f"{solver}: {error}") from None

    @classmethod
    def parse(cls, solver: str, settings: Iterable[tuple[str, str]]) -> tuple[Self, dict[str, Any]]:
        """The options, and those of them that `settings` names."""
        given = cls.values_of(solver, settings)
        try:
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
    # An `alpha_1` of None stands for 1/‖P(x − g) − x‖∞.
    alpha_1: float | None = None
    search: str = field(default="gll", kw_only=True)
    gradient_change: str = field(default="free", kw_only=True)
    negative_curvature: str = field(default="max", kw_only=True)
    # `L` and `P` are the constants of Dai and Zhang's search, as in Hager and Zhang's ASA. A1 has
    # them as options.
    L = 3
    P = 40
    _negative_curvatures: ClassVar[tuple[str, ...]] = ("max", "grow")

    def __post_init__(self) -> None:
        for option in fields(self):
            # The constructor would put the field's default over such a value. A class that was
            # pickled has copies of its defaults, and a NaN is unequal to its copy.
            if repr(getattr(type(self), option.name, option.default)) != repr(option.default):
                raise InputError(_not_a_field(type(self), option.name))
        choices = {
            "gradient_change": ("free", "full"),
            "negative_curvature": self._negative_curvatures,
        }
        for name, values in choices.items():
            # A rule that is older than these options may keep a number of its own under that name.
            if isinstance(getattr(type(self), name), str):
                self._require_one_of(name, values)
        if self.sigma >= 1:
            raise InputError(f"sigma must be below 1, not {self.sigma}")
        if self.alpha_min > self.alpha_max:
            raise InputError("alpha_min must not be above alpha_max")

    @overload
    def safeguarded(self, step: float) -> float: ...
    @overload
    def safeguarded(self, step: Vector) -> Vector: ...
    def safeguarded(self, step: Any) -> Any:
        """`step`, or each entry of a vector, held within `alpha_min` and `alpha_max`."""
        if type(step) is not float and isinstance(step, np.ndarray) and step.ndim:
            return step.clip(self.alpha_min, self.alpha_max)
        # Comparisons are quicker than min and max. A NaN gives alpha_min.
        if step > self.alpha_max:
            return self.alpha_max
        return step if step > self.alpha_min else self.alpha_min

    def first_step(self, stationarity: float) -> float:
        """`alpha_1`, or 1/`stationarity`, within the limits."""
        return self.safeguarded(self.alpha_1 or (1 / stationarity if stationarity else math.inf))

    @overload
    def step_without_curvature(self, step: float, t: float) -> float: ...
    @overload
    def step_without_curvature(self, step: Vector, t: float) -> Vector | float: ...
    def step_without_curvature(self, step: Any, t: float) -> Any:
        """The step that `negative_curvature` names, after an iteration with this `step` and `t`."""
        if self.negative_curvature == "grow":
            return self.safeguarded(10 * t * step)
        return self.alpha_max

    def _require_one_of(self, option: str, values: Iterable[str]) -> None:
        *others, last = values
        if (value := getattr(self, option)) not in (*others, last):
            raise InputError(f"{option} must be {', '.join(others)} or {last}, not {value!r}")


@dataclass(frozen=True)
class A1Options(GradientOptions):
    memory: int = 8
    h: int = 10
    s: int = 4
    L: int = GradientOptions.L
    P: int = GradientOptions.P
    norms: str = "full"
    search: str = field(default="dai-zhang", kw_only=True)
    # Algorithm 1 has a step of its own for this case, 1/‖g‖.
    negative_curvature: str = field(default="norm", kw_only=True)
    _negative_curvatures = ("norm", "max", "grow")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_one_of("norms", ("full", "free"))


def _not_a_field(method: type, name: str) -> str:
    kind = type(getattr(method, name, 0.0)).__name__
    return (
        f"{method.__name__}.{name} is not a field: write it as `{name}: {kind} = ...`, and put"
        " @dataclass(frozen=True) above the class"
    )


def _value_of(method: type, key: str, text: str) -> object:
    owners = [each for each in method.__mro__ if key in annotations_of(each)]
    if ours := [each for each in owners if each.__module__.startswith(f"{__package__}.")]:
        return _convert(key, text, annotations_of(ours[0])[key])
    # A user's own field may have any sign. Its type may be written as text.
    kind = annotations_of(owners[0])[key]
    name, value = getattr(kind, "__name__", kind), value_of(text)
    if name == "str":
        return text
    if name == "float" and not isinstance(value, bool):
        with suppress(ValueError):
            return float(text)
    if name == "int" and isinstance(value, float) and value.is_integer():
        return int(value)
    if name in _KINDS and type(value).__name__ != name:
        raise InputError(f"{key} must be {_KINDS[name]}, not {text!r}")
    return value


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
