"""The table of least known values, the script that makes it, and where `best_f` applies."""

import csv
import json
import pickle
from pathlib import Path

import boundbench as bb
from boundbench.sources import best_values
from boundbench.sources.best_values import best_f
from boundbench.sources.builtin.source import BuiltinSource
from tests.helpers import command

ROOT = Path(__file__).parents[2]


def read(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


ROWS = {row["problem"]: row for row in read(best_values.FILE)}


def test_every_builtin_problem_has_a_row_at_its_standard_size():
    sizes = {name: entry.n for name, entry in BuiltinSource().entries().items()}
    assert {name: int(row["n"]) for name, row in ROWS.items()} == sizes


def test_a_problem_has_its_value_however_the_standard_size_is_spelt():
    value = float(ROWS["TORSION1"]["f"])
    assert bb.load_problem("torsion1:q=37").best_f == value
    assert pickle.loads(pickle.dumps(bb.load_problem("TORSION1"))).best_f == value
    assert best_f("builtin", "TORSION1") == best_f("pycutest", "TORSION1") == value


def test_another_problem_has_none():
    for spelling in ("TORSION1:Q=3", "TORSION1:C=4"):
        assert bb.load_problem(spelling).best_f is None
    loaded = bb.load_problem("HS2")
    assert bb.Problem("HS2", loaded.fg, loaded.x0, loaded.lower, loaded.upper).best_f is None
    assert best_f("mine.py", "HS2") is None
    assert best_f("builtin", "SCHMVETT") is not None
    assert best_f("pycutest", "SCHMVETT") is None


def test_the_value_outlasts_a_change_of_the_start_and_not_of_the_box():
    problem = bb.load_problem("HS2")
    problem.x0[:] = 2
    assert problem.best_f == float(ROWS["HS2"]["f"])
    problem.lower[0] = 2
    assert problem.best_f is None
    assert pickle.loads(pickle.dumps(problem)).best_f is None


def test_a_solver_is_not_told():
    told = []

    def solver(problem, rules):
        told.append(problem.best_f)
        return problem.x0

    bb.solve("HS2", solver)
    assert told == [None]


def test_the_command_shows_the_values_and_what_seems_unbounded():
    words = ["problems", "--set", "unconstrained", "--min-n", "5000"]
    listed = {each["name"]: each for each in json.loads(command(*words, "--json").stdout)}
    value = float(ROWS["BDQRTIC"]["f"])
    assert (listed["BDQRTIC"]["best_f"], listed["BDQRTIC"]["seems_unbounded"]) == (value, False)
    assert (listed["INDEF"]["best_f"], listed["INDEF"]["seems_unbounded"]) == (None, True)
    lines = [" ".join(line.split()) for line in command(*words).stdout.splitlines()]
    assert f"BDQRTIC 5000 {value:.10g} N=5000" in lines
    assert "INDEF 5000 seems unbounded N=5000" in lines
