"""The repeats of a run, which differ in rounding alone."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from boundbench.problem import Problem, SecondDerivative, Vector

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def factor_of(repeat: int) -> float:
    """What f is multiplied by. The start, the active set and any symmetry stay as they are."""
    return 1 + repeat * 2.0**-44


def as_in_repeat(problem: Problem, repeat: int) -> Problem:
    return _Scaled(problem, factor_of(repeat)) if repeat else problem


def unscaled(problem: Problem) -> Problem:
    return problem._problem if isinstance(problem, _Scaled) else problem


class _Scaled(Problem):
    def __init__(self, problem: Problem, factor: float) -> None:
        super().__init__(problem.name, problem.fg, problem.x0, problem.lower, problem.upper)
        self._problem, self._factor = problem, factor

    def f(self, x: ArrayLike) -> float:
        return self._factor * self._problem.f(x)

    def g(self, x: ArrayLike) -> Vector:
        return self._factor * self._problem.g(x)

    def fg(self, x: ArrayLike) -> tuple[float, Vector]:
        value, gradient = self._problem.fg(x)
        return self._factor * value, self._factor * gradient

    def hessp(self, x: ArrayLike, v: ArrayLike) -> Vector:
        return self._factor * self._problem.hessp(x, v)

    def hess(self, x: ArrayLike) -> csr_array:
        return self._factor * self._problem.hess(x)

    def _compile_second_derivatives(self, kind: SecondDerivative) -> None:
        self._problem._compile_second_derivatives(kind)
