import shutil
import subprocess

import matplotlib
import numpy as np
import pytest

from boundbench.publish.appearance import Appearance, appearance_of
from boundbench.publish.latex import text as latex
from boundbench.publish.latex.pgfplots import pgfplots
from boundbench.publish.plots.axis import Axis
from boundbench.publish.plots.curves import profile_chart
from boundbench.publish.plots.pair import pair_figure
from boundbench.publish.plots.profile import profile_figure
from boundbench.publish.plots.settings import plot_settings
from boundbench.table import MAX_SOLVERS

NAMES = ["_a$b^2 & <i>50%</i>", "=1+1", r"[x]--{y}#~\z|", "$x$"]


def chart_of(found, look=None, **options):
    look = look or Appearance()
    return profile_chart(found.lead, look.styles(found.table.solvers), look, **options)


@pytest.mark.parametrize(
    ("axis", "scale"), [("log", "log"), ("linear", "linear"), ("split", "function")]
)
def test_the_drawn_curves_are_the_profile_in_true_ratios(study, axis, scale):
    found = study({"a": [1, 400, None, None], "b": [2, 1, 1, None]})
    chart = chart_of(found, appearance_of(axis=axis))
    with plot_settings():
        (axes,) = profile_figure(chart).axes
    assert (axes.get_xscale(), axes.get_title()) == (scale, "Iterations, 4 problems")
    for column, line in enumerate(axes.lines[-2:]):
        tau, rho = line.get_data()
        assert line.get_drawstyle() == "steps-post"
        assert (tau[0], tau[-1]) == axes.get_xlim()
        assert (400, 2)[column] in tau
        np.testing.assert_array_equal(rho, found.lead.profile.at(tau)[:, column])
    assert "(1,0.2500) (400,0.5000)" in pgfplots(chart)


def test_size_title_and_range_are_as_asked(study):
    look = appearance_of(size=(3.3, 2.5), title=False, tau_max=8)
    chart = chart_of(study({"a": [1, 400], "b": [2, 1]}), look)
    with plot_settings(look.size):
        figure = profile_figure(chart)
    (axes,) = figure.axes
    assert (tuple(figure.get_size_inches()), axes.get_title()) == ((3.3, 2.5), "")
    assert (axes.get_xlim(), axes.lines[0].get_ydata()[-1]) == ((1, 8), 0.5)
    assert "width=3.3in, height=2.5in" in pgfplots(chart)
    assert "title=" not in pgfplots(chart)


@pytest.mark.parametrize("kind", ["log", "linear", "split"])
@pytest.mark.parametrize("largest", [1, 7, 32, 900, 1e5, 1e300])
def test_ticks_start_at_1_and_stay_apart(kind, largest):
    axis = Axis.covering(kind, 1, largest, None)
    places = axis.position([value for value, _ in axis.ticks(4.2)])
    assert (places[0], len(places) > 2) == (0, True)
    assert np.diff(places).min() > 0.04
    np.testing.assert_allclose(axis.position(axis.value([0.2, 0.9])), [0.2, 0.9])
    assert kind != "split" or axis.position(4) >= 0.5


def test_thinning_never_lifts_a_curve(study):
    found = study({"a": [1000] * 500, "b": list(range(1001, 1501))})
    curve = chart_of(found, resolution=20).curves[1]
    assert len(curve.x) < 30
    np.testing.assert_allclose(curve.y, found.lead.profile.at(curve.x)[:, 1])


def test_lines_differ_without_colour_and_keep_their_style_when_nested(study):
    found = study({f"s{index}": [index + 1] for index in range(MAX_SOLVERS)})
    styles = [curve.style for curve in chart_of(found).curves]
    nested = chart_of(found, removed=1)
    assert len({(style.dashes, style.marker) for style in styles}) == MAX_SOLVERS
    assert len({style.colour for style in styles[:13]}) == 13
    assert [curve.style for curve in nested.curves] == styles[1:]
    assert nested.titles[1].plain == "without s0"
    assert nested.curves[0].y[0] == 1


def test_a_chosen_colour_is_no_other_solvers():
    styles = appearance_of(colors={"a": "black"}).styles("abcd")
    assert styles["a"].colour == "000000"
    assert len({style.colour for style in styles.values()}) == 4


def test_the_legend_shows_names_as_typed_whatever_the_users_settings(study):
    chart = chart_of(study({name: [1] for name in NAMES}))
    with matplotlib.rc_context({"text.usetex": True}), plot_settings():
        figure = profile_figure(chart)
    texts = figure.legends[0].get_texts()
    assert [text.get_text() for text in texts] == NAMES
    assert not any(text.get_parse_math() or text.get_usetex() for text in texts)


def test_the_pair_plot_orders_problems_in_the_solvers_colours_with_failures_at_the_ends(study):
    found = study({"a": [8, 1, None, 1, None], "b": [1, 2, 1, None, None]})
    look = appearance_of(colors={"a": "red", "b": "blue"})
    with plot_settings():
        (axes,) = pair_figure(found.lead, "a", "b", look.styles("ab"), look).axes
    assert [label.get_text() for label in axes.texts] == ["P4", "P2", "P1", "P3"]
    caption = axes.xaxis.label.get_window_extent()
    assert 0 < caption.y0 < caption.y1 < min(name.get_window_extent().y0 for name in axes.texts)
    assert caption.intervalx.mean() == pytest.approx(axes.bbox.intervalx.mean())
    bars = [bar.get_paths()[0].get_extents() for bar in axes.collections[:4]]
    assert [bar.y0 + bar.y1 for bar in bars] == pytest.approx([-1, -3.9, 3, 3.9])
    colours = [matplotlib.colors.to_hex(bar.get_edgecolor()) for bar in axes.collections[:4]]
    assert colours == ["#ff0000"] * 2 + ["#0000ff"] * 2


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs pdflatex, with PGFPlots and booktabs, and pdftotext",
)
@pytest.mark.slow
def test_the_latex_compiles_and_prints_names_as_typed(experiment, tmp_path):
    # Ten solvers make a table of pairs that is longer than a page.
    names = [*NAMES, "ℓ₁-αΩ 中", "*\n", "a1", "a1-bb1", "a1-bb2", "spg"]
    runs = experiment({name: [1 + index**3, 2, None] for index, name in enumerate(names)})
    runs.publish(tmp_path, nested=0)
    folder = tmp_path / "latex"
    letters = latex.escape("".join(map(chr, [*range(0x180), *range(0x370, 0x400)])))
    with (folder / "wins.tex").open("a", encoding="utf-8") as file:
        file.write(f"\\par {letters}\n")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "preview"]
    finished = subprocess.run(command, cwd=folder, capture_output=True)
    assert finished.returncode == 0, finished.stdout[-2000:]
    pages = subprocess.check_output(["pdftotext", "preview.pdf", "-"], cwd=folder).decode()
    legend = pages[pages.rindex("CPU time, 3 problems") :]
    # Without Latin Modern the fonts are bitmaps, whose letters pdftotext cannot name.
    if b"lmodern" in finished.stdout:
        assert all(name in pages[:1500] and name in legend for name in NAMES)
