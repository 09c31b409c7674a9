"""The tutorial's code, as a reader would run it."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import command

ROOT = Path(__file__).parents[1]


@pytest.fixture
def folder(tmp_path):
    for pattern in ("*.py", "*.c"):
        for file in (ROOT / "examples").glob(pattern):
            shutil.copy(file, tmp_path)
    return tmp_path


def test_the_tutorial_shows_the_code_that_is_tested():
    code = "".join(file.read_text() for file in (ROOT / "examples").glob("*.py"))
    lines = {line.partition("  #")[0].strip() for line in code.splitlines()}
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.S)
    assert blocks
    assert {line.strip() for block in blocks for line in block.splitlines()} <= lines


@pytest.mark.slow
def test_the_study_runs_in_a_jupyter_kernel_and_then_as_a_script(folder):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    sources = re.split(r"(?m)^# %%.*\n", (folder / "study.py").read_text())[1:]
    # As in most notebooks, the solver is defined in a cell.
    sources.insert(1, (folder / "mine.py").read_text())
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    nbclient.NotebookClient(notebook, timeout=300).execute(cwd=folder)
    first, _, experiment, figure, *_ = (cell.outputs for cell in notebook.cells)
    assert first[0].text.startswith("solved")
    bar, table = (output.data["text/html"] for output in experiment)
    assert '<progress value="60" max="60">' in bar
    assert "<table" in table and "Mine" in table
    assert "image/png" in figure[0].data

    shutil.rmtree(folder / "figures")
    subprocess.run([sys.executable, "study.py"], cwd=folder, check=True)
    assert "NNLS" in (folder / "figures/latex/appendix.tex").read_text()
    assert (folder / "figures/evaluations.pdf").read_bytes().startswith(b"%PDF")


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
