"""Performance and data profiles, drawn by Matplotlib."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from boundbench.publish.plots.axis import KNEE
from boundbench.publish.plots.curves import Chart
from boundbench.publish.plots.layout import BELOW, line_style, new_axes, room_for
from boundbench.publish.plots.settings import font_scale


def profile_figure(chart: Chart) -> Figure:
    legend = [curve.style for curve in chart.curves]
    axes = new_axes(chart.size, chart.titles, legend, below=BELOW + room_for(chart.x_label))
    draw_chart(axes, chart, font_scale(chart.size))
    for line in axes.lines:
        line.set_clip_on(False)  # The marks of the wins lie on the frame.
    figure = axes.figure
    assert isinstance(figure, Figure)
    inches = axes.get_position().height * figure.get_figheight()
    if inches < 1.9 * font_scale(chart.size):
        axes.set_ylabel("Share of problems")
    return figure


def draw_chart(axes: Axes, chart: Chart, scale: float = 1) -> None:
    """The curves and the axes, without title or legend. Each solver is one labelled line."""
    axis = chart.axis
    axes.set(xlim=(axis.low, axis.high), ylim=(-0.02, 1.02))
    if axis.kind == "split":
        axes.set_xscale("function", functions=(axis.position, axis.value))
        axes.axvline(KNEE, color="0.55", linewidth=0.7, zorder=1.6)
    else:
        axes.set_xscale(axis.kind)
    for curve in chart.curves:
        appearance = line_style(curve.style, scale)
        steps = {"drawstyle": "steps-post", "markevery": curve.marked.tolist()}
        axes.plot(
            curve.x, curve.y, label=curve.style.label.mathtext, zorder=3, **steps, **appearance
        )
        if curve.band is not None:
            shade = {"color": appearance["color"], "alpha": chart.band_opacity, "linewidth": 0}
            axes.fill_between(curve.x, *curve.band, step="post", **shade)
    if not chart.curves:
        axes.text(0.5, 0.5, "nothing to compare", ha="center", transform=axes.transAxes)
    inches = axes.get_window_extent().width / axes.figure.dpi
    values, labels = zip(*axis.ticks(inches / scale), strict=True)
    axes.set_xticks(values, labels)
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel(chart.x_label, parse_math=False, usetex=False)
    axes.set_ylabel(chart.y_label, usetex=False)
    axes.grid(True, color="0.9", linewidth=0.5)
