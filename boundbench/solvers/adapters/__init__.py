"""Others' solvers. Each adapter has a module here, which is imported when the solver is loaded."""

from dataclasses import asdict, dataclass
from functools import partial
from pkgutil import resolve_name
from typing import ClassVar

from boundbench.solvers.result import SolverFunction
from boundbench.solvers.solver_options import Options


class Adapter(Options):
    # `function` names a function in this package. It takes the problem, the rules, and the options
    # by name.
    function: ClassVar[str]

    def load(self) -> SolverFunction:
        return partial(resolve_name(f"{__name__}.{self.function}"), **asdict(self))


@dataclass(frozen=True)
class Lbfgsb(Adapter):
    library = "scipy"
    function = "scipy_solvers:lbfgsb"
    # The number of correction pairs, SciPy's `maxcor`.
    memory: int = 10


class Tnc(Adapter):
    library = "scipy"
    function = "scipy_solvers:tnc"


class Cobyqa(Adapter):
    library = "scipy"
    function = "cobyqa:solve"


class Ipopt(Adapter):
    library = "ipyopt"
    function = "ipopt:solve"


@dataclass(frozen=True)
class Tron(Adapter):
    library = "rol-python"
    function = "tron:solve"
    # An iteration takes at most `cg_steps` conjugate gradient steps. None stands for Lin and Moré's
    # limit of n. ROL's own is 20.
    cg_steps: int | None = None


class ZeroFpr(Adapter):
    library = "alpaqa"
    function = "zerofpr:solve"


class NloptLbfgs(Adapter):
    library = "nlopt"
    function = "nlopt_lbfgs:solve"
