"""The tables for pdfLaTeX, each published figure in italics below ours."""

from collections.abc import Iterable

from boundbench.publish.latex.text import escape
from boundbench.quadratic.paper.layout import Count, arrange
from boundbench.quadratic.paper.published import ITERATION_LIMIT
from boundbench.quadratic.paper.tables import Table


def tabular(table: Table) -> str:
    """A `tabular` to put in a float, shrunk if it is wider than the line."""
    layout = arrange(table)
    pairs = len(layout.pairs)
    headings = [pair.replace(" ", "") for pair in layout.pairs] + layout.rivals + ["CG"]
    lines = [
        r"% Needs \usepackage{booktabs,graphicx}.",
        r"\begingroup\scriptsize\setlength{\tabcolsep}{3pt}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{lll{'r' * len(headings)}}}",
        r"\toprule",
        rf"& & & \multicolumn{{{pairs}}}{{c}}{{{escape(layout.pairs_heading)}}} \\",
        rf"\cmidrule(l){{4-{3 + pairs}}}",
        _line(layout.corner, r"$\epsilon$", "", *map(escape, headings)),
    ]
    for block in layout.blocks:
        lines.append(r"\midrule")
        for index, row in enumerate(block.rows):
            name = "" if index else escape(block.label)
            ours = [
                r"$^\dagger$" * bool(unfinished) + _count(figure, "")
                for figure, unfinished in zip(row.ours, row.unfinished, strict=True)
            ]
            theirs = [_count(figure, r"\itshape ") for figure in row.paper]
            lines.append(_line(name, f"$10^{{{row.exponent}}}$", "ours", *ours, row.cg))
            lines.append(_line("", "", r"\itshape paper", *theirs, ""))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}}%", r"\endgroup", ""])


def document(tables: Iterable[Table]) -> str:
    """A document that shows the tables, each of which is in its own file."""
    lines = [
        "% Compile this in its own folder: pdflatex tables",
        r"\documentclass{article}",
        r"\usepackage[margin=1.5cm,bottom=2cm]{geometry}",
        r"\usepackage{booktabs,graphicx}",
        r"\begin{document}",
        r"\noindent Iterations until $\|g_k\| \le \epsilon\|g_1\|$. The figures in italics are",
        "those of Huang, Dai, Liu and Zhang, ``Gradient methods exploiting spectral properties''.",
        "Bold marks the least of a row, apart from conjugate gradients (CG).",
        rf"A $\dagger$ marks a mean with runs that stopped at {ITERATION_LIMIT:,} iterations.",
    ]
    for table in tables:
        lines += [
            r"\begin{center}",
            rf"{escape(table.title)}\par\nopagebreak\medskip",
            rf"\input{{table{table.number}}}",
            r"\end{center}",
        ]
    return "\n".join([*lines, r"\end{document}", ""])


def _count(figure: Count, shape: str) -> str:
    return shape + (rf"\textbf{{{figure.text}}}" if figure.best else figure.text)


def _line(*cells: str) -> str:
    return " & ".join(cells) + r" \\"
