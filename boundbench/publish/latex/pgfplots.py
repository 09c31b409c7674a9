"""Profiles for PGFPlots. Coordinates are true values of τ, whatever the axis."""

import math

import numpy as np

from boundbench.problem import Floats
from boundbench.publish.latex.text import escape, lines, typeset
from boundbench.publish.plots.axis import KNEE, Axis
from boundbench.publish.plots.curves import Chart, Curve

# TeX's memory holds some tens of thousands of points.
RESOLUTION = 250
# In inches: the usual widths of a text and of one column in two, and what the labels take.
_LINE_WIDTH, _COLUMN_WIDTH, _LABELS = 4.6, 3.1, 0.7
_LETTERS_AN_INCH = 17


def pgfplots(chart: Chart) -> str:
    axis = chart.axis
    narrow, wide = (chart.size[0],) * 2 if chart.size else (_COLUMN_WIDTH, _LINE_WIDTH)
    ticks = axis.ticks(narrow - _LABELS)
    title = r"\\".join(map(typeset, chart.titles))
    x_label = [escape(line) for line in chart.x_label.splitlines()]
    styles = {curve.style.label.plain: curve.style for curve in chart.curves}
    longest = max(map(len, styles), default=0)
    few, many = (
        min(max(int(width * _LETTERS_AN_INCH) // (longest + 10), 1), 4) for width in (narrow, wide)
    )
    size = r"width=0.95\linewidth, height=0.68\linewidth"
    if chart.size:
        size = f"width={chart.size[0]:g}in, height={chart.size[1]:g}in"
    return lines(
        rf"\edef\legendcolumns{{\ifdim\linewidth<{_LINE_WIDTH}in {few}\else {many}\fi}}%",
        r"\begin{tikzpicture}",
        *{
            rf"\definecolor{{profile{style.colour}}}{{HTML}}{{{style.colour}}}": None
            for style in styles.values()
        },
        r"\begin{axis}[",
        f"  {size},",
        *[f"  title={{{title}}}, title style={{align=center}},"] * bool(title),
        "  xlabel={" + r"\\".join(x_label) + "}, xlabel near ticks, xlabel style={align=center},",
        f"  ylabel={{{escape(chart.y_label)}}}, ylabel near ticks,",
        *_scale(axis),
        f"  xmin={_number(axis.low)}, xmax={_number(axis.high)}, ymin=-0.02, ymax=1.02,",
        f"  xtick={{{','.join(_number(value) for value, _ in ticks)}}}, scaled x ticks=false,",
        f"  xticklabels={{{','.join(f'{{{escape(label)}}}' for _, label in ticks)}}},",
        "  grid=major, grid style={black!10},",
        r"  legend columns=\legendcolumns, legend cell align=left,",
        f"  legend style={{at={{(0.5,0)}}, yshift=-{2 + 1.2 * len(x_label):g}em, anchor=north,",
        r"    draw=none, font=\footnotesize,",
        "    /tikz/every even column/.append style={column sep=1em}},",
        "]",
        *[r"\draw[black!45] (rel axis cs:0.5,0) -- (rel axis cs:0.5,1);"] * (axis.kind == "split"),
        *(_band(curve, chart.band_opacity) for curve in chart.curves if curve.band),
        *(line for curve in chart.curves for line in _plot(curve)),
        r"\end{axis}",
        r"\end{tikzpicture}",
    )


def _scale(axis: Axis) -> list[str]:
    if axis.kind != "split":
        return ["  xmode=log,"] * (axis.kind == "log")
    knee, top = math.log(KNEE), math.log(axis.high)
    position = f"min(ln(#1),{knee:.6f})/{knee:.6f}+max(ln(#1)-{knee:.6f},0)/{top - knee:.6f}"
    return [
        r"  x coord trafo/.code={\begingroup\pgfkeys{/pgf/fpu=true, /pgf/fpu/output format=fixed}%",
        rf"    \pgfmathparse{{{position}}}%",
        r"    \pgfmathsmuggle\pgfmathresult\endgroup},",
    ]


def _plot(curve: Curve) -> list[str]:
    style = curve.style
    lengths = zip(style.dashes[::2], style.dashes[1::2], strict=True)
    pattern = " ".join(f"on {on}pt off {off}pt" for on, off in lengths)
    colour = f"color=profile{style.colour}"
    line = f"{colour}, thick, {f'dash pattern={pattern}' if pattern else 'solid'}"
    mark = f"mark={style.marker[1]}, mark options={{solid}}"
    corners = _coordinates(*_corners(curve.x, curve.y))
    marks = _coordinates(curve.x[curve.marked], curve.y[curve.marked])
    return [
        rf"\addplot[{line}, const plot, no marks, forget plot] {corners};",
        rf"\addplot[{colour}, only marks, {mark}, forget plot] {marks};",
        rf"\addlegendimage{{{line}, {mark}}}",
        rf"\addlegendentry{{{typeset(style.label)}}}",
    ]


def _band(curve: Curve, opacity: float) -> str:
    """One closed path: along the lowest repeat, and back along the highest."""
    assert curve.band is not None
    edges = []
    for heights in curve.band:
        x, y = _corners(curve.x, heights)
        edges.append(np.array([np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]]))
    outline = _coordinates(*np.concatenate([edges[0], edges[1][:, ::-1]], axis=1))
    fill = f"fill=profile{curve.style.colour}, fill opacity={opacity:.2f}"
    return rf"\addplot[draw=none, {fill}, forget plot] {outline} -- cycle;"


def _corners(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The two ends, and the points at which the steps rise."""
    kept = np.diff(y, prepend=-1) != 0
    kept[-1] = True
    return x[kept], y[kept]


def _coordinates(x: Floats, y: Floats) -> str:
    points = [f"({_number(at)},{share:.4f})" for at, share in zip(x, y, strict=True)]
    rows = (" ".join(points[start : start + 5]) for start in range(0, len(points), 5))
    return "coordinates {\n  " + "\n  ".join(rows) + "}"


def _number(value: float) -> str:
    return f"{value:.7g}"
