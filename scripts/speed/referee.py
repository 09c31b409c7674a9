"""What the referee's timing and history add to the CPU time that it reports for `spg`."""

import time
from statistics import median

from numpy.typing import ArrayLike
from speed.common import show

import boundbench as bb
from boundbench.bench.referee.verdict import run_solver
from boundbench.problem import Vector
from boundbench.solvers.builtin import builtin_solver
from boundbench.stopping import LimitReached

ROUNDS = 200
RULES = bb.Rules(max_iterations=1000)


class OnlyCounted(bb.Problem):
    """The least that a referee must do: count, and hold the solver to the limits."""

    def __init__(self, problem: bb.Problem) -> None:
        super().__init__(problem.name, problem.fg, problem.x0, problem.lower, problem.upper)
        self.problem, self.count = problem, 0
        self.deadline = time.monotonic() + RULES.time_limit

    def admit(self) -> None:
        self.count += 1
        if self.count > RULES.max_evaluations or time.monotonic() > self.deadline:
            raise LimitReached

    def f(self, x: ArrayLike) -> float:
        self.admit()
        return self.problem.f(x)

    def g(self, x: ArrayLike) -> Vector:
        self.admit()
        return self.problem.g(x)


def main() -> None:
    solver = builtin_solver("spg").load()
    for name in ("TORSION1", "BIGGSB1", "QR3DLS"):
        problem = bb.load_problem(name)
        timing, history = [], []
        for _ in range(ROUNDS):
            counted = OnlyCounted(problem)
            started = time.process_time()
            solver(counted, RULES)
            least = time.process_time() - started
            timed = run_solver(problem, solver, "spg", RULES, keeps_history=False).cpu_seconds
            timing.append(timed / least)
            history.append(run_solver(problem, solver, "spg", RULES).cpu_seconds / timed)
        show(f"{name}: timing the evaluations adds", f"{median(timing) - 1:.1%}", "3%")
        show(f"{name}: keeping the history adds", f"{median(history) - 1:.1%}", "3%")
