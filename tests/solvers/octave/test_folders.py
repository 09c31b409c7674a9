"""A stored run in Octave is not reused after a change to anything that it may have used."""

import os
import shutil
from pathlib import Path

import pytest

import boundbench as bb
from boundbench.errors import InputError
from boundbench.solvers.octave.plugin import as_octave_plugin, stop_octaves
from tests.helpers import bowl, stored_runs
from tests.solvers.octave.test_octave import DESCENT, needs_octave, solver

pytestmark = needs_octave


def edit(file):
    """A comment changes no result, so making a run again cannot show it."""
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("a") as text:
        text.write("% a comment\n")
    os.utime(file, (1e9, 1e9))


def count_of_runs(file, out, **rules):
    bb.benchmark(bowl(), [file], out=out, **rules)
    return len(stored_runs(out))


def with_version(folder, monkeypatch, version):
    program = folder / "bin/octave-cli"
    program.parent.mkdir()
    says = f'[ "$1" = --version ] && echo GNU Octave, version {version} && exit'
    program.write_text(f'#!/bin/sh\n{says}\nexec {shutil.which("octave-cli")} "$@"\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(program.parent), prepend=os.pathsep)


def test_the_key_has_every_function_beside_the_solver_and_octaves_version(tmp_path, monkeypatch):
    file = solver(tmp_path, DESCENT)
    keys = [as_octave_plugin(file).fingerprint()]
    for name in ("log.txt", "old/mine.m"):
        edit(tmp_path / name)
    assert as_octave_plugin(file).fingerprint() == keys[0]
    for name in ("mine.m", "unnamed.m", "a.mex", "private/a.m", "+a/+b/c.m", "@a/private/b.m"):
        edit(tmp_path / name)
        keys.append(as_octave_plugin(file).fingerprint())
    monkeypatch.setenv("OCTAVE_PATH", "old")
    keys.append(as_octave_plugin(file).fingerprint())
    with_version(tmp_path, monkeypatch, "99.1")
    keys.append(as_octave_plugin(file).fingerprint())
    assert len(set(keys)) == len(keys)


def test_octaves_version_is_recorded_and_a_host_with_another_is_refused(tmp_path, monkeypatch):
    file = solver(tmp_path, DESCENT)
    plugin = as_octave_plugin(file)
    count_of_runs(file, tmp_path / "out")
    assert stored_runs(tmp_path / "out")[0]["environment"]["Octave"] == plugin.octave_version
    with_version(tmp_path, monkeypatch, "99.1")
    with pytest.raises(InputError, match=r"this host has Octave 99\.1, but"), plugin.in_use():
        pass


@pytest.mark.slow
def test_a_folder_counts_however_it_was_added_and_however_the_run_ended(tmp_path, monkeypatch):
    ways = {
        "returns": "addpath('returns');",
        "raises": "addpath('raises'); error('no');",
        "stopped": "addpath('stopped'); while true, problem.f(problem.x0); end",
        "killed": "addpath('killed'); while true, end",
        "exits": "addpath('exits'); exit;",
        "removed": "addpath('removed'); rmpath('removed');",
        "visited": "cd visited; cd ..",
        "relative/deep": "cd relative; addpath('deep');",
        "tree/branch": "addpath(genpath('tree'));",
        "set": "path(path, 'set');",
        "cleared": "clear all; restoredefaultpath; addpath('cleared'); x = [];",
        "script": "run(['script/far', '.m']);",
        "variable": "",
    }
    cases = "".join(f"case '{name}', {code}\n" for name, code in ways.items())
    file = solver(tmp_path, f"x = problem.x0;\nswitch problem.name\n{cases}end")
    for name in ways:
        edit(tmp_path / name / "far.m")
    monkeypatch.setenv("OCTAVE_PATH", "variable")
    out = tmp_path / "out"
    bb.benchmark(map(bowl, ways), [file], out=out, time_limit=0.5, max_evaluations=3, jobs=1)
    stored = (out / "runs.jsonl").read_text()
    assert [name for name in ways if f"file {tmp_path}/{name}/far.m" not in stored] == []


@pytest.mark.slow
def test_an_edit_to_a_library_or_to_data_is_noticed(tmp_path):
    body = """
    addpath('../lib', genpath('../tree'));
    if false, load data; fileread('a.txt'); end
    if false, load('far.txt'); load(fullfile('..', 'tables', 'my b.txt')); end
    file = fopen('log.txt', 'a'); fputs(file, 'called'); fclose(file);
    """
    file = solver(tmp_path / "code", body + DESCENT)
    edited = ["lib/+a/b.m", "code/data.mat", "code/a.txt", "lib/far.txt", "tables/my b.txt"]
    for name in [*edited, "code/log.txt"]:
        edit(tmp_path / name)
    assert count_of_runs(file, tmp_path / "out", referee_stops=True) == 1
    for count, name in enumerate(["lib/notes.txt", *edited], 1):
        edit(tmp_path / name)
        assert count_of_runs(file, tmp_path / "out", referee_stops=True) == count, name


@pytest.mark.parametrize("name", ["step.m", "lib/far.m"])
def test_an_edit_while_octave_lives_ends_the_runs(tmp_path, name):
    edit(tmp_path / "lib/far.m")
    plugin = as_octave_plugin(solver(tmp_path, "addpath('lib'); x = problem.x0;"))
    try:
        with plugin.in_use() as solve:
            solve(bowl(), bb.Rules())
        edit(tmp_path / name)
        folder = Path(tmp_path, name).parent
        with pytest.raises(InputError, match=f"in {folder} has changed"), plugin.in_use():
            pass
    finally:
        stop_octaves()


@pytest.mark.slow
def test_a_new_function_on_the_path_or_a_helpers_variable_is_noticed(tmp_path, monkeypatch):
    file = solver(tmp_path / "code", f"addpath('../later', genpath('../tree'));{DESCENT}")
    (tmp_path / "tree").mkdir()
    (tmp_path / "code/helper.m").write_text("getenv('TAU')")
    for count, name in enumerate(["tree/notes.txt", "later/far.m", "tree/new/far.m"], 1):
        edit(tmp_path / name)
        assert count_of_runs(file, tmp_path / "out") == count, name
    monkeypatch.setenv("TAU", "1")
    assert count_of_runs(file, tmp_path / "out") == 4


def test_runs_beside_those_in_octave_have_the_same_environment(tmp_path):
    bb.benchmark(bowl(), ["spg", solver(tmp_path, DESCENT)]).publish(tmp_path / "out")
    report = (tmp_path / "out/report.html").read_text()
    assert "<dt>Octave<dd>" in report and "2 environments" not in report
