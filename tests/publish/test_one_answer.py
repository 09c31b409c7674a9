"""Every sentence, table and plot of a study comes from the same judged runs."""

import csv
import re
import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure

from boundbench.analysis.work import time_splits
from boundbench.api import read_results
from boundbench.publish.contents import contents_of
from boundbench.publish.options import choose_runs, options_of
from boundbench.publish.summary_tables import wins_table
from boundbench.run import ROW, History
from boundbench.stopping import Rules, Status
from tests.helpers import compiled

NOISY = Rules(vary="noise=0.01")


def descent(*values, returns=None, gradients=0):
    """A run that sees these values of f, and ends at a point that is not stationary."""
    rows = np.zeros(len(values), dtype=ROW)
    rows["f"], rows["f_evals"], rows["stationarity"] = values, np.arange(len(values)) + 1, 1
    rows["g_evals"] = gradients
    return {
        "status": Status.NOT_STATIONARY,
        "f": values[-1] if returns is None else returns,
        "stationarity": 1,
        "f_evals": len(values),
        "g_evals": gradients,
        "history": History(values[0], rows, rows[:0]),
    }


RUNS = {
    "best": [descent(10, 0.005, 0)],
    "forgets": [descent(10, 0.001, returns=10)],
    "poor": [descent(10, 5)],
}


def contents(runs, **options):
    chosen = choose_runs(runs, options_of({}, **options))
    return contents_of(chosen, chosen.table.solvers)


def shares_solved(results):
    return [line.get_ydata()[-1] for line in results.plot_profile(ax=Figure().add_subplot()).lines]


def test_with_noise_every_method_applies_the_test_on_f(experiment, tmp_path):
    runs = experiment(RUNS, rules=NOISY)
    runs.publish(tmp_path, metric="nf", nested=0)
    rows = list(csv.DictReader((tmp_path / "data/solvers.csv").read_text().splitlines()))
    assert [int(row["solved"]) for row in rows] == shares_solved(runs) == [1, 1, 0]
    assert [row["returned_passes"] for row in rows] == ["1", "0", "0"]
    assert runs.to_latex(metric="nf") == (tmp_path / "latex/appendix.tex").read_text()
    for shown in (repr(runs), runs._repr_html_()):
        assert re.search("test on f at 0.001.*best 1 of 1; forgets 1 of 1; poor 0 of 1", shown)
    assert runs.notes[-1].startswith("Solved means f ≤")
    again = contents(read_results(tmp_path / "results.csv"))
    assert again.options.appearance.conditions[0] == "test on f"
    assert not again.different_minima.problems


@pytest.mark.parametrize("tol", [1e-6, 1e-2])
def test_a_chosen_tolerance_is_not_overruled_by_the_test_on_f(experiment, tol):
    runs = experiment(RUNS, rules=NOISY).at_tolerance(tol)
    assert shares_solved(runs) == [0, 0, 0] and "best 0 of 1" in repr(runs)


def test_it_is_said_when_the_usual_test_cannot_be_applied(experiment):
    found = contents(experiment(RUNS, rules=NOISY), metric="wall_seconds")
    assert "not judged by the test on f" in found.notes()[1]
    assert found.options.appearance.conditions == ["tolerance 1e-06", "noise of 0.01"]


def test_the_test_on_f_explains_its_own_failures_and_bolds_no_value_that_it_cut_off(experiment):
    runs = experiment(RUNS)
    found = contents(runs, value_tol=1e-3)
    assert found.study.table.messages[0, 2] == "f stayed above 0.01"
    assert wins_table(found.study).rows[1][:3] == ["forgets", "1", "0"]
    table = runs.to_latex(value_tol=1e-3)
    assert "stationary" not in table and "& 1.000000e--3 &" in table
    assert [len(run.history.progress) for run in found.drawn.all_runs()] == [3, 2, 2]


def test_only_solvers_that_took_gradients_are_said_to_have(experiment):
    def notes(columns):
        return " ".join(contents(experiment(columns), value_tol=1e-3).notes())

    assert "gradients" not in notes(RUNS)
    assert "the gradients that spg took." in notes(RUNS | {"spg": [descent(10, 9, gradients=1)]})


def test_a_cost_that_misses_a_solvers_work_ranks_nobody(experiment, tmp_path):
    columns = {"blind": [{"f_evals": 0, "g_evals": 90}, None], "spg": [5, 5], "a1": [6, 6]}
    page = experiment(columns).publish(tmp_path, metric="nf").read_text()
    assert re.findall(r"(\w+) evaluations, in order of wins", page) == ["Gradient"]
    assert not list(tmp_path.glob("nested/evaluations*"))
    for name in ("wins", "means", "pairs_evaluations", "profile_evaluations"):
        assert "misses the work of blind" in (tmp_path / f"latex/{name}.tex").read_text()


def test_equal_curves_share_a_rank(study):
    found = study({"a": [1, 2], "b": [2, 1], "c": [3, 3], "d": [None] * 2, "e": [None] * 2})
    assert found.lead.ranks == {"a": 1, "b": 1, "c": 3, "d": 4, "e": 4}
    assert not study({"a": [None], "b": [None]}).lead.is_ranked


def test_a_total_of_times_covers_all_of_a_solvers_solved_runs(study):
    timed = {"eval_seconds": 0.5}
    assert list(time_splits(study({"a": [timed, timed], "b": [timed, 1]}).table)) == ["a"]


def test_a_data_profile_ends_at_tau_max_and_a_wrong_keyword_is_named(experiment):
    runs = experiment(RUNS)
    assert runs.plot_data_profile(ax=Figure().add_subplot(), tau_max=3).get_xlim()[1] == 3
    with pytest.raises(TypeError, match=r"^unknown keyword 'metrc'; did you mean metric"):
        runs.publish("nowhere", metrc="iterations")
    with pytest.raises(TypeError, match=r"^unknown keyword 'taumax'; did you mean tau_max"):
        runs.plot_profile(taumax=3)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("options", ["onecolumn", "twocolumn"])
def test_the_appendix_follows_the_tables_before_it(experiment, tmp_path, options):
    table = r"\begin{table}[tp]\caption{Earlier.}\rule{1cm}{6cm}\end{table}"
    document = (
        rf"\documentclass[{options}]{{article}}\usepackage[T1]{{fontenc}}"
        rf"\usepackage{{booktabs,longtable}}\begin{{document}}Text. {table * 4}"
        + experiment({"a": [1] * 60}).to_latex()
        + r"\end{document}"
    )
    pages = [re.findall(r"Table (\d)", page) for page in compiled(tmp_path, document).split("\f")]
    assert [number for page in pages for number in sorted(page)] == list("12345")
