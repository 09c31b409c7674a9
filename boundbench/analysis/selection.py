"""Choosing some of the runs, by solver and by problem."""

from collections.abc import Iterable, Sequence

from boundbench.errors import InputError, unknown_name
from boundbench.run import Run, by_origin, column_of
from boundbench.support.spelling import fits_pattern


def select_runs(
    runs: Sequence[Run],
    solvers: Sequence[str] | None = None,
    problems: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
) -> list[Run]:
    """The runs of `solvers`, in that order, on `problems`. None stands for all."""
    names = list(dict.fromkeys(column_of(runs, "problem")))
    kept = set(names) if problems is None else matching_problems(problems, names)
    kept -= matching_problems(exclude, names)
    chosen = [run for run in runs if run.problem in kept]
    if solvers is not None:
        check_solvers(solvers, list(dict.fromkeys(column_of(runs, "solver"))))
        for solver in solvers:
            if solvers.count(solver) > 1:
                raise InputError(f"the solver {solver} is given twice")
        place = {name: index for index, name in enumerate(names)}
        chosen = [run for run in chosen if run.solver in solvers]
        chosen.sort(key=lambda run: (place[run.problem], solvers.index(run.solver)))
    if not chosen:
        raise InputError("the selection leaves no run")
    return chosen


def matching_problems(patterns: Sequence[str], problems: list[str]) -> set[str]:
    """A problem's exact name matches that problem alone, even if it holds a wildcard."""
    matched = set()
    for pattern in patterns:
        if pattern in problems:
            matched.add(pattern)
        elif found := {name for name in problems if fits_pattern(name, pattern)}:
            matched |= found
        elif "*" in pattern or "?" in pattern:
            raise InputError(f"the pattern {pattern!r} matches no problem of these results")
        else:
            raise unknown_name("problem", pattern, problems)
    return matched


def check_solvers(names: Iterable[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise unknown_name("solver", str(name), known)


def all_solvers(runs: Sequence[Run]) -> list[str]:
    """The solvers of the whole study, of which `runs` may be a selection."""
    known = [solver for origin in by_origin(runs) for solver in origin.solvers]
    return list(dict.fromkeys([*known, *column_of(runs, "solver")]))
