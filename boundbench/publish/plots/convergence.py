"""How the solvers converge on one problem, from their histories and traces."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from boundbench.analysis.convergence import Convergence, convergence_of
from boundbench.bench.referee.trace import Trace
from boundbench.publish.appearance import Appearance
from boundbench.publish.plots.axis import WIDEST_LINEAR, power_label
from boundbench.publish.plots.layout import add_legend, line_style, render
from boundbench.publish.plots.settings import plot_settings
from boundbench.publish.plots.trace import draw_trace, drawn_columns
from boundbench.publish.styles import Styles
from boundbench.run import Run, title_of
from boundbench.support.text import capital

HEIGHTS = {"f": "f − least f found, best so far", "stationarity": "‖P(x − g) − x‖∞, best so far"}


def convergence_picture(
    runs: Sequence[Run], tol: float, file_format: str, traces: Mapping[str, Trace] | None = None
) -> bytes:
    """The best f and the best stationarity so far: these methods are far from monotone.

    The `traces`, which are by solver, are drawn underneath.
    """
    traces = traces or {}
    traced = drawn_columns(traces)
    styles = Appearance().styles([run.solver for run in runs])
    with plot_settings():
        figure = Figure(figsize=(8, 6.5 if traced else 3.8), layout="constrained")
        rows = figure.add_gridspec(2, height_ratios=[3, 2.4]) if traced else figure.add_gridspec()
        above = figure.add_subfigure(rows[0]).subplots(1, 2, sharex=True)
        for axes, height in zip(above, HEIGHTS, strict=True):
            draw_convergence(axes, runs, height, tol, styles)
        if traced:
            below = figure.add_subfigure(rows[1]).subplots(
                1, len(traced), sharex=True, squeeze=False
            )
            for axes, column in zip(below[0], traced, strict=True):
                draw_trace(axes, traces, column, styles)
        figure.suptitle(title_of(runs[0]))
        columns = 4 if max(len(run.solver) for run in runs) < 16 else 2
        add_legend(
            figure, list(styles.values()), loc="outside lower center", ncols=columns, frameon=False
        )
        return render(figure, file_format)


def draw_convergence(
    axes: Axes, runs: Sequence[Run], height: str, tol: float | None, styles: Styles
) -> None:
    """`height` is a key of `HEIGHTS`. Each run is one labelled line, with a mark at its end."""
    metric, found = convergence_of(runs)
    floor = _floor(found, height)
    for run, convergence in zip(runs, found, strict=True):
        # A log scale has no 0, and an exact solution must still show.
        heights = np.maximum(getattr(convergence, height), floor)
        style = styles[run.solver]
        (line,) = axes.plot(
            convergence.cost, heights, label=style.label.mathtext, **line_style(style)
        )
        line.set(drawstyle="steps-post", markevery=slice(-1, None))
    if not any(np.isfinite(getattr(convergence, height)).any() for convergence in found):
        axes.set_ylim(floor, 1)
    if height == "stationarity" and tol is not None:
        axes.hlines(tol, 0, 1, "0.5", linewidth=0.7, transform=axes.get_yaxis_transform())
    ends = [max(convergence.cost[-1], 1) for convergence in found if len(convergence.cost)]
    axes.set_yscale("log")
    scaled: list[Axis] = [axes.yaxis]
    if ends and max(ends) > WIDEST_LINEAR * min(ends):
        axes.set_xscale("log")
        scaled.append(axes.xaxis)
    for axis in scaled:
        # Plain text, as the plot settings turn mathematics off.
        axis.set_major_formatter(FuncFormatter(lambda value, _: power_label(value)))
        axis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(capital(metric.title))
    axes.set_ylabel(HEIGHTS[height], usetex=False)
    axes.grid(True, color="0.9", linewidth=0.5)


def _floor(found: list[Convergence], height: str) -> float:
    heights = np.concatenate([getattr(convergence, height) for convergence in found])
    return float(heights[heights > 0].min(initial=1)) / 10
