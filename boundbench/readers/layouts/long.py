"""A table with a run a row: problem, solver, costs and perhaps a status. results.csv is one."""

from dataclasses import replace
from shlex import quote

import numpy as np

from boundbench.errors import InputError
from boundbench.metrics import PAPER_METRICS, RECORDED, header_key, metric_named
from boundbench.readers.cells import looks_numeric, status_key
from boundbench.readers.column import Column
from boundbench.readers.grid import Grid
from boundbench.readers.layouts import costs
from boundbench.readers.layouts.repeats import refuse_curves, repeats_of
from boundbench.readers.limit import at_limits, limit_notes
from boundbench.readers.reading_options import AppliedOptions
from boundbench.readers.roles import assign_roles
from boundbench.readers.runs import runs_from
from boundbench.readers.statuses import OWN_STATUSES, statuses_of
from boundbench.readers.thresholds import is_a_status
from boundbench.readers.words import VIRTUAL_SOLVER, Role
from boundbench.run import Origin, Run
from boundbench.support.text import listing
from boundbench.table import FAILED, SOLVED, check_size, one_spelling
from boundbench.variation import ROUNDING, VARY, variation_of

_OWN_ROLES = {
    "n": Role.SIZE,
    "status": Role.STATUS,
    "f": Role.OBJECTIVE,
    "stationarity": Role.FIGURE,
    "cpuuncertainty": Role.FIGURE,
    "returnedpasses": Role.FIGURE,
    "message": Role.MESSAGE,
    "family": Role.FAMILY,
    "repeat": Role.REPEAT,
}


def read_long(grid: Grid, applied: AppliedOptions, solver: str | None = None) -> list[Run]:
    """`solver` is the name of the table's one solver, if no column gives names."""
    options = applied.options
    if applied.files == 1:
        # This is checked at once, as the table may well be refused for want of this column.
        applied.check_thresholds()
    problems = grid.names(Role.PROBLEM)
    solvers = [solver] * len(problems) if solver else grid.names(Role.SOLVER)
    spelling = one_spelling(solvers, problems)
    solvers = [spelling.get(name, name) for name in solvers]
    check_size(grid.name, len({name.casefold() for name in problems}), len(set(solvers)))
    own, vary = _is_own(grid), _variation(grid)
    for name in filter(VIRTUAL_SOLVER.fullmatch, dict.fromkeys(solvers)):
        grid.notes.append(
            f"{name!r} is taken for a solver. If it is the best of the others, it takes a win on "
            "every problem; --solvers leaves it out."
        )
    costs.name_counts(grid, options.metrics)
    if not any(grid.header.titles):
        grid.columns[:] = [replace(c, title=str(c.number)) for c in grid.columns]
    keys = {column.key for column in grid.columns}
    like_own = {"status", *(header_key(metric.column) for metric in PAPER_METRICS)} <= keys
    asked = costs.asked_columns(grid, options.metrics or (PAPER_METRICS if like_own else ()))
    for column in asked.values():
        if isinstance(column, Column):
            column.role = Role.COST
    if own:
        _assign_own_roles(grid)
    assign_roles(grid, problems, solvers)
    refuse_curves(grid)
    hint = "; if the columns are solvers, say so with --column solver=HEADER" if solver else ""
    if solver and _is_plain_log(grid):
        options = replace(options, every_cost=True)
    chosen = costs.cost_columns(grid, asked, options, hint)
    repeats = repeats_of(grid, list(zip(problems, solvers, strict=True)))
    for row in grid.short_rows()[:1]:
        if grid.delimiter == " ":
            raise grid.cut_off(row)
        if grid.delimiter != "\t":
            grid.notes.append(f"line {grid.lines[row]} lacks its last cells, taken as empty.")

    found = statuses_of(grid, applied, own=own or like_own)
    described = costs.detail_columns(grid, own=own, every_cost=options.every_cost)
    spent, details = costs.figures_of(grid, list(chosen.values()), described, options.decimal)
    solved = np.array(found.statuses) == SOLVED
    if found.decisive:
        for row in np.flatnonzero(solved & (spent < 0).any(axis=1))[:1]:
            raise grid.error("the status says solved, but the cost is negative", row)
        lost = np.isinf(spent).any(axis=1)
    else:
        lost = costs.lacking_costs(spent, solvers, asked=bool(asked)) | at_limits(grid)
        if not (grid.tested() or any(column.stated for column in grid.having(Role.STATUS))):
            costs.check_other_figures(grid, solved & ~lost, solvers)
    if not (grid.tested() or grid.having(Role.STATUS)):
        grid.notes.extend(
            limit_notes(dict(zip(chosen, spent[~lost].T, strict=True)), options.limit)
        )
        grid.reading.append("no column gives a status, so a run with a cost is taken for solved")
        for column in grid.having(Role.ACCURACY)[:1]:
            example = quote(f"{column.title}<=1e-6")
            grid.reading.append(f"to judge by {column}, give a test such as --success {example}")

    for each in () if like_own else options.thresholds:
        if looks_numeric(each.bound) and not (grid.called(each.title) or is_a_status(grid, each)):
            grid.notes.append(f"there is no column {each.title!r}, so {each.text} is not tested.")

    texts = [column for column in grid.having(Role.MESSAGE, Role.STATUS) if column.is_message]
    messages = texts[0].texts if texts else [""] * len(problems)
    named = [f"one solver, named {solver!r}"] if solver else []
    origin = Origin(
        grid.name,
        is_own=like_own,
        metrics=list(chosen),
        families=grid.families(problems),
        notes=grid.notes,
        vary=vary,
        reading=[*named, *grid.roles(list(described.values())), *grid.reading],
    )
    return runs_from(
        origin,
        lines=grid.lines,
        problems=problems,
        solvers=solvers,
        statuses=np.where(solved & lost, FAILED, found.statuses).tolist(),
        messages=[text or reason for text, reason in zip(messages, found.reasons, strict=True)],
        figures=details | {m.column: cost for m, cost in zip(chosen, spent.T, strict=True)},
        repeats=repeats,
    )


def _variation(grid: Grid) -> str:
    """What the column `vary` says, which is then no further part of the table."""
    for column in grid.columns:
        if column.key == VARY:
            try:
                kinds = sorted({str(variation_of(text or ROUNDING)) for text in column.distinct})
            except InputError:
                break  # another tool's column of that name
            if len(kinds) > 1:
                raise InputError(
                    f"{grid.name}: its runs were varied differently ({listing(kinds)}), so they"
                    f" do not compare; keep one kind with --where {VARY}={kinds[-1]}"
                )
            column.role = Role.SETTING
            return kinds[0]
    return ROUNDING


def _is_plain_log(grid: Grid) -> bool:
    """Whether one solver's table holds familiar costs and no status, so that all are profiled."""
    metrics = [metric_named(column.title) for column in grid.having(Role.COST)]
    familiar = all(metric in RECORDED for metric in metrics) and len(set(metrics)) == len(metrics)
    return familiar and not grid.having(Role.STATUS)


def _is_own(grid: Grid) -> bool:
    """Whether boundbench wrote the table from its own runs."""
    columns = {column.key: column for column in grid.columns}
    if not {"problem", "n", "solver", "status", "stationarity", "message"} <= columns.keys():
        return False
    return set(map(status_key, columns["status"].distinct)) <= OWN_STATUSES


def _assign_own_roles(grid: Grid) -> None:
    """A number that a solver returned is a figure, whatever its name or its values."""
    for column in grid.having(None):
        if column.key in _OWN_ROLES and not any(
            earlier.key == column.key for earlier in grid.columns[: column.number - 1]
        ):
            column.role = _OWN_ROLES[column.key]
        elif not column.words:
            column.role = Role.COST
