"""Check the problems and solvers that a user names or passes, and make them ready to travel."""

import pickle
import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, Protocol

import cloudpickle

from boundbench.errors import InputError
from boundbench.fingerprints import fingerprint_of_object, is_users_module
from boundbench.problem import Problem
from boundbench.solvers.builtin import builtin_solver
from boundbench.solvers.outcome import SolverFunction
from boundbench.solvers.plugins import as_plugin
from boundbench.sources.recipe import resolve


class ProblemPlan(Protocol):
    @property
    def label(self) -> str: ...
    def fingerprint(self) -> str: ...
    def load(self) -> Problem: ...


class SolverPlan(Protocol):
    @property
    def label(self) -> str: ...
    def settings(self) -> dict[str, Any]: ...
    def fingerprint(self) -> str: ...
    def load(self) -> SolverFunction: ...


@dataclass(frozen=True)
class Packed:
    """A user's function or problem, pickled. Each run unpacks its own, in its first state."""

    label: str
    pickled: bytes
    identity: str

    def settings(self) -> dict[str, Any]:
        return {}

    def fingerprint(self) -> str:
        return self.identity

    def load(self) -> Any:
        return pickle.loads(self.pickled)


def plan_problems(problems: Iterable[str | Problem], source: str) -> list[ProblemPlan]:
    plans: dict[str, ProblemPlan] = {}
    for problem in [problems] if isinstance(problems, str | Problem) else problems:
        plan: ProblemPlan
        if isinstance(problem, Problem):
            plan = _pack(problem.name, problem, [problem, *vars(problem).values()])
        else:
            plan = resolve(problem, source=source)
        if plans.setdefault(plan.label, plan) != plan:
            raise InputError(f"two problems are named {plan.label!r}; give each its own name")
    if not plans:
        raise InputError("there are no problems to run")
    return list(plans.values())


def plan_solvers(solvers: Any) -> list[SolverPlan]:
    """`solvers` is a list of spellings and functions, or a mapping from labels to those."""
    plans: list[Any]
    if isinstance(solvers, Mapping):
        if not all(isinstance(label, str) and label.strip() for label in solvers):
            raise InputError("a solver's name must be text that is not empty")
        plans = [replace(_plan_solver(solver), label=label) for label, solver in solvers.items()]
    else:
        listed = [solvers] if isinstance(solvers, str) or callable(solvers) else solvers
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


def named_solver(spelling: object) -> SolverPlan:
    if not isinstance(spelling, str):
        raise InputError(f"a solver is a name or a function, not {spelling!r}")
    return as_plugin(spelling) or builtin_solver(spelling)


def function_name(function: object) -> str:
    inner = getattr(function, "func", function)  # of a functools.partial
    return getattr(inner, "__name__", type(inner).__name__)


def _plan_solver(solver: object) -> Any:
    return (
        _pack(function_name(solver), solver, [solver]) if callable(solver) else named_solver(solver)
    )


def _pack(label: str, value: object, holders: list[object]) -> Packed:
    """Code in the modules of `holders` goes by value, if it can: a worker may not find them."""
    names = {getattr(getattr(item, "func", item), "__module__", None) for item in holders}
    own = {name for name in names if name in sys.modules and is_users_module(name)}
    own -= cloudpickle.list_registry_pickle_by_value()
    for by_value in (own, set()):
        with ExitStack() as registered:
            for module in (sys.modules[str(name)] for name in by_value):
                cloudpickle.register_pickle_by_value(module)
                registered.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                return Packed(label, cloudpickle.dumps(value), fingerprint_of_object(value))
            except Exception as error:
                cause = error
    raise InputError(f"{label} cannot be sent to a worker process: {cause}")
