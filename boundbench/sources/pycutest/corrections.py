"""True second derivatives for the SIF files that state wrong ones."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from boundbench.problem import SecondDerivative, Vector
from boundbench.sources.pycutest.evaluator import FortranEvaluator
from boundbench.sources.source import Evaluator, ProblemData

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Their second derivatives are not the derivatives of their gradients. Near the start, the errors
# are 8e-5, 0.3, 0.08, 0.03, 0.01 and 0.002 of the Hessian's largest entry, in this order.
WRONG_SECOND_DERIVATIVES = ("ECKERLE4LS", "GULF", "HIMMELBB", "HIMMELBF", "MAXLIKA", "WATSON")

# The Fortran holds some constants in single precision.
_AGREEMENT = 1e-6


class CorrectedEvaluator:
    """The Fortran's f and gradient, with the built-in problem's second derivatives."""

    def __init__(self, fortran: FortranEvaluator, load_builtin: Callable[[], ProblemData]) -> None:
        self._fortran, self._load_builtin = fortran, load_builtin

    def f(self, x: Vector) -> float:
        return self._fortran.f(x)

    def g(self, x: Vector) -> Vector:
        return self._fortran.g(x)

    def fg(self, x: Vector) -> tuple[float, Vector]:
        return self._fortran.fg(x)

    def hessp(self, x: Vector, v: Vector) -> Vector:
        return self._second_order.hessp(x, v)

    def hess(self, x: Vector) -> csr_array:
        return self._second_order.hess(x)

    def prepare(self, kind: SecondDerivative) -> None:
        self._second_order.prepare(kind)

    def is_quadratic(self) -> bool:
        return self._second_order.is_quadratic()

    @cached_property
    def _second_order(self) -> Evaluator:
        """A file with another gradient is another function, and keeps its second derivatives."""
        builtin, x0, lower, upper = self._load_builtin()
        if x0.size != self._fortran.problem.n:
            return self._fortran
        x = np.clip(x0 + 0.01 * np.sin(1 + np.arange(x0.size)), lower, upper)
        ours, theirs = builtin.g(x), self._fortran.g(x)
        agree = np.abs(ours - theirs).max() <= _AGREEMENT * np.abs(theirs).max()
        return builtin if agree else self._fortran
