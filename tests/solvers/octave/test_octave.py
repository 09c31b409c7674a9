"""Solvers in MATLAB's language, in a real Octave."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import psutil
import pytest

import boundbench as bb
from boundbench.errors import InputError
from tests.helpers import all_gone, bowl, command, finish, start, stored_runs, wait_until

needs_octave = pytest.mark.skipif(not shutil.which("octave"), reason="there is no Octave")
DESCENT = """
x = problem.x0;
[f, g] = problem.fun(x);
while norm(min(max(x - g, problem.lower), problem.upper) - x, Inf) > rules.tol
  x = min(max(x - step() * g, problem.lower), problem.upper);
  [f, g] = problem.fun(x);
  problem.count_iteration();
end
"""


def solver(folder, body, head="x = mine(problem, rules)"):
    folder.mkdir(exist_ok=True)
    (folder / "step.m").write_text("function a = step()\na = 0.25;\nend\n")
    (folder / "mine.m").write_text(f"function {head}\n{body}\nend\n")
    return str(folder / "mine.m")


def in_python(problem, rules):
    x = problem.x0
    _, g = problem.fg(x)
    while np.abs(np.clip(x - g, problem.lower, problem.upper) - x).max() > rules.tol:
        x = np.clip(x - 0.25 * g, problem.lower, problem.upper)
        _, g = problem.fg(x)
        problem.count_iteration()
    return x


def octaves():
    return [p for p in psutil.Process().children(recursive=True) if "octave" in p.name()]


@needs_octave
@pytest.mark.parametrize(
    "rules", [{}, {"max_iterations": 4}, {"max_evaluations": 4}, {"referee_stops": True}]
)
def test_it_has_the_referee_of_a_python_solver(tmp_path, rules):
    run, same = (bb.solve(bowl(), each, **rules) for each in (solver(tmp_path, DESCENT), in_python))
    for name in ("status", "message", "iterations", "f_evals", "g_evals", "f", "stationarity"):
        assert getattr(run, name) == getattr(same, name)
    for name in ("iterations", "f_evals", "f"):
        assert run.history.progress[name].tolist() == same.history.progress[name].tolist()
    assert 0 < run.eval_seconds < run.cpu_seconds and not octaves()


@needs_octave
def test_second_derivatives_options_and_further_numbers(tmp_path):
    matrix = np.array([[2.0, 1, 0], [1, 3, 0], [0, 0, 4]])
    problem = bb.Problem(
        "a 'name'",
        lambda x: (x @ matrix @ x / 2 - x.sum(), matrix @ x - 1),
        np.zeros(3),
        hess=lambda x: matrix,
    )
    body = r"""
    H = problem.hess(problem.x0);
    x = single(-(H \ problem.g(problem.x0')))';
    info = struct('iterations', 1, 'sparse', +issparse(H), 'note', 'text', 'tau', options.tau, ...
      'product', [1 0 0] * problem.hessp(x, [1 2 3]), 'seed', rules.seed, 'f_', problem.fun(0 * x));
    info.flag = +(islogical(options.flag) && options.flag);
    info.text = +strcmp(options.text, [char(39) '); exit; %' char([195 169])]);
    info.name = +strcmp(problem.name, ["a 'name'"]);
    """
    file = solver(
        tmp_path / "it's; a $(folder) %s", body, "[x, info] = mine(problem, rules, options)"
    )
    run = bb.solve(problem, f"{file}:tau=0.5,flag=true,text='); exit; %é")
    assert (run.status, run.iterations, run.h_evals, run.hv_evals) == ("solved", 1, 1, 1)
    assert (run.f_evals, run.g_evals) == (1, 1)
    ones = dict.fromkeys(["sparse", "flag", "text", "name"], 1)
    assert run.extras == {"tau": 0.5, "product": 4, "seed": 0, "f_": 0} | ones


@needs_octave
def test_each_failure_has_its_status_and_harms_no_other_run(tmp_path):
    failures = {
        "error": ("error('my:id', 'no %s', 'luck');", "error", r"no luck \(in mine.m, line 3\)"),
        "undefined": ("nothing(1);", "error", "'nothing' undefined"),
        "argument": ("problem.f([1 2]);", "error", r"length 3, not a 1x2 double \(in mine.m, line"),
        "shape": ("x = ones(3, 2); return", "error", r"shape \(3, 2\), not \(3,\)"),
        "complex": ("x = problem.x0 + 1i; return", "error", "complex 3x1 double, which is no real"),
        "hessian": ("problem.hess(problem.x0);", "error", "has no Hessian matrix"),
        "exit": ("exit(0);", "crashed", "Octave exited with code 0"),
        "closes": ("fclose('all');", "crashed", "fclose"),
        "hang": ("while true, end", "time_limit", "ran past 1 s"),
        "stubborn": ("while true, try, problem.f(problem.x0); end, end", "evaluation_limit", "200"),
        "untidy": ("cd('/'); clear functions; clear global; input('');", "error", "input"),
    }
    cases = "".join(f"case '{name}', {code}\n" for name, (code, *_) in failures.items())
    file = solver(tmp_path, f"switch problem.name\n{cases}end\n{DESCENT}")
    problems = [bowl(each) for name in failures for each in (name, f"after {name}")]
    runs = bb.benchmark(problems, [file], time_limit=1, max_evaluations=200, jobs=1)
    for run, (_, status, words) in zip(runs[::2], failures.values(), strict=True):
        assert run.status == status and re.search(words, run.message), run
    assert "mine at line 3 of" in runs[0].traceback
    assert runs[16].cpu_seconds > 0.2
    assert {(run.status, run.iterations) for run in runs[1::2]} == {("solved", runs[1].iterations)}


@needs_octave
def test_octave_starts_once_for_a_worker_and_its_time_counts(tmp_path):
    body = "t = cputime; while cputime < t + 0.05, end\nx = problem.x0; info.process = getpid;"
    file = solver(tmp_path, body, "[x, info] = mine(problem, rules)")
    runs = bb.benchmark([bowl(name) for name in "abc"], [file], jobs=1)
    (process,) = {run.extras["process"] for run in runs}
    assert all(run.cpu_seconds >= 0.04 for run in runs) and not psutil.pid_exists(process)


@needs_octave
def test_an_edit_to_the_file_or_a_function_that_it_uses_is_noticed(tmp_path):
    library = tmp_path / "library"
    library.mkdir()
    (library / "far.m").write_text("function far()\nend\n")
    file = solver(tmp_path / "code", f"addpath('../library'); far();{DESCENT}")

    def stored():
        bb.benchmark(bowl(), [file], out=tmp_path / "out")
        return len(stored_runs(tmp_path / "out"))

    assert stored() == 1
    (tmp_path / "code/unused.m").write_text("function unused()\nend\n")
    assert stored() == 1
    for count, edited in enumerate([Path(file), tmp_path / "code/step.m", library / "far.m"], 2):
        edited.write_text(f"{edited.read_text()}% a comment\n")
        assert stored() == count


@needs_octave
def test_what_it_prints_neither_disturbs_nor_floods(tmp_path):
    body = f"for k = 1:20000, printf('line %d\\n', k); end\nwarning('mind');{DESCENT}"
    solver(tmp_path, body)
    done = command(
        "solve", "HS3", "--solvers", "mine.m", "--json", "--max-iterations=3", cwd=tmp_path
    )
    assert json.loads(done.stdout)[0]["iterations"] == 3
    *shown, last = done.stderr.splitlines()
    assert shown == [f"line {k}" for k in range(1, 101)]
    log = Path(last.rpartition(" goes to ")[2])
    assert log.read_text().startswith("line 101\n") and "line 20000\n" in log.read_text()
    log.unlink()


@needs_octave
def test_no_octave_outlives_a_command_that_is_killed(tmp_path):
    solver(tmp_path, "id = getpid; save('-text', 'id.txt', 'id'); system('sleep 100');")
    process = start("solve", "HS3", "--solvers", "mine.m", cwd=tmp_path)
    saved = tmp_path / "id.txt"
    found = wait_until(lambda: saved.exists() and re.search(r"(?m)^\d+$", saved.read_text()))
    octave = psutil.Process(int(found[0]))
    wait_until(lambda: len(octave.children(recursive=True)) > 1)
    family = [octave, *octave.children(recursive=True)]
    process.kill()
    finish(process)
    assert wait_until(lambda: all_gone(family), 10)


@needs_octave
@pytest.mark.parametrize(
    ("text", "tail", "words"),
    [
        ("function x = mine(p, r)\nx = (1;\nend", "", "parse error near line 2"),
        ("x = 1;", "", "cannot load mine.m: it must begin with `function x = mine"),
        ("function x = mine(p, r)\nend", ":tau=1", "has no options"),
        ("function x = mine(p, r)\nend", ":solve", "only options may follow"),
    ],
)
def test_a_file_that_cannot_serve_is_refused_before_any_run(tmp_path, text, tail, words):
    (tmp_path / "mine.m").write_text(text)
    with pytest.raises(InputError, match=words):
        bb.benchmark(bowl(), [f"{tmp_path}/mine.m{tail}"])


def test_without_octave_one_line_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"^mine.m needs GNU Octave: .*apt install octave.*$"):
        bb.solve(bowl(), solver(tmp_path, DESCENT))
