"""The report's tables of runs. Their rows are built here: a template is too slow for so many."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from markupsafe import Markup, escape

from boundbench.analysis.problem_by_problem import least, medians, minima, repeats_solved
from boundbench.analysis.study import Comparison, Study
from boundbench.metrics import (
    EVALUATION_TIME,
    GRADIENTS,
    HESSIANS,
    PRODUCTS,
    RECORDED,
    RETURNED_PASSES,
)
from boundbench.problem import Floats
from boundbench.publish.contents import Contents
from boundbench.publish.sentences import Namer, named
from boundbench.publish.summary_tables import SummaryTable
from boundbench.support.arrays import per_value
from boundbench.support.text import format_number
from boundbench.table import Mask, RunTable

# A browser lays out this many rows at once; the reader can ask for the rest.
PAGE = 300


@dataclass(frozen=True)
class RunsView:
    """One figure of every run. `floor` is None for a figure that is not profiled."""

    title: str
    floor: float | None
    rows: Iterator[Markup]


def views(study: Study) -> list[RunsView]:
    table = study.table
    found = []
    for each in study.comparisons:
        cells = table.figures[each.metric.column]
        rows = _rows(table, cells, 4, _best(table, cells, each))
        found.append(RunsView(each.metric.heading, each.profile.floor, rows))
    shown = {each.metric.column for each in study.comparisons}
    others = {m.column: (m.heading, 4) for m in (GRADIENTS, PRODUCTS, HESSIANS, EVALUATION_TIME)}
    others |= {"f": ("final value of f", 9), "stationarity": ("stationarity", 2)}
    others["cpu_uncertainty"] = "uncertainty of the CPU time, as a share of it", 2
    if study.returned_passes:
        others["f"] = "f where the run passed, or else where it ended", 9
        others[RETURNED_PASSES] = "1 where the returned point passes", 1
    standard = {"n", "repeat", *others, *(metric.column for metric in RECORDED)}
    others |= {extra: (extra, 4) for extra in table.details if extra not in standard}
    for name, (title, digits) in others.items():
        if name in table.details and name not in shown:
            cells = table.details[name]
            if (
                cells > 0 if name in (PRODUCTS.column, HESSIANS.column) else ~np.isnan(cells)
            ).any():
                found.append(RunsView(title, None, _rows(table, cells, digits, None)))
    return found


def _best(table: RunTable, cells: Floats, comparison: Comparison) -> Mask:
    compared = np.isin(table.solvers, comparison.solvers)
    floored = np.where(compared, np.maximum(cells, comparison.profile.floor), np.nan)
    best = least(table, floored, comparison.profile.tie)
    best[np.isin(table.problems, comparison.unknown_problems)] = False
    return best


def _rows(table: RunTable, cells: Floats, digits: int, best: Mask | None) -> Iterator[Markup]:
    solved, tried = repeats_solved(table)
    failed = solved == 0
    texts = per_value(partial(format_number, digits=digits), medians(table, cells))
    if best is not None:
        statuses = table.by_problem(table.statuses)[:, 0]
        texts[failed] = list(map(cache(_status_words), statuses[failed]))
    some = ~failed & (solved < tried)
    shares = [f" <small>{k}/{n}</small>" for k, n in zip(solved[some], tried[some], strict=True)]
    texts[some] += np.array(shares, dtype=object)
    tags = np.array(["<td>", "<td class=best>", "<td class=failed>"], dtype=object)
    lines = (tags[2 * failed + (0 if best is None else best)] + texts).tolist()
    sizes = table.sizes
    for row, problem in enumerate(table.problems):
        size = "" if sizes is None else f"<td>{format_number(sizes[row])}"
        yield Markup(f"{_row_start(row)}<th>{escape(problem)}{size}{''.join(lines[row])}")


def failures(table: RunTable, name: Namer) -> list[Markup]:
    text = cache(lambda cell: str(escape(cell)))
    solvers = [text(name(solver)) for solver in table.solvers]
    rows = []
    for index, (row, column) in enumerate(np.argwhere(~table.solved & ~table.reused).tolist()):
        status = table.statuses[row, column].replace("_", " ")
        repeat = table.details["repeat"][row, column] if table.repeats > 1 else np.nan
        which = "" if np.isnan(repeat) else f", repeat {repeat:.0f}"
        rows.append(
            Markup(
                f"{_row_start(index)}<th>{text(table.problems[row // table.repeats])}"
                f"<td>{solvers[column]}{which}<td>{text(status)}"
                f"<td>{text(table.messages[row, column])}"
            )
        )
    return rows


def minima_table(found: Contents) -> SummaryTable:
    """The problems on which the solved runs differ in f, and who ended lowest and highest."""
    differing = found.different_minima
    rows = []
    for problem, lows, highs in list(zip(differing.problems, *minima(differing), strict=True))[
        :PAGE
    ]:
        row = [problem]
        for values, end in ((lows, np.nanmin(lows)), (highs, np.nanmax(highs))):
            there = np.abs(values - end) <= found.minimum_tol / 2 * max(1, abs(end))
            solvers = [solver for solver, at in zip(differing.solvers, there, strict=True) if at]
            row += [format_number(end, 9), named(solvers, found.label, most=3)]
        rows.append(row)
    return SummaryTable(
        ["Problem", "Least f", "By", "Greatest f", "By"], rows, left=(0, 2, 4), named=0
    )


def gaps_table(found: Contents) -> SummaryTable:
    """The problems on which a solver ended above the least known value, or went below it."""
    sides = [("Ended above it", "At most", max), ("Went below it", "Down to", min)]
    sides = sides[: 1 + any(gap.below for gap in found.gaps)]
    rows = []
    for gap in found.gaps:
        row = [gap.problem, format_number(gap.best_f, 9)]
        for (*_, farthest), values in zip(sides, (gap.above, gap.below), strict=False):
            is_all = len(values) == len(found.study.table.solvers) > 2
            row.append("every solver" if is_all else named(list(values), found.label, most=4))
            row.append(format_number(farthest(values.values()), 9) if values else "")
        rows.append(row)
    header = ["Problem", "Least known f", *(title for *titles, _ in sides for title in titles)]
    return SummaryTable(header, rows, left=(0, 2, 4), named=0)


def _status_words(status: str) -> str:
    return str(escape(status.replace("_", " ")))


def _row_start(index: int) -> str:
    return "<tr>" if index < PAGE else "<tr hidden>"
