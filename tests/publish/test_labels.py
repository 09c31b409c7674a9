"""Labels with mathematics, and the LaTeX of the figures and the appendix, by pdfLaTeX itself."""

import re
import shutil
import subprocess

import pytest

from boundbench.errors import InputError
from boundbench.publish.labels import COMMANDS, Label
from boundbench.publish.latex import text as latex
from boundbench.publish.latex.pgfplots import pgfplots
from boundbench.publish.plots.curves import profile_chart
from boundbench.publish.styles import AXES, appearance_of

needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs pdflatex, with PGFPlots and booktabs, and pdftotext",
)


def compiled(folder, body):
    """The pages' text, from one run of pdfLaTeX in which nothing stuck out of the line."""
    packages = r"\usepackage[T1]{fontenc}\usepackage{amsmath,amssymb,booktabs,longtable,pgfplots}"
    document = rf"\documentclass{{article}}{packages}\begin{{document}}{body}\end{{document}}"
    (folder / "paper.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper"]
    finished = subprocess.run(command, cwd=folder, capture_output=True, errors="replace", text=True)
    assert finished.returncode == 0, finished.stdout[-2000:]
    assert "Overfull" not in finished.stdout
    return subprocess.check_output(["pdftotext", "-layout", "paper.pdf", "-"], cwd=folder).decode()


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
    rows = re.findall(r"solvername\{[ab]\} & (.*?) \\\\", runs.to_latex())
    assert rows[:3] == [
        r"3 & 20 & 20 & \textbf{0.500} & --1.500000 & ",
        r"\textbf{1} & \textbf{10} & \textbf{1} & 1.00 & \textbf{--2.000000} & ",
        "1 & 1 & 1 & 0.0000 & -- & X",
    ]
