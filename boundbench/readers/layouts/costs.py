"""The costs and other figures of a table that has a run a row."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from boundbench.errors import InputError
from boundbench.metrics import COST, RECORDED, Metric, header_key, metric_named
from boundbench.problem import Floats
from boundbench.readers.column import Column
from boundbench.readers.grid import Grid
from boundbench.readers.reading_options import Options
from boundbench.readers.words import (
    OBJECTIVE_TITLES,
    SECONDS,
    SIZE_TITLES,
    Role,
)
from boundbench.support.text import listing


def asked_columns(grid: Grid, metrics: Sequence[Metric]) -> dict[Metric, Column | str]:
    """For each metric, its column, or a text that says why there is none."""
    free = [column for column in grid.having(None) if column.title]
    found: dict[Metric, Column | str] = {}
    for metric in metrics:
        typed = metric.typed or header_key(metric.column)
        alike = [column for column in free if metric_named(column.title) == metric]
        matches = [column for column in alike if column.key == typed] or alike
        if len(matches) == 1:
            found[metric_named(matches[0].title)] = matches[0]
            continue
        bare = [c for c in free if metric_named(SECONDS.sub("", c.title)) == metric]
        if len(bare) == 1 and not matches:
            found[metric] = bare[0]
        else:
            found[metric] = f"{'several columns' if bare else 'no column'} for {metric.title}"
    return found


def cost_columns(
    grid: Grid, asked: dict[Metric, Column | str], options: Options, hint: str
) -> dict[Metric, Column]:
    """The costs to profile. The table's other costs become figures."""
    offered = grid.having(Role.COST)
    offered = [column for column in offered if column.has_numbers] or offered
    offered = offered or grid.having(Role.FIGURE, Role.ACCURACY)
    offer = listing([str(column) for column in offered], "or", most=20)
    costs = {metric: column for metric, column in asked.items() if isinstance(column, Column)}
    faults = [fault for fault in asked.values() if isinstance(fault, str)]
    if len(offered) == 1 and metric_named(offered[0].title) == COST:
        costs = {options.sole_metric(grid.name): offered[0]}
    elif not offered:
        raise grid.error(f"there is no cost column{hint}")
    elif faults:
        raise grid.error(f"{faults[0]}; --metric takes {offer}{hint}")
    elif not costs and len(offered) > 1 and not options.every_cost:
        raise grid.error(f"choose the cost with --metric: {offer}{hint}")
    elif not costs:
        for column in list(filter(_could_be_costs, offered)) or offered:
            costs.setdefault(metric_named(column.title), column)
    for column in grid.having(Role.COST):
        column.role = Role.FIGURE
    for column in costs.values():
        column.role = Role.COST
    return costs


def detail_columns(grid: Grid, *, own: bool, every_cost: bool) -> dict[str, Column]:
    """The figures that describe a run, under boundbench's names for them."""
    if own:
        figures = grid.having(Role.SIZE, Role.OBJECTIVE, Role.FIGURE, Role.COST)
        return {column.title: column for column in figures}
    recorded = {metric.stem: metric.column for metric in RECORDED}
    details: dict[str, Column] = {}
    for column in grid.having(Role.FIGURE):
        if name := recorded.get(metric_named(column.title).stem, every_cost and column.title):
            details.setdefault(name, column)
    for name, role, keys in (
        ("n", Role.SIZE, SIZE_TITLES),
        ("f", Role.OBJECTIVE, OBJECTIVE_TITLES),
        ("stationarity", Role.ACCURACY, ("stationarity",)),
    ):
        # Where there are both, n comes before N.
        columns = sorted(grid.having(role), key=lambda column: column.title != name)
        if found := [column for key in keys for column in columns if column.key == key]:
            details[name] = found[0]
    return {name: column for name, column in details.items() if column.is_numeric}


def figures_of(
    grid: Grid, costs: Sequence[Column], details: dict[str, Column], decimal: str | None
) -> tuple[Floats, dict[str, Floats]]:
    """The costs as rows × columns, and the details. A detail that is unclear is left out."""
    try:
        numbers = grid.numbers([*costs, *details.values()], decimal)
    except InputError:
        numbers = grid.numbers(costs, decimal)
        plain = {name: column for name, column in details.items() if _is_plain(column)}
        return numbers, {name: column.values for name, column in plain.items()}
    return numbers[:, : len(costs)], dict(zip(details, numbers[:, len(costs) :].T, strict=True))


def lacking_costs(spent: Floats, solvers: list[str], *, asked: bool) -> NDArray[np.bool_]:
    """The runs that lack a cost, not counting a cost that their solver never reports.

    Among costs that were not `asked` for, one empty cell does not yet show a failure.
    """
    known = np.isfinite(spent) & (spent >= 0)
    reported = _reported(~np.isnan(spent), solvers) if asked else ~np.isnan(spent)
    return np.asarray((~known & reported).any(axis=1) | ~known.any(axis=1))


def check_other_figures(grid: Grid, solved: NDArray[np.bool_], solvers: list[str]) -> None:
    """With no status column, a gap or a mark in any figure may be all that tells of a failure."""
    for column in grid.having(Role.COST, Role.FIGURE, Role.OBJECTIVE, Role.ACCURACY):
        values = column.values
        if column.role in (Role.COST, Role.FIGURE):
            gaps = ~np.isfinite(values) | ((values < 0) & (metric_named(column.title) in RECORDED))
            expected = _reported(~np.isnan(values[:, None]), solvers)[:, 0]
        else:
            gaps = ~np.isfinite(values)
            filled = np.array(column.cells)[:, None] != ""
            expected = _reported(filled, solvers)[:, 0]
        for row in np.flatnonzero(gaps & expected & solved)[:1]:
            raise grid.error(
                f"{column} is {column.cells[row]!r}, and no column gives a status. If that is a "
                f"failure, give {column.flag('status')}; if not, {column.flag('ignore')}",
                row,
            )


def name_counts(grid: Grid, asked: Sequence[Metric]) -> None:
    """Whole numbers under `f` and `g` count evaluations. Alone, `f` is the objective value."""
    pair = [column for column in grid.having(None) if column.key in ("f", "g")]
    if len(pair) == 2 and all(c.is_whole and (c.finite > 0).all() for c in pair):
        for column in pair:
            if metric_named(column.title) not in asked:
                title = f"n{column.key}"
                grid.columns[grid.columns.index(column)] = replace(column, title=title)
                grid.reading.append(f"{column} counts evaluations, and goes by {title!r}")


def _could_be_costs(column: Column) -> bool:
    """Under a familiar name, a negative cost marks a failure. Otherwise it shows another figure."""
    familiar = metric_named(column.title) in RECORDED
    return not column.words and (familiar or bool((column.finite >= 0).all()))


def _is_plain(column: Column) -> bool:
    return not any("," in cell for cell in column.distinct)


def _reported(present: NDArray[np.bool_], solvers: list[str]) -> NDArray[np.bool_]:
    """For each run and column, whether any run of that solver has a value there."""
    _, which = np.unique(solvers, return_inverse=True)
    anywhere = np.zeros((which.max() + 1, present.shape[1]), dtype=bool)
    np.logical_or.at(anywhere, which, present)
    return np.asarray(anywhere[which])
