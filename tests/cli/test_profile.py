"""`boundbench profile`, and the publishing that it shares with `run` and `reproduce`."""

import csv
import json
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from boundbench.cli import main
from boundbench.cli.experiment import check_options
from boundbench.cli.publishing import publish
from boundbench.errors import InputError
from boundbench.publish.options import options_of
from boundbench.stopping import Rules
from boundbench.table import table_of

OWN = (
    "problem,n,solver,status,iterations,f_evals,g_evals,cpu_seconds,f,stationarity,message\n"
    "P1,9,a1,solved,5,9,6,0.1,1.5,1e-07,\nP2,9,a1,error,,,,,nan,inf,boom\n"
)
MINE = """
from scipy.optimize import Bounds, minimize

def solve(problem, rules):
    box, options = Bounds(problem.lower, problem.upper), {"gtol": rules.tol, "ftol": float("nan")}
    return minimize(problem.fg, problem.x0, jac=True, bounds=box, options=options).x
"""


@pytest.fixture
def profile(tmp_path, monkeypatch, capsys):
    """Run the command in a scratch folder. Returns its JSON, or its one line of refusal."""
    monkeypatch.chdir(tmp_path)

    def profile(*words, out="out", **tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        capsys.readouterr()
        inputs = [f"{name}.csv" for name in tables]
        code = main(["profile", *inputs, *words, "--out", out, "--json", "--nested", "0"])
        printed = capsys.readouterr()
        if code == 0:
            return json.loads(printed.out)
        assert (code, printed.out, printed.err.count("\n")) == (2, "", 1)
        return printed.err

    return profile


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def summary(problems, **solvers):
    tallies = {name: {"solved": solved, "wins": wins} for name, (solved, wins) in solvers.items()}
    return {"problems": problems, "solvers": tallies}


@pytest.mark.parametrize(
    ("table", "words", "expected"),
    [
        ("problem,a,b\nP1,1,NaN\nP2,NaN,1", [], summary(2, a=(1, 1), b=(1, 1))),
        ("problem,a,b\nP1,0,0\nP2,0,0", [], summary(2, a=(2, 2), b=(2, 2))),
        ("problem,a,b\nP1,1,\nP2,,", [], summary(2, a=(1, 1), b=(0, 0))),
        ("problem,a\nP1,1\nP2,", ["--drop-unsolved"], summary(1, a=(1, 1))),
        ("problem,a,b\nP1,,", ["--drop-unsolved"], summary(0, a=(0, 0), b=(0, 0))),
        ("problem,a,b\nP1,1e-300,1e300", [], summary(1, a=(1, 1), b=(1, 0))),
    ],
)
@pytest.mark.filterwarnings("error")
def test_degenerate_tables_are_published(profile, tmp_path, table, words, expected):
    assert profile(*words, table=table) == expected
    assert (tmp_path / "out/cost.png").read_bytes().startswith(b"\x89PNG")


def test_names_are_no_formulas_and_read_back_unchanged(profile, tmp_path):
    first = profile(table="problem,=1+1,_a$b^2 & <i>50%</i>\n@P,1,2\n../x,-1,3")
    assert list(first["solvers"]) == ["=1+1", "_a$b^2 & <i>50%</i>"]
    sheets = list((tmp_path / "out").rglob("*.csv"))
    texts = {cell for sheet in sheets for row in rows_of(sheet) for cell in row.values()}
    assert len(sheets) == 4
    assert {"'=1+1", "'@P"} <= texts
    assert not any(text.startswith(("=", "@")) for text in texts)
    assert profile("out", out="again") == first
    assert rows_of(tmp_path / "again/results.csv") == rows_of(tmp_path / "out/results.csv")


def test_formats_curves_and_the_clearing_of_stale_files(profile, tmp_path):
    out = tmp_path / "out"
    table = "problem,a,b\nP1,1,3\nP2,,1"
    profile("--format", "pdf", "--format", "svg", "--pair", "a", "b", table=table)
    assert (out / "pairs/cost_a_vs_b.pdf").read_bytes().startswith(b"%PDF")
    assert b"/Type3" not in (out / "cost.pdf").read_bytes()
    assert ElementTree.parse(out / "cost.svg").getroot().tag.endswith("svg")
    corners = [(row["solver"], row["tau"], row["rho"]) for row in rows_of(out / "data/curves.csv")]
    assert corners == [("a", "1.0", "0.5"), ("b", "1.0", "0.5"), ("b", "3.0", "1.0")]

    (out / "cost.svg").write_text("retouched")
    (out / "pairs/notes.txt").write_text("mine")
    profile("--metric", "time", table="problem,a\nP1,1")
    names = {path.name for path in out.iterdir() if path.is_file()}
    assert names == {".boundbench.json", "cost.svg", "report.html", "results.csv", "time.png"}
    assert [path.name for path in (out / "pairs").iterdir()] == ["notes.txt"]


def test_inputs_and_other_peoples_results_are_never_overwritten(profile, tmp_path):
    table = "problem,a\nP1,1\n"
    profile(results=table, out=".")
    profile(other="problem,b\nP1,1", out=".")
    assert (tmp_path / "results.csv").read_text() == table
    merged = (tmp_path / "data/results.csv").read_text()
    assert "P1,b,solved,1" in merged
    assert "is an input" in profile("data/results.csv", out=".")
    assert (tmp_path / "data/results.csv").read_text() == merged


def test_own_results_merge_with_a_table_once_its_cost_is_named(profile):
    tables = {"own": OWN, "mine": "problem,mine\nP1,7\nP2,7"}
    assert "give --metric iterations, evaluations or cpu_time" in profile(**tables)
    assert profile("--metric", "evaluations", **tables) == summary(2, a1=(1, 0), mine=(2, 2))
    assert profile("--metric", "iterations", **tables) == summary(2, a1=(1, 1), mine=(2, 1))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent.csv"], "cannot read absent.csv"),
        (["."], "has neither a runs.jsonl nor a results.csv"),
        (["./own.csv"], "given twice"),
        (["--metric", "memory"], "no column for memory"),
        (["--metric", "status"], "is not a cost"),
        (["--pair", "a1", "a2"], "did you mean a1"),
        (["--pair", "a1", "a1"], "two different solvers"),
        (["--format", "gif"], "invalid choice"),
        (["--check-claims"], "a1-bb1"),
        (["--solvers", "a2"], "did you mean a1"),
        (["--label", "a2", "A"], "did you mean a1"),
        (["--label", "a1", r"$\oops$"], "cannot be drawn"),
        (["--color", "a1", "reddish"], "unknown colour"),
        (["--tau-max", "1"], "above 1"),
        (["--size", "0", "3"], "inches"),
        (["--same-minimum", "nan"], "finite"),
        (["--metric", "nf+2nx"], "is not a sum"),
        (["--tol", "1e-3"], "needs each run's history"),
        (["--value-tol", "1e-3"], "needs each run's history"),
    ],
)
def test_bad_input_writes_nothing(profile, tmp_path, words, message):
    assert message in profile(*words, own=OWN)
    assert not (tmp_path / "out").exists()


def test_experiments_under_different_rules_are_not_merged(experiment):
    loose = experiment({"a": [1]}, rules=Rules(tol=1e-3), name="loose")
    with pytest.raises(InputError, match=r"loose and tight .* \(tol 0.001 and 1e-06\)"):
        table_of(loose + experiment({"b": [1]}, name="tight"))


@pytest.mark.slow
def test_a_store_and_its_results_give_one_profile(profile, tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    solvers = ["--solvers", "spg", "mine.py:solve"]
    assert main(["run", "--problems", "BDEXP:N=20", *solvers, "--out", "runs", "--jobs", "1"]) == 0
    recorded = (tmp_path / "runs/results.csv").read_bytes()
    from_store = profile("runs", "--metric", "f_evals", out="runs")
    assert [each["solved"] for each in from_store["solvers"].values()] == [1, 1]
    assert (tmp_path / "runs/results.csv").read_bytes() == recorded
    (tmp_path / "copy").mkdir()
    shutil.copy(tmp_path / "runs/results.csv", tmp_path / "copy")
    assert profile("copy") == from_store


@pytest.mark.slow
def test_a_sensitivity_study_leaves_the_papers_profiles_on_top(experiment, tmp_path, capsys):
    def column(cost):
        return [*[cost] * 8, None]

    paper = {"a1": column(1), "a1-bb1": column(4), "a1-bb2": column(2), "spg": column(2)}
    runs = experiment(paper | {"a1:norms=free": [1] * 9, "spg:memory=100": [1] * 9})
    publish(runs, options_of({}, nested=1, drop_unsolved=True, check_claims=True), tmp_path)
    assert "no solver solved them: P9" in capsys.readouterr().out
    for folder, problems, solvers in ((tmp_path, "8", 4), (tmp_path / "sensitivity", "9", 6)):
        rows = rows_of(folder / "data/solvers.csv")
        assert [row["problems"] for row in rows] == [problems] * 3 * solvers
        pictures = {path.name for path in folder.glob("*.png")}
        assert pictures == {"iterations.png", "evaluations.png", "cpu_time.png"}
        assert len(list(folder.glob("nested/*_1.png"))) == 3
    verdicts = {
        (row["variant"], row["baseline"]): row["verdict"]
        for row in rows_of(tmp_path / "verdicts.csv")
        if row["claim"] == "iterations"
    }
    assert len(verdicts) == 8
    assert verdicts["a1", "spg"] == verdicts["a1:norms=free", "spg"] == "supported"
    assert verdicts["a1-bb1", "spg"] == verdicts["a1-bb2", "spg:memory=100"] == "contradicted"
    assert verdicts["a1", "spg:memory=100"] == "inconclusive"
    assert r"A1-BB1 & 8 &" in (tmp_path / "latex/wins.tex").read_text()
    assert (
        len(list(tmp_path.glob("pairs/*"))) == len(list(tmp_path.glob("pairs/*_vs_spg.png"))) == 9
    )
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<h1>6 solvers on 9 problems</h1>" in page
    assert 'href="sensitivity/report.html"' in page

    # A plain study in the same folder clears its own stale files, and no other study's.
    others = {path: path.read_bytes() for path in tmp_path.glob("sensitivity/**/*.*")}
    options = options_of(
        {}, nested=0, metric="nf", pairs=[("a1", "spg")], drop_unsolved=True, check_claims=True
    )
    publish(experiment(paper), options, tmp_path)
    assert {path: path.read_bytes() for path in others} == others
    assert not (tmp_path / "latex/verdicts_spg-memory-100.tex").exists()
    assert "sensitivity/" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "sensitivity is from another study" in capsys.readouterr().err


@pytest.mark.parametrize("words", [["--label", "sgp", "S"], ["--metric", "backtracks"]])
def test_a_faulty_flag_is_found_before_any_run(tmp_path, capsys, words):
    command = ["run", "--problems", "HS4", "--solvers", "spg", "a1:h=20", *words]
    assert main([*command, "--out", str(tmp_path / "out")]) == 2
    assert words[1] in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_users_solver_may_yet_return_the_cost():
    assert check_options(options_of({}, metric="backtracks"), ["mine"]) is None


def test_same_minimum_solvers_and_the_reading_are_told(profile, tmp_path):
    rows = ["P1,a,1,5", "P1,b,2,6", "P1,c,3,5", "P2,a,2,0", "P2,b,1,1e-9", "P2,c,1,7"]
    table = "\n".join(["problem,solver,nfev,f", *rows])
    chosen = profile("--solvers", "b", "a", "--same-minimum", table=table)
    assert (chosen, list(chosen["solvers"])) == (summary(1, b=(1, 1), a=(1, 0)), ["b", "a"])
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "P1" in page.partition('id="minima"')[2].partition("</section>")[0]
    assert "nfev" in page.partition('id="reading"')[2]
    assert "leaves no problem" in profile("--same-minimum", table=table)


def test_help_imports_nothing_heavy():
    script = "import sys, boundbench.cli.profile; print({'numpy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
