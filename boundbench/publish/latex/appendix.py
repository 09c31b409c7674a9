"""The table of every run, for a paper's appendix: it runs over pages and fits their width."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boundbench.analysis.problem_by_problem import (
    SAME_MINIMUM,
    agree,
    least,
    medians,
    repeats_solved,
)
from boundbench.metrics import (
    CPU_TIME,
    EVALUATIONS,
    GRADIENTS,
    HESSIANS,
    ITERATIONS,
    PRODUCTS,
    RETURNED_PASSES,
)
from boundbench.problem import Floats
from boundbench.publish.labels import Label
from boundbench.publish.latex.text import escape, lines, needs, typeset
from boundbench.publish.options import PublishOptions
from boundbench.publish.sentences import percent
from boundbench.publish.styles import Styles
from boundbench.support.arrays import per_value
from boundbench.support.text import capital, format_number, shortened
from boundbench.table import Mask, RunTable

_HEADINGS = {
    ITERATIONS: "Iter.",
    EVALUATIONS: "$n_f$",
    GRADIENTS: "$n_g$",
    PRODUCTS: "$n_{Hv}$",
    HESSIANS: "$n_H$",
    CPU_TIME: "Time (s)",
}
_MARKS = {
    "iteration_limit": "I",
    "evaluation_limit": "E",
    "time_limit": "T",
    "stalled": "S",
    "non_finite": "N",
    "not_stationary": "G",
    "infeasible": "B",
    "error": "X",
    "crashed": "C",
    "missing": "M",
}
_OTHER_MARK = "F"
_BOLD = r"\textbf"
# It takes the largest font in which nothing wraps. If there is none, the names share what the
# figures leave of the line. TeX measures, so that this holds for any font and width of text.
_FIT = r"""\def\measurecolumns{%
  \setlength{\tabcolsep}{0.33em}%
  \settowidth{\dimen0}{FIGURES}%
  \dimen0=\dimexpr\linewidth-\dimen0-GAPS-1pt\relax
  \settowidth{\dimen2}{PROBLEMS}%
  \settowidth{\dimen4}{SOLVERS}}
% The column of the stationarity is left out if the names would have too little room beside it.
\def\withroom#1{#1}\scriptsize\measurecolumns
\ifdim\dimexpr\dimen2+\dimen4\relax>\dimen0 \ifdim\dimen0<24em \def\withroom#1{}\fi\fi
\small\measurecolumns
\ifdim\dimexpr\dimen2+\dimen4\relax>\dimen0 \footnotesize\measurecolumns\fi
\ifdim\dimexpr\dimen2+\dimen4\relax>\dimen0 \scriptsize\measurecolumns\fi
\ifdim\dimexpr\dimen2+\dimen4\relax>\dimen0 \ifdim\dimen0<12em \tiny\measurecolumns\fi\fi
\ifdim\dimexpr\dimen2+\dimen4\relax>\dimen0
  \ifdim\dimen4>0.42\dimen0 \dimen6=0.58\dimen0 \else\dimen6=\dimexpr\dimen0-\dimen4\relax\fi
  \ifdim\dimen2>\dimen6 \dimen2=\dimen6 \fi
  \dimen4=\dimexpr\dimen0-\dimen2\relax
\fi
\edef\problemwidth{\the\dimen2}\edef\solverwidth{\the\dimen4}
\def\problemname#1{\parbox[t]{\problemwidth}{\raggedright\strut#1\strut}}
\def\solvername#1{\parbox[t]{\solverwidth}{\raggedright\strut#1\strut}}
\setlength{\LTcapwidth}{\linewidth}"""
_OPENING = r"""% Tables that still wait for a place come first, since a longtable would pass them.
\par\expandafter\ifx\csname @deferlist\endcsname\empty\else\clearpage\fi
% In a two-column article it takes whole pages, as a longtable must.
\edef\boundbenchcolumns{\csname if@twocolumn\endcsname\noexpand\twocolumn\fi}%
\csname if@twocolumn\endcsname\onecolumn\fi"""
_MOST_KEPT_TOGETHER = 20
_MOST_MEASURED = 100
# A name that is longer may break after a sign, or after every so many letters.
_UNBROKEN = 10
_BREAKS = re.compile(r"[^ ]{1,7}?[:,=/_ -]|[^ ]{1,8}| ")


@dataclass(frozen=True)
class _Column:
    heading: str
    # Problems × solvers.
    cells: NDArray[Any]
    is_optional: bool = False

    def shown(self, text: str) -> str:
        return rf"\withroom{{{text}}}" if self.is_optional else text

    @property
    def widest(self) -> str:
        """A box that is as wide as the column."""
        cells = self.cells.ravel().tolist()
        bold = [cell for cell in cells if cell.startswith(_BOLD)]
        plain = [cell for cell in cells if not cell.startswith(_BOLD)]
        return _stack([self.heading, *_longest(bold), *_longest(plain)])


def appendix(table: RunTable, styles: Styles, options: PublishOptions) -> str:
    """A `longtable` with a line for each problem and solver."""
    solved, tried = repeats_solved(table)
    statuses = table.by_problem(table.statuses)[:, 0]
    optional = _stationarity(table)
    columns = [*_figures(table, solved > 0, options.tie), *optional]
    columns += _outcomes(statuses, solved, tried)

    def row_of(start: list[str], cells: list[str]) -> str:
        figures = (each.shown(f" & {cell}") for each, cell in zip(columns, cells, strict=True))
        return " & ".join(start) + "".join(figures)

    problems = [Label.literal(problem) for problem in table.problems]
    solvers = [styles[solver].label for solver in table.solvers]
    sizes = [] if table.sizes is None else [escape(format_number(n)) for n in table.sizes.tolist()]
    size = [_stack(["$n$", *_longest(sizes)])] if sizes else []
    widest = [each.widest for each in columns]
    longest = sorted(table.problems, key=len, reverse=True)
    fit = {
        "FIGURES": "".join([*size, *(each.shown(each.widest) for each in columns)]),
        "GAPS": rf"{2 * (len(size) + 1)}\tabcolsep"
        + "".join(each.shown(r"-2\tabcolsep") for each in columns),
        "PROBLEMS": _stack(["Problem", *map(escape, longest[:_MOST_MEASURED])]),
        "SOLVERS": _stack(["Solver", *map(typeset, solvers)]),
    }
    headings = [r"\problemname{Problem}", *["$n$"] * len(size), r"\solvername{Solver}"]
    header = row_of(headings, [each.heading for each in columns])
    names = [_name(label, "solver") for label in solvers]
    cells = np.stack([each.cells for each in columns], axis=-1).tolist()
    together = r" \\*" if len(solvers) <= _MOST_KEPT_TOGETHER else r" \\"
    caption = _caption(table, statuses[solved == 0].tolist(), options)
    for each in optional:
        norm = r", $\|P(x - \nabla f(x)) - x\|_\infty$" * bool(table.rules)
        caption += each.shown(rf" Stat.\ is the final stationarity{norm}.")
    alignment = f"l{'r' * bool(sizes)}l{''.join(each.shown('r') for each in columns)}"
    rows = []
    for row, problem in enumerate(problems):
        start = [_name(problem, "problem"), *sizes[row : row + 1]]
        for name, figures in zip(names, cells[row], strict=True):
            rows.append(row_of([*start, name], figures) + together)
            start = [""] * len(start)
        rows[-1] = rows[-1].removesuffix("*") + r" \addlinespace[0.4em]"
    return lines(
        needs(styles, "booktabs", "longtable"),
        _OPENING,
        r"\begingroup",
        re.sub("|".join(fit), lambda match: fit[match[0]], _FIT),
        rf"\edef\opening{{\noexpand\begin{{longtable}}{{@{{}}{alignment}@{{}}}}}}\opening",
        rf"\caption{{{caption}}}\label{{tab:appendix}} \\",
        "% This row is not printed. It gives the columns their widths in LaTeX's first run.",
        row_of([headings[0], *size, headings[-1]], widest) + r" \kill",
        rf"\toprule {header} \\ \midrule \endfirsthead",
        rf"\toprule {header} \\ \midrule \endhead",
        r"\bottomrule \endfoot",
        *rows,
        r"\end{longtable}",
        r"\endgroup",
        r"\boundbenchcolumns",
    )


def _figures(table: RunTable, solved: Mask, tie: float) -> list[_Column]:
    shown = {}
    for metric, heading in _HEADINGS.items():
        cells = table.figures.get(metric.column)
        optional = metric in (PRODUCTS, HESSIANS)
        if cells is not None and (cells > 0 if optional else ~np.isnan(cells)).any():
            shown[metric.column] = metric, heading, cells
    for metric, cells in table.costs.items():
        if not metric.terms or not shown:
            heading = escape(shortened(capital(metric.title), 12))
            shown.setdefault(metric.column, (metric, heading, cells))
    columns = []
    for name, (metric, heading, cells) in shown.items():
        show = _seconds if name == CPU_TIME.column else partial(format_number, digits=4)
        texts = _texts(medians(table, cells), show)
        floor = metric.floor if metric in table.costs else None
        best = least(table, np.maximum(cells, floor or 0), tie)
        # A figure that prints like one in bold is in bold too.
        for column in range(len(table.solvers)):
            best |= solved & (texts == texts[:, [column]]) & best[:, [column]]
        columns.append(_Column(heading, _in_bold(texts, best)))
    if "f" in table.figures:
        values = medians(table, table.figures["f"])
        ends = np.where(solved, values, np.nan)
        lowest = solved & agree(np.fmin.reduce(ends, axis=1, keepdims=True), ends, SAME_MINIMUM)
        differ = (solved & ~lowest).any(axis=1, keepdims=True) & (
            RETURNED_PASSES not in table.figures
        )
        columns.append(_Column("$f$", _in_bold(_texts(values, _value), lowest & differ)))
    return columns


def _stationarity(table: RunTable) -> list[_Column]:
    """At the point that passed the test on f, a history has only the least so far."""
    figures = table.figures.get("stationarity")
    if figures is None or np.isnan(figures).all() or RETURNED_PASSES in table.figures:
        return []
    return [_Column("Stat.", _texts(medians(table, figures), _two_digits), is_optional=True)]


def _two_digits(value: float) -> str:
    return _short_exponent(f"{value:.1e}") if value else "0"


def _short_exponent(text: str) -> str:
    return re.sub(r"e\+?(-?)0?", r"e\1", text)


def _texts(figures: Floats, show: Callable[[float], str]) -> NDArray[Any]:
    def text(value: float) -> str:
        # An en dash is as wide as a digit, and serves as a minus sign that can be bold.
        return "--" if np.isnan(value) else show(value).replace("-", "--")

    return per_value(text, figures)


def _in_bold(texts: NDArray[Any], best: Mask) -> NDArray[Any]:
    return np.where(best, _BOLD + "{" + texts + "}", texts)


def _seconds(value: float) -> str:
    return (
        f"{value:.4f}" if value < 0.1 else f"{value:#.3g}" if value < 99 else format_number(value)
    )


def _value(value: float) -> str:
    """Seven digits, which tell two minima apart."""
    text = f"{value:#.7g}" if 0.1 <= abs(value) < 1e6 else f"{value:.6e}" if value else "0"
    return _short_exponent(text)


def _outcomes(statuses: NDArray[Any], solved: NDArray[Any], tried: NDArray[Any]) -> list[_Column]:
    """A letter for a failure, and a fraction where only some repeats were solved."""
    cells = np.full(statuses.shape, "", dtype=object)
    cells[solved == 0] = [_MARKS.get(status, _OTHER_MARK) for status in statuses[solved == 0]]
    some = (solved > 0) & (solved < tried)
    cells[some] = [f"{k}/{n}" for k, n in zip(solved[some], tried[some], strict=True)]
    return [_Column("Fail", cells)] if (solved < tried).any() else []


def _longest(cells: list[str]) -> list[str]:
    """A few cells that include the widest. Digits are equally wide, and a point is narrower."""
    shapes = {re.sub(r"\d", "0", cell) for cell in set(cells)}
    return sorted(shapes, key=lambda shape: (-len(shape.replace("--", "0")), shape))[:3]


def _stack(texts: list[str]) -> str:
    return r"\shortstack{" + r"\\".join(f"{{{text}}}" for text in texts) + "}"


def _name(label: Label, column: str) -> str:
    """The name in a box of its column's width, with places at which a long one may break."""
    if label.has_math or len(label.plain) <= _UNBROKEN:
        text = typeset(label)
    else:
        text = r"\allowbreak{}".join(map(escape, _BREAKS.findall(label.plain)))
    return rf"\{column}name{{{text}}}"


def _caption(table: RunTable, failures: list[str], options: PublishOptions) -> str:
    near = escape(f", as is any within {percent(options.tie)} of it") * bool(options.tie)
    sentences = [
        f"Every run. The least cost among the solvers that solved a problem is in bold{near}."
    ]
    by_value = RETURNED_PASSES in table.figures
    if by_value:
        sentences.append("A solved run is shown at its first point that passed the test on $f$.")
    elif "f" in table.figures:
        sentences.append("So is the least $f$, where they end at different values.")
    if table.repeats > 1:
        sentences.append(
            f"Figures are medians over those of the {table.repeats} repeats that were solved; "
            "a fraction says how many were, if not all."
        )
    marks = {_MARKS.get(status, _OTHER_MARK): status for status in sorted(set(failures))}
    if marks:
        if by_value and _OTHER_MARK in marks:
            marks[_OTHER_MARK] = "f stayed too high"
        words = (f"{mark},~{escape(status.replace('_', ' '))}" for mark, status in marks.items())
        sentences.append(f"Failures: {'; '.join(words)}.")
    return " ".join(sentences) + escape(options.appearance.conditions_sentence)
