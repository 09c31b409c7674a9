"""A study against the least known values of f."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import boundbench as bb
from boundbench.cli import main
from boundbench.errors import InputError
from boundbench.paper import PAPER_SOLVERS
from boundbench.publish.contents import contents_of
from boundbench.publish.options import choose_runs, options_of
from boundbench.publish.publication import write_publication
from boundbench.sources import best_values

# From the standard start, spg reaches the least minimum of HS2 and boxqn does not. On LEVYMONT
# neither does, and on HS1 both do.
PROBLEMS = ["HS1", "HS2", "LEVYMONT", "LEVYMONT:N=10"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("best")
    bb.benchmark(PROBLEMS, ["boxqn", "spg"], out=out, jobs=1)
    return out


@pytest.fixture
def runs(folder):
    return bb.read_results(folder)


def contents(runs, **options):
    chosen = choose_runs(runs, options_of({}, **options))
    return contents_of(chosen, chosen.table.solvers)


def passed(runs, **options):
    table = contents(runs, value_tol=1e-5, **options).study.table
    return {(run.problem, run.solver) for run in table.all_runs() if run.status == "solved"}


def test_a_study_names_the_problems_on_which_a_solved_run_ended_above(runs, tmp_path):
    assert "least known value of f on 2 problems: HS2 and LEVYMONT." in " ".join(
        contents(runs).notes()
    )
    page = runs.publish(tmp_path, metric="iterations", nested=0).read_text()
    assert "Against the least known values" in page
    rows = list(csv.DictReader((tmp_path / "data/best_known.csv").read_text().splitlines()))
    assert [(row["problem"], row["solver"], row["side"]) for row in rows] == [
        ("HS2", "boxqn", "above"),
        ("LEVYMONT", "boxqn", "above"),
        ("LEVYMONT", "spg", "above"),
    ]
    assert float(rows[1]["f"]) == pytest.approx(154.8857, rel=1e-6)
    assert float(rows[1]["best_f"]) == bb.load_problem("LEVYMONT").best_f


def test_nothing_is_said_of_runs_at_the_least_value_or_of_failures(runs):
    assert not contents(runs.select(problems="HS1")).gaps
    assert not contents([replace(run, status=bb.Status.STALLED) for run in runs]).gaps


@pytest.mark.parametrize(("higher", "is_said"), [(1e-9, False), (1e-4, True)])
def test_a_run_below_the_value_is_named_unless_by_rounding(runs, monkeypatch, higher, is_said):
    least = bb.load_problem("HS2").best_f
    monkeypatch.setitem(best_values._rows()["HS2"], "f", repr(least + higher))
    notes = " ".join(contents(runs).notes())
    said = "below the least known value of f on 1 problem: HS2 (spg reached 0.05042618789 against"
    assert (said in notes) == is_said
    assert ("HS2", "spg") in passed(runs, best_known=True)


def test_with_best_known_a_run_passes_whoever_else_is_in_the_study(runs):
    alone = runs.select(solvers="boxqn")
    assert {("HS2", "boxqn"), ("LEVYMONT", "boxqn")} <= passed(alone)
    assert ("HS2", "boxqn") not in passed(runs)
    for study in (alone, runs):
        found = {problem for problem, solver in passed(study, best_known=True) if solver == "boxqn"}
        assert found - {"LEVYMONT:N=10"} == {"HS1"}


def test_at_another_size_the_solvers_values_count_and_a_note_says_so(runs):
    assert ("LEVYMONT:N=10", "boxqn") in passed(runs.select(solvers="boxqn"), best_known=True)
    notes = " ".join(contents(runs, value_tol=1e-3, best_known=True).notes())
    assert "No least known value applies to 1 problem" in notes
    assert "found: LEVYMONT:N=10." in notes


def test_a_users_problem_of_that_name_has_no_value():
    real = bb.load_problem("LEVYMONT")
    mine = bb.Problem("LEVYMONT", real.fg, real.x0, real.lower, real.upper)
    runs = bb.benchmark([mine], ["spg"], jobs=1)
    assert runs[0].f > 150
    assert passed(runs, best_known=True) == {("LEVYMONT", "spg")}
    found = contents(runs, value_tol=1e-3, best_known=True)
    assert (found.gaps, found.options.appearance.conditions) == ([], ["test on f at 0.001"])


def test_a_table_that_uses_the_name_has_no_value(runs, tmp_path):
    table = runs.to_pandas()[["problem", "n", "solver", "status", "f_evals", "f"]]
    table.assign(solver=table.solver + "2").to_csv(tmp_path / "theirs.csv", index=False)
    theirs = bb.read_results(tmp_path / "theirs.csv")
    assert theirs[0].f is not None
    assert not contents(theirs).gaps
    both = contents(theirs + runs)
    assert [gap.above for gap in both.gaps] == [gap.above for gap in contents(runs).gaps]
    assert "The runs of boxqn2 and spg2 are not held against" in " ".join(both.notes())


def test_an_earlier_store_is_told_why_no_value_applies():
    runs = bb.read_results(Path(__file__).parents[1] / "data/format-3")
    notes = " ".join(contents(runs, value_tol=1e-3, best_known=True).notes())
    assert "do not record where their problems came from" in notes


def test_every_output_says_what_the_test_measures_from(folder, runs, tmp_path):
    words = ["profile", folder, "--value-tol", 1e-3, "--best-known", "--metric", "evaluations"]
    assert main([*map(str, words), "--nested", "0", "--out", str(tmp_path)]) == 0
    assert "--value-tol 0.001 --best-known" in (tmp_path / "rerun.txt").read_text()
    for name in ("report.html", "latex/setup.tex", "latex/wins.tex"):
        assert "least known value" in (tmp_path / name).read_text()
    options = {"value_tol": 1e-3, "best_known": True}
    with pytest.warns(UserWarning, match="No least known value applies"):
        assert "least known value" in runs.to_latex(**options)
    for plot in (runs.plot_profile, runs.plot_data_profile):
        with pytest.warns(UserWarning, match="No least known value applies"):
            axes = plot(ax=Figure().add_subplot(), **options)
        assert "from the least known value" in axes.get_title()


def test_solved_means_what_it_means_in_the_study(runs):
    cut_short = bb.benchmark("LEVYMONT", ["spg"], max_iterations=25, jobs=1)
    assert (cut_short[0].status, contents(cut_short).gaps) == ("iteration_limit", [])
    assert [list(gap.above) for gap in contents(cut_short, value_tol=0.1).gaps] == [["spg"]]
    assert not contents(runs.select(problems="HS2"), value_tol=1e-5, best_known=True).gaps


def test_a_loaded_problem_has_the_value_until_it_is_changed():
    problem = bb.load_problem("LEVYMONT")
    assert contents(bb.benchmark([problem], ["spg"], jobs=1)).gaps
    problem.lower = problem.lower + 0.5
    assert not contents(bb.benchmark([problem], ["spg"], jobs=1)).gaps
    moved = bb.load_problem("HS1")
    moved.x0 = np.ones(2)
    assert bb.benchmark([moved], ["spg"], jobs=1)[0].iterations == 0


def test_a_replaced_function_is_refused_and_not_passed_over():
    problem = bb.load_problem("HS1")
    problem.f = lambda x: 100.0
    assert problem.best_f is None
    with pytest.raises(InputError, match="HS1: its f has been replaced"):
        bb.benchmark([problem], ["spg"], jobs=1)


def test_the_file_of_values_covers_the_solvers_of_the_notes(tmp_path):
    runs = bb.benchmark("HS2", [*PAPER_SOLVERS, "boxqn"], jobs=1)
    write_publication(runs, options_of({}, check_claims=True, figures=False), tmp_path)
    assert "HS2,boxqn,above" in (tmp_path / "data/best_known.csv").read_text()


def test_without_the_test_on_f_it_is_refused_before_any_run(runs, tmp_path, capsys):
    with pytest.raises(InputError, match="--value-tol"):
        runs.publish(tmp_path, best_known=True)
    words = ["run", "--problems", "HS1", "--solvers", "spg", "--best-known", "--no-figures"]
    assert main([*words, "--out", str(tmp_path / "out")]) == 2
    assert not (tmp_path / "out").exists()
    assert main([*words, "--vary", "noise=1e-9", "--out", str(tmp_path / "out")]) == 0
    assert "f_L is the problem's least known value" in capsys.readouterr().err


@pytest.mark.parametrize(("problem", "is_said"), [("HS2", True), ("LEVYMONT:N=10", False)])
def test_solve_gives_the_value(problem, is_said, capsys):
    assert main(["solve", problem, "--solvers", "spg", "--jobs", "1"]) == 0
    assert ("The least known f is 0.05042618789." in capsys.readouterr().out) == is_said
