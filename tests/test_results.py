"""`Results`: a list that keeps what stood behind its runs, and the notebook's face of `profile`."""

import copy
import pickle
from dataclasses import replace

import matplotlib
import pytest
from matplotlib.figure import Figure

from boundbench.api import read_results, solve
from boundbench.cli import main
from boundbench.errors import InputError
from boundbench.results import Results
from boundbench.stopping import Rules
from tests.helpers import bowl

matplotlib.use("agg")


@pytest.fixture
def results(experiment):
    return experiment({"a": [1, 8, None], "b": [2, 2, 2], "<c>": [4, 4, {"f": 7.0}]})


def axes():
    return Figure().add_subplot()


def test_it_keeps_its_rules_however_it_is_copied_or_changed(results, experiment):
    loose = experiment({"d": [1, 1, 1]}, rules=Rules(tol=1e-3))
    grown, spliced = results.copy(), results.copy()
    grown += loose
    spliced[:1] = loose
    copies = copy.deepcopy(grown), pickle.loads(pickle.dumps(grown)), copy.copy(grown)
    rebuilt = Results([*results, *loose]), Results(replace(run, message="") for run in grown)
    for mixed in (results + loose, grown, spliced, grown[::-1], Results(grown), *copies, *rebuilt):
        assert isinstance(mixed, Results)
        with pytest.raises(InputError, match="different rules"):
            mixed.to_latex()
        assert mixed.select(solvers="d")[0].origin.rules.tol == 1e-3
    assert list(map(repr, copies[1])) == list(map(repr, [*results, *loose]))
    assert (len(results), results[0].solver) == (9, "a")


def test_a_run_that_was_put_in_counts_and_is_said_to_have_unknown_rules(results):
    results[0] = replace(results[0], f_evals=100, origin=None)
    assert results.plot_profile(ax=axes()).lines[0].get_ydata()[0] == 0
    assert results.notes[0] == "The stopping rules behind the added runs are not known."


def test_single_runs_at_different_tolerances_are_not_mixed():
    runs = [solve(bowl(), "spg", tol=1e-8), solve(bowl(), "a1", tol=0.1)]
    with pytest.raises(InputError, match=r"different rules \(tol 1e-08 and 0.1\)"):
        Results(runs).to_latex()
    assert "a1" in Results(runs).at_tolerance(0.1).to_latex()


def test_runs_picked_from_a_table_keep_its_cost(tmp_path):
    (tmp_path / "t.csv").write_text("problem,solver,flops\nP1,a,1\nP1,b,2\nP2,a,4\nP2,b,3\n")
    picked = [run for run in read_results(tmp_path / "t.csv") if run.problem == "P2"]
    one_by_one = [pickle.loads(pickle.dumps(run)) for run in picked]
    for runs in (picked, one_by_one):
        drawn = Results(runs).plot_profile(ax=axes())
        assert drawn.get_title() == "Flops, 1 problem"
        assert [line.get_ydata()[0] for line in drawn.lines] == [0, 1]


def test_a_problem_whose_runs_are_all_missing_still_counts(tmp_path):
    rows = (
        "P1,a,solved,1\nP1,b,missing,\nP2,a,missing,\nP2,b,missing,\nP3,a,solved,1\nP3,b,solved,2"
    )
    (tmp_path / "t.csv").write_text(f"problem,solver,status,time\n{rows}")
    assert (
        read_results(tmp_path / "t.csv").plot_profile(ax=axes()).get_title() == "Time, 3 problems"
    )


def test_selection(results):
    chosen = results.select(solvers=["b", "a"], problems="p*", exclude=["P2"])
    pairs = [(run.problem, run.solver) for run in chosen]
    assert pairs == [("P1", "b"), ("P1", "a"), ("P3", "b"), ("P3", "a")]
    assert {run.problem for run in results.select(same_minimum=1e-3)} == {"P1", "P2"}
    assert len(results.select(solvers=["a", "b"], same_minimum=True)) == 6


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"solvers": ["aa"]}, "did you mean a"),
        ({"solvers": ["a", "a"]}, "twice"),
        ({"problems": ["Q*"]}, "matches no problem"),
        ({"problems": "P1", "exclude": "P?"}, "leaves no run"),
        ({"problems": "P3", "same_minimum": 1e-3}, "leaves no problem"),
        ({"same_minimum": -1}, "from 0 up"),
    ],
)
def test_a_faulty_selection_is_refused(results, selection, message):
    with pytest.raises(InputError, match=message):
        results.select(**selection)


def test_a_profile_goes_into_the_users_axes_and_each_solver_keeps_its_look(results):
    mine = axes()
    assert results.plot_profile("evaluations", ax=mine, labels={"a": "$A_1$"}) is mine
    assert [text.get_text() for text in mine.get_legend().get_texts()] == ["$A_1$", "b", "<c>"]
    assert mine.lines[1].get_ydata()[0] == pytest.approx(1 / 3)
    (alone,) = results.select(solvers="b").plot_profile().lines
    assert alone.get_color() == mine.lines[1].get_color()
    assert alone.get_marker() == mine.lines[1].get_marker()
    matplotlib.pyplot.close("all")


def test_tables_for_a_notebook(results):
    frame = results.to_pandas()
    assert ",".join(frame).endswith("h_evals,wall_seconds,eval_seconds,repeat,cpu_uncertainty")
    assert frame[frame.status == "solved"].groupby("solver").f_evals.sum().to_dict()["a"] == 9
    page = results._repr_html_()
    assert "9 runs of 3 solvers on 3 problems" in page
    assert "&lt;c&gt;" in page and "<c>" not in page
    assert "0 runs" in results[:0]._repr_html_()


def test_publish_writes_what_the_command_writes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = "problem,solver,seed,status,nf,ng\n" + "".join(
        f"P1,{row}\n"
        for row in ("a,1,solved,4,1", "a,2,crash,1,1", "b,1,solved,1,3", "b,2,solved,2,2")
    )
    (tmp_path / "results.csv").write_text(table)
    results = read_results("results.csv")
    assert [(run.status, run.g_evals, run.repeat) for run in results[:2]] == [
        ("solved", 1, 0),
        ("failed", 1, 1),
    ]
    report = results.publish(".", metric="nf+2ng", labels={"a": "$A$"}, nested=0)
    words = ["--metric", "nf+2ng", "--label", "a", "$A$", "--nested", "0"]
    assert main(["profile", "results.csv", "--out", "command", *words]) == 0
    assert (report.exists(), (tmp_path / "results.csv").read_text()) == (True, table)
    for name in ("nf_2ng.png", "data/curves.csv", "data/pairs.csv", "latex/profile_nf_2ng.tex"):
        assert (tmp_path / name).read_bytes() == (tmp_path / "command" / name).read_bytes()
    assert "nf_2ng,a,1.0,0.5,0.0,1.0" in (tmp_path / "data/curves.csv").read_text()
    assert read_results("command")[0].extras == {"nf+2ng": 6}


def test_a_table_has_no_history_and_says_so(tmp_path):
    (tmp_path / "wide.csv").write_text("problem,a,b\nP1,1,2\n")
    results = read_results(tmp_path / "wide.csv")
    assert results.plot_profile(ax=axes()).get_title() == "Cost, 1 problem"
    for question in (
        lambda: results.at_tolerance(1e-3),
        lambda: results.plot_data_profile(ax=axes()),
        lambda: results.plot_convergence("P1", ax=axes()),
    ):
        with pytest.raises(InputError, match="needs each run's history"):
            question()


@pytest.mark.parametrize("title", [True, False])
def test_the_report_names_a_figure_that_has_no_title(tmp_path, title):
    (tmp_path / "t.csv").write_text("problem,solver,time\nP1,a,1\nP1,b,2\n")
    report = read_results(tmp_path / "t.csv").publish(tmp_path / "out", title=title)
    assert ("<figcaption>Performance profile in time" in report.read_text()) is not title
