"""The tutorial's code, as a reader would run it."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import boundbench as bb
from tests.helpers import command, compiled

ROOT = Path(__file__).parents[1]


@pytest.fixture
def folder(tmp_path):
    for pattern in ("*.py", "*.c", "*.m"):
        for file in (ROOT / "examples").glob(pattern):
            shutil.copy(file, tmp_path)
    return tmp_path


def snippets(language, page="tutorial"):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(), re.S)


def test_the_examples_have_the_code_of_the_tutorial():
    code = "".join(file.read_text() for file in (ROOT / "examples").glob("*.py"))
    lines = {
        line.strip() for line in code.replace("least_squares, solve", "least_squares").splitlines()
    }
    shown = {line.strip() for block in snippets("python") for line in block.splitlines()}
    assert shown and shown <= lines


@pytest.mark.slow
def test_the_tutorial_runs_as_shown_in_a_jupyter_kernel(folder):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    cells = map(nbformat.v4.new_code_cell, [*snippets("python"), "results"])
    notebook = nbformat.v4.new_notebook(cells=list(cells))
    nbclient.NotebookClient(notebook, timeout=300).execute(cwd=folder)
    _, first, _, experiment, figure, sweeps, *_, last = (cell.outputs for cell in notebook.cells)
    assert first[0].text.startswith("solved")
    assert '<progress value="80" max="80">' in experiment[0].data["text/html"]
    assert experiment[1].text.startswith("80 runs of 4 solvers on 20 problems.")
    assert "image/png" in figure[0].data and "Cyclic:cycle=8" in sweeps[1].text
    assert "<table" in last[0].data["text/html"]
    if shutil.which("pdflatex"):
        assert "NNLS" in compiled(folder, *snippets("latex"))


@pytest.mark.parametrize(("index", "name"), [(1, "LeastRecent:window=2"), (2, "Monotone")])
def test_the_manuals_rule_with_a_memory_and_its_search_solve(folder, index, name):
    (folder / "shown.py").write_text(snippets("python", "step-rules")[index])
    assert bb.solve("TORSION1:Q=5", f"{folder}/shown.py:{name}").status == "solved"


def expanded(line):
    """The words of a command in the manual, as bash reads them."""
    printed = subprocess.check_output(["bash", "-c", f"printf '%s\\n' {line}"], text=True)
    return printed.splitlines()[1:]


@pytest.mark.skipif(shutil.which("bash") is None, reason="there is no bash")
def test_the_manuals_table_of_abb_is_what_its_sweep_gives(folder):
    (folder / "abb.py").write_text(snippets("python", "step-rules")[0])
    solvers = [f"{folder}/{word}" for word in expanded(*snippets("sh", "step-rules"))[3:]]
    page = (ROOT / "docs/step-rules.md").read_text()
    rows = re.findall(r"`(\w+)` \| `(\w+)` \| (\d+) \| ([\d,]+) \|", page)
    assert len(rows) == 4
    for solver, (change, curvature, iterations, values) in zip(solvers, rows, strict=True):
        assert solver.endswith(f"={change},negative_curvature={curvature}")
        assert bb.solve("TORSION1", solver).iterations == int(iterations)
        assert f"{bb.solve('EXPLIN2', solver).f_evals:,}" == values


@pytest.mark.skipif(shutil.which("octave") is None, reason="there is no Octave")
def test_the_solver_in_octave_is_the_one_in_python(folder):
    solvers = [f"{folder}/{name}:memory=2" for name in ("projected_bb.m", "mine.py:solve")]
    octave, python = (bb.solve("TORSION1:Q=5", each) for each in solvers)
    assert octave.status == "solved" and octave.extras == python.extras
    assert (octave.iterations, octave.f_evals) == (python.iterations, python.f_evals)


@pytest.mark.skipif(shutil.which("cc") is None, reason="there is no C compiler")
@pytest.mark.slow
def test_the_solver_in_c_solves_and_stops_at_a_limit(folder):
    compiling = re.search(r"cc .*-lm", (folder / "descent.c").read_text())[0]
    subprocess.run(compiling.split(), cwd=folder, check=True)
    words = ["solve", "TORSION1:Q=5", "--solvers", "in_c.py:solve", "mine.py:solve:memory=5"]
    in_c, mine = json.loads(command(*words, "--json", cwd=folder).stdout)
    assert (in_c["status"], mine["status"]) == ("solved", "solved")
    assert in_c["f"] == pytest.approx(mine["f"]) and in_c["f_evals"] > in_c["iterations"] > 0
    done = command(*words[:-1], "--json", "--max-evaluations=5", cwd=folder)
    (stopped,) = json.loads(done.stdout)
    assert (stopped["status"], stopped["f_evals"], done.stderr) == ("evaluation_limit", 5, "")
