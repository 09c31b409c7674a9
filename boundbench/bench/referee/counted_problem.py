"""The problem as a solver sees it: every evaluation is counted, timed and held to the limits."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from time import monotonic
from typing import TYPE_CHECKING, Any, Self, TypeVar

from numpy.typing import ArrayLike

from boundbench.bench.referee.counters import GRADIENTS, HESSIANS, PRODUCTS, VALUES
from boundbench.bench.referee.referee import Gate, join
from boundbench.problem import Problem, SecondDerivative, Vector

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Answer = TypeVar("Answer")
Copy = TypeVar("Copy")


class CountedProblem(Problem):
    """Its start and box are copies, which the solver may overwrite."""

    def __init__(self, gate: Gate) -> None:
        problem = gate.problem
        super().__init__(problem.name, problem.fg, problem.x0, problem.lower, problem.upper)
        self._gate = gate
        self._problem = problem
        self._counts = gate.counts
        self._is_watched = gate.watch is not None
        self._most = gate.rules.max_evaluations

    # These three repeat one another, since a shared helper would add a call to every evaluation.

    def f(self, x: ArrayLike) -> float:
        gate, counts = self._gate, self._counts
        began = monotonic()
        if began <= gate.open_until and counts[VALUES] < self._most:
            counts[VALUES] += 1
        else:
            gate.admit(VALUES)
        value = self._problem.f(x)
        ended = monotonic()
        gate.evaluating += ended - began
        if self._is_watched:
            gate.see(x, value, None, ended)
        return value

    def g(self, x: ArrayLike) -> Vector:
        gate, counts = self._gate, self._counts
        began = monotonic()
        if began <= gate.open_until and counts[GRADIENTS] < self._most:
            counts[GRADIENTS] += 1
        else:
            gate.admit(GRADIENTS)
        gradient = self._problem.g(x)
        ended = monotonic()
        gate.evaluating += ended - began
        if self._is_watched:
            gate.see(x, None, gradient, ended)
        return gradient

    def fg(self, x: ArrayLike) -> tuple[float, Vector]:
        gate, counts = self._gate, self._counts
        began = monotonic()
        most = self._most
        if began <= gate.open_until and counts[VALUES] < most and counts[GRADIENTS] < most:
            counts[VALUES] += 1
            counts[GRADIENTS] += 1
        else:
            gate.admit(VALUES, GRADIENTS)
        value, gradient = self._problem.fg(x)
        ended = monotonic()
        gate.evaluating += ended - began
        if self._is_watched:
            gate.see(x, value, gradient, ended)
        return value, gradient

    def hessp(self, x: ArrayLike, v: ArrayLike) -> Vector:
        return self._second_order("hessp", PRODUCTS, self._problem.hessp, x, v)

    def hess(self, x: ArrayLike) -> csr_array:
        return self._second_order("hess", HESSIANS, self._problem.hess, x)

    def _second_order(
        self, kind: SecondDerivative, count: int, evaluate: Callable[..., Answer], *at: ArrayLike
    ) -> Answer:
        gate, counts = self._gate, self._counts
        if kind not in self._gate.compiled:
            self._compile_second_derivatives(kind)
        began = monotonic()
        if began <= gate.open_until and counts[count] < self._most:
            counts[count] += 1
        else:
            gate.admit(count)
        answer = evaluate(*at)
        gate.evaluating += monotonic() - began
        return answer

    def _compile_second_derivatives(self, kind: SecondDerivative) -> None:
        with self._gate.tally.clocks_stopped():
            self._problem._compile_second_derivatives(kind)
        self._gate.compiled.add(kind)

    def __copy__(self) -> Self:
        return _with_state(type(self)(self._gate), self._own_state())

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return _with_state(type(self)(self._gate), deepcopy(self._own_state(), memo))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rejoined, self._gate.passport, self._own_state()

    def _own_state(self) -> dict[str, Any]:
        """The start, the box, and whatever else the solver has set."""
        return {key: value for key, value in vars(self).items() if key not in _WIRING}


_WIRING = {"_gate", "_problem", "_counts", "_is_watched", "_value_and_gradient"}


def _with_state(problem: Copy, state: dict[str, Any]) -> Copy:
    vars(problem).update(state)
    return problem


def _rejoined(*passport: Any) -> CountedProblem:
    return CountedProblem(join(*passport))
