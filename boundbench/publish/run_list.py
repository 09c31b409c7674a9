"""The table that `Results` shows as, in a notebook and as text."""

import math
from collections import Counter
from collections.abc import Sequence

from boundbench.analysis.histories import by_value, usual_value_tol
from boundbench.run import TEXT_COLUMNS, Run, by_origin, extras_of
from boundbench.stopping import Status
from boundbench.support.text import count, format_number, printable
from boundbench.variation import variation_of

# A longer table shows only this many runs from each end.
_MOST_IN_HTML, _MOST_IN_TEXT, _AT_EACH_END = 30, 100, 10
_SHOWN = ("problem", "n", "solver", "repeat", "status", "iterations", "f_evals", "g_evals")
_SHOWN_DIGITS = {"hv_evals": 3, "h_evals": 3, "cpu_seconds": 3, "f": 8, "stationarity": 2}


def html_table(runs: Sequence[Run]) -> str:
    from boundbench.publish.html.report import templates

    runs, heading = _judged(runs)
    header, *rows = _cells(runs, _MOST_IN_HTML)
    page = templates().get_template("results.html")
    return page.render(heading=heading, solved=_solved(runs), header=header, rows=rows)


def text_table(runs: Sequence[Run]) -> str:
    if not all(isinstance(run, Run) for run in runs):
        return repr(list(runs))
    runs, heading = _judged(runs)
    cells = [[printable(cell) for cell in row] for row in _cells(runs, _MOST_IN_TEXT)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    styles = [
        f"{'<' if name in TEXT_COLUMNS else '>'}{width}"
        for name, width in zip(cells[0], widths, strict=True)
    ]
    lines = ["  ".join(map(format, row, styles)).rstrip() for row in cells]
    return "\n".join([printable(f"{heading} {_solved(runs)}"), *lines]).strip()


def _cells(runs: Sequence[Run], most: int) -> list[list[str]]:
    """The header and the rows, without the columns that hold nothing."""
    cut = len(runs) > most
    shown = [*runs[:_AT_EACH_END], *runs[-_AT_EACH_END:]] if cut else list(runs)
    names = [name for name in (*_SHOWN, *_SHOWN_DIGITS) if any(getattr(run, name) for run in runs)]
    extras = extras_of(runs)
    rows = [
        [
            *(_cell(getattr(run, name), _SHOWN_DIGITS.get(name, 3)) for name in names),
            *(_cell(run.extras.get(extra), 4) for extra in extras),
        ]
        for run in shown
    ]
    if cut:
        rows.insert(_AT_EACH_END, ["…"] * len(rows[0]))
    return [[*names, *extras], *rows]


def _judged(runs: Sequence[Run]) -> tuple[Sequence[Run], str]:
    """The runs as the plots and the report judge them, and a heading."""
    solvers = count(len({run.solver for run in runs}), "solver")
    problems = count(len({run.problem for run in runs}), "problem")
    phrases = dict.fromkeys(variation_of(origin.vary).phrase for origin in by_origin(runs))
    varied = "".join(f", {phrase}" for phrase in phrases if phrase)
    heading = f"{count(len(runs), 'run')} of {solvers} on {problems}{varied}"
    if tol := usual_value_tol(runs):
        return by_value(runs, tol)[0], f"{heading}, as judged by the test on f at {tol:g}."
    return runs, f"{heading}."


def _solved(runs: Sequence[Run]) -> str:
    tried = Counter(run.solver for run in runs)
    solved = Counter(run.solver for run in runs if run.status == Status.SOLVED)
    shares = [f"{solver} {solved[solver]:,} of {total:,}" for solver, total in tried.items()]
    return f"Solved: {'; '.join(shares)}." if shares else ""


def _cell(value: object, digits: int) -> str:
    if value is None or isinstance(value, float):
        return format_number(math.nan if value is None else value, digits)
    return str(value)
