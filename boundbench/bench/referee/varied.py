"""A problem as the solvers get it in one repeat."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from boundbench.problem import Problem, SecondDerivative, Vector
from boundbench.stopping import Rules
from boundbench.support.digest import digest
from boundbench.variation import FLOAT32, NOISE, START, variation_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# `_DRAWS` starts are tried at each radius, and the radius is halved at most `_HALVINGS` times.
_DRAWS, _HALVINGS = 5, 40


def as_in_repeat(problem: Problem, rules: Rules) -> Problem:
    """`rules.seed` is the number of the repeat. All solvers get the same random numbers."""
    kind, size = variation_of(rules.vary)
    seed = [int(digest(problem.name), 16), rules.seed]
    if kind == START and size:
        return Varied(problem, _perturbed_start(problem, size, np.random.default_rng(seed)))
    if kind == NOISE and size:
        return _Noisy(problem, size, seed)
    if kind == FLOAT32:
        return _SinglePrecision(problem, problem.x0)
    return _Scaled(problem, 1 + rules.seed * 2.0**-44) if rules.seed else problem


class Varied(Problem):
    """The problem `exact`, from the start `x0`. A subclass changes its values too."""

    # The values are multiplied by `factor`. It is None if the exact ones cannot be told from them.
    factor: float | None = 1.0

    def __init__(self, exact: Problem, x0: Vector) -> None:
        super().__init__(exact.name, exact.fg, x0, exact.lower, exact.upper)
        self.exact = exact

    def f(self, x: ArrayLike) -> float:
        return self.exact.f(x)

    def g(self, x: ArrayLike) -> Vector:
        return self.exact.g(x)

    def fg(self, x: ArrayLike) -> tuple[float, Vector]:
        return self.exact.fg(x)

    def hessp(self, x: ArrayLike, v: ArrayLike) -> Vector:
        return self.exact.hessp(x, v)

    def hess(self, x: ArrayLike) -> csr_array:
        return self.exact.hess(x)

    def _compile_second_derivatives(self, kind: SecondDerivative) -> None:
        self.exact._compile_second_derivatives(kind)


class _Scaled(Varied):
    """Only the rounding changes. The start, the active set and any symmetry stay as they are."""

    factor: float

    def __init__(self, exact: Problem, factor: float) -> None:
        super().__init__(exact, exact.x0)
        self.factor = factor

    def f(self, x: ArrayLike) -> float:
        return self.factor * self.exact.f(x)

    def g(self, x: ArrayLike) -> Vector:
        return self.factor * self.exact.g(x)

    def fg(self, x: ArrayLike) -> tuple[float, Vector]:
        value, gradient = self.exact.fg(x)
        return self.factor * value, self.factor * gradient

    def hessp(self, x: ArrayLike, v: ArrayLike) -> Vector:
        return self.factor * self.exact.hessp(x, v)

    def hess(self, x: ArrayLike) -> csr_array:
        return self.factor * self.exact.hess(x)


class _Noisy(Varied):
    factor = None

    def __init__(self, exact: Problem, level: float, seed: list[int]) -> None:
        super().__init__(exact, exact.x0)
        self._level, self._seed = level, seed
        self._process, self._generator = os.getpid(), np.random.default_rng(seed)

    def f(self, x: ArrayLike) -> float:
        return self._noisy_value(self.exact.f(x))

    def g(self, x: ArrayLike) -> Vector:
        return self._noisy_gradient(self.exact.g(x))

    def fg(self, x: ArrayLike) -> tuple[float, Vector]:
        value, gradient = self.exact.fg(x)
        return self._noisy_value(value), self._noisy_gradient(gradient)

    def _noisy_value(self, value: float) -> float:
        return value + self._level * max(1, abs(value)) * self._random().standard_normal()

    def _noisy_gradient(self, gradient: Vector) -> Vector:
        scale = self._level * max(1, float(np.abs(gradient).max()))
        with np.errstate(all="ignore"):
            return gradient + scale * self._random().standard_normal(self.n)

    def _random(self) -> np.random.Generator:
        """A solver's child processes must not all draw the same noise."""
        if self._process != os.getpid():
            self._process = os.getpid()
            self._generator = np.random.default_rng([*self._seed, self._process])
        return self._generator


class _SinglePrecision(Varied):
    factor = None

    def f(self, x: ArrayLike) -> float:
        return float(_rounded(self.exact.f(_rounded(x))))

    def g(self, x: ArrayLike) -> Vector:
        return _rounded(self.exact.g(_rounded(x)))

    def fg(self, x: ArrayLike) -> tuple[float, Vector]:
        value, gradient = self.exact.fg(_rounded(x))
        return float(_rounded(value)), _rounded(gradient)


def _rounded(values: ArrayLike) -> Vector:
    with np.errstate(all="ignore"):
        return np.asarray(values, dtype=np.float32).astype(np.float64)


def _perturbed_start(problem: Problem, radius: float, generator: np.random.Generator) -> Vector:
    x0 = problem.x0
    for _ in range(_HALVINGS):
        for _ in range(_DRAWS):
            with np.errstate(all="ignore"):
                step = radius * np.maximum(1, np.abs(x0)) * generator.uniform(-1, 1, problem.n)
                x = np.clip(x0 + step, problem.lower, problem.upper)
                if _is_defined_at(x, problem):
                    return x
        radius /= 2
    return x0


def _is_defined_at(x: Vector, problem: Problem) -> bool:
    try:
        f, gradient = problem.fg(x)
    except Exception:
        return False
    return bool(np.isfinite(x).all() and np.isfinite(f) and np.isfinite(gradient).all())
