"""boxqn: a limited-memory quasi-Newton method for boxes. docs/boxqn.md describes it."""

from dataclasses import dataclass
from functools import partial

from boundbench.solvers.result import ObservedSolver
from boundbench.solvers.solver_options import Options


@dataclass(frozen=True)
class BoxQn(Options):
    # `memory` is the number of pairs (s, y) that are kept. If it is None, it is chosen from n.
    memory: int | None = None

    def load(self) -> ObservedSolver:
        from boundbench.solvers.boxqn.kernels import compile_kernels
        from boundbench.solvers.boxqn.loop import minimize

        compile_kernels()
        return partial(minimize, memory=self.memory)
