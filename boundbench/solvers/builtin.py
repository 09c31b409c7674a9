"""The built-in solvers by name."""

from dataclasses import asdict, dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from boundbench.digest import digest, digest_of_files
from boundbench.errors import unknown_name
from boundbench.solvers.options import A1Options, GradientOptions, LbfgsbOptions, Options
from boundbench.solvers.outcome import SolverFunction
from boundbench.spelling import join_spelling, split_spelling

SOLVERS: dict[str, type[Options]] = {
    "a1": A1Options,
    "a1-bb1": A1Options,
    "a1-bb2": A1Options,
    "spg": GradientOptions,
    "lbfgsb": LbfgsbOptions,
    "tnc": Options,
}


@dataclass(frozen=True)
class BuiltinSolver:
    label: str
    name: str
    options: Options

    def settings(self) -> dict[str, Any]:
        return asdict(self.options)

    def fingerprint(self) -> str:
        scipy = None if isinstance(self.options, GradientOptions) else version("scipy")
        return digest(self.name, self.settings(), _own_code(), scipy)

    def load(self) -> SolverFunction:
        # Imported here: the process that only hands out work needs neither Numba nor SciPy.
        if isinstance(self.options, GradientOptions):
            from boundbench.solvers.gradient_methods import GradientMethod

            return GradientMethod(self.name, self.options)
        from boundbench.solvers.scipy_solvers import lbfgsb, tnc

        if isinstance(self.options, LbfgsbOptions):
            return partial(lbfgsb, options=self.options)
        return tnc


def builtin_solver(spelling: str) -> BuiltinSolver:
    typed, settings = split_spelling(spelling)
    name = typed.lower()
    if name not in SOLVERS:
        hint = f"The solvers are {', '.join(SOLVERS)}, or yours as FILE.py:FUNCTION."
        raise unknown_name("solver", typed, SOLVERS, hint)
    options, given = SOLVERS[name].parse(name, settings)
    return BuiltinSolver(join_spelling(name, given), name, options)


@cache
def _own_code() -> str:
    return digest_of_files(Path(__file__).parent.glob("*.py"))
