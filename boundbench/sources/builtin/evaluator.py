"""Evaluate a compiled problem."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from boundbench.problem import SecondDerivative, Vector
from boundbench.sources.builtin.codegen import runtime
from boundbench.sources.builtin.codegen.code import Code
from boundbench.sources.builtin.program import HessianProgram, Program
from boundbench.sources.source import MAX_HESSIAN_ENTRIES, HessianTooLargeError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from boundbench.sources.builtin.hessian import Hessian


class CompiledEvaluator:
    """f and its derivatives. Threads may share one.

    `product` and `hessian` give the code for second derivatives, when that is first needed. It has
    memory of its own, so it leaves no trace in f or the gradient.
    """

    def __init__(
        self,
        program: Program,
        product: Callable[[], Code] | None = None,
        hessian: Callable[[], HessianProgram] | None = None,
    ) -> None:
        self._x0, self._constant = program.x0, program.constant
        self._is_quadratic, self._least_entries = program.is_quadratic, program.least_entries
        self._product_code, self._hessian_program = product, hessian
        self._gradient = runtime.LoadedCode(program.gradient, program.x0.size)
        runtime.compile_now(runtime.run_whole, runtime.run_first, runtime.run_rest)

    def f(self, x: Vector) -> float:
        loops = self._gradient
        return runtime.run_first(loops.state, loops.steps, loops.kept, x) + self._constant

    def g(self, x: Vector) -> Vector:
        loops, gradient = self._gradient, np.empty(x.size)
        runtime.run_rest(loops.state, loops.steps, loops.kept, x, gradient)
        return gradient

    def fg(self, x: Vector) -> tuple[float, Vector]:
        loops, gradient = self._gradient, np.empty(x.size)
        return runtime.run_whole(loops.state, loops.steps, x, gradient) + self._constant, gradient

    def hessp(self, x: Vector, v: Vector) -> Vector:
        loops, product = self._product, np.empty(x.size)
        runtime.run_again(loops.state, loops.steps, loops.kept, x, v, product)
        return product

    def hess(self, x: Vector) -> csr_array:
        return self._hessian.at(x)

    def prepare(self, kind: SecondDerivative) -> None:
        # Each is built when it is first read.
        _ = self._product if kind == "hessp" else self._hessian

    def is_quadratic(self) -> bool:
        return self._is_quadratic

    @cached_property
    def _product(self) -> runtime.LoadedCode:
        assert self._product_code is not None
        loops = runtime.LoadedCode(self._product_code(), self._x0.size)
        runtime.compile_now(runtime.run_again)
        return loops

    @cached_property
    def _hessian(self) -> Hessian:
        if self._least_entries > MAX_HESSIAN_ENTRIES:
            raise HessianTooLargeError
        # Imported here, so that first-order use does without SciPy.
        from boundbench.sources.builtin.hessian import Hessian

        assert self._hessian_program is not None
        return Hessian(self._hessian_program(), self._x0, is_constant=self._is_quadratic)
