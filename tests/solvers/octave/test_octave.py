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
from boundbench.solvers import octave
from tests.helpers import all_gone, bowl, command, finish, start, wait_until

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
    assert 0 < run.eval_seconds <= run.cpu_seconds and not octaves()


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
        "untidy": ("cd('/'); clear functions; clear global; input('');", "error", "`input` waits"),
        "keyboard": ("clear all; keyboard", "error", r"`keyboard` waits .*\(in mine.m, line 14"),
        "pause": ("pause(0.01); dbstop('step'); step(); pause", "error", "`pause` waits"),
        "question": ("restoredefaultpath; yes_or_no('');", "error", "`yes_or_no` waits"),
        "folder": ("cd('/no such folder');", "error", r"no such folder.*\(in mine.m, line 17"),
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
def test_every_kind_of_real_vector_is_taken_and_fun_gives_the_hessian(tmp_path):
    matrix = np.diag([2.0, 4, 8])
    problem = bb.Problem(
        "diagonal",
        lambda x: (x @ matrix @ x / 2 - x.sum(), matrix @ x - 1),
        np.zeros(3),
        hess=lambda x: matrix,
    )
    body = """
    e = [1; 1; 1];
    for v = {sparse(e), sparse(e'), single(e), int8(e), e > 0, sparse(e > 0), e', 1 + 0 * (1:3)}
      assert([problem.f(v{1}); problem.g(v{1}); problem.hessp(v{1}, v{1})], [4 1 3 7 2 4 8]');
    end
    assert(problem.f(1:3), 39);
    [f, g, H] = problem.fun(sparse(problem.x0));
    x = -g ./ diag(H);
    info.sparse = sparse(+issparse(x));
    """
    run = bb.solve(problem, solver(tmp_path, body, "[x, info] = mine(problem, rules)"))
    assert (run.status, run.h_evals, run.extras) == ("solved", 1, {"sparse": 1}), run
    one = bb.Problem("one", lambda x: ((x[0] - 1) ** 2, 2 * (x - 1)), [0.0])
    assert bb.solve(one, solver(tmp_path, "x = eye(1); problem.g(x);")).status == "solved"


@needs_octave
@pytest.mark.parametrize("name", ["exchange", "solver", "path"])
def test_the_users_names_are_not_ours(tmp_path, name):
    source = (Path(octave.__file__).parent / "boundbench_serve.m").read_text()
    names = re.findall(r"(?m)^function .*?(\w+) \(", source)[1:]
    names += re.findall(r'builtin ?\("(\w+)', source)
    names += ["link", "kind", "kinds", "more", "rows", "deal", "stdout", "version", "input"]
    for helper in names:
        (tmp_path / f"{helper}.m").write_text(f"function a = {helper}()\na = 1;\nend\n")
    calls = " + ".join(f"{helper}()" for helper in set(names) - {name})
    (tmp_path / f"{name}.m").write_text(
        f"function [x, k] = {name}(problem, rules)\n"
        f"x = problem.x0; problem.f(x'); addpath('/'); k = {calls};\nend\n"
    )
    run = bb.solve(bowl(), str(tmp_path / f"{name}.m"))
    assert (run.status, run.iterations) == ("not_stationary", len(set(names) - {name})), run


@needs_octave
@pytest.mark.parametrize("referee_stops", [False, True])
def test_the_clocks_run_for_the_solver_alone(tmp_path, referee_stops):
    # Octave runs PKG_ADD as it adds the folder, which makes that slow.
    (tmp_path / "library").mkdir()
    (tmp_path / "library/PKG_ADD").write_text("t = cputime; while cputime < t + 0.6, end\n")
    body = """
    t = cputime; while cputime < t + 0.05, end
    x = problem.x0; problem.fun(x); addpath('library');
    """
    flat = bb.Problem("flat", lambda x: (0.0, 0 * x), [1.0])
    run = bb.solve(flat, solver(tmp_path, body), referee_stops=referee_stops)
    assert run.status == "solved" and 0.04 < run.cpu_seconds < 0.5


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
    first = psutil.Process(int(found[0]))
    wait_until(lambda: len(first.children(recursive=True)) > 1)
    family = [first, *first.children(recursive=True)]
    process.kill()
    finish(process)
    assert wait_until(lambda: all_gone(family), 10)


@needs_octave
@pytest.mark.parametrize(
    ("text", "tail", "words"),
    [
        ("function x = mine(p, r)\nx = (1;\nend", "", "(parse|syntax) error near line 2"),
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


@pytest.mark.parametrize(
    "first", ["", '[ "$1" = --version ] && echo GNU Octave, version 9 && exit']
)
def test_an_octave_that_cannot_start_says_why(tmp_path, monkeypatch, first):
    (tmp_path / "octave").write_text(f"#!/bin/sh\n{first}\necho no libreadline >&2; exit 1\n")
    (tmp_path / "octave").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"^Octave \(.*\) cannot start: no libreadline$"):
        bb.solve(bowl(), solver(tmp_path, DESCENT))


@needs_octave
def test_an_octave_without_its_library_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("OCTAVE_HOME", str(tmp_path))
    with pytest.raises(InputError, match="cannot find its own functions"):
        bb.solve(bowl(), solver(tmp_path, DESCENT))


@needs_octave
@pytest.mark.parametrize(
    "given", ["'x', x, 'size', x(2), 'phase', 'cg', 'd', {}", "struct('size', x(2), 'phase', 'cg')"]
)
def test_it_has_a_trace_with_columns_of_its_own(tmp_path, given):
    mine = solver(tmp_path, DESCENT.replace("count_iteration()", f"count_iteration({given})"))
    run, same = (bb.solve(bowl(), each, trace=True) for each in (mine, in_python))
    assert run.trace[list(same.trace)].equals(same.trace)
    assert run.trace["size"].iloc[[0, -1]].tolist() == [0.25, run.x[1]]
    assert set(run.trace.phase) == {"cg"}
    assert bb.solve(bowl(), mine).iterations == run.iterations
