"""Reading tables. A file's format is told by its content, and not by its name."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from shlex import quote

import numpy as np

from boundbench.errors import InputError, unknown_name
from boundbench.metrics import Metric, header_key
from boundbench.readers.cells import looks_numeric
from boundbench.readers.formats import perprof
from boundbench.readers.formats.delimited import delimited_rows, delimiter_of
from boundbench.readers.formats.frame import NamedFrame, refuse_json, refuse_parquet
from boundbench.readers.formats.header import SAMPLE_ROWS, Row, grid_of, is_named_header
from boundbench.readers.formats.printed import (
    aligned_rows,
    is_markdown,
    markdown_rows,
    without_box_drawing,
)
from boundbench.readers.formats.workbook import is_archive, sheets_of
from boundbench.readers.grid import MAX_CELLS, UNCOMPUTED, Grid
from boundbench.readers.layouts.choice import read_table
from boundbench.readers.limit import failing_at
from boundbench.readers.reading_options import AppliedOptions, Options
from boundbench.run import Run, by_origin
from boundbench.support.decoding import read_bytes, text_of
from boundbench.support.text import count, listing
from boundbench.table import MAX_RUNS, with_costs

# `_MAX_LINES` leaves room for a title, a header and empty rows.
_MAX_LINES = MAX_RUNS + 1000
_BINARY = (b"\xd0\xcf\x11\xe0", b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")
_LATEX = re.compile(
    r"^ *\\(begin\{(tabular|longtable|array)|hline|midrule)|^[^\n,;&]*&.*\\\\ *$", re.M
)
_FENCE = re.compile(r"^```\w*[ \t]*$", re.M)


def read_tables(
    paths: Sequence[Path | NamedFrame], options: Options, stored: Sequence[Run] = ()
) -> list[list[Run]]:
    """The runs of each file, which are to be merged with the `stored` ones.

    A weighted cost may be given by its parts, terms or total.
    """
    refusals = []
    for columns in _column_choices(options.metrics):
        try:
            # A diverged run's figures overflow in the statistics that tell the roles apart.
            with np.errstate(all="ignore"):
                tables = _read_files(paths, replace(options, metrics=columns), stored)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            if columns != list(options.metrics):
                tables = [with_costs(runs, options.metrics) for runs in tables]
            return [failing_at(options.limit, runs) if options.limit else runs for runs in tables]
    raise refusals[0]


def _column_choices(metrics: Sequence[Metric]) -> Iterator[list[Metric]]:
    parts = [part for metric in metrics for part in metric.parts]
    terms = [term for metric in metrics for term in [each for _, each in metric.terms] or [metric]]
    tried = []
    for columns in (parts, terms, metrics):
        if (distinct := list(dict.fromkeys(columns))) not in tried:
            tried.append(distinct)
            yield distinct


def _read_files(
    paths: Sequence[Path | NamedFrame], options: Options, stored: Sequence[Run]
) -> list[list[Run]]:
    applied = AppliedOptions(options, files=len(paths))
    stems = Counter(path.stem for path in paths if isinstance(path, Path))
    tables = []
    for path in paths:
        if isinstance(path, NamedFrame):
            grid = grid_of(path.name, path.rows(options.decimal), ",")
            tables.append(read_table(grid, applied, path.name))
            continue
        # As in spg/results.csv and tron/results.csv.
        solver = path.stem if stems[path.stem] == 1 else path.resolve().parent.name or path.stem
        data = read_bytes(path)
        read = _read_workbook if is_archive(data) else _read_text
        tables.append(read(path, data, applied, solver))
    applied.check(all_own=all(origin.is_own for runs in tables for origin in by_origin(runs)))
    for name in applied.numbered[:1]:
        _check_positions(name, [*stored, *chain(*tables)])
    return tables


def _check_positions(name: str, runs: Sequence[Run]) -> None:
    problems = {o.name: {run.problem for run in own} for o, own in by_origin(runs).items()}
    for other, theirs in problems.items():
        if set(map(str.casefold, theirs)) != problems[name]:
            raise InputError(
                f"{name} does not name its {count(len(problems[name]), 'problem')}, which cannot "
                f"be matched with the {len(theirs):,} of {other}; add a column 'problem'"
            )


def _read_text(path: Path, data: bytes, applied: AppliedOptions, solver: str) -> list[Run]:
    refuse_parquet(path, data)
    if data.startswith(_BINARY):
        raise InputError(f"{path} is neither text nor an .xlsx workbook; save it as CSV")
    text, notes = text_of(path, data)
    if text.count("\n") > _MAX_LINES:
        raise InputError(f"{path} has more lines than the limit of {MAX_RUNS:,} runs")
    name = str(path)
    text = without_box_drawing(_FENCE.sub("", text))
    refuse_json(path, text)
    if max(map(text.count, ",;|\t")) > MAX_CELLS:
        raise InputError(f"{name} has more cells than the limit of {MAX_RUNS:,} runs allows")
    if is_markdown(text) and (rows := markdown_rows(name, text)):
        grid = grid_of(name, rows, "|")
    elif _LATEX.search(text[:20_000]):
        raise InputError(f"{name} is LaTeX, which is not read; save the table as CSV")
    elif perprof.has_header(text) or perprof.has_default_rows(text, applied.options):
        applied.success_met = True
        return perprof.read_perprof(path, text, applied.options, notes)
    else:
        grid = _grid(name, text)
    grid.notes[:0] = notes
    return read_table(grid, applied, solver)


def _grid(name: str, text: str) -> Grid:
    delimiter, certain = delimiter_of(text)
    rows = [] if certain else aligned_rows(text)
    if rows and (delimiter is None or _is_titled_without(delimiter, rows)):
        return grid_of(name, rows, " ")
    if delimiter is None:
        raise InputError(
            f"{name}, line 1: found neither costs separated by commas, semicolons, tabs or "
            "spaces, nor a Markdown or perprof-py table"
        )
    return grid_of(name, delimited_rows(name, text, delimiter), delimiter)


def _is_titled_without(delimiter: str, rows: list[Row]) -> bool:
    """Whether spaces separate the titles, so that a comma further down is a decimal mark."""
    width = len(rows[-1][1])
    return any(
        is_named_header(cells) and len(cells) == width and delimiter not in "".join(cells)
        for _, cells in rows[:SAMPLE_ROWS]
    )


def _has_figures(rows: list[Row]) -> bool:
    """Whether the sheet is more than notes. A header counts: a solver may solve nothing."""
    return any(
        is_named_header(cells) or UNCOMPUTED in cells or any(map(looks_numeric, cells[1:]))
        for _, cells in rows
    )


def _read_workbook(path: Path, data: bytes, applied: AppliedOptions, solver: str) -> list[Run]:
    sheets = sheets_of(str(path), data, applied.options.decimal)
    prose = [title for title, rows in sheets.items() if not _has_figures(rows)]
    if len(prose) < len(sheets):
        sheets = {title: rows for title, rows in sheets.items() if title not in prose}
    titles = list(sheets)
    where = applied.options.where
    for key in where:
        if header_key(key) == "sheet":
            applied.met.add(key)
            titles = list(dict.fromkeys(where[key]))
    for title in titles:
        if title not in sheets:
            raise unknown_name("sheet", title, sheets, f"{path} has {listing(list(sheets))}.")
    if len(sheets) == 1:
        grid = grid_of(str(path), sheets[titles[0]], "\t")
        if prose:
            grid.reading.append(f"only the sheet {titles[0]!r} holds figures")
        return read_table(grid, applied, solver)
    choose = (
        f"{path} has the sheets {listing([repr(title) for title in sheets])}; "
        f"choose with --where {quote(f'sheet={titles[0]}')}"
    )
    tables = []
    for title in titles:
        try:
            grid = grid_of(f"{path}, sheet {title}", sheets[title], "\t")
            tables.append(read_table(grid, applied, title))
        except InputError as error:
            raise InputError(f"{error} ({choose})" if titles[1:] else str(error)) from None
    # Unless each sheet is one solver's, they may hold other costs, or a summary.
    one_each = all(len({run.solver for run in runs}) == 1 for runs in tables)
    if len(titles) == len(sheets) and not one_each and "sheet" not in map(header_key, where):
        raise InputError(choose)
    return [run for runs in tables for run in runs]
