"""Evaluate one of pycutest's problems."""

from __future__ import annotations

import threading
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from boundbench.problem import SecondDerivative, Vector
from boundbench.sources.source import MAX_HESSIAN_ENTRIES, HessianTooLargeError

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@cache
def evaluator_of(problem: Any) -> FortranEvaluator:
    """A problem gets only one evaluator, since CUTEst keeps one state for it."""
    return FortranEvaluator(problem)


class FortranEvaluator:
    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self._lock = threading.Lock()
        # The x whose second derivatives CUTEst holds. Any other call overwrites them.
        self._held: bytes | None = None

    def f(self, x: Vector) -> float:
        with self._lock:
            self._held = None
            return float(self.problem.obj(x))

    def g(self, x: Vector) -> Vector:
        return self.fg(x)[1]

    def fg(self, x: Vector) -> tuple[float, Vector]:
        with self._lock:
            self._held = None
            f, gradient = self.problem.obj(x, gradient=True)
        return float(f), gradient

    def hessp(self, x: Vector, v: Vector) -> Vector:
        with self._lock:
            before, self._held = self._held, None
            point = x.tobytes()
            product: Vector = self.problem.hprod(v, x=None if point == before else x)
            self._held = point
        return product

    def hess(self, x: Vector) -> csr_array:
        from scipy.sparse import csr_array

        with self._lock:
            self._held = None
            return csr_array(self.problem.isphess(x))

    def prepare(self, kind: SecondDerivative) -> None:
        # CUTEst counts one triangle.
        if kind == "hess" and 2 * self.problem.nnzh - self.problem.n > MAX_HESSIAN_ENTRIES:
            raise HessianTooLargeError

    def is_quadratic(self) -> bool:
        """Whether a product with the Hessian is the same, to the bit, at points near and far."""
        random, x0 = np.random.default_rng(0), self.problem.x0
        v = random.normal(size=x0.size)
        at_start = self.hessp(x0, v)
        points = (x0 + reach * random.normal(size=x0.size) for reach in (0.1, 1, 1, 10, 1e3, 1e3))
        return all(np.array_equal(self.hessp(x, v), at_start) for x in points)
