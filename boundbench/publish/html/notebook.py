"""The table that a notebook shows for `Results`."""

import math
from collections import Counter
from collections.abc import Sequence

from boundbench.publish.html.report import templates
from boundbench.run import Run, extras_of
from boundbench.stopping import Status
from boundbench.support.text import count, format_number

# A long table shows this many runs from each end.
_AT_EACH_END = 10
_SHOWN = ("problem", "n", "solver", "repeat", "status", "iterations", "f_evals", "g_evals")
_SHOWN_DIGITS = {"hv_evals": 3, "h_evals": 3, "cpu_seconds": 3, "f": 8, "stationarity": 2}


def html_table(runs: Sequence[Run]) -> str:
    """The first and the last runs, without the columns that hold nothing."""
    cut = len(runs) > 3 * _AT_EACH_END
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
    tried = Counter(run.solver for run in runs)
    solved = Counter(run.solver for run in runs if run.status == Status.SOLVED)
    problems = count(len({run.problem for run in runs}), "problem")
    page = templates().get_template("results.html")
    return page.render(
        title=f"{count(len(runs), 'run')} of {count(len(tried), 'solver')} on {problems}",
        solved=[f"{solver} {solved[solver]:,} of {total:,}" for solver, total in tried.items()],
        header=[*names, *extras],
        rows=rows,
    )


def _cell(value: object, digits: int) -> str:
    if value is None or isinstance(value, float):
        return format_number(math.nan if value is None else value, digits)
    return str(value)
