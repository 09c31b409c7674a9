"""Lin and Moré's TRON, as the Rapid Optimization Library has it, with Hessian-vector products."""

from typing import Any, Self

import numpy as np
from pyrol.pyrol import ROL, Teuchos
from scipy.linalg.blas import daxpy, dcopy, ddot, dscal

from boundbench.problem import Problem, Vector
from boundbench.solvers.adapters.monitor import Monitor
from boundbench.solvers.result import SolverResult
from boundbench.stopping import Rules
from boundbench.support.jit import kernel

# pyrol wraps each class in one whose constructor is slow, and only keeps its arguments alive.
_Vector: Any = ROL.Vector_double_t.__base__
_Objective: Any = ROL.Objective_double_t.__base__
_Bounds: Any = ROL.BoundConstraint_double_t.__base__


def solve(problem: Problem, rules: Rules, cg_steps: int | None) -> SolverResult:
    monitor = Monitor(problem, rules)
    settings = {
        "Status Test": {
            "Gradient Tolerance": 0.0,
            "Step Tolerance": 0.0,
            "Iteration Limit": 2**31 - 1,
        },
        "General": {"Krylov": {"Iteration Limit": cg_steps or problem.n}},
    }

    def attempt() -> str:
        algorithm = ROL.TypeB.LinMoreAlgorithm_double_t(_parameter_list(settings))
        algorithm.run(Array(problem.x0.copy()), Objective(monitor), Box(problem), _silent_stream())
        return "its step vanished, or is not finite"

    return monitor.run("ROL", attempt)


def _parameter_list(settings: dict[str, Any]) -> Any:
    parameters = Teuchos.ParameterList()
    for name, value in settings.items():
        parameters[name] = _parameter_list(value) if isinstance(value, dict) else value
    return parameters


def _silent_stream() -> Any:
    """ROL prints warnings whatever its output level. This stream drops all but process 0's."""
    stream = Teuchos.basic_FancyOStream_char_std_char_traits_char_t(ROL.getCout())
    stream.setProcRankAndSize(1, 2)
    stream.setOutputToRootOnly(0)
    return stream


class Objective(_Objective):  # type: ignore[misc]
    """An iteration takes one value, and a gradient if it accepts the trial."""

    def __init__(self, monitor: Monitor) -> None:
        super().__init__()
        self.monitor = monitor
        self.values = 0

    def value(self, x: "Array", tolerance: float) -> float:
        if self.values:
            self.monitor.count(self.values - 1)
        self.values += 1
        return self.monitor.f(self.monitor.in_box(x.array))

    def gradient(self, out: "Array", x: "Array", tolerance: float) -> None:
        point = self.monitor.in_box(x.array)
        gradient = self.monitor.g(point)
        self.monitor.reach(point, gradient, iterations=self.values - 1)
        out.array[:] = gradient

    def hessVec(self, out: "Array", v: "Array", x: "Array", tolerance: float) -> None:
        # ROL's model is of the iterate, whatever x it passes.
        out.array = self.monitor.problem.hessp(self.monitor.x, v.array)


class Array(_Vector):  # type: ignore[misc]
    """pyrol's own vector copies for each axpy, and loops over the entries in Python."""

    def __init__(self, array: Vector) -> None:
        super().__init__()
        self.array = array

    def clone(self) -> Self:
        return type(self)(np.zeros_like(self.array))

    def dimension(self) -> int:
        return self.array.size

    def zero(self) -> None:
        self.array.fill(0.0)

    def set(self, other: Self) -> None:
        dcopy(other.array, self.array)

    def plus(self, other: Self) -> None:
        daxpy(other.array, self.array)

    def axpy(self, factor: float, other: Self) -> None:
        daxpy(other.array, self.array, self.array.size, factor)

    def scale(self, factor: float) -> None:
        dscal(factor, self.array)

    def dot(self, other: Self) -> Any:
        return ddot(self.array, other.array)

    def norm(self) -> Any:
        return ddot(self.array, self.array) ** 0.5


class Box(_Bounds):  # type: ignore[misc]
    """What the algorithm uses of ROL's Bounds, which calls Python once an entry."""

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self.lower, self.upper = problem.lower, problem.upper
        # ROL calls each active side in turn. One side does the work of both, in half the calls.
        self.activateUpper()
        self.deactivateLower()

    def project(self, x: Array) -> None:
        _project(x.array, self.lower, self.upper)

    def pruneUpperActive(self, v: Array, x: Array, margin: float) -> None:
        _zero_on_bounds(v.array, x.array, self.lower, self.upper)


@kernel()
def _project(x: Vector, lower: Vector, upper: Vector) -> None:
    for i in range(x.size):
        x[i] = min(max(x[i], lower[i]), upper[i])


@kernel()
def _zero_on_bounds(v: Vector, x: Vector, lower: Vector, upper: Vector) -> None:
    for i in range(x.size):
        entry = v[i]
        v[i] = 0.0 if (x[i] <= lower[i]) | (x[i] >= upper[i]) else entry


# This module is imported when the solver is loaded, so no timed run compiles.
_project(*np.zeros((3, 1)))
_zero_on_bounds(*np.zeros((4, 1)))
