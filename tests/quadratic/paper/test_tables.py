"""Counting iterations, and comparing them with the published ones."""

import shutil
from pathlib import Path

import pytest
from scipy.sparse.linalg import cg

import boundbench as bb
from boundbench.quadratic import problems
from boundbench.quadratic.paper import outputs
from boundbench.quadratic.paper.layout import arrange
from boundbench.quadratic.paper.measure import CONJUGATE_GRADIENTS, Measurement, instances, measure
from boundbench.quadratic.paper.published import TITLES, TOLERANCES, Method, published_cells
from boundbench.quadratic.paper.tables import assemble, tasks_of
from tests.helpers import compiled


def made_up_table(number, factor=lambda cell: 1.0):
    """A table whose counts are the published ones, each times `factor`."""
    measured = {
        task: Measurement(dict.fromkeys(TOLERANCES, 100), dict.fromkeys(TOLERANCES, 0), 1e-12)
        for task in tasks_of([number])
    }
    for cell in published_cells(number):
        counts = measured[cell.problem, cell.method].iterations
        counts[cell.tolerance] = cell.iterations * factor(cell)
    return assemble(number, measured)


@pytest.mark.parametrize("tolerance", TOLERANCES)
def test_one_run_gives_the_counts_of_three(tolerance):
    A, b, _ = problems.laplace1("b", 12)
    alone = bb.solve_quadratic(A, b, "spectral", h=10, s=20, tol=float(tolerance)).iterations
    assert measure("laplace1b-12", Method("spectral", 10, 20)).iterations[tolerance] == alone
    steps = []
    cg(A, b, rtol=float(tolerance), callback=steps.append)
    assert measure("laplace1b-12", CONJUGATE_GRADIENTS).iterations[tolerance] == len(steps)


@pytest.mark.parametrize("method", [Method("dy"), CONJUGATE_GRADIENTS])
def test_an_unfinished_run_counts_as_the_limit_and_is_reported(method):
    measurement = measure("spectrum1", method, limit=5)
    assert measurement.iterations == dict.fromkeys(TOLERANCES, 5)
    assert measurement.unfinished == dict.fromkeys(TOLERANCES, 30)


def test_no_two_instances_of_a_row_are_alike():
    assert len({problem.b[0] for problem in instances("spectrum3")}) == 30


def test_tables_share_their_common_runs():
    assert [len(published_cells(number)) for number in TITLES] == [60, 195, 195, 234, 234]
    # Twenty cycles, three rivals and conjugate gradients, on five problems.
    assert len(tasks_of([3, 4])) == 24 * 5


@pytest.mark.parametrize(
    ("number", "printed"), [(3, ["14773.6"]), (4, ["13095.1"]), (5, ["1879", "2191"])]
)
def test_totals_are_those_that_the_paper_prints(number, printed):
    totals = [block for block in arrange(made_up_table(number)).blocks if block.is_total]
    assert [block.rows[-1].paper[0].text for block in totals] == printed


def test_a_disagreement_is_named():
    def slow_dy(cell):
        return 1.2 if (cell.method.name, cell.tolerance) == ("dy", "1e-9") else 1.14

    assert made_up_table(3, slow_dy).misses == ["dy at 1e-9: 1.20"]
    assert made_up_table(5, lambda cell: 0.89).misses == ["geometric mean: 0.89"]
    assert made_up_table(5, lambda cell: 0.91).misses == []


@pytest.fixture(scope="module")
def folder(tmp_path_factory) -> Path:
    out = tmp_path_factory.mktemp("tables")
    tables = [made_up_table(number, lambda cell: 2.0) for number in TITLES]
    for table in tables:
        outputs.write_table(out, table)
    outputs.write_overview(out, tables)
    return out


def test_the_page_sets_the_published_figure_beside_ours(folder):
    page = (folder / outputs.PAGE).read_text(encoding="utf-8")
    assert '665.8<div class="paper">332.9</div>' in page
    assert page.count("disagrees with the paper") == 5


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("columns", ["onecolumn", "twocolumn"])
def test_the_tables_fit_an_article(folder, columns):
    inputs = "".join(rf"\input{{table{number}}}" for number in TITLES)
    opening = rf"\documentclass[{columns}]{{article}}\usepackage{{booktabs,graphicx}}"
    pages = compiled(folder, rf"{opening}\begin{{document}}{inputs}\end{{document}}")
    assert pages.count("Iterations, as in") >= len(TITLES)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_and_fits_the_page(folder):
    pages = compiled(folder, (folder / "tables.tex").read_text(encoding="utf-8"))
    assert pages.count("Iterations, as in") >= len(TITLES)
