"""Runs from any source, and their merger into one table."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boundbench.errors import InputError
from boundbench.metrics import COST, CPU_TIME, TIME, Metric
from boundbench.problem import Floats
from boundbench.run import Experiment
from boundbench.run_table import FAILED as FAILED
from boundbench.run_table import MISSING as MISSING
from boundbench.run_table import SOLVED as SOLVED
from boundbench.run_table import Mask, RunTable
from boundbench.stopping import Rules
from boundbench.support.text import count, listing, plain_key

MAX_SOLVERS = 50
MAX_RUNS = 1_000_000


@dataclass(frozen=True)
class Source:
    """The runs of one input, column by column. NaN is a figure that is not known."""

    name: str
    problems: list[str]
    solvers: list[str]
    statuses: list[str]
    messages: list[str]
    costs: dict[Metric, Floats]
    lines: list[int] | None = None
    # Figures that are not profiled unless asked for, by their columns' names in results.csv.
    details: dict[str, Floats] = field(default_factory=dict)
    families: dict[str, str] = field(default_factory=dict)
    # Written by boundbench, where a solver's name settles what it is.
    own: bool = False
    setting: Experiment = field(default_factory=lambda: Experiment([]))
    notes: list[str] = field(default_factory=list)
    # Each run's repeat, numbered from 0, if the input has repeats.
    repeats: list[int] | None = None
    # What each column of a table was taken for, and what was left out, in lines for the user.
    reading: list[str] = field(default_factory=list)

    @property
    def file(self) -> str:
        """The path, without the sheet of a workbook."""
        return self.name.partition(", sheet ")[0]

    def place(self, run: int) -> str:
        return f"{self.name}, line {self.lines[run]}" if self.lines else self.name


def check_size(name: str, problems: int, solvers: int) -> None:
    if solvers > MAX_SOLVERS:
        raise InputError(f"{name}: {solvers:,} solvers are past the limit of {MAX_SOLVERS}")
    if problems * solvers > MAX_RUNS:
        raise InputError(
            f"{name}: {problems:,} problems by {count(solvers, 'solver')} "
            f"are past the limit of {MAX_RUNS:,} runs"
        )


def merge(sources: Sequence[Source]) -> RunTable:
    """One table over the union of the problems, in which a missing run is a failure."""
    _check_solver_names(sources)
    metrics = _shared_metrics(sources)
    solver_names = [solver for source in sources for solver in source.solvers]
    problem_names = [problem for source in sources for problem in source.problems]
    spelling = one_spelling(problem_names, solver_names)
    problems, rows = _numbered([spelling.get(name, name) for name in problem_names])
    solvers, columns = _numbered(solver_names)
    inputs = listing([source.name for source in sources])
    check_size(inputs, len(problems), len(solvers))
    numbers = np.concatenate([s.repeats or np.zeros(len(s.problems), int) for s in sources])
    pairs = rows * len(solvers) + columns
    _check_duplicates(sources, pairs, numbers)
    repeats = int(np.bincount(pairs).max())
    if len(problems) * len(solvers) * repeats > MAX_RUNS:
        raise InputError(f"{inputs}: {repeats:,} repeats are past the limit of {MAX_RUNS:,} runs")
    shown, reused = _placed(pairs, numbers, (len(problems), len(solvers), repeats))

    def table(parts: list[Any], blank: float | str | None) -> NDArray[Any]:
        kind = np.float64 if isinstance(blank, float) else object
        # The blank comes last, where the index −1 of a missing run finds it.
        cells = np.concatenate([np.asarray(part, dtype=kind) for part in (*parts, [blank])])
        return cells[shown]

    # A cost that only some inputs have is not profiled, but it is kept.
    others = [
        source.details | {m.column: c for m, c in source.costs.items() if m not in (*metrics, COST)}
        for source in sources
    ]
    unknown = [np.full(len(source.problems), np.nan) for source in sources]
    details = {
        name: table(
            [each.get(name, nan) for each, nan in zip(others, unknown, strict=True)], np.nan
        )
        for name in dict.fromkeys(name for each in others for name in each)
    }
    if repeats > 1 or numbers.any():
        details["repeat"] = table([numbers], np.nan)
    settings = [source.setting for source in sources]
    environments = {tuple(one.items()): one for each in settings for one in each.environments}
    attempted = set(problems)
    return RunTable(
        problems=problems,
        solvers=solvers,
        repeats=repeats,
        statuses=table([source.statuses for source in sources], MISSING),
        messages=table([source.messages for source in sources], ""),
        costs={
            metric: table([s.costs.get(metric, s.costs.get(COST)) for s in sources], np.nan)
            for metric in metrics
        },
        details=details,
        runs=table([s.setting.runs or [None] * len(s.problems) for s in sources], None),
        reused=reused,
        families={spelling.get(p, p): f for s in sources for p, f in s.families.items()},
        rules=_shared_rules(sources),
        environments=list(environments.values()),
        unavailable={
            problem: reason
            for setting in settings
            for problem, reason in setting.unavailable.items()
            if problem not in attempted
        },
        notes=_notes(sources, metrics),
        readings=[(Path(s.name).name, s.reading) for s in sources if s.reading],
    )


def _placed(
    pairs: NDArray[np.intp], numbers: NDArray[np.intp], shape: tuple[int, int, int]
) -> tuple[NDArray[np.intp], Mask]:
    """The run that each cell shows, −1 for none, and whether an earlier cell shows it too.

    A pair of problem and solver that has fewer runs than others takes those that it has in turn.
    """
    problems, solvers, repeats = shape
    order = np.append(np.lexsort((numbers, pairs)), -1)
    counts = np.bincount(pairs, minlength=problems * solvers)
    starts = (np.cumsum(counts) - counts).reshape(problems, 1, solvers)
    counts = counts.reshape(problems, 1, solvers)
    repeat = np.arange(repeats).reshape(1, repeats, 1)
    cycle = np.maximum(counts, 1)
    shown = order[np.where(counts > 0, starts + repeat % cycle, -1)]
    return shown.reshape(-1, solvers), (repeat >= cycle).reshape(-1, solvers)


def _numbered(names: list[str]) -> tuple[list[str], NDArray[np.intp]]:
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return list(numbers), np.array([numbers[name] for name in names], dtype=np.intp)


def one_spelling(names: list[str], partners: list[str]) -> dict[str, str]:
    """The first spelling of each name that has several: `torsion1` is `TORSION1`.

    They stay apart if some partner, a problem's solver or a solver's problem, is run with both.
    """
    spellings = defaultdict(list)
    for name in dict.fromkeys(names):
        spellings[plain_key(name)].append(name)
    first = {name: alike[0] for alike in spellings.values() if len(alike) > 1 for name in alike}
    seen: dict[tuple[str, str], str] = {}
    distinct = {
        first[name]
        for name, partner in zip(names, partners, strict=True)
        if name in first and seen.setdefault((first[name], partner), name) != name
    }
    return {name: chosen for name, chosen in first.items() if chosen not in distinct}


def _check_solver_names(sources: Sequence[Source]) -> None:
    homes: dict[str, Source] = {}
    for source in sources:
        for solver in dict.fromkeys(source.solvers):
            home = homes.setdefault(solver, source)
            if home is not source and not (home.own and source.own):
                raise InputError(
                    f"{source.place(source.solvers.index(solver))}: the solver {solver!r} is "
                    f"also in {home.name}; rename one of the two"
                )


def _check_duplicates(
    sources: Sequence[Source], pairs: NDArray[np.intp], numbers: NDArray[np.intp]
) -> None:
    distinct, ranks = np.unique(numbers, return_inverse=True)
    cells = pairs * len(distinct) + ranks
    _, firsts, which = np.unique(cells, return_index=True, return_inverse=True)
    twice = np.flatnonzero(firsts[which] != np.arange(len(cells)))
    if len(twice):
        runs = [(source, run) for source in sources for run in range(len(source.problems))]
        (source, run), (earlier, first) = runs[twice[0]], runs[firsts[which[twice[0]]]]
        raise InputError(
            f"{source.place(run)}: the problem {source.problems[run]!r} is repeated for the "
            f"solver {source.solvers[run]!r} (first in {earlier.place(first)})"
        )


def _shared_metrics(sources: Sequence[Source]) -> list[Metric]:
    named = [source for source in sources if list(source.costs) != [COST]]
    if not named:
        return [COST]
    shared = [metric for metric in named[0].costs if all(metric in s.costs for s in named)]
    if not shared:
        held = (f"{s.name} has {listing([m.title for m in s.costs])}" for s in named)
        raise InputError(f"the inputs have no cost in common: {'; '.join(held)}")
    if len(shared) > 1 and len(named) < len(sources):
        silent = next(source for source in sources if list(source.costs) == [COST])
        offer = listing([metric.stem for metric in shared], "or")
        raise InputError(f"{silent.name} does not say which cost it holds; give --metric {offer}")
    clocks = {metric.stem for source in named for metric in source.costs if metric == TIME}
    # Beside CPU seconds, a plain time is in seconds too, but it may be the wall clock's.
    mixed = replace(TIME, floor=CPU_TIME.floor, unit=CPU_TIME.unit)
    return [mixed if metric == TIME and len(clocks) > 1 else metric for metric in shared]


def _shared_rules(sources: Sequence[Source]) -> Rules | None:
    known = [(source.name, rules) for source in sources if (rules := source.setting.rules)]
    for name, rules in known:
        first, theirs = known[0][0], asdict(known[0][1])
        for key, value in asdict(rules).items():
            if value != theirs[key]:
                raise InputError(
                    f"{first} and {name} were run under different rules "
                    f"({key} {theirs[key]:g} and {value:g}), so their runs do not compare"
                )
    return known[0][1] if known else None


def _notes(sources: Sequence[Source], metrics: list[Metric]) -> list[str]:
    """What a reader should know. Files go by their names alone, as a report is passed on."""
    notes = [f"{Path(source.name).name}: {note}" for source in sources for note in source.notes]
    silent = [Path(source.name).name for source in sources if list(source.costs) == [COST]]
    if silent and metrics != [COST]:
        notes.append(f"The costs in {listing(silent)} are taken to be {metrics[0].title}.")
    unruled = [Path(source.name).name for source in sources if source.setting.rules is None]
    if unruled and len(sources) > 1 and any(source.own for source in sources):
        notes.append(f"The stopping rules behind {listing(unruled)} are not known.")
    if TIME in metrics and len(sources) > 1:
        notes.append("Times from several inputs compare only if one machine and clock gave them.")
    return notes
