"""Tables and figures that fit one column or two, and bring their own caption and label."""

import math
from collections.abc import Sequence

from boundbench.publish.latex.text import escape, lines, needs, typeset
from boundbench.publish.styles import Styles
from boundbench.publish.summary_tables import SummaryTable

# More would overrun a page in a 12-point font.
_ROWS_A_FLOAT = 32

_OPENING = r"""% In your text it makes a float. In a float or box of your own, it is bare.
\ifdefined\boundbenchbox\else\newsavebox\boundbenchbox\fi
\begingroup
\def\fitted{\ifnum0\ifdim\wd\boundbenchbox>\linewidth\ifdefined\resizebox1\fi\fi>0
  \resizebox{\linewidth}{!}{\usebox\boundbenchbox}\else\usebox\boundbenchbox\fi}%"""
# Too wide for a column, it spans the page.
_PLACING = r"""\ifnum0\ifinner1\fi\ifcsname @captype\endcsname1\fi>0 \noindent\fitted
\else\ifdim\wd\boundbenchbox>1.1\linewidth\floated{KIND*}\else\floated{KIND}\fi\fi"""
_SMALLER = r"""\sbox\boundbenchbox{\contents}%
\ifdim\wd\boundbenchbox>\linewidth\sbox\boundbenchbox{\footnotesize\tabcolsep=3pt\contents}\fi"""


def table_file(table: SummaryTable, styles: Styles, caption: str, name: str) -> str:
    """A booktabs table. A long one is cut into several floats."""
    columns = "".join("l" if index in table.left else "r" for index in range(len(table.header)))
    rows = table.cells(lambda solver: typeset(styles[solver].label), escape)
    length = math.ceil(len(rows) / math.ceil(len(rows) / _ROWS_A_FLOAT))
    tabulars = [
        lines(
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            " & ".join(map(escape, table.header)) + r" \\",
            r"\midrule",
            *(" & ".join(row) + r" \\" for row in rows[start : start + length]),
            r"\bottomrule",
            r"\end{tabular}",
        )
        for start in range(0, len(rows), length)
    ]
    return lines(needs(styles, "booktabs", "graphicx")) + table_floats(tabulars, caption, name)


def table_floats(tabulars: Sequence[str], caption: str, name: str) -> str:
    """Each of `tabulars` after the first continues the one before."""
    parts = []
    for index, tabular in enumerate(tabulars):
        heading = _caption(f"{caption} Continued.") if index else _caption(caption, f"tab:{name}")
        parts += [
            *[r"\par"] * bool(index),
            rf"\def\floated#1{{\begin{{#1}}[tp]\centering{heading}\smallskip\fitted\end{{#1}}}}%",
            rf"\def\contents{{{tabular.rstrip()}}}%",
            _SMALLER,
            _PLACING.replace("KIND", "table"),
        ]
    return lines(_OPENING, *parts, r"\endgroup")


def figure_file(picture: str, styles: Styles, caption: str, name: str) -> str:
    heading = _caption(caption, f"fig:{name}")
    return lines(
        needs(styles, "pgfplots"),
        _OPENING,
        rf"\def\floated#1{{\begin{{#1}}[tp]\centering\fitted{heading}\end{{#1}}}}%",
        r"\begin{lrbox}{\boundbenchbox}%",
        picture.rstrip() + "%",
        r"\end{lrbox}%",
        _PLACING.replace("KIND", "figure"),
        r"\endgroup",
    )


def _caption(text: str, label: str = "") -> str:
    return f"%\n  \\caption{{{escape(text)}}}" + f"\\label{{{label}}}" * bool(label)
