"""The tables for pdfLaTeX, each published figure in italics below ours."""

from collections.abc import Iterable

from boundbench.publish.latex.floats import table_floats
from boundbench.publish.latex.text import escape
from boundbench.quadratic.paper.layout import Count, arrange
from boundbench.quadratic.paper.published import ITERATION_LIMIT
from boundbench.quadratic.paper.tables import Table


def tabular(table: Table) -> str:
    layout = arrange(table)
    pairs = len(layout.pairs)
    headings = [pair.replace(" ", "") for pair in layout.pairs] + layout.rivals + ["CG"]
    lines = [
        r"\scriptsize\setlength{\tabcolsep}{3pt}%",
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
    content = "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])
    caption = f"Iterations, as in the paper's {table.title}."
    opening = r"% Needs \usepackage{booktabs,graphicx}."
    return f"{opening}\n{table_floats([content], caption, f'quadratic{table.number}')}"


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
    lines += [rf"\input{{table{table.number}}}" for table in tables]
    return "\n".join([*lines, r"\end{document}", ""])


def _count(figure: Count, shape: str) -> str:
    return shape + (rf"\textbf{{{figure.text}}}" if figure.best else figure.text)


def _line(*cells: str) -> str:
    return " & ".join(cells) + r" \\"
