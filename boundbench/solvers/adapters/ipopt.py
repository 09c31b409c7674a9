"""IPOPT (Wächter and Biegler), through ipyopt, with the exact sparse Hessian."""

import math
from typing import Any

import ipyopt
import numpy as np

# A user's problem imports it with its first Hessian, which would be inside a timed run.
import scipy.sparse  # noqa: F401

from boundbench.errors import InputError
from boundbench.problem import Problem, Vector
from boundbench.solvers.adapters.held_exception import HeldException
from boundbench.solvers.adapters.monitor import Monitor
from boundbench.solvers.result import SolverResult
from boundbench.stopping import Rules

_OPTIONS: dict[str, int | float | str] = {
    # By default it widens the box by 1e-8, and evaluates there.
    "bound_relax_factor": 0.0,
    # Its own tests are off. `tol` must be positive.
    "tol": 1e-300,
    "acceptable_iter": 0,
    "max_iter": 2**31 - 1,
    # IPOPT is to print nothing, not even its banner, and to read no ipopt.opt.
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",
}
# These return codes are those of IpReturnCodes_inc.h.
_STOPPED_BY_CALLBACK = 5
_REASONS = {
    0: "its own measure of optimality is 0",
    3: "its search direction became too small",
    4: "its iterates diverge: the problem may be unbounded",
    -2: "its restoration phase failed",
    -3: "it could not compute a step",
    -13: "f or a derivative is not finite",
}


def solve(problem: Problem, rules: Rules) -> SolverResult:
    monitor = Monitor(problem, rules)
    return monitor.run("IPOPT", lambda: _Callbacks(monitor).attempt())


class _Callbacks:
    def __init__(self, monitor: Monitor) -> None:
        self.monitor, self.problem = monitor, monitor.problem
        # IPOPT takes the pattern once, and then the values of the lower triangle in its order.
        self.first = self.problem.hess(self.problem.x0)
        self.places = _places(self.first)
        rows, columns = np.divmod(self.places, self.problem.n)
        self.triangle = np.flatnonzero(rows >= columns)
        self.pattern = rows[self.triangle], columns[self.triangle]

    def attempt(self) -> str:
        problem, none, nowhere = self.problem, np.empty(0), np.empty(0, dtype=np.int64)
        # ipyopt calls Python again with an exception pending, and Python may then drop it.
        held = HeldException()
        solver = ipyopt.Problem(
            n=problem.n,
            x_l=problem.lower,
            x_u=problem.upper,
            m=0,
            g_l=none,
            g_u=none,
            sparsity_indices_jac_g=(nowhere, nowhere),
            sparsity_indices_h=self.pattern,
            eval_f=held.guard(self.value, lambda x: math.nan),
            eval_grad_f=held.guard(self.gradient, _zeros),
            eval_g=lambda x, out: out,
            eval_jac_g=lambda x, out: out,
            eval_h=held.guard(self.hessian, _zeros),
            intermediate_callback=held.guard(self.iteration, lambda *_: False),
            ipopt_options=_OPTIONS,
        )
        with held:
            *_, status = solver.solve(problem.x0.copy())
        if status == _STOPPED_BY_CALLBACK:
            raise KeyboardInterrupt  # it came as that callback began, and ipyopt swallowed it
        return _REASONS.get(status, f"its return code is {status}")

    def value(self, x: Vector) -> float:
        return self.monitor.f(self.monitor.in_box(x))

    def gradient(self, x: Vector, out: Vector) -> Vector:
        point = self.monitor.in_box(x)
        self.latest = point, self.monitor.g(point)
        out[:] = self.latest[1]
        return out

    def iteration(self, mode: int, count: int, *figures: float) -> bool:
        """IPOPT has just taken the gradient at its iterate, to report the figures."""
        self.monitor.reach(*self.latest, iterations=count)
        return True

    def hessian(self, x: Vector, multipliers: Vector, factor: float, out: Vector) -> Vector:
        point = self.monitor.in_box(x)
        at_start = np.array_equal(point, self.problem.x0)
        values = self._in_first_pattern(self.first if at_start else self.problem.hess(point))
        np.multiply(values[self.triangle], factor, out=out)
        return out

    def _in_first_pattern(self, matrix: Any) -> Any:
        same_rows = np.array_equal(matrix.indptr, self.first.indptr)
        if same_rows and np.array_equal(matrix.indices, self.first.indices):
            return matrix.data
        places = _places(matrix)
        _, known, given = np.intersect1d(self.places, places, return_indices=True)
        if given.size < places.size:
            raise InputError(
                f"{self.problem.name}: ipopt needs one pattern for hess, and it has an entry that"
                " it lacked at x0; store its zeros too, or return a dense array"
            )
        values = np.zeros(self.places.size)
        values[known] = matrix.data[given]
        return values


def _zeros(*arguments: Any) -> Any:
    """Fill the array for the answer, which is the last argument."""
    arguments[-1].fill(0.0)
    return arguments[-1]


def _places(matrix: Any) -> Any:
    """Where the entries of a CSR matrix would lie in the flattened array."""
    n = matrix.shape[0]
    return np.repeat(np.arange(n), np.diff(matrix.indptr)) * n + matrix.indices
