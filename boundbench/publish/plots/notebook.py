"""What `Results` shows in a notebook: plots in the user's own Axes and style, and tables."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any
from warnings import warn

from matplotlib.axes import Axes

from boundbench.analysis.convergence import lacks_gradients
from boundbench.analysis.data_profiles import data_profile
from boundbench.analysis.histories import check_histories
from boundbench.analysis.selection import all_solvers, matching_problems
from boundbench.analysis.study import costs_in, solvable
from boundbench.analysis.work import counts_evaluations
from boundbench.errors import InputError
from boundbench.metrics import EVALUATIONS
from boundbench.publish.appearance import Appearance
from boundbench.publish.labels import Label
from boundbench.publish.notes import notes_on_budget, notes_on_costs
from boundbench.publish.options import PublishOptions, choose_runs
from boundbench.publish.plots.convergence import HEIGHTS, draw_convergence
from boundbench.publish.plots.curves import Chart, data_chart, profile_chart
from boundbench.publish.plots.layout import add_legend, write
from boundbench.publish.plots.profile import draw_chart
from boundbench.publish.styles import Style
from boundbench.run import Run, column_of, origin_of, title_of, variation_in
from boundbench.support.text import listing

# A legend of more would hide the curves.
_MOST_INSIDE = 6


def plot_profile(runs: Sequence[Run], options: PublishOptions, ax: Axes | None) -> Axes:
    chosen = choose_runs(runs, options)
    table = chosen.table
    if options.drop_unsolved:
        table = table.on(solvable(table))
    metric = EVALUATIONS if EVALUATIONS in table.costs else next(iter(table.costs))
    costs = costs_in(table, metric, table.costs[metric])
    chart = profile_chart(costs, chosen.styles, chosen.options.appearance)
    return _draw(chart, [*chosen.lacking, *notes_on_costs(table, costs)], ax)


def plot_data_profile(runs: Sequence[Run], options: PublishOptions, ax: Axes | None) -> Axes:
    chosen = choose_runs(runs, options)
    for metric in chosen.table.costs:
        if not counts_evaluations(metric):
            raise InputError(f"a data profile's budget is in evaluations, not {metric.title}")
    profile = data_profile(chosen.table)
    chart = data_chart(profile, chosen.styles, chosen.options.appearance)
    return _draw(chart, [*chosen.lacking, *notes_on_budget(chosen.table, profile.costs)], ax)


def plot_convergence(
    study: Sequence[Run],
    problem: str,
    repeat: int,
    show: str | None,
    appearance: Appearance,
    ax: Axes | None,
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
        show = "f" if lacks_gradients(runs) else "stationarity"
    if show not in HEIGHTS:
        raise InputError(f"show must be 'stationarity' or 'f', not {show!r}")
    styles = appearance.styles(all_solvers(study))
    axes = ax or _new_axes(appearance.size, len(runs))
    draw_convergence(axes, runs, show, rules.tol if rules else None, styles)
    if phrase := variation_in(runs[0]).phrase:
        axes.set_xlabel(replace(appearance, conditions=[phrase]).x_label(axes.get_xlabel()))
    titles = appearance.titles([Label.literal(title_of(runs[0]))])
    _finish(axes, titles, [styles[run.solver] for run in runs], "upper right", own=ax is None)
    return axes


def _draw(chart: Chart, notes: Iterable[str], ax: Axes | None) -> Axes:
    for note in notes:
        warn(note, stacklevel=4)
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
