"""The problems and solvers that a user names or passes, in a form that can travel to a worker."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from boundbench.errors import InputError, reason_for
from boundbench.problem import Problem
from boundbench.solvers.builtin import BuiltinSolver, builtin_solver
from boundbench.solvers.plugins import Plugin, as_plugin
from boundbench.sources.spec import CutestSpec
from boundbench.support.digest import digest
from boundbench.usercode.pickling import Packed, pack
from boundbench.usercode.probes import Probe
from boundbench.usercode.reference import UserCode

# The problems of each plug-in that this process has loaded, by name.
_LISTED: dict[UserCode, dict[str, Problem]] = {}


@dataclass(frozen=True)
class PluginProblem:
    """One of the problems that `mine.py:name` stands for."""

    label: str
    code: UserCode
    probe: Probe = Probe()  # noqa: RUF009

    def fingerprint(self) -> str:
        return digest(self.code.fingerprint(), self.probe.digest)


ProblemPlan = CutestSpec | Packed | PluginProblem
SolverPlan = BuiltinSolver | Packed | Plugin


def is_users(plan: ProblemPlan | SolverPlan) -> bool:
    return not isinstance(plan, CutestSpec | BuiltinSolver)


@contextmanager
def in_use(plan: ProblemPlan | SolverPlan) -> Iterator[Any]:
    """Yield the problem or the solver. A plug-in's modules can be imported meanwhile."""
    if isinstance(plan, Plugin):
        with plan.in_use() as solver:
            yield solver
    elif isinstance(plan, PluginProblem):
        with problems_in(plan.code) as problems:
            if plan.label not in problems:
                raise InputError(f"{plan.code.name} does not give {plan.label} each time")
            yield problems[plan.label]
    else:
        yield plan.load()


@contextmanager
def problems_in(code: UserCode) -> Iterator[dict[str, Problem]]:
    def fits(value: object) -> bool:
        return isinstance(value, Problem | list | tuple) or callable(value)

    with code.in_use(f"the problems of {code.name}", "problem", fits) as found:
        if code not in _LISTED:
            _LISTED[code] = _by_name(code.name, found)
        yield _LISTED[code]


def _by_name(name: str, found: Any) -> dict[str, Problem]:
    try:
        given = found() if callable(found) else found
        listed = list(given) if isinstance(given, list | tuple | Iterator) else [given]
    except Exception as error:
        raise InputError(f"{name}() gave no problems: {reason_for(error)}") from error
    if not listed or not all(isinstance(each, Problem) for each in listed):
        raise InputError(
            f"{name} must be a bb.Problem, a list of them, or a function that returns either"
        )
    problems: dict[str, Problem] = {}
    for problem in listed:
        if problems.setdefault(problem.name, problem) is not problem:
            raise InputError(f"two problems are named {problem.name!r}; give each its own name")
    return problems


def plan_solvers(solvers: Any) -> list[SolverPlan]:
    """`solvers` is a list of spellings and functions, or a mapping from labels to those."""
    plans: list[Any]
    if isinstance(solvers, Mapping):
        if not all(isinstance(label, str) and label.strip() for label in solvers):
            raise InputError("a solver's name must be text that is not empty")
        plans = [replace(_plan_solver(solver), label=label) for label, solver in solvers.items()]
    else:
        is_one = isinstance(solvers, str) or callable(solvers) or not isinstance(solvers, Iterable)
        listed = [solvers] if is_one else solvers
        plans = []
        for plan in map(_plan_solver, listed):
            if plan not in plans:
                plans.append(plan)
    if not plans:
        raise InputError("there are no solvers to run")
    # Closures from one factory share a name.
    uses: Counter[str] = Counter()
    for index, plan in enumerate(plans):
        uses[plan.label] += 1
        if uses[plan.label] > 1:
            plans[index] = replace(plan, label=f"{plan.label} ({uses[plan.label]})")
    return plans


def named_solver(spelling: object) -> BuiltinSolver | Plugin:
    if not isinstance(spelling, str):
        raise InputError(f"a solver is a name or a function, not {spelling!r}")
    return as_plugin(spelling) or builtin_solver(spelling)


def function_name(function: object) -> str:
    inner = getattr(function, "func", function)  # of a functools.partial
    return getattr(inner, "__name__", type(inner).__name__)


def _plan_solver(solver: object) -> SolverPlan:
    if callable(solver):
        return pack(function_name(solver), solver, [solver])
    return named_solver(solver)
