import json
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

from boundbench.cli import COMMANDS, main
from tests.helpers import command, results

FIELDS = (
    "problem n solver status iterations f_evals g_evals cpu_seconds f stationarity message"
    " hv_evals h_evals wall_seconds eval_seconds repeat cpu_uncertainty"
)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("solv HS1", "invalid choice"),
        ("solve TORSOIN1", "did you mean TORSION1?"),
        ("solve HS71", "general constraints"),
        ("solve TORSION1:Z=1", "valid parameters: Q, C"),
        ("solve TORSION1:Q=0", "positive whole number"),
        ("solve CHARDIS0:NP1=1000000", "the limit is 2,000,000 variables"),
        ("solve CHENHARK:N=10", "cannot be built"),
        ("solve HS1 --solvers a1-bb3", "did you mean a1-bb"),
        ("solve HS1 --solvers spg:h=3", "valid options: memory, sigma"),
        ("solve HS1 --solvers spg:memory", "expected key=value"),
        ("solve HS1 --solvers a1:norms=some", "norms must be full or free"),
        ("solve HS1 --solvers a1:h=0", "h must be a whole number"),
        ("solve HS1 --solvers a1:sigma=1", "sigma must be below 1"),
        ("solve HS1 --solvers absent.py:solve", "cannot read the solver file"),
        ("solve HS1 --solvers mine.py", "FILE.py:FUNCTION"),
        ("solve HS1 --solvers mine.py:slove", "did you mean solve?"),
        ("solve HS1 --solvers broken.py:solve", "SyntaxError"),
        ("solve HS1 --solvers dies.py:solve", "dies.py:solve: while it was loading"),
        ("solve HS1 --solvers no.such:solve", "No module named 'no'"),
        ("solve HS1 --solvers mine.py:solve:tau=1", "unexpected keyword argument 'tau'"),
        ("solve HS1 --solvers mine.py:solve:a=1,a=2", "a is given twice"),
        ("solve HS1 --solvers mine.py:solve:tau", "expected key=value"),
        ("solve TORSION?", "use run for several"),
        ("solve mine.py", "FILE.py:NAME"),
        ("solve mine.py:solve", "solve() gave no problems"),
        ("run --problems ZZ* --solvers spg --out out", "no problem matches 'ZZ*'"),
        ("run --problems @absent.txt --solvers spg --out out", "cannot read absent.txt"),
        ("run --problems HS1 --exclude HS2 --solvers spg --out out", "cannot exclude 'HS2'"),
        ("run --problems HS1 --exclude hs* --solvers spg --out out", "no problems"),
        ("run --problems HS1 --solvers spg --out out --retry timelimit", "did you mean time_limit"),
        ("run --problems HS1 --solvers spg --out out --repeats 0", "repeats must be from 1"),
        ("run --set HS1 --solvers spg --out out", "unknown set"),
        ("solve HS1 --tol 0", "tolerance must be a positive"),
        ("solve HS1 --tol nan", "tolerance must be a positive"),
        ("solve HS1 --jobs 0", "jobs must be positive"),
        ("solve HS1 --plot x.doc", ".png, .pdf or .svg"),
        ("solve HS1 --scheduler nonsense://127.0.0.1:1", "cannot reach a Dask scheduler"),
        ("problems --set papre", "did you mean paper?"),
        ("problems --min-n -1", "must be positive"),
        ("reproduce --out mine.py/out", "cannot write to the output folder"),
        ("reproduce --tol -1", "tolerance must be a positive"),
        ("run --set paper --max-n 9 --solvers spg --out out", "no problems"),
        ("run --problems HS1 HS0 --solvers spg --out out", "unknown problem 'HS0'"),
        ("run --problems HS1 CHENHARK:N=10 --solvers spg --out out", "cannot be built"),
    ],
)
@pytest.mark.slow
def test_bad_input_gets_one_line_and_no_work(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("def solve(problem, rules): pass")
    Path("broken.py").write_text("def solve(")
    Path("dies.py").write_text("import os; os._exit(3)")
    assert main(words.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err
    assert not [path for path in tmp_path.iterdir() if path.suffix != ".py"]


@pytest.mark.parametrize("name", COMMANDS)
def test_help_imports_nothing_slow(name):
    done = command(name, "--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "argparse" in imported) == (0, True)
    assert not imported & {"numba", "scipy", "matplotlib"}


def test_problems_lists_the_selection_and_what_is_missing(capsys):
    assert main(["problems", "--json"]) == 0
    out, err = capsys.readouterr()
    assert len(json.loads(out)) == 53
    (torsion,) = (each for each in json.loads(out) if each["name"] == "TORSION1")
    assert (torsion["n"], torsion["params"]) == (5476, {"Q": 37})
    assert "BQPGAUSS needs a CUTEst installation" in err


@pytest.mark.parametrize("spelling", ["noisy.py:solve", "noisy:solve"])
@pytest.mark.slow
def test_what_a_solver_prints_stays_out_of_the_json(tmp_path, spelling):
    (tmp_path / "noisy.py").write_text(
        "import os\n"
        "print('on import')\n"
        "def solve(problem, rules):\n"
        "    os.write(1, b'\\xff native' * 50_000)\n"
        "    return problem.x0 * 1e200 * [1, 1]\n"
    )
    done = command("solve", "HS1", "--solvers", spelling, "spg", "--json", cwd=tmp_path)
    noisy, spg = json.loads(done.stdout, parse_constant=pytest.fail)
    assert list(spg) == FIELDS.split()
    assert (noisy["status"], noisy["f"], spg["status"]) == ("non_finite", None, "solved")
    assert "native" in done.stderr


@pytest.mark.slow
def test_the_script_prints_a_table_and_draws_the_convergence(tmp_path):
    script = Path(__file__).parents[2] / "scripts/run_problem.py"
    words = [sys.executable, script, "torsion1:q=5", "--plot", tmp_path / "new/plot.png"]
    lines = subprocess.check_output(words, text=True).splitlines()
    assert lines[0] == "TORSION1:Q=5, n = 100"
    assert [line.split()[:2] for line in lines[4:]] == [
        [solver, "solved"] for solver in ("a1", "a1-bb1", "a1-bb2", "spg")
    ]
    assert imread(tmp_path / "new/plot.png").std() > 0


@pytest.mark.slow
def test_a_plot_survives_solvers_with_nothing_to_show(tmp_path):
    (tmp_path / "_a$b^$.py").write_text("def solve(problem, rules): raise ValueError")
    done = command("solve", "HS1", "--solvers", "_a$b^$.py:solve", "--plot", "p.svg", cwd=tmp_path)
    assert (done.returncode, "Warning" in done.stderr) == (0, False)
    assert "_a$b^$.py:solve" in (tmp_path / "p.svg").read_text()


@pytest.mark.slow
def test_reproduce_writes_the_whole_folder_and_drops_what_none_solved(tmp_path):
    words = "reproduce --sensitivity --min-n 400 --max-n 610 --max-iterations 2000"
    done = command(*words.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    rows = results(tmp_path / "profiles")
    assert (list(rows[0]), len(rows)) == (FIELDS.split(), 4 * 9)
    assert "Dropped, as no solver solved them: QR3DLS." in done.stdout
    written = {path.name for path in (tmp_path / "profiles").iterdir()}
    assert written >= {"iterations.png", "evaluations.png", "cpu_time.png", "report.html"}
    assert written >= {"runs.jsonl", "verdicts.csv"}
    assert "no recorded runs to compare with" in done.stdout
