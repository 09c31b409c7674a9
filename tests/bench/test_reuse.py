"""A stored run is reused only while its solver and its problem are what they were."""

import os
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import boundbench as bb
from boundbench.bench import plan
from boundbench.bench.store import points
from boundbench.cli import main
from tests.helpers import ONE_PLOT, bowl, stored_runs

# Its count of evaluations shows the setting that it found.
SOLVER = """
import ctypes, glob, os, pathlib, sys
HERE = pathlib.Path(__file__).parent
def solve(problem, rules):
    for _ in range(int(setting(problem))):
        problem.f(problem.x0)
    return problem.x0
def setting(problem):
    {}
"""
# On one problem alone, so that no sample of runs need show it.
RARE = "if problem.name != 'd': return 50\n    "
PROBLEMS = [bowl(name) for name in "abcd"]


def stays(problem, rules):
    return problem.x0


def counts(folder, others=(stays,)):
    runs = bb.benchmark(PROBLEMS, [f"{folder}/mine.py:solve", *others], out=folder / "out", jobs=1)
    return [run.f_evals for run in runs[:: 1 + len(others)]]


def computed(folder):
    return [record["solver"].rpartition(":")[2] for record in stored_runs(folder / "out")]


def set_everything(folder, monkeypatch, value):
    monkeypatch.setenv("SETTING", str(value))
    (folder / "setting.txt").write_text(str(value))
    (folder / f"{value}.flag").touch()
    for place in ("far/helper.py", "site/fancy/__init__.py"):
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        (folder / place).write_text(f"SETTING = {value}{' ' * value}")
    record = folder / "site/another_name-1.0.dist-info"
    record.mkdir(exist_ok=True)
    (record / "RECORD").write_text(f"fancy/__init__.py,sha256={value},1\n")
    time.sleep(0.02)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (f"{RARE}return os.getenv('SETTING')", "the variable SETTING"),
        (f"{RARE}return (HERE / 'setting.txt').read_text()", "setting.txt"),
        (
            f"{RARE}try: return 3 + len(open(HERE / '3.flag').read())\n    except: return 2",
            "3.flag",
        ),
        (f"{RARE}return 1 + len(list(HERE.glob('*.flag')))", "the folder"),
        (f"{RARE}return 1 + len(glob.glob(f'{{HERE}}/*.flag'))", "the folder"),
        (f"{RARE}return os.environ.get('LATER', 2)", "the variable LATER"),
        (
            f"{RARE}sys.path.insert(0, str(HERE / 'far')); import helper; return helper.SETTING",
            "the module helper",
        ),
        (
            f"{RARE}sys.path.insert(0, str(HERE / 'site')); import fancy; return fancy.SETTING",
            "the package fancy",
        ),
        (
            "c = ctypes.CDLL(None).getenv; c.restype = ctypes.c_char_p\n"
            "    return c(b'setting'.upper())",
            "did not repeat itself",
        ),
    ],
    ids=[
        "variable",
        "file",
        "new file",
        "Path.glob",
        "glob",
        "new variable",
        "module",
        "package",
        "unseen",
    ],
)
@pytest.mark.slow
def test_a_change_that_the_source_does_not_show_is_noticed(
    tmp_path, monkeypatch, capsys, body, said
):
    (tmp_path / "mine.py").write_text(SOLVER.format(body))
    set_everything(tmp_path, monkeypatch, 2)
    # Another solver's runs are kept. Two cases show that, since it takes a worker of its own.
    others = [stays] if said in ("setting.txt", "did not repeat itself") else []
    stored = 4 + 4 * len(others)
    assert counts(tmp_path, others)[-1] == 2
    assert counts(tmp_path, others)[-1] == 2
    assert (len(computed(tmp_path)), capsys.readouterr().err) == (stored, "")
    set_everything(tmp_path, monkeypatch, 3)
    monkeypatch.setenv("LATER", "3")
    assert counts(tmp_path, others)[-1] == 3
    assert computed(tmp_path)[stored:] == ["solve"] * 4
    assert said in capsys.readouterr().err


def test_a_variable_that_a_function_names_is_noticed(tmp_path, monkeypatch, capsys):
    def solver(problem, rules, name="ONLY_ON_D"):
        for _ in range(int(os.environ[name]) if problem.name == "d" else 50):
            problem.f(problem.x0)
        return problem.x0

    for value in (2, 3):
        monkeypatch.setenv("ONLY_ON_D", str(value))
        assert bb.benchmark(PROBLEMS, [solver], out=tmp_path, jobs=1)[-1].f_evals == value
    assert "the variable ONLY_ON_D" in capsys.readouterr().err


@pytest.mark.new_workers
def test_a_solver_finds_the_standard_library_as_it_is():
    def solver(problem, rules):
        lookups = os.path.exists, os.path.isfile, Path.exists, type(os.environ).__getitem__
        assert not any("boundbench" in each.__code__.co_filename for each in lookups)
        return problem.x0

    assert bb.benchmark([bowl()], [solver])[0].status == "not_stationary"


@pytest.mark.parametrize("draw", ["time.time_ns() // 1000", "AT_IMPORT"])
@pytest.mark.slow
def test_a_solver_that_does_not_repeat_itself_is_computed_again(tmp_path, capsys, draw):
    (tmp_path / "mine.py").write_text(
        "import time\nAT_IMPORT = time.time_ns() // 1000\n"
        f"def solve(problem, rules): return problem.x0 + {draw} % 10**6 / 10**7"
    )
    counts(tmp_path, []), counts(tmp_path, [])
    assert len(computed(tmp_path)) == 8
    assert "did not repeat itself" in capsys.readouterr().err


def test_a_long_seed_is_a_seed(tmp_path):
    def drawing(generator):
        return lambda problem, rules: problem.x0 + generator.random() / 10

    for seed, stored in ((2**127, 1), (2**127, 1), (2**127 + 1, 2), (None, 3)):
        bb.benchmark([bowl()], [drawing(np.random.default_rng(seed))], out=tmp_path)
        assert len(stored_runs(tmp_path)) == stored


def write_solver(folder, body):
    (folder / "mine.py").write_text(SOLVER.format(RARE + body))


@pytest.mark.slow
def test_a_copy_of_the_project_reads_its_own_files(tmp_path, monkeypatch):
    (tmp_path / "old").mkdir()
    write_solver(tmp_path / "old", "return open('setting.txt').read()")
    for folder, value in (("old", 2), ("new", 3)):
        if folder == "new":
            shutil.copytree(tmp_path / "old", tmp_path / "new")
        monkeypatch.chdir(tmp_path / folder)
        Path("setting.txt").write_text(str(value))
        assert counts(Path(), [])[-1] == value


@pytest.mark.slow
def test_a_file_that_changes_during_the_runs_is_not_trusted(tmp_path, capsys):
    setting = tmp_path / "setting.txt"
    setting.write_text("2")
    write_solver(
        tmp_path,
        "file = HERE / 'setting.txt'; old = file.read_text(); file.write_text('3'); return old",
    )
    assert counts(tmp_path, [])[-1] == 2
    assert "changed while it was in use" in capsys.readouterr().err
    assert counts(tmp_path, [])[-1] == 3


@pytest.mark.slow
def test_scratch_files_logs_and_warnings_cost_no_runs(tmp_path):
    write_solver(
        tmp_path,
        "import tempfile, warnings; warnings.warn('shown with its line')\n"
        "    open(HERE / 'log', 'a').write('.')\n"
        "    with tempfile.TemporaryDirectory() as folder:\n"
        "        open(f'{folder}/x', 'w').write('2'); return open(f'{folder}/x').read()",
    )
    for _ in range(2):
        assert counts(tmp_path, [])[-1] == 2
    assert len(computed(tmp_path)) == 4


@pytest.mark.slow
def test_a_crash_is_computed_again_with_the_other_runs(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(
        SOLVER.format(
            "value = int((HERE / 'setting.txt').read_text())\n"
            "    if problem.name != 'd': return 50 if problem.name != 'c' else 1 / 0\n"
            "    return os._exit(1) if value == 2 else value"
        )
    )

    def last(problems):
        return bb.benchmark(problems, f"{tmp_path}/mine.py:solve", out=tmp_path, jobs=1)[-1]

    (tmp_path / "setting.txt").write_text("2")
    last(PROBLEMS[:3])
    assert last(PROBLEMS).status == last(PROBLEMS).status == "crashed"
    assert "use --retry crashed" in capsys.readouterr().err
    (tmp_path / "setting.txt").write_text("3")
    assert last(PROBLEMS).f_evals == 3
    assert "did not repeat itself" not in capsys.readouterr().err


@pytest.mark.slow
def test_a_setting_of_the_session_is_noticed(tmp_path, monkeypatch):
    (tmp_path / "its_seed.py").write_text("import time\nSEED = time.time_ns()")
    write_solver(
        tmp_path, "import its_seed, numpy; return its_seed.SEED + len(numpy.geterr()['under'])"
    )
    monkeypatch.syspath_prepend(tmp_path)
    import its_seed

    monkeypatch.setitem(sys.modules, "its_seed", sys.modules.pop("its_seed"))
    for its_seed.SEED, under, stored in (
        (1, "warn", 4),
        (1, "warn", 4),
        (2, "warn", 8),
        (2, "raise", 12),
    ):
        with np.errstate(under=under):
            assert counts(tmp_path, [])[-1] == its_seed.SEED + len(under)
        assert len(computed(tmp_path)) == stored


@pytest.mark.new_workers
def test_a_worker_needs_no_bytecode(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def solver(problem, rules):
        open(os.devnull).close()  # noqa: PTH123
        return problem.x0

    assert bb.benchmark([bowl()], [solver])[0].status == "not_stationary"


@pytest.mark.slow
def test_a_long_run_is_checked_by_its_beginning(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(
        "import os, time\n"
        "def solve(problem, rules):\n"
        "    step = float(os.environ['setting'.upper()])\n"
        "    for k in range(15):\n"
        "        problem.f(problem.x0 + [k * step, 0, 0])\n"
        "        time.sleep(0.1)\n"
        "        open(__file__ + '.log', 'a').write('.')\n"
        "    return problem.x0\n"
    )
    for step, stored in (("0.01", 1), ("0.01", 1), ("0.02", 2)):
        monkeypatch.setenv("SETTING", step)
        bb.benchmark([bowl()], [f"{tmp_path}/mine.py:solve"], out=tmp_path)
        assert len(stored_runs(tmp_path)) == stored
        if stored == 1:
            assert len((tmp_path / "mine.py.log").read_text()) < 30


@pytest.mark.slow
def test_a_users_problem_whose_data_changed_is_run_again(tmp_path):
    def fg(x):
        centre = float((tmp_path / "centre").read_text())
        return (x[0] - centre) ** 2, 2 * (x - centre)

    for centre, stored in ((1, 1), (1, 1), (2, 2)):
        (tmp_path / "centre").write_text(str(centre))
        (run,) = bb.benchmark([bb.Problem("p", fg, [0.0])], ["spg"], out=tmp_path)
        assert (run.x[0], len(stored_runs(tmp_path))) == (pytest.approx(centre), stored)


@pytest.mark.slow
def test_fresh_and_retry_compute_again(tmp_path):
    for keywords, again in (
        ({}, ["HS1", "HS4"]),
        ({"retry": "iteration_limit"}, ["HS1"]),
        ({"retry": ["error", "crashed"]}, []),
        ({"fresh": True}, ["HS1", "HS4"]),
    ):
        before = len(stored_runs(tmp_path))
        runs = bb.benchmark(
            ["HS1", "HS4"], "spg", out=tmp_path, max_iterations=3, jobs=1, **keywords
        )
        assert [record["problem"] for record in stored_runs(tmp_path)[before:]] == again
        assert len(runs) == 2


def test_no_run_outlives_a_change_to_the_referee(tmp_path, capsys):
    bb.benchmark([bowl()], [stays], out=tmp_path / "out")
    package = Path(bb.__file__).parent
    shutil.copytree(package, tmp_path / "boundbench")
    with (tmp_path / "boundbench/bench/referee/verdict.py").open("a") as file:
        file.write("# A fix.\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "__file__", str(tmp_path / "boundbench/bench/plan.py"))
        patch.setattr(plan, "referee_fingerprint", plan.referee_fingerprint.__wrapped__)
        bb.benchmark([bowl()], [stays], out=tmp_path / "out")
    assert len(stored_runs(tmp_path / "out")) == 2
    assert "boundbench's referee" in capsys.readouterr().err


def test_a_failure_to_import_is_never_reused(tmp_path):
    def solver(problem, rules):
        import not_installed_yet  # noqa: F401

    for stored in (1, 2):
        (run,) = bb.benchmark([bowl()], [solver], out=tmp_path)
        assert (run.status, len(stored_runs(tmp_path))) == ("error", stored)


@pytest.mark.slow
def test_reused_runs_keep_their_points_within_a_bound(tmp_path, monkeypatch, capsys):
    def run(*problems):
        return bb.benchmark(problems, ["spg"], out=tmp_path, jobs=1)

    monkeypatch.setattr(points, "MOST_BYTES", 2 * (128 + 16))
    first, again = run("HS1", "HS4"), run("HS1", "HS4")
    assert [each.x.tolist() for each in again] == [each.x.tolist() for each in first]
    assert all(each.x is not None for each in run("HS1", "HS3", "HS5"))
    assert len(list((tmp_path / "points").iterdir())) == 2
    assert "lacks the x of 1 run" in capsys.readouterr().err
    assert [each.x is None for each in run("HS1", "HS3", "HS5")] == [False, False, True]
    capsys.readouterr()
    words = ["--problems", "HS1", "HS3", "HS5", "--solvers", "spg", *ONE_PLOT]
    assert main(["run", *words, "--out", str(tmp_path)]) == 0
    assert "lacks the x of 1 run" in capsys.readouterr().err
