"""A spec describes a problem or a solver. It can be sent to a worker, which loads it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from boundbench.errors import InputError, reason_for
from boundbench.problem import Problem
from boundbench.solvers.builtin import BuiltinSolver, builtin_solver
from boundbench.solvers.octave.plugin import as_octave_plugin
from boundbench.solvers.plugins import (
    Plugin,
    as_plugin,
    gradient_method_of,
    is_gradient_method,
    label_of,
)
from boundbench.sources.spec import CutestSpec
from boundbench.support.digest import digest
from boundbench.usercode.fingerprints import words_in
from boundbench.usercode.pickling import Pickled, pickle_for_worker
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


ProblemSpec = CutestSpec | Pickled | PluginProblem
SolverSpec = BuiltinSolver | Pickled | Plugin


def is_users(spec: ProblemSpec | SolverSpec) -> bool:
    return not isinstance(spec, CutestSpec | BuiltinSolver)


def words_of(spec: ProblemSpec | SolverSpec) -> Iterable[str]:
    """The one-word strings in the user's code that is sent with `spec`."""
    if isinstance(spec, Plugin):
        return words_in(f"{spec.code.source} {list(spec.texts.values())}")
    if isinstance(spec, PluginProblem):
        return words_in(spec.code.source)
    return spec.words if isinstance(spec, Pickled) else ()


@contextmanager
def in_use(spec: ProblemSpec | SolverSpec, *, once: bool = False) -> Iterator[Any]:
    """Yield the problem or the solver. A plug-in's modules can be imported meanwhile.

    With `once`, nothing is kept running for a later run.
    """
    if isinstance(spec, Plugin):
        with spec.in_use_once() if once else spec.in_use() as solver:
            yield as_function(solver)
    elif isinstance(spec, PluginProblem):
        with problems_in(spec.code) as problems:
            if spec.label not in problems:
                raise InputError(f"{spec.code.name} does not give {spec.label} each time")
            yield problems[spec.label]
    else:
        yield as_function(spec.load())


def as_function(solver: Any) -> Any:
    """A gradient method is compiled now, so that no timed run does that."""
    return gradient_method_of(solver).load() if is_gradient_method(solver) else solver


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


def solver_specs_of(solvers: Any) -> list[SolverSpec]:
    """`solvers` is a list of spellings and functions, or a mapping from labels to those."""
    specs: list[Any]
    if isinstance(solvers, Mapping):
        if not all(isinstance(label, str) and label.strip() for label in solvers):
            raise InputError("a solver's name must be text that is not empty")
        specs = [replace(_solver_spec(solver), label=label) for label, solver in solvers.items()]
    else:
        is_one = isinstance(solvers, str) or callable(solvers) or not isinstance(solvers, Iterable)
        listed = [solvers] if is_one else solvers
        specs = []
        for spec in map(_solver_spec, listed):
            if spec not in specs:
                specs.append(spec)
    if not specs:
        raise InputError("there are no solvers to run")
    # Closures from one factory share a name.
    uses: Counter[str] = Counter()
    for index, spec in enumerate(specs):
        uses[spec.label] += 1
        if uses[spec.label] > 1:
            specs[index] = replace(spec, label=f"{spec.label} ({uses[spec.label]})")
    return specs


def named_solver(spelling: object) -> BuiltinSolver | Plugin:
    if not isinstance(spelling, str):
        raise InputError(f"a solver is a name, a function or a GradientMethod, not {spelling!r}")
    return as_octave_plugin(spelling) or as_plugin(spelling) or builtin_solver(spelling)


def _solver_spec(solver: object) -> SolverSpec:
    if is_gradient_method(solver):
        solver = gradient_method_of(solver)
    if is_gradient_method(solver) or callable(solver):
        return pickle_for_worker(label_of(solver), solver, [solver])
    return named_solver(solver)
