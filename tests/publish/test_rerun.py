"""An output folder has the user's code, and the command that makes its study again."""

import html
import importlib
import json
import os
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import boundbench as bb
from boundbench.publish.code_folder import CodeFolder
from tests.helpers import ONE_PLOT, bowl, command, stored_runs

SOLVER = """
{imports}
def solve(problem, rules, steps=3, tau={tau}):
    x = problem.x0
    for _ in range(steps + {more}):
        x = (x - tau * problem.g(x)).clip(problem.lower, problem.upper)
    return x
"""
PROBLEMS = """
import boundbench as bb
import shape
def three():
    return [bb.Problem(name, shape.fg, [1.0, 2.0], -5, 5) for name in ("a b", "c", "d")]
"""
RULE = """
from dataclasses import dataclass
from boundbench import GradientMethod
import constants
@dataclass(frozen=True)
class Fixed(GradientMethod):
    size: float = 0.25
    def next_step(self, move, *_):
        return self.size * constants.SCALE
"""


def solver(imports="", more="0", tau="0.001"):
    return SOLVER.format(imports=imports, more=more, tau=tau)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def files_in(folder):
    found = (file for file in folder.rglob("*") if file.is_file() and file.suffix != ".pyc")
    return {str(file.relative_to(folder)): file.read_text() for file in found}


def commands_in(folder):
    return re.findall(r"(?m)^\(?(?:cd|boundbench) .*", (folder / "rerun.txt").read_text())


def rerun_elsewhere(out, originals, tmp_path, **variables):
    """Move `out`, delete the `originals`, run its commands, and compare the two studies."""
    moved = Path(shutil.move(out, tmp_path / "the referee's"))
    shutil.rmtree(originals)
    before = (moved / "runs.jsonl").read_bytes()
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    script = " && ".join(commands_in(moved))
    subprocess.run(script, shell=True, cwd=moved, check=True, env=os.environ | path | variables)
    assert (moved / "runs.jsonl").read_bytes() == before
    assert len(stored_runs(moved / "rerun")) == len(bb.read_results(moved))
    assert not [run.message for run in bb.read_results(moved / "rerun") if run.status == "error"]
    both = bb.read_results(moved, moved / "rerun")
    assert len(both) == len(bb.read_results(moved))
    assert any(note.startswith("Nothing differs") for note in both.notes)
    return moved


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The working folder. What a test imports from it is forgotten afterwards."""
    folder = tmp_path / "author/project"
    folder.mkdir(parents=True)
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield folder
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.mark.slow
def test_a_moved_folder_makes_its_study_again(home, tmp_path):
    kept = {
        "project/old/mine.py": solver("import helper", "helper.MORE"),
        "project/old/helper.py": "MORE = 1",
        "project/new it's/mine.py": solver("import helper, shared", "helper.MORE + shared.MORE"),
        "project/new it's/helper.py": "MORE = 2",
        "project/pack/__init__.py": "",
        "project/pack/method.py": solver("from .parts import MORE", "MORE"),
        "project/pack/parts.py": "MORE = 4",
        "project/problems.py": PROBLEMS,
        "project/shape.py": "def fg(x):\n    return x @ x, 2 * x",
        "library/shared.py": "import scipy.special\nMORE = 5",
        "outside/far.py": solver(),
    }
    write(home.parent, kept | {"project/unused.py": "", "project/list.txt": "HS[12]\nHS3"})
    solvers = ["old/mine.py:solve:tau=0.002", "new it's/mine.py:solve", "pack.method:solve"]
    solvers += ["../outside/far.py:solve", "spg:M=3"]
    words = ["--problems", "@list.txt", "problems.py:three", "--exclude", "HS2", "c", "--tol", 1e-4]
    path = f"{home.parent / 'library'}:{Path(bb.__file__).parents[1]}"
    words += ["--solvers", *solvers, "--out", "out", "--jobs", 1, *ONE_PLOT]
    done = command("run", *words, cwd=home, env={"PYTHONPATH": path})
    assert done.returncode == 0, done.stderr

    assert files_in(home / "out/code") == kept
    report = html.unescape((home / "out/report.html").read_text())
    assert commands_in(home / "out")[0] in report
    assert "steps=3, tau=0.002" in report and "memory=3, sigma=0.0001" in report
    libraries = set(re.findall("<dt>([a-z]+)<dd>[0-9]", report)) - {"cores", "memory"}
    assert libraries == {"boundbench", "numpy", "numba", "optiprofiler", "scipy"}
    for name in ("report.html", "rerun.txt", "latex/setup.tex"):
        assert str(tmp_path) not in (home / "out" / name).read_text()
    rerun_elsewhere(home / "out", home.parent, tmp_path)


@pytest.mark.slow
def test_functions_and_rules_from_modules_are_named_by_their_files(home, tmp_path, monkeypatch):
    files = {"mine.py": solver(), "rule.py": RULE, "constants.py": "SCALE = 1.0"}
    write(home, files)
    monkeypatch.syspath_prepend(home)
    mine, rule, constants = map(importlib.import_module, ("mine", "rule", "constants"))
    solvers = {"Mine": partial(mine.solve, steps=5), "Rule": rule.Fixed(size=0.5), "S": "spg"}
    study = partial(bb.benchmark, "HS3", solvers, max_iterations=20, jobs=1)

    constants.SCALE = 2.0
    study(out="changed")
    assert not commands_in(home / "changed")
    assert "other values in constants" in (home / "changed/rerun.txt").read_text()

    constants.SCALE = 1.0
    study(out="out", repeats=2, vary="start")
    assert files_in(home / "out/code") == files
    assert "mine.py:solve:steps=5 rule.py:Fixed:size=0.5 spg" in commands_in(home / "out")[0]
    monkeypatch.chdir(tmp_path)
    rerun_elsewhere(home / "out", home.parent, tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_a_solver_in_octave_comes_with_the_functions_that_it_calls(home, tmp_path, monkeypatch):
    main = f"function x = mine(p, r)\naddpath('{home.parent}/lib'); x = near(far(p));\nend\n"
    kept = {
        "project/mine.m": main,
        "project/private/near.m": "function x = near(x)\nend\n",
        "lib/far.m": "function x = far(p)\nx = p.x0; p.f(x);\nend\n",
    }
    write(home.parent, kept | {"project/unrelated.m": "1;"})
    results = bb.benchmark("HS3", [str(home / "mine.m")], out="out", jobs=1)
    assert files_in(home / "out/code") == kept
    assert list(results[0].origin.setup.solvers[results[0].solver].libraries) == ["Octave"]
    monkeypatch.chdir(tmp_path)
    rerun_elsewhere(home / "out", home.parent, tmp_path)


def test_the_copy_is_the_version_that_made_the_runs(home):
    edits = "import helper, pathlib\ndef edit():\n"
    edits += "    for name in ('mine.py', 'helper.py'): pathlib.Path(name).write_text('oops')\n"
    files = {"mine.py": solver(f"{edits}    return 0", "edit()"), "helper.py": "MORE = 1"}
    write(home, files)
    bb.benchmark("HS3", ["mine.py:solve"], out="out", jobs=1)
    assert (home / "helper.py").read_text() == "oops"
    assert files_in(home / "out/code") == files
    assert command("profile", "out", "--out", "other", "--no-figures", cwd=home).returncode == 0
    assert files_in(home / "other/code") == files

    bb.benchmark("HS3", ["spg"], out="out", jobs=1)
    assert not (home / "out/code").exists()


def test_reused_runs_keep_their_modules(home):
    files = {"mine.py": solver(more="__import__('late').MORE"), "late.py": "MORE = 1"}
    write(home, files)
    bb.benchmark("HS3", ["mine.py:solve"], out="out", jobs=1)
    store = (home / "out/runs.jsonl").read_bytes()
    shutil.rmtree(home / "out/code")
    bb.benchmark("HS3", ["mine.py:solve"], out="out", jobs=1)
    assert (files_in(home / "out/code"), (home / "out/runs.jsonl").read_bytes()) == (files, store)


def test_data_and_variables_are_named_and_not_kept(home, monkeypatch):
    monkeypatch.setenv("MY_TAU", "0.00123456")
    more = "len(open('data/steps.txt').read())"
    write(home, {"mine.py": solver("import os", more, "float(os.environ['MY_TAU'])")})
    write(home, {"data/steps.txt": "secret"})
    bb.benchmark("HS3", ["mine.py:solve"], out="out", jobs=1)
    assert list(files_in(home / "out/code")) == ["mine.py"]
    text = (home / "out/rerun.txt").read_text()
    assert "lacks: data/steps.txt." in text and "not kept: MY_TAU." in text
    assert not re.search("secret|0.00123456", (home / "out/runs.jsonl").read_text())


def test_objects_of_a_session_have_no_command(home):
    def mine(problem, rules, tau=0.5):
        return problem.x0

    report = bb.benchmark([bowl()], [mine], jobs=1).publish("out", metric="nf").read_text()
    assert "No command can be given" in report and "<pre>" not in report
    assert "bowl came as a bb.Problem" in report and "mine is an object of a script" in report
    assert "tau=0.5" in report and "optiprofiler" not in report


def test_a_study_that_was_judged_again_has_a_second_command(home):
    runs = bb.benchmark(["HS1", "HS3"], ["spg", "a1", "bbq"], out="out", jobs=1)
    runs.select(problems="HS3").at_tolerance(1e-3).publish(
        "loose", solvers=["a1", "spg"], metric="nf+2ng"
    )
    first, second = commands_in(home / "loose")
    assert first.startswith("boundbench run --problems HS3 --solvers a1 spg --tol 1e-06 ")
    assert second == "boundbench profile rerun --tol 0.001 --metric nf+2ng --out rerun"


@pytest.mark.slow
def test_reproduce_gives_itself_as_the_command(home):
    done = command("reproduce", "--max-n", 100, "--max-iterations", 5, "--no-figures", cwd=home)
    assert done.returncode == 0, done.stderr
    assert commands_in(home / "profiles") == [
        "boundbench reproduce --max-n 100 --tol 1e-06 --max-iterations 5 --max-evaluations 500000"
        " --time-limit 60 --fresh --out rerun"
    ]


def copy(out, files, originals=()):
    folder = CodeFolder(out, {name: text.encode() for name, text in files.items()}, originals)
    folder.write("the command")
    return folder.name


def test_a_stale_copy_goes_and_the_users_files_stay(tmp_path):
    write(tmp_path, {"rerun.txt": "my notes"})
    copy(tmp_path, {"a.py": "1", "lib/b.py": "2"})
    write(tmp_path, {"code/data.txt": "mine", "code/lib/__pycache__/b.cpython-311.pyc": ""})
    assert copy(tmp_path, {"a.py": "3"}) == "code"
    assert files_in(tmp_path / "code") == {"a.py": "3", "data.txt": "mine"}
    assert not (tmp_path / "code/lib").exists()
    assert (tmp_path / "rerun.txt").read_text() == "my notes"


@pytest.mark.parametrize("how", ["their own", "edited", "run from"])
def test_a_folder_that_is_the_users_is_left_whole(tmp_path, how):
    theirs = {"a.py": "1", "b.py": "2"}
    if how != "their own":
        copy(tmp_path, theirs | ({"a.py": "0"} if how == "edited" else {}))
    write(tmp_path / "code", theirs)
    originals = [str(tmp_path / "code/a.py")] * (how == "run from")
    assert copy(tmp_path, {"a.py": "3"}, originals) == "code-2"
    assert files_in(tmp_path / "code-2") == {"a.py": "3"}
    copy(tmp_path, {})
    assert files_in(tmp_path / "code") == theirs and not (tmp_path / "code-2").exists()


def test_a_store_cannot_put_a_file_outside_the_folder(home):
    write(home, {"mine.py": solver()})
    bb.benchmark("HS3", ["mine.py:solve"], out="out", jobs=1)
    *lines, last = (home / "out/runs.jsonl").read_text().splitlines()
    assert json.loads(last)["type"] == "setup"
    write(home, {"out/runs.jsonl": "\n".join([*lines, last.replace('"mine.py":', '"../x.py":')])})
    with pytest.raises(ValueError, match="damaged"):
        bb.read_results("out")
