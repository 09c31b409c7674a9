"""The paper's Figures 1 and 2, and the plot of our counts against the published ones."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from boundbench.problem import Vector
from boundbench.publish.plots.layout import render
from boundbench.publish.plots.settings import plot_settings
from boundbench.publish.styles import COLOURS
from boundbench.quadratic import problems, rules
from boundbench.quadratic.descent import descend
from boundbench.quadratic.paper.layout import label
from boundbench.quadratic.paper.tables import Table
from boundbench.quadratic.solve import true_gradient

_LARGEST_EIGENVALUE = 1000
_ITERATIONS = 100
_BLUE, _ORANGE = (f"#{colour}" for colour in COLOURS[:2])
_SHORT, _LONG = r"$\bar\alpha_k$", r"$\hat\alpha_k$"
# The colour and the marker of each method in the tables.
_LOOKS = {
    name: (f"#{colour}", marker)
    for name, colour, marker in zip(
        ("spectral", "spectral-nonmonotone", "spectral-undelayed", "DY", "ABBmin2", "SDC"),
        COLOURS,
        "osD^vP",
        strict=False,
    )
}


def estimates(
    problem: problems.Quadratic, rule: rules.Rule, iterations: int
) -> tuple[Vector, Vector]:
    """ᾱ_k and α̂_k for k = 2, 3, ..., along the iterates of `rule`."""
    short, long = [], []

    def watched(now: rules.Iterate, before: rules.Iterate) -> float:
        if now.k > 1:
            short.append(now.short)
            long.append(rules.long_estimate(now, before))
        return rule(now, before)

    gradient, _ = true_gradient(problem.A.product, problem.x0, problem.b)
    descend(problem.A.product, gradient, watched, 0.0, iterations)
    return np.array(short), np.array(long)


def draw_figure1() -> bytes:
    return _draw_estimates(rules.aopt, r"Along the steps $\alpha_k^{AOPT}$", with_long=True)


def draw_figure2() -> bytes:
    title = r"Along the delayed steps $\alpha_{k-1}^{AOPT}$"
    return _draw_estimates(rules.delayed_aopt, title, with_long=False)


def _draw_estimates(rule: rules.Rule, title: str, *, with_long: bool) -> bytes:
    problem = problems.diagonal(n=1000, kappa=_LARGEST_EIGENVALUE)
    short, long = estimates(problem, rule, _ITERATIONS)
    curves = [(short, 1 / _LARGEST_EIGENVALUE, _SHORT, r"$1/\lambda_{\max}$", _BLUE, "o")]
    if with_long:
        curves.append((long, 1.0, _LONG, r"$1/\lambda_{\min}$", _ORANGE, "s"))
    with plot_settings():
        figure = Figure(figsize=(8, 3.4), layout="constrained")
        values, errors = figure.subplots(1, 2)
        for steps, limit, name, limit_name, colour, marker in curves:
            k = np.arange(2, len(steps) + 2)
            look = {"color": colour, "marker": marker, "markersize": 2.2, "linewidth": 0.9}
            values.plot(k, steps, label=name, **look)
            values.axhline(limit, color=colour, linestyle="--", linewidth=0.8, label=limit_name)
            errors.semilogy(k, np.abs(steps / limit - 1), **look)
        values.set(ylabel="Step size", yscale="log" if with_long else "linear")
        errors.set_ylabel("Relative error")
        for axes in (values, errors):
            axes.set(xlabel="Iteration k", xlim=(0, _ITERATIONS))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter(NullFormatter())
            axes.grid()
        legend = figure.legend(loc="outside lower center", ncols=4, frameon=False)
        for text in (*legend.get_texts(), figure.suptitle(title)):
            text.set_parse_math(True)
        return render(figure, "png")


def draw_agreement(tables: list[Table]) -> bytes:
    """A panel a table, and a mark a cell."""
    columns = min(len(tables), 3)
    rows = -(-len(tables) // columns)
    with plot_settings():
        figure = Figure(figsize=(max(2.9 * columns, 5), 2.9 * rows + 0.6), layout="constrained")
        for index, table in enumerate(tables):
            _draw_cells(figure.add_subplot(rows, columns, index + 1), table)
        lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
        marks = [lines[name] for name in _LOOKS if name in lines]
        figure.legend(handles=marks, loc="outside lower center", ncols=3, frameon=False)
        return render(figure, "png")


def _draw_cells(axes: Axes, table: Table) -> None:
    for name, (colour, marker) in _LOOKS.items():
        counts = [
            (cell.paper, cell.iterations) for cell in table.cells if label(cell.method) == name
        ]
        if counts:
            look = {"color": colour, "marker": marker, "markersize": 3.5, "markeredgewidth": 0.7}
            axes.loglog(*np.transpose(counts), linestyle="", fillstyle="none", label=name, **look)
    both = [count for cell in table.cells for count in (cell.paper, cell.iterations)]
    ends = (min(both) / 1.15, max(both) * 1.15)
    axes.plot(ends, ends, color="0.4", linewidth=0.7, zorder=1.8)
    ticks = [m * 10**e for e in range(6) for m in (1, 2, 5) if ends[0] <= m * 10**e <= ends[1]]
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(ticks)
        axis.set_major_formatter(ScalarFormatter())
        axis.set_minor_formatter(NullFormatter())
    axes.set(xlim=ends, ylim=ends, xlabel="Published iterations", ylabel="Our iterations")
    axes.set(aspect="equal", title=f"Table {table.number}")
    axes.grid()
