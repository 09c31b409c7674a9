"""The step, t and the number of free variables against the iteration, from the runs' traces."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from boundbench.bench.referee.trace import Trace
from boundbench.problem import Floats
from boundbench.publish.plots.axis import WIDEST_LINEAR, power_label, power_of_ten
from boundbench.publish.plots.layout import line_style
from boundbench.publish.styles import Styles

_LABELS = {"step": "Step α", "t": "Accepted t", "free": "Free variables"}


def drawn_columns(traces: Mapping[str, Trace]) -> list[str]:
    """Those of which some solver has something to show."""
    return [
        column
        for column in _LABELS
        if any(np.isfinite(_heights(trace, column)).any() for trace in traces.values())
    ]


def draw_trace(axes: Axes, traces: Mapping[str, Trace], column: str, styles: Styles) -> None:
    """`traces` are by solver. Steps jump about, so they are marks that no line joins."""
    for solver, trace in traces.items():
        iterations, heights = [row["iteration"] for row in trace.rows], _heights(trace, column)
        style = line_style(styles[solver])
        if column == "free":
            # A line does not show a point that has no neighbour.
            is_known = np.pad(np.isfinite(heights), 1)
            marked = ~is_known[2:]
            style |= {"drawstyle": "steps-post", "markevery": np.flatnonzero(marked).tolist()}
        else:
            size = 3.2 if len(iterations) < 300 else 2.0
            style |= {"linestyle": "none", "markersize": size, "markeredgewidth": 0.5}
            # Otherwise a long run makes a PDF or an SVG of many megabytes.
            style["rasterized"] = len(iterations) > 5000
        # The shortest run lies on top, where the others cannot hide it.
        axes.plot(iterations, heights, zorder=2 + 1 / (1 + len(iterations)), **style)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    if column != "free":
        low, high = axes.dataLim.intervaly
        low, high = np.floor(low), np.ceil(high)
        margin = 0.04 * (high - low) or 1
        axes.set_ylim(low - margin, high + margin)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda power, _: power_of_ten(round(power))))
    ends = [len(trace.rows) for trace in traces.values() if trace.rows]
    if max(ends) > WIDEST_LINEAR * min(ends):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: power_label(value)))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.set_xlabel("Iteration")
    axes.set_ylabel(_LABELS[column], usetex=False)
    axes.grid(True, color="0.9", linewidth=0.5)


def _heights(trace: Trace, column: str) -> Floats:
    """A step and t are drawn by their logarithms, since a log axis overflows near 1e308."""
    cells = (row.get(column, np.nan) for row in trace.rows)
    values = np.array([np.nan if isinstance(cell, str) else cell for cell in cells], np.float64)
    with np.errstate(all="ignore"):
        return values if column == "free" else np.log10(values)
