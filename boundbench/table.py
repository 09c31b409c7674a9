"""Runs as arrays, for the analysis: a row for each repeat of each problem, a column a solver."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boundbench.errors import InputError
from boundbench.merging import (
    check_duplicates,
    check_solver_names,
    notes_on_merging,
    place_of,
    shared_metrics,
    shared_rules,
    shared_variation,
    users_solvers_of,
)
from boundbench.metrics import (
    COST,
    EVALUATIONS,
    HESSIANS,
    PRODUCTS,
    Metric,
    cost_in,
    costs_asked,
)
from boundbench.problem import Floats
from boundbench.run import (
    COLUMNS,
    FIGURE_COLUMNS,
    Origin,
    Run,
    by_origin,
    column_of,
    extras_of,
)
from boundbench.stopping import Rules, Status
from boundbench.support.text import count, listing, plain_key, plain_number
from boundbench.variation import Variation

MAX_SOLVERS = 50
MAX_RUNS = 1_000_000

SOLVED = Status.SOLVED.value
FAILED = Status.FAILED.value
# The status of a cell that has no run.
MISSING = "missing"

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class RunTable:
    """The rows of one problem's repeats lie together. A failed run keeps its recorded costs."""

    problems: list[str]
    solvers: list[str]
    repeats: int
    statuses: NDArray[np.object_]
    messages: NDArray[np.object_]
    # The costs to profile. NaN is a figure that is not known.
    costs: dict[Metric, Floats]
    # Every other figure that is known, under its column's name in results.csv.
    details: dict[str, Floats]
    # The `Run` behind each cell, or None where it is missing.
    runs: NDArray[np.object_]
    # A solver with fewer repeats than the table shows its runs again, in the cells marked here.
    reused: Mask
    # These gather what the runs' origins say.
    families: dict[str, str]
    rules: Rules | None
    variation: Variation
    users_solvers: list[str]
    environments: list[dict[str, str]]
    unavailable: dict[str, str]
    notes: list[str]
    readings: list[tuple[str, Sequence[str]]]

    @cached_property
    def solved(self) -> Mask:
        return np.asarray(self.statuses == SOLVED)

    @cached_property
    def figures(self) -> dict[str, Floats]:
        """The details and the costs alike, by their columns' names."""
        return self.details | {metric.column: table for metric, table in self.costs.items()}

    @property
    def sizes(self) -> Floats | None:
        """Each problem's n."""
        if "n" not in self.details:
            return None
        return np.asarray(np.fmax.reduce(self.by_problem(self.details["n"]), axis=(1, 2)))

    def all_runs(self) -> list[Run]:
        """Each run once, problem by problem."""
        return [run for run in self.runs[~self.reused].tolist() if run is not None]

    def by_problem(self, cells: NDArray[Any]) -> NDArray[Any]:
        """`cells` as problems × repeats × solvers."""
        return cells.reshape(len(self.problems), self.repeats, cells.shape[1])

    def only(self, solvers: Sequence[str]) -> "RunTable":
        columns = [self.solvers.index(solver) for solver in solvers]
        return replace(self._taking(lambda cells: cells[:, columns]), solvers=list(solvers))

    def on(self, problems: Mask) -> "RunTable":
        rows = np.repeat(problems, self.repeats)
        kept = list(compress(self.problems, problems))
        return replace(self._taking(lambda cells: cells[rows]), problems=kept)

    def _taking(self, part: Callable[[NDArray[Any]], NDArray[Any]]) -> "RunTable":
        return replace(
            self,
            statuses=part(self.statuses),
            messages=part(self.messages),
            costs={metric: part(cells) for metric, cells in self.costs.items()},
            details={name: part(cells) for name, cells in self.details.items()},
            runs=part(self.runs),
            reused=part(self.reused),
        )


def table_of(runs: Sequence[Run], metrics: Sequence[Metric] = ()) -> RunTable:
    """The runs on the union of their problems. Runs that do not belong together are refused.

    The costs are `metrics`, or by default those that all the runs' origins have in common.
    """
    groups = by_origin(runs)
    if not groups:
        raise InputError("the results hold no runs")
    check_solver_names(groups)
    figures = {origin: _figures(origin, group) for origin, group in groups.items()}
    costs = {
        origin: _costs(origin, group, figures[origin], metrics) for origin, group in groups.items()
    }
    shared = shared_metrics(costs)

    solvers = list(dict.fromkeys(column_of(runs, "solver")))
    runs = [run for group in groups.values() for run in group]
    problem_names, solver_names = column_of(runs, "problem"), column_of(runs, "solver")
    spelling = one_spelling(problem_names, solver_names)
    problem_names = [spelling.get(name, name) for name in problem_names]
    problems = list(dict.fromkeys(problem_names))
    inputs = listing([origin.name for origin in groups])
    check_size(inputs, len(problems), len(solvers))
    variation, rules = shared_variation(groups), shared_rules(groups)
    pairs = _indices(problem_names, problems) * len(solvers) + _indices(solver_names, solvers)
    numbers = np.array(column_of(runs, "repeat"))
    check_duplicates(runs, pairs, numbers)
    repeats = int(np.bincount(pairs).max())
    if len(problems) * len(solvers) * repeats > MAX_RUNS:
        raise InputError(f"{inputs}: {repeats:,} repeats are past the limit of {MAX_RUNS:,} runs")
    shown, reused = _placed(pairs, numbers, (len(problems), len(solvers), repeats))

    # In both functions the blank comes last, where the index −1 of a missing run finds it.
    def objects(values: list[Any], blank: str | None) -> NDArray[Any]:
        return np.fromiter([*values, blank], dtype=object)[shown]

    def floats(columns: Iterable[Floats | None]) -> Floats:
        parts = zip(columns, groups.values(), strict=True)
        known = [np.full(len(group), np.nan) if part is None else part for part, group in parts]
        return np.concatenate([*known, [np.nan]])[shown]

    # A cost that only some origins have is not profiled, but it is kept.
    others = [_unprofiled(origin, figures[origin], costs[origin], shared) for origin in groups]
    names = dict.fromkeys(name for each in others for name in each)
    details = {name: floats(each.get(name) for each in others) for name in names}
    if numbers.any():
        details["repeat"] = np.append(numbers, np.nan)[shown]
    environments = {frozenset(each.items()): each for one in groups for each in one.environments}
    unavailable = {name: why for origin in groups for name, why in origin.unavailable.items()}
    return RunTable(
        problems=problems,
        solvers=solvers,
        repeats=repeats,
        statuses=objects(list(map(str, column_of(runs, "status"))), MISSING),
        messages=objects(column_of(runs, "message"), ""),
        costs={m: floats(each.get(m, each.get(COST)) for each in costs.values()) for m in shared},
        details=details,
        runs=objects(runs, None),
        reused=reused,
        families={spelling.get(p, p): f for origin in groups for p, f in origin.families.items()},
        rules=rules,
        variation=variation,
        users_solvers=users_solvers_of(groups),
        # Only the runs in Octave record its version, which does not make them another environment.
        environments=[
            each for own, each in environments.items() if not any(own < o for o in environments)
        ],
        unavailable={name: why for name, why in unavailable.items() if name not in problems},
        notes=notes_on_merging(costs, shared),
        readings=[(Path(origin.name).name, origin.reading) for origin in groups if origin.reading],
    )


def with_costs(runs: Sequence[Run], metrics: Sequence[Metric]) -> list[Run]:
    """The runs, with `metrics` as the costs that are profiled by default.

    A run from a table also gets each weighted sum as an extra.
    """
    changed = []
    for origin, group in by_origin(runs).items():
        costs = _costs(origin, group, _figures(origin, group), metrics)
        origin = replace(origin, metrics=list(costs))
        sums = {m.column: cost.tolist() for m, cost in costs.items() if m.column not in COLUMNS}
        for index, run in enumerate(group):
            added = {name: plain_number(cost[index]) for name, cost in sums.items() if run.line}
            known = {name: cost for name, cost in added.items() if cost is not None}
            changed.append(replace(run, origin=origin, extras=run.extras | known))
    return changed


def check_size(name: str, problems: int, solvers: int) -> None:
    if solvers > MAX_SOLVERS:
        raise InputError(f"{name}: {solvers:,} solvers are past the limit of {MAX_SOLVERS}")
    if problems * solvers > MAX_RUNS:
        raise InputError(
            f"{name}: {problems:,} problems by {count(solvers, 'solver')} "
            f"are past the limit of {MAX_RUNS:,} runs"
        )


def one_spelling(names: list[str], partners: list[str]) -> dict[str, str]:
    """The first spelling of each name that has several: `torsion1` is `TORSION1`.

    `names` are those of problems and `partners` those of their solvers, or the other way round.
    Two spellings stay apart if one partner has a run with each.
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


def _figures(origin: Origin, runs: list[Run]) -> dict[str, Floats]:
    """The runs' numbers by column, without the columns that their table does not have."""
    wanted = [metric.column for metric in origin.metrics if not metric.terms]
    names = dict.fromkeys([*FIGURE_COLUMNS, *extras_of(runs), *wanted])
    figures = {name: np.array(column_of(runs, name), dtype=np.float64) for name in names}
    if origin.is_own:
        # Format 1 has no counts of second derivatives, as solvers could not yet ask for any.
        counted = ~np.isnan(figures[EVALUATIONS.column])
        for name in (PRODUCTS.column, HESSIANS.column):
            figures[name][counted & np.isnan(figures[name])] = 0
    if runs[0].line is None:
        return figures
    return {n: each for n, each in figures.items() if n in wanted or not np.isnan(each).all()}


def _costs(
    origin: Origin, runs: list[Run], figures: dict[str, Floats], asked: Sequence[Metric]
) -> dict[Metric, Floats]:
    if list(origin.metrics) == [COST] and len(asked) == 1:
        # The table does not say which cost it holds, so it is the one asked for.
        return {asked[0]: figures[COST.column]}
    metrics = costs_asked(asked or origin.metrics, origin.metrics, figures, origin.name)
    costs = {metric: np.asarray(cost_in(figures, metric)) for metric in metrics}
    for metric, cost in costs.items():
        for run in compress(runs, cost < 0):
            if run.status == SOLVED:
                raise InputError(
                    f"{place_of(run)}: {metric.title} is no cost, as it is negative for "
                    f"{run.solver} on {run.problem}"
                )
    return costs


def _unprofiled(
    origin: Origin, figures: dict[str, Floats], costs: dict[Metric, Floats], shared: list[Metric]
) -> dict[str, Floats]:
    profiled = {metric.column for metric in costs if metric in shared}
    if list(origin.metrics) == [COST]:
        profiled.add(COST.column)
    return {name: column for name, column in figures.items() if name not in profiled}


def _indices(names: list[str], distinct: list[str]) -> NDArray[np.intp]:
    index_of = {name: index for index, name in enumerate(distinct)}
    return np.array([index_of[name] for name in names], dtype=np.intp)


def _placed(
    pairs: NDArray[np.intp], numbers: NDArray[np.intp], shape: tuple[int, int, int]
) -> tuple[NDArray[np.intp], Mask]:
    """The run that each cell shows, −1 for none, and whether an earlier cell shows it too.

    A pair of problem and solver with fewer runs than the others shows its runs again, in turn.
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
