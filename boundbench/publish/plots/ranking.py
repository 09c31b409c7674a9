"""How the ranking of the solvers moves with the tolerance."""

import math

from matplotlib.figure import Figure

from boundbench.analysis.tolerances import Rankings
from boundbench.publish.appearance import Appearance
from boundbench.publish.labels import Label
from boundbench.publish.plots.axis import power_label
from boundbench.publish.plots.layout import BELOW, line_style, new_axes, room_for, write
from boundbench.publish.plots.settings import font_scale
from boundbench.publish.styles import Styles
from boundbench.support.text import shortened

# In inches.
_LETTER, _TICK = 0.075, 0.38
_LONGEST_NAME = 26


def ranking_figure(rankings: Rankings, styles: Styles, appearance: Appearance) -> Figure:
    """A line a solver through its rank at each tolerance, with its name at the tightest."""
    orders = [costs.ranks for costs in rankings.costs.values()]
    names = {solver: _name(styles[solver].label) for solver in orders[-1]}
    room = 0.35 + _LETTER * max((len(name.plain) for name in names.values()), default=0)
    titles = appearance.titles([Label.literal(f"Ranking in {rankings.metric.title}, by tolerance")])
    x_label = appearance.x_label("Tolerance on the stationarity", rankings.metric.title)
    axes = new_axes(appearance.size, titles, below=BELOW + room_for(x_label), right=room)
    scale = font_scale(appearance.size)
    places = range(len(orders))
    for place, (solver, name) in enumerate(names.items(), start=1):
        ranks = [order.get(solver, math.nan) for order in orders]
        axes.plot(places, ranks, **line_style(styles[solver], scale))
        beside = axes.get_yaxis_transform()
        text = axes.text(1.015, place, "", va="center", transform=beside)
        write(text, [Label.joined("= " * (ranks[-1] < place), name)])
        text.set_fontsize(min(8.5, 170 / len(names)) * scale)
    inches = axes.get_window_extent().width / axes.figure.dpi
    stride = math.ceil(len(orders) * _TICK * scale / inches)
    labels = [power_label(tol) for tol in rankings.costs]
    axes.set_xticks(places[::-stride], labels[::-stride])
    axes.set_yticks(range(1, len(names) + 1, 1 + len(names) // 18))
    axes.set(ylim=(len(names) + 0.5, 0.4), xlabel=x_label, ylabel="Rank")
    axes.grid()
    assert isinstance(axes.figure, Figure)
    return axes.figure


def _name(label: Label) -> Label:
    return label if label.has_math else Label.literal(shortened(label.plain, _LONGEST_NAME))
