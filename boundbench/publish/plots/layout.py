"""What all Matplotlib figures share: the layout and the legend."""

import io
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from PIL import Image

from boundbench.publish.labels import Label
from boundbench.publish.plots.settings import FONT, Size, font_scale
from boundbench.publish.styles import Style

# In inches, at the usual size of the font.
WIDTH, _PLOT_HEIGHT = 5.0, 2.9
_LEFT, _RIGHT, _ABOVE, BELOW, _LINE, _LETTER = 0.62, 0.16, 0.14, 0.52, 0.18, 0.078
_DPI = 300
_SMALLEST_FONT = 5.0

# Without a date, the same results give the same bytes.
_METADATA = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def render(figure: Figure, file_format: str, dpi: int = _DPI) -> bytes:
    picture = io.BytesIO()
    if file_format == "png":
        # Not by savefig, which adds a fourth channel that takes time and that journals refuse.
        figure.set_dpi(dpi)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        image = Image.fromarray(np.asarray(canvas.buffer_rgba()))  # type: ignore[no-untyped-call]
        image.convert("RGB").save(picture, "png", dpi=(dpi, dpi), compress_level=3)
    else:
        figure.savefig(picture, format=file_format, dpi=dpi, metadata=_METADATA[file_format])
    return picture.getvalue()


def line_style(solver: Style, scale: float = 1) -> dict[str, Any]:
    symbol, _, filled = solver.marker
    colour = f"#{solver.colour}"
    return {
        "color": colour,
        "linewidth": 1.3 * scale,
        "linestyle": (0, solver.dashes) if solver.dashes else "solid",
        "marker": symbol,
        "markersize": 4.5 * scale,
        "markeredgewidth": scale,
        "markerfacecolor": colour if filled else "white",
    }


def write(text: Text, labels: Sequence[Label], letters: int = 52) -> int:
    """Set `text` to `labels`, each on lines of its own, and return the number of lines."""
    math_ = any(label.has_math for label in labels)
    lines = []
    for label in labels:
        words = label.mathtext if math_ else label.plain
        wrapped = textwrap.wrap(
            words, letters, break_on_hyphens=False, max_lines=4, placeholder="…"
        )
        lines += [words] if label.has_math else wrapped
    text.set(text="\n".join(lines), parse_math=math_, usetex=False)
    return len(lines)


def room_for(x_label: str) -> float:
    """The inches that the further lines of a label take."""
    return _LINE * x_label.count("\n")


def add_legend(
    host: Axes | Figure, solvers: Sequence[Style], scale: float = 1, **place: Any
) -> Legend:
    handles = [Line2D([], [], **line_style(solver, scale)) for solver in solvers]
    spacing: dict[str, Any] = {"handlelength": 3.4, "handletextpad": 0.5, "columnspacing": 1.2}
    # The names go in afterwards: Matplotlib hides a label that starts with an underscore.
    legend = host.legend(handles, ["name"] * len(handles), **spacing | place)
    for text, solver in zip(legend.get_texts(), solvers, strict=True):
        write(text, [solver.label])
    return legend


def new_axes(
    size: Size,
    titles: Sequence[Label],
    legend: Sequence[Style] = (),
    *,
    below: float = BELOW,
    right: float = _RIGHT,
) -> Axes:
    """A figure's one Axes, with room `below` and to the `right`, in inches at the usual font.

    The legend goes underneath, where it hides no curve however poor. Without a `size`, the
    figure grows with its title and legend, and the plot keeps its height.
    """
    scale = font_scale(size)
    width = size[0] if size else WIDTH
    # Text is measured at the resolution of print: at a screen's, small letters come out narrower.
    figure = Figure(figsize=size or (WIDTH, WIDTH), dpi=_DPI)
    FigureCanvasAgg(figure)
    axes = figure.add_axes((0, 0, 1, 1))
    left, right = _LEFT * scale, min(right * scale, width / 2)
    letters = round((width - left - _RIGHT * scale) / (_LETTER * scale))
    axes.set_title("", y=1)
    above = scale * (_ABOVE + _LINE * write(axes.title, titles, letters))
    below *= scale
    if legend:
        most = 0.45 * (size[1] - above - below) if size else math.inf
        below += _legend_underneath(figure, legend, scale, most)
    height = size[1] if size else below + _PLOT_HEIGHT + above
    figure.set_size_inches(width, height)
    plot_height = max(height - below - above, height / 5)
    axes.set_position(
        (left / width, below / height, 1 - (left + right) / width, plot_height / height)
    )
    # Over the plot and any labels to its right.
    axes.title.set_x((width - left - _RIGHT * scale) / (width - left - right) / 2)
    axes.set_axisbelow(True)
    return axes


def _legend_underneath(
    figure: Figure, solvers: Sequence[Style], scale: float, most: float
) -> float:
    """Add a legend in as many columns as fit, and return its height in inches."""
    columns, font = min(len(solvers), 4), FONT * scale * (1 if len(solvers) <= 6 else 0.88)
    while True:
        legend = add_legend(
            figure,
            solvers,
            scale,
            loc="lower center",
            ncols=math.ceil(len(solvers) / math.ceil(len(solvers) / columns)),
            fontsize=font,
            frameon=False,
            borderaxespad=0.1,
            labelspacing=0.35,
        )
        width, height = np.divide(legend.get_window_extent().size, figure.dpi)
        too_wide = width > 0.99 * figure.get_figwidth()
        if too_wide and columns > 1:
            columns -= 1
        elif (too_wide or height > most) and font > _SMALLEST_FONT:
            columns, font = min(len(solvers), 5), max(0.88 * font, _SMALLEST_FONT)
        else:
            return float(height)
        legend.remove()
