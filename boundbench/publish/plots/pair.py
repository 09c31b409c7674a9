"""One solver's cost over another's, problem by problem."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from boundbench.analysis.problem_by_problem import median_of
from boundbench.analysis.statistics import log_ratios
from boundbench.analysis.study import Costs
from boundbench.problem import Floats
from boundbench.publish.appearance import Appearance
from boundbench.publish.labels import Label
from boundbench.publish.plots.layout import BELOW, WIDTH, add_legend, new_axes, room_for, write
from boundbench.publish.plots.settings import font_scale
from boundbench.publish.styles import Styles
from boundbench.support.text import capital, count, shortened

# In points.
_SMALLEST_NAME, _PAD = 4, 3.5


def pair_figure(
    costs: Costs, first: str, second: str, styles: Styles, appearance: Appearance
) -> Figure:
    """A bar a problem, in the colour of the solver with the lower cost.

    A hatched bar is a problem that one of the two alone solved.
    """
    logs = log_ratios(_medians(costs, first), _medians(costs, second)) / math.log(2)
    order = np.argsort(logs, kind="stable")[: np.count_nonzero(~np.isnan(logs))]
    logs = logs[order]
    reach = 1.3 * np.abs(logs[np.isfinite(logs)]).max(initial=1)
    scale = font_scale(appearance.size)
    width = appearance.size[0] if appearance.size else WIDTH
    points = min(7.0 * scale, 58 * width / max(len(logs), 1))
    names = (
        [shortened(costs.problems[row], 16) for row in order] if points >= _SMALLEST_NAME else []
    )
    below = 0.36 + max(map(len, names)) * points / scale / 100 if names else BELOW
    one, other = styles[first], styles[second]
    title = f"{capital(costs.metric.title)}, {count(len(logs), 'problem')}"
    title += f", medians of {costs.repeats} repeats" if costs.repeats > 1 else " that either solved"
    missed = [styles[each].label for each in (first, second) if each in costs.unmeasured]
    titles = appearance.titles(
        [Label.literal(title), Label.joined(one.label, " against ", other.label)]
        + [Label.joined("this cost misses the work of ", label) for label in missed]
    )
    alone = np.isinf(logs)
    caption = "Problems, by ratio" + (" (hatched: one of the two failed)" if alone.any() else "")
    caption = appearance.x_label(caption, costs.metric.title)
    axes = new_axes(appearance.size, titles, below=below + room_for(caption))
    edges = np.arange(len(logs) + 1) - 0.5
    for side, colour in ((logs < 0, f"#{one.colour}"), (logs > 0, f"#{other.colour}")):
        for chosen, fill, hatch in ((side & ~alone, colour, None), (side & alone, "w", "/////")):
            bars = np.flatnonzero(chosen)
            if len(bars):
                heights = np.clip(logs[[*bars, bars[-1]]], -reach, reach)
                span = edges[[*bars, bars[-1] + 1]]
                axes.fill_between(span, heights, step="post", fc=fill, ec=colour, lw=0, hatch=hatch)
    axes.axhline(0, color="black", linewidth=0.7)
    # A sorted plot leaves these two corners empty.
    for corner, solver, arrow in (("lower right", one, "↓"), ("upper left", other, "↑")):
        legend = add_legend(axes, [solver], scale, loc=corner, edgecolor="none", framealpha=0.85)
        name = solver.label if solver.label.has_math else shortened(solver.label.plain, 24)
        write(legend.get_texts()[0], [Label.joined("lower for ", name, f" {arrow}")])
        if corner == "lower right":
            axes.add_artist(legend)  # Or the next would replace it.
    axes.set(xlim=(-0.5, max(len(logs), 1) - 0.5), ylim=(-reach, reach))
    axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    axes.set_ylabel("log₂ of the ratio")
    if names:
        _name_bars(axes, names, points)
        axes.vlines(edges, -reach, reach, color="white", linewidth=0.6, zorder=1.5)
    axes.set_xlabel(caption)
    assert isinstance(axes.figure, Figure)
    return axes.figure


def _name_bars(axes: Axes, names: list[str], points: float) -> None:
    """As plain texts, since ticks take several times as long to make and to draw."""
    axes.set_xticks([])
    place, _, _ = axes.get_xaxis_text1_transform(_PAD)
    texts = [
        axes.text(bar, 0, name, rotation=90, size=points, ha="center", va="top", transform=place)
        for bar, name in enumerate(names)
    ]
    inches = max(text.get_window_extent().height for text in texts) / axes.figure.dpi
    inches += (_PAD + axes.xaxis.labelpad) / 72
    below = ScaledTranslation(0, -inches, axes.figure.dpi_scale_trans)
    axes.xaxis.set_label_coords(0.5, 0, axes.transAxes + below)


def _medians(costs: Costs, solver: str) -> Floats:
    """Over the repeats that `solver` solved; ∞ if it solved none."""
    each = costs.costs_of(solver).reshape(-1, costs.repeats)
    medians = median_of(np.where(np.isfinite(each), each, np.nan))
    return np.where(np.isnan(medians), np.inf, medians)
