"""`latex/setup.tex` says what is known of a study, and the appendix has the stationarity."""

import re
import shutil
from pathlib import Path

import pytest

import boundbench as bb
from boundbench.publish.contents import contents_of
from boundbench.publish.latex.setup import setup_paragraph
from boundbench.publish.options import PublishOptions, choose_runs
from tests.helpers import compiled

DATA = Path(__file__).parents[1] / "data"
needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex"
)


def paragraph(runs, **options):
    chosen = choose_runs(runs, PublishOptions(**options))
    return setup_paragraph(contents_of(chosen, chosen.table.solvers))


def pages(folder, body, options):
    packages = r"\usepackage[T1]{fontenc}\usepackage{booktabs,longtable}"
    opening = rf"\documentclass[{options}]{{article}}{packages}"
    return compiled(folder, rf"{opening}\begin{{document}}{body}\end{{document}}")


@pytest.fixture(scope="module")
def runs():
    return bb.benchmark(["HS1", "HS38"], ["spg:M=3", "lbfgsb"], repeats=2, tol=2.5e-7, jobs=1)


def test_it_states_the_rules_the_options_and_the_machine(runs):
    text = re.sub(r"\\(?:allowbreak|mbox)\{(.*?)\}", r"\1", paragraph(runs))
    for words in (
        "2 solvers on 2 problems, with 2 to 4 variables",
        r"\le 2.5 \cdot 10^{-7}$",
        "50,000 iterations, 500,000 evaluations",
        "run 2 times",
        r"spg:memory=3 (memory=3, sigma=0.0001, alpha\_min=1e-30",
        "lbfgsb (memory=10)",
        "SciPy~",
        "took turns",
    ):
        assert words in text
    assert "pycutest" not in text.lower()
    assert "SciPy" not in paragraph(runs, solvers=["spg:memory=3"])


def test_it_tells_the_test_that_judges_from_the_one_that_stopped(runs):
    for text in (paragraph(runs, tol=1e-3), paragraph(runs.at_tolerance(1e-3))):
        assert r"\le 10^{-3}$" in text and r"made at the tolerance $2.5 \cdot 10^{-7}$" in text
    assert r"f_L + 0.1\,(f(x_0) - f_L)" in paragraph(runs, value_tol=0.1)


@pytest.mark.parametrize("store", ["format-1", "format-2", "format-3"])
def test_of_an_old_store_it_says_only_what_that_has(store):
    text = paragraph(bb.read_results(DATA / store))
    assert "stopping test was" in text and "Python~" in text
    assert not any(words in text for words in ("CUTEst", "pycutest", "one thread", "timed once"))


def test_of_a_table_it_claims_no_rules(runs, tmp_path):
    (tmp_path / "their_runs.csv").write_text("problem,solver,time\nHS1,x,1\nHS38,x,2\n")
    table = bb.read_results(tmp_path / "their_runs.csv")
    text = paragraph(table).partition("add them.")[2]
    assert text == "\nThe results were read from their\\_runs.csv.\n\\par\\endgroup\n"
    assert "what follows holds for the other runs" in paragraph(runs + table)


@needs_latex
@pytest.mark.parametrize("columns", ["onecolumn", "twocolumn"])
def test_it_compiles_with_an_appendix_that_has_the_stationarity(runs, tmp_path, columns):
    text = pages(tmp_path, paragraph(runs) + runs.to_latex(), columns)
    assert text.count("Stat.") == 2
    # Of two repeats, the lower is shown.
    assert f" {min(run.stationarity for run in runs[:2]):.1e}".partition("e")[0] + "e" in text


@needs_latex
def test_the_stationarity_gives_way_to_the_names(experiment, tmp_path):
    large = {"n": 100_001, "iterations": 50_000, "f_evals": 499_999, "hv_evals": 123_456}
    table = experiment({"a_long_name:" * 4: [large, None]}).to_latex()
    assert "Stat." in table and "Stat." not in pages(tmp_path, table, "")
