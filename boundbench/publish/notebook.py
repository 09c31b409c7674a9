"""What `Results` shows in a notebook: plots in the user's own Axes and style, and tables."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any
from warnings import warn

from matplotlib.axes import Axes

from boundbench.analysis.data_profiles import data_profile
from boundbench.analysis.histories import check_histories
from boundbench.analysis.selection import all_solvers, matching_problems
from boundbench.analysis.study import Costs, costs_in, solvable
from boundbench.analysis.work import counts_evaluations
from boundbench.errors import InputError
from boundbench.metrics import EVALUATIONS
from boundbench.publish.choices import Choices, subject_of
from boundbench.publish.convergence_figure import HEIGHTS, convergence_title, draw_convergence
from boundbench.publish.figures import add_legend, write
from boundbench.publish.labels import Label
from boundbench.publish.notes import notes_on_costs
from boundbench.publish.profile_chart import Chart, data_chart, profile_chart
from boundbench.publish.profile_figure import draw_chart
from boundbench.publish.report import templates
from boundbench.publish.styles import Look, Style
from boundbench.run import COLUMNS, TEXT_COLUMNS, Run, column_of, extras_of, origin_of
from boundbench.stopping import Status
from boundbench.support.text import count, figure, listing
from boundbench.table import RunTable

if TYPE_CHECKING:
    from pandas import DataFrame

# A legend of more would hide the curves.
_MOST_INSIDE = 6
# A long table shows this many runs from each end.
_AT_EACH_END = 10
_SHOWN = ("problem", "n", "solver", "repeat", "status", "iterations", "f_evals", "g_evals")
_SHOWN_DIGITS = {"hv_evals": 3, "h_evals": 3, "cpu_seconds": 3, "f": 8, "stationarity": 2}


def plot_profile(runs: Sequence[Run], choices: Choices, ax: Axes | None) -> Axes:
    subject = subject_of(runs, choices)
    results = subject.results
    if choices.drop_unsolved:
        results = results.on(solvable(results))
    metric = EVALUATIONS if EVALUATIONS in results.costs else next(iter(results.costs))
    costs = costs_in(results, metric, results.costs[metric])
    _warn_of(results, costs)
    return _draw(profile_chart(costs, subject.styles, choices.look), ax)


def plot_data_profile(
    runs: Sequence[Run], value_tol: float, choices: Choices, ax: Axes | None
) -> Axes:
    subject = subject_of(runs, choices)
    for metric in subject.results.costs:
        if not counts_evaluations(metric):
            raise InputError(f"a data profile's budget is in evaluations, not {metric.title}")
    profile = data_profile(subject.results)
    _warn_of(subject.results, profile.costs)
    return _draw(data_chart(profile, value_tol, subject.styles, choices.look), ax)


def plot_convergence(
    study: Sequence[Run], problem: str, repeat: int, show: str | None, look: Look, ax: Axes | None
) -> Axes:
    names = list(dict.fromkeys(column_of(study, "problem")))
    name, *others = sorted(matching_problems([problem], names))
    if others:
        raise InputError(f"{problem!r} fits {listing([name, *others])}; name one of them")
    runs = [run for run in study if run.problem == name and run.repeat == repeat]
    if not runs:
        raise InputError(f"there is no repeat {repeat!r} of {name}")
    rules = origin_of(runs[0]).rules
    check_histories(runs, "a convergence plot")
    if show is None:
        show = "f" if any(run.f_evals and not run.g_evals for run in runs) else "stationarity"
    if show not in HEIGHTS:
        raise InputError(f"show must be 'stationarity' or 'f', not {show!r}")
    styles = look.styles(all_solvers(study))
    axes = ax or _new_axes(look.size, len(runs))
    draw_convergence(axes, runs, show, rules.tol if rules else None, styles)
    titles = look.titles([Label.literal(convergence_title(runs))])
    _finish(axes, titles, [styles[run.solver] for run in runs], "upper right", own=ax is None)
    return axes


def _warn_of(results: RunTable, costs: Costs) -> None:
    for note in notes_on_costs(results, costs):
        warn(note, stacklevel=4)


def _draw(chart: Chart, ax: Axes | None) -> Axes:
    axes = ax or _new_axes(chart.size, len(chart.curves))
    draw_chart(axes, chart)
    _finish(
        axes, chart.titles, [each.style for each in chart.curves], "lower right", own=ax is None
    )
    return axes


def _new_axes(size: tuple[float, float] | None, solvers: int) -> Axes:
    from matplotlib import pyplot

    usual = (8.4, 4.4) if solvers > _MOST_INSIDE else (6, 4.2)
    return pyplot.figure(figsize=size or usual, layout="constrained").add_subplot()


def _finish(
    axes: Axes, titles: list[Label], solvers: list[Style], corner: str, *, own: bool
) -> None:
    """The title and the legend. A long legend goes beside a figure that is `own`."""
    if titles:
        write(axes.title, titles)
    if len(solvers) > _MOST_INSIDE and own:
        beside: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
        add_legend(axes, solvers, fontsize="small", frameon=False, **beside)
    elif len(solvers) > _MOST_INSIDE:
        add_legend(axes, solvers, loc=corner, fontsize="x-small", ncols=2)
    elif solvers:
        add_legend(
            axes, solvers, loc="best" if corner.startswith("upper") else corner, fontsize="small"
        )


def data_frame(runs: Sequence[Run]) -> "DataFrame":
    from pandas import DataFrame

    columns = {name: column_of(runs, name) for name in (*COLUMNS, *extras_of(runs))}
    columns["status"] = [str(status) for status in columns["status"]]
    for name, values in columns.items():
        if name not in TEXT_COLUMNS:
            columns[name] = [math.nan if value is None else value for value in values]
    return DataFrame(columns)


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
        return figure(math.nan if value is None else value, digits)
    return str(value)
