"""From a name that a user typed to a checked `CutestSpec`, and from that to a problem."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from boundbench.errors import InputError, unknown_name
from boundbench.problem import Problem, SecondDerivative, Vector
from boundbench.sources.best_values import best_f
from boundbench.sources.catalogue import catalogue
from boundbench.sources.registry import open_source
from boundbench.sources.source import MAX_HESSIAN_ENTRIES, HessianTooLargeError, Params
from boundbench.support.spelling import join_spelling, match_keys, split_spelling

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class CutestSpec:
    """All that another process needs to load a problem."""

    source: str
    name: str
    params: Params
    # The name, with the parameters that differ from the standard ones.
    label: str

    def fingerprint(self) -> str:
        return open_source(self.source).fingerprint(self.name, self.params)

    def load(self) -> LoadedProblem:
        return LoadedProblem(self)


class LoadedProblem(Problem):
    """A problem from a source. It travels between processes as its spec, start and box."""

    def __init__(self, spec: CutestSpec) -> None:
        evaluator, *start_and_box = open_source(spec.source).load(spec.name, spec.params)
        super().__init__(spec.label, evaluator.fg, *start_and_box)
        self.spec = spec
        self._evaluator = evaluator
        self._loaded_box = np.array([self.lower, self.upper])
        self._loaded_start = self.x0.copy()

    @property
    def best_f(self) -> float | None:  # type: ignore[override]
        # With other bounds or functions it is another problem.
        is_same = self._has_its_box() and not self.replaced_functions()
        return best_f(self.spec.source, self.spec.label, self.n) if is_same else None

    def replaced_functions(self) -> list[str]:
        """Those that a program has assigned. They do not travel with the problem."""
        return [name for name in ("f", "g", "fg", "hessp", "hess") if name in vars(self)]

    def is_as_loaded(self, source: str) -> bool:
        """Whether its name alone would give the same problem from `source`."""
        if (source.lower(), self.name) != (self.spec.source, self.spec.label):
            return False
        return np.array_equal(self.x0, self._loaded_start) and self._has_its_box()

    def _has_its_box(self) -> bool:
        box = [np.broadcast_to(bound, self.n) for bound in (self.lower, self.upper)]
        return np.array_equal(box, self._loaded_box)

    def f(self, x: ArrayLike) -> float:
        return self._evaluator.f(self._point(x))

    def g(self, x: ArrayLike) -> Vector:
        return self._evaluator.g(self._point(x))

    def fg(self, x: ArrayLike) -> tuple[float, Vector]:
        return self._evaluator.fg(self._point(x))

    def hessp(self, x: ArrayLike, v: ArrayLike) -> Vector:
        return self._evaluator.hessp(self._point(x), self._point(v, "v"))

    def hess(self, x: ArrayLike) -> csr_array:
        point = self._point(x)
        self._compile_second_derivatives("hess")
        return self._evaluator.hess(point)

    def is_quadratic(self) -> bool:
        return self._evaluator.is_quadratic()

    def _compile_second_derivatives(self, kind: SecondDerivative) -> None:
        try:
            self._evaluator.prepare(kind)
        except HessianTooLargeError:
            raise InputError(
                f"{self.name}: the Hessian has more than {MAX_HESSIAN_ENTRIES:,} entries, which is"
                " the limit for hess; use hessp, which forms no matrix"
            ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        state = {key: getattr(self, key) for key in ("name", "x0", "lower", "upper")}
        return LoadedProblem, (self.spec,), state


def resolve(
    spelling: str, params: Mapping[str, object] | None = None, source: str = "builtin"
) -> CutestSpec:
    """Check a problem's name, parameters and size, without building it."""
    if not isinstance(spelling, str):
        raise InputError(f"a problem is a name or a Problem, not {spelling!r}")
    supplier = open_source(source)
    typed, settings = split_spelling(spelling)
    name, entries = typed.upper(), supplier.entries()
    if name not in entries:
        if reason := supplier.absence(name):
            raise InputError(reason)
        raise unknown_name("problem", typed, entries, "`boundbench problems` lists them.")
    standard = supplier.defaults(name) | dict(entries[name].params)
    given = match_keys([*settings, *(params or {}).items()], standard, owner=name, kind="parameter")
    chosen = standard | {key: _number(name, key, given[key], standard[key]) for key in given}
    changed = {key: value for key, value in chosen.items() if value != standard[key]}
    spec = CutestSpec(source.lower(), name, chosen, join_spelling(name, changed))
    if changed:
        _check_size(spec.label, name, chosen)
    return spec


def _number(name: str, key: str, given: Any, standard: float) -> int | float:
    try:
        value = math.nan if isinstance(given, bool) else float(given)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not isinstance(standard, int):
        if not math.isfinite(value):
            raise InputError(f"{name}: {key} must be a finite number, not {given!r}")
        return value
    if not value.is_integer() or value < min(1, standard):
        raise InputError(f"{name}: {key} must be a positive whole number, not {given!r}")
    return int(value)


MAX_VARIABLES = 2_000_000
# Linear and quadratic coefficients, variables of elements, and elements of groups.
MAX_ENTRIES = 25_000_000


def _check_size(label: str, name: str, params: Params) -> None:
    """Refuse a problem that is too large, before anything is built."""
    sizes = {key: value for key, value in params.items() if isinstance(value, int)}
    limits = f"{MAX_VARIABLES:,} variables and {MAX_ENTRIES:,} entries in its structure"
    if max(sizes.values(), default=0) > MAX_ENTRIES:
        raise InputError(f"{label} is too large: the limit is {limits}")
    variables, entries = sizes.get("N", 0), 0
    if name in catalogue() and catalogue()[name].home == "s2mpj":
        from boundbench.sources.builtin.frontend import s2mpj
        from boundbench.sources.builtin.frontend.size import estimate_size

        constructor = s2mpj.methods(s2mpj.read_definition(name))["__init__"]
        variables, entries = estimate_size(constructor, params)
    if variables > MAX_VARIABLES or entries > MAX_ENTRIES:
        size, unit = (variables, "variables") if variables > MAX_VARIABLES else (entries, "entries")
        rounded = round(size, 3 - len(str(size)))
        raise InputError(
            f"{label} is too large, at about {rounded:,} {unit}: the limit is {limits}"
        )
