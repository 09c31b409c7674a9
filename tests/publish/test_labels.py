"""Labels with mathematics, and the LaTeX of the figures and the appendix, by pdfLaTeX itself."""

import re
import shutil

import pytest
from matplotlib.figure import Figure

import boundbench as bb
from boundbench.errors import InputError
from boundbench.publish.appearance import AXES, appearance_of
from boundbench.publish.labels import COMMANDS, Label
from boundbench.publish.latex import text as latex
from boundbench.publish.latex.pgfplots import pgfplots
from boundbench.publish.plots.curves import profile_chart
from tests import helpers

needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs pdflatex, with PGFPlots and booktabs, and pdftotext",
)


def compiled(folder, body, options=""):
    packages = r"\usepackage[T1]{fontenc}\usepackage{amsmath,amssymb,booktabs,longtable,pgfplots}"
    opening = rf"\documentclass[{options}]{{article}}{packages}"
    return helpers.compiled(folder, rf"{opening}\begin{{document}}{body}\end{{document}}")


def test_a_label_has_mathematics_and_a_name_has_none():
    label = Label.parse(r"A_1 & \$2, $\bar\alpha_k=\frac{1}{2}$")
    assert latex.typeset(label) == r"A\_1 \& \$2, $\bar\alpha_k=\frac{1}{2}$"
    assert label.plain == "A_1 & $2, ᾱ_k=1/2"
    both = Label.joined(Label.parse("$x$"), " against ", Label.literal("$y$"))
    assert both.mathtext == r"$x$ against \$y\$"


@pytest.mark.parametrize(
    "text",
    ["", "$x", "$$", r"$\frac{1}$", r"$\input{a}$", r"$\mathdefault{a}$", "$a^b^c$", "$5%$", "a\n"],
)
def test_a_label_that_cannot_be_drawn_is_refused(text):
    with pytest.raises(InputError, match="label") as refusal:
        Label.parse(text)
    assert "\n" not in str(refusal.value)


@needs_latex
def test_latex_draws_every_command_that_a_label_may_hold_and_every_axis(study, tmp_path):
    uses = {"left": r"\left(a\right)", "right": r"\left(a\right)"}
    formulas = [uses.get(name, rf"\{name}{{a}}{{b}}") for name in sorted(COMMANDS)]
    labels = [Label.parse(f"${' '.join(formulas[at::20])} α$") for at in range(20)]
    assert all("\\" not in label.plain for label in labels)
    body = [r"\tiny", *(rf"\par{latex.typeset(label)}" for label in labels)]
    lead = study({"a": [1, 90_000], "b": [2, 1]}, {"a": [3, 1], "b": [1, None]}).lead
    for axis in AXES:
        look = appearance_of(axis=axis, labels={"a": r"$\tau$, mine"})
        body.append(r"\par\noindent" + pgfplots(profile_chart(lead, look.styles("ab"), look)))
    assert compiled(tmp_path, "\n".join(body)).count("mine") == 3


@needs_latex
@pytest.mark.parametrize("solvers", [2, 9])
def test_the_appendix_runs_over_pages_and_fits_their_width(experiment, tmp_path, solvers):
    names = ["a1-bb2:norms=free,h=20", "a_$&%", *(f"WIDE{'W' * n}" for n in range(0, 28, 4))]
    large = {"n": 100_001, "iterations": 50_000, "f_evals": 499_999, "hv_evals": 123_456}
    column = [large | {"f": -1.23456789e100}, None] * 20
    table = experiment(dict.fromkeys(names[:solvers], column)).to_latex()
    pages = compiled(tmp_path, table).split("\f")[:-1]
    assert len(pages) > 1
    assert all("Problem" in page for page in pages)
    assert "".join(pages).count("499999") == 20 * solvers


def test_the_appendix_has_the_best_in_bold_and_failures_marked(experiment):
    runs = experiment({"a": [(3, 20, 0.5), None], "b": [{"f_evals": 10, "f": -2.0}, 7]})
    table = re.sub(r"\\withroom\{ & (1.0e--7|inf)\}", "", runs.to_latex())
    rows = re.findall(r"solvername\{[ab]\} & (.*?) \\\\", table)
    assert rows[:3] == [
        r"3 & 20 & 20 & \textbf{0.500} & --1.500000 & ",
        r"\textbf{1} & \textbf{10} & \textbf{1} & 1.00 & \textbf{--2.000000} & ",
        "1 & 1 & 1 & 0.0000 & -- & X",
    ]


@needs_latex
@pytest.mark.slow
@pytest.mark.parametrize("options", ["12pt", "twocolumn"])
def test_every_file_fits_one_column_and_two_and_has_a_label(experiment, tmp_path, options):
    names = [
        "a1",
        "a1-bb1",
        "a1-bb2",
        "spg",
        *(f"mine.py:solve:memory={m},tau=0.25" for m in range(5)),
    ]
    costs = {name: [1 + index**3, 2, None] for index, name in enumerate(names)}
    runs = experiment(costs, rules=bb.Rules(tol=1e-8))
    runs.publish(tmp_path, nested=0, metric="nf", check_claims=True, pairs=[("a1", "spg")])
    files = [file for file in tmp_path.rglob("*.tex") if file.stem != "preview"]
    body = "".join(rf"Text. \input{{{file.relative_to(tmp_path)}}}" for file in files)
    own = r"\begin{table}\input{sensitivity/latex/wins}\caption{Mine.}\end{table}"
    pages = compiled(tmp_path, body + own, options)
    labels = re.findall(r"newlabel\{(?:tab|fig):(.*?)\}", (tmp_path / "paper.aux").read_text())
    files = [file for file in files if file.stem != "setup"]  # a paragraph, and no float
    assert sorted(labels) == sorted(file.stem for file in files) and "Mine." in pages
    for file in files:
        assert re.search(r"\\caption\{.*Tolerance 1e-08\.", file.read_text()), file


def test_a_figure_without_a_title_names_its_cost_and_a_changed_tolerance(experiment):
    runs = experiment({"a": [1, 2], "b": [2, 1]}, rules=bb.Rules(tol=1e-3))
    axes = runs.plot_profile("iterations", Figure().add_subplot(), title=False)
    assert not axes.get_title() and axes.get_xlabel().endswith(
        "\ncost: iterations, tolerance 0.001"
    )
    axes = runs.plot_profile("iterations", Figure().add_subplot())
    assert axes.get_title() == "Iterations, 2 problems\ntolerance 0.001"


def test_the_headline_and_the_pair_plots_include_the_users_solver(experiment, tmp_path):
    costs = {"Slow": [8, 8, None], "spg": [1, 1, 1], "a1": [2, 2, 2]}
    page = experiment(costs).publish(tmp_path, metric="nf", nested=0).read_text()
    lead = " ".join(page.partition('<p class="lead">')[2].partition("</p>")[0].split())
    assert "Slow solved 2 of 3 problems. In function evaluations it cost 8.00 times" in lead
    pairs = {file.stem for file in tmp_path.glob("pairs/*")}
    assert pairs == {"evaluations_spg_vs_a1", "evaluations_slow_vs_spg"}


def test_results_print_as_a_table(experiment):
    heading, header, *rows = str(experiment({"a": [10, None], "b\n": [2, 1]})).splitlines()
    assert heading.startswith("4 runs of 2 solvers on 2 problems. Solved: a 1 of 2; b")
    assert header.split()[:4] == ["problem", "n", "solver", "status"] and len(rows) == 4
    assert rows[0].split()[:5] == ["P1", "9", "a", "solved", "10"]
    assert len(str(experiment({"a": [1] * 5000})).splitlines()) == 23
    assert str(bb.Results()) == "0 runs of 0 solvers on 0 problems."
