"""The problem as a solver sees it: every evaluation is counted, timed and held to the limits."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from copy import deepcopy
from time import monotonic
from typing import TYPE_CHECKING, Any, Self, TypeVar

from numpy.typing import ArrayLike

from boundbench.bench.referee.counters import (
    GRACE_SECONDS,
    GRADIENTS,
    HESSIANS,
    ITERATIONS,
    PRODUCTS,
    VALUES,
)
from boundbench.bench.referee.referee import Referee, join
from boundbench.problem import Problem, SecondDerivative, Vector
from boundbench.stopping import outside_the_box

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Answer = TypeVar("Answer")
Copy = TypeVar("Copy")


class CountedProblem(Problem):
    """Its start and box are copies, which the solver may overwrite."""

    def __init__(self, referee: Referee) -> None:
        problem = referee.problem
        super().__init__(problem.name, problem.fg, problem.x0, problem.lower, problem.upper)
        self._referee = referee
        self._problem = problem
        self._counts = referee.counts
        self._keeps_history = referee.recorder is not None
        self._most = referee.rules.max_evaluations
        self._most_iterations = referee.rules.max_iterations

    # These three repeat one another, since a shared helper would add a call to every evaluation.

    def f(self, x: ArrayLike) -> float:
        referee, counts = self._referee, self._counts
        began = monotonic()
        if began <= referee.count_locally_until and counts[VALUES] < self._most:
            counts[VALUES] += 1
        else:
            referee.admit(VALUES)
        try:
            value = self._problem.f(x)
        except Exception as error:
            self._say_if_outside(error, x)
            raise
        ended = monotonic()
        referee.evaluating += ended - began
        if self._keeps_history:
            referee.record(x, value, None, ended)
        return value

    def g(self, x: ArrayLike) -> Vector:
        referee, counts = self._referee, self._counts
        began = monotonic()
        if began <= referee.count_locally_until and counts[GRADIENTS] < self._most:
            counts[GRADIENTS] += 1
        else:
            referee.admit(GRADIENTS)
        try:
            gradient = self._problem.g(x)
        except Exception as error:
            self._say_if_outside(error, x)
            raise
        ended = monotonic()
        referee.evaluating += ended - began
        if self._keeps_history:
            referee.record(x, None, gradient, ended)
        return gradient

    def fg(self, x: ArrayLike) -> tuple[float, Vector]:
        referee, counts = self._referee, self._counts
        began = monotonic()
        most = self._most
        if (
            began <= referee.count_locally_until
            and counts[VALUES] < most
            and counts[GRADIENTS] < most
        ):
            counts[VALUES] += 1
            counts[GRADIENTS] += 1
        else:
            referee.admit(VALUES, GRADIENTS)
        try:
            value, gradient = self._problem.fg(x)
        except Exception as error:
            self._say_if_outside(error, x)
            raise
        ended = monotonic()
        referee.evaluating += ended - began
        if self._keeps_history:
            referee.record(x, value, gradient, ended)
        return value, gradient

    def hessp(self, x: ArrayLike, v: ArrayLike) -> Vector:
        return self._second_order("hessp", PRODUCTS, self._problem.hessp, x, v)

    def hess(self, x: ArrayLike) -> csr_array:
        return self._second_order("hess", HESSIANS, self._problem.hess, x)

    def count_iteration(self, /, x: ArrayLike | None = None, **columns: object) -> None:
        if self._referee.count_locally_until and self._counts[ITERATIONS] < self._most_iterations:
            self._counts[ITERATIONS] += 1
        else:
            self._referee.admit_iteration()

    def _count_iteration_at(self, x: Vector) -> None:
        # The same again, since a function that takes keywords is slower to call.
        if self._referee.count_locally_until and self._counts[ITERATIONS] < self._most_iterations:
            self._counts[ITERATIONS] += 1
        else:
            self._referee.admit_iteration()

    def _second_order(
        self, kind: SecondDerivative, count: int, evaluate: Callable[..., Answer], *at: ArrayLike
    ) -> Answer:
        referee, counts = self._referee, self._counts
        if kind not in self._referee.compiled:
            self._compile_second_derivatives(kind)
        began = monotonic()
        if began <= referee.count_locally_until and counts[count] < self._most:
            counts[count] += 1
        else:
            referee.admit(count)
        try:
            answer = evaluate(*at)
        except Exception as error:
            self._say_if_outside(error, at[0])
            raise
        ended = monotonic()
        referee.evaluating += ended - began
        return answer

    def _say_if_outside(self, error: Exception, x: ArrayLike) -> None:
        """Many problems are defined in their box alone, so the fault may be the solver's."""
        with suppress(TypeError, ValueError):
            if outside := outside_the_box(self._point(x), self._problem):
                error.add_note(f"(The solver asked for a point outside the box: {outside}.)")

    def _compile_second_derivatives(self, kind: SecondDerivative) -> None:
        with self._referee.counters.clocks_stopped(), self._referee.compiling:
            self._problem._compile_second_derivatives(kind)
        self._referee.compiled.add(kind)

    def _add_evaluation_time(self, seconds: float) -> None:
        self._referee.evaluating += seconds

    def _clocks_stopped(self) -> AbstractContextManager[None]:
        return self._referee.counters.clocks_stopped(for_all=True)

    def _time_to_give_up(self) -> float:
        """Before the worker's parent would kill the worker too."""
        return self._referee.counters.over_at + GRACE_SECONDS / 2

    def __copy__(self) -> Self:
        return _with_state(type(self)(self._referee), self._own_state())

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return _with_state(type(self)(self._referee), deepcopy(self._own_state(), memo))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rejoined, self._referee.join_arguments, self._own_state()

    def _own_state(self) -> dict[str, Any]:
        """The start, the box, and whatever else the solver has set."""
        return {key: value for key, value in vars(self).items() if key not in _REFEREE_ATTRIBUTES}


class TracedProblem(CountedProblem):
    """A class apart, so that a run that is not traced pays nothing. Tracing stops the clocks."""

    _is_traced = True

    def f(self, x: ArrayLike) -> float:
        value = super().f(x)
        self._trace(x, value, None)
        return value

    def g(self, x: ArrayLike) -> Vector:
        gradient = super().g(x)
        self._trace(x, None, gradient)
        return gradient

    def fg(self, x: ArrayLike) -> tuple[float, Vector]:
        value, gradient = super().fg(x)
        self._trace(x, value, gradient)
        return value, gradient

    def count_iteration(self, /, x: ArrayLike | None = None, **columns: object) -> None:
        referee = self._referee
        with referee.counters.thread_lock:
            super().count_iteration()
            # After a refusal, nothing more is counted.
            if referee.tracer and not referee.refusals:
                with referee.counters.clocks_stopped():
                    referee.tracer.add_iteration(referee.counts_so_far(), x, columns)

    def _count_iteration_at(self, x: Vector) -> None:
        self.count_iteration(x)

    def _second_order(
        self, kind: SecondDerivative, count: int, evaluate: Callable[..., Answer], *at: ArrayLike
    ) -> Answer:
        answer = super()._second_order(kind, count, evaluate, *at)
        if tracer := self._referee.tracer:
            tracer.finder.add_second_derivative(self._point(at[0]))
        return answer

    def _trace(self, x: ArrayLike, f: float | None, gradient: Vector | None) -> None:
        referee = self._referee
        if referee.tracer:
            with referee.counters.thread_lock, referee.counters.clocks_stopped():
                iterations = referee.counts_so_far()[ITERATIONS]
                referee.tracer.add_evaluation(self._point(x), f, gradient, iterations)


def counted_problem(referee: Referee) -> CountedProblem:
    return TracedProblem(referee) if referee.tracer else CountedProblem(referee)


_REFEREE_ATTRIBUTES = {"_referee", "_problem", "_counts", "_keeps_history", "_value_and_gradient"}


def _with_state(problem: Copy, state: dict[str, Any]) -> Copy:
    vars(problem).update(state)
    return problem


def _rejoined(*arguments: Any) -> CountedProblem | _Unusable:
    try:
        return counted_problem(join(*arguments))
    except Exception as error:
        return _Unusable(str(error))


class _Unusable:
    """Fails at its first use. A process pool would hang if unpickling itself failed."""

    def __init__(self, reason: str) -> None:
        self.reason = reason

    def __setstate__(self, state: object) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        # Unpickling a method such as `problem.f` looks it up too.
        if name in ("f", "g", "fg", "hessp", "hess", "count_iteration"):
            return self._fail
        self._fail()

    def _fail(self, /, *_: object, **__: object) -> None:
        raise RuntimeError(self.reason)
