"""The files of `boundbench quadratic`."""

import base64
import platform
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from statistics import geometric_mean

from jinja2 import Environment, PackageLoader, StrictUndefined

from boundbench.errors import InputError
from boundbench.quadratic.paper import figures, latex
from boundbench.quadratic.paper.layout import arrange
from boundbench.quadratic.paper.published import ITERATION_LIMIT
from boundbench.quadratic.paper.tables import Table
from boundbench.support.files import writable_folder, write_bytes, write_csv, write_text

# Not report.html, so that it can share a folder with the performance profiles.
PAGE = "quadratic.html"
SUMMARY_HEADER = ("table", "ours/paper", "least total", "most total", "ours/CG", "criterion", "met")

_DOCUMENT = "tables.tex"
_PICTURES = ("agreement.png", "figure1.png", "figure2.png")
_CSV_HEADER = ("table", "problem", "tolerance", "method", "h", "s", "iterations", "paper", "cg")


def prepare_folder(out: Path, numbers: Iterable[int]) -> None:
    """Find out now, and not after minutes of work, whether the files can be written."""
    writable_folder(out)
    tables = [f"table{number}.{suffix}" for number in numbers for suffix in ("csv", "tex")]
    for name in (*tables, *_PICTURES, _DOCUMENT, PAGE):
        if (out / name).is_dir():
            raise InputError(f"cannot write {str(out / name)!r}: it is a folder")


def write_table(out: Path, table: Table) -> None:
    rows = (
        (
            *(table.number, cell.problem, cell.tolerance, *cell.method),
            *(f"{round(count, 2):.10g}" for count in (cell.iterations, cell.paper, cell.cg)),
            cell.unfinished,
        )
        for cell in table.cells
    )
    write_csv(out / f"table{table.number}.csv", (*_CSV_HEADER, "unfinished"), rows)
    write_text(out / f"table{table.number}.tex", latex.tabular(table))


def write_overview(out: Path, tables: list[Table]) -> None:
    """Write the pictures, the page and the LaTeX document."""
    drawn = (figures.draw_agreement(tables), figures.draw_figure1(), figures.draw_figure2())
    pictures = dict(zip(_PICTURES, drawn, strict=True))
    for name, png in pictures.items():
        write_bytes(out / name, png)
    write_text(out / _DOCUMENT, latex.document(tables))
    environment = Environment(
        loader=PackageLoader("boundbench.quadratic.paper", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        tables=tables,
        arrange=arrange,
        summary_header=SUMMARY_HEADER,
        summary_row=summary_row,
        pictures={name: base64.b64encode(png).decode() for name, png in pictures.items()},
        limit=f"{ITERATION_LIMIT:,}",
        largest_residual=max(table.largest_residual for table in tables),
        versions={name: version(name) for name in ("boundbench", "NumPy", "SciPy", "Numba")},
        system=f"{platform.system()} {platform.machine()}",
    )
    write_text(out / PAGE, page)


def summary_row(table: Table) -> list[str]:
    against_cg = geometric_mean(cell.iterations / cell.cg for cell in table.cells)
    ratios = (table.mean_ratio, min(table.total_ratios), max(table.total_ratios), against_cg)
    met = "no" if table.misses else "yes"
    return [str(table.number), *(f"{ratio:.2f}" for ratio in ratios), table.criterion, met]
