"""On a real installation of CUTEst, where there is one."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import boundbench as bb
from boundbench.errors import InputError
from boundbench.sources.pycutest import sif
from boundbench.sources.pycutest.corrections import WRONG_SECOND_DERIVATIVES
from boundbench.sources.pycutest.installation import find_installation
from boundbench.sources.selection import select
from tests.helpers import command, results
from tests.sources.reference import (
    REFERENCE,
    assert_matches_reference,
    assert_second_derivatives_are_true,
    near_start,
)

NO_OBJECTIVE = """NAME          EMPTY
*   classification OBR2-AN-2-0
VARIABLES
    X1
    X2
GROUPS
 N  OBJ
ENDATA
"""


@pytest.fixture
def sif_file():
    try:
        folder = find_installation().sif_folder
    except InputError:
        pytest.skip("no CUTEst installation: set CUTEST, SIFDECODE and MASTSIF")

    def find(name):
        if not (folder / f"{name}.SIF").exists():
            pytest.skip(f"this installation has no {name}.SIF")
        return folder / f"{name}.SIF"

    return find


@pytest.mark.parametrize("name", REFERENCE)
def test_a_bare_name_gives_the_reference_values(name, sif_file):
    sif_file(name)
    assert_matches_reference(bb.load_problem(name, source="pycutest"), REFERENCE[name])


def probe(problem):
    return near_start(problem, np.random.default_rng(0).uniform(size=problem.n))


@pytest.mark.parametrize("name", REFERENCE)
def test_second_derivatives_equal_the_builtin_ones(name, sif_file):
    sif_file(name)
    theirs, ours = bb.load_problem(name, source="pycutest"), bb.load_problem(name)
    x, v = probe(ours), np.cos(np.arange(ours.n))
    product, matrix = ours.hessp(x, v), ours.hess(x)
    # The Fortran holds some constants, such as EXPLIN's 0.1, in single precision.
    assert abs(theirs.hessp(x, v) - product).max() <= 1e-7 * abs(product).max()
    assert abs(theirs.hess(x) - matrix).max() <= 1e-7 * abs(matrix).max()
    assert theirs.is_quadratic() == ours.is_quadratic()


@pytest.mark.parametrize("name", [*WRONG_SECOND_DERIVATIVES, "EXPLIN"])
def test_second_derivatives_are_true_whatever_the_file_states(name, sif_file):
    sif_file(name)
    problem = bb.load_problem(name, source="pycutest")
    assert_second_derivatives_are_true(problem, probe(problem))


def test_a_product_is_not_spoilt_by_a_call_at_another_point(sif_file):
    sif_file("HS1")
    problem, twin = (bb.load_problem("HS1", source="pycutest") for _ in range(2))
    for call in (twin.f, twin.g, twin.hess, lambda x: twin.hessp(x, x), np.copy):
        assert problem.hessp([1, 1], [1, 0]) == pytest.approx([802, -400])
        call([3, 7])
    assert problem.hessp([1, 1], [0, 1]) == pytest.approx([-400, 200])


def test_a_missing_or_damaged_library_is_built_again(sif_file, tmp_path):
    sif_file("HS2")
    for damage in (Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:9000]), None):
        words = "problems HS2 --source pycutest --json"
        done = command(*words.split(), env={"BOUNDBENCH_CACHE": str(tmp_path)})
        assert json.loads(done.stdout)["n"] == 2
        (library,) = tmp_path.glob("pycutest/*/*/HS2/*.so")
        if damage:
            damage(library)


@pytest.mark.parametrize("spelling", ["JNLBRNG1:PT=6,PY=9,EX=0.25", "MINSURFO:NX=3,NY=4"])
def test_a_size_that_the_file_does_not_list_equals_the_builtin_one(spelling, sif_file):
    sif_file(spelling.partition(":")[0])
    here = Path.cwd()
    theirs, ours = bb.load_problem(spelling, source="pycutest"), bb.load_problem(spelling)
    assert Path.cwd() == here
    for part in ("x0", "lower", "upper"):
        np.testing.assert_allclose(getattr(theirs, part), getattr(ours, part), rtol=1e-10)
    assert theirs.f(ours.x0) == pytest.approx(ours.f(ours.x0), rel=1e-9)
    assert theirs.g(ours.x0) == pytest.approx(ours.g(ours.x0), abs=1e-9)


def test_the_rule_brings_in_what_only_an_installation_has(sif_file):
    for name in ("BQPGAUSS", "GRIDGENA", "WALL10"):
        sif_file(name)
    paper, large = (set(select(name, "pycutest").names) for name in ("paper", "large"))
    assert {"BQPGAUSS", "GRIDGENA"} <= paper
    assert "WALL10" in large - paper
    assert bb.load_problem("GRIDGENA", source="pycutest").n == 6218


def test_a_bad_file_costs_its_own_problem_alone(sif_file, tmp_path):
    folder = tmp_path / "sif"
    folder.mkdir()
    shutil.copy(sif_file("HS1"), folder)
    (folder / "HS2.SIF").write_text(sif_file("HS2").read_text().replace("VARIABLES", "NONSENSE"))
    (folder / "LIAR.SIF").write_text(sif_file("HS71").read_text().replace("OOR2-", "OBR2-"))
    (folder / "NEW.SIF").write_text(sif_file("HS3").read_text().replace("-2-0", "-V-0"))
    (folder / "EMPTY.SIF").write_text(NO_OBJECTIVE)
    words = "run --source pycutest --set bound --max-n 4 --solvers spg a1 --out"
    done = command(*words.split(), tmp_path / "out", env={"MASTSIF": str(folder)})
    assert done.returncode == 0, done.stderr
    assert [row["problem"] for row in results(tmp_path / "out")] == ["HS1", "HS1", "NEW", "NEW"]
    assert "EMPTY has no objective" in done.stderr
    for reason in ("HS2 could not be decoded", "LIAR has general", "HS3.SIF is not in the MASTSIF"):
        assert reason in done.stderr


def test_a_file_with_another_default_loads_at_the_builtin_size(sif_file, tmp_path, monkeypatch):
    text = sif_file("DIAGIQB").read_text()
    (tmp_path / "DIAGIQB.SIF").write_text(sif.with_parameters("DIAGIQB", text, {"N": 77}))
    monkeypatch.setenv("MASTSIF", str(tmp_path))
    assert bb.load_problem("DIAGIQB", source="pycutest").n == bb.load_problem("DIAGIQB").n


def test_json_stays_clean(sif_file):
    sif_file("HS4")
    done = command("solve", "HS4", "--source", "pycutest", "--json")
    assert [run["f"] for run in json.loads(done.stdout)] == pytest.approx([8 / 3] * 4)


def test_without_an_installation_the_message_says_what_to_do():
    done = command("solve", "HS1", "--source", "pycutest", env={"MASTSIF": os.devnull})
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    for words in ("Could not find", "install.html", "builtin, needs no installation"):
        assert words in line


TEXT = """*   classification QLR2-RN-1461-0
*IE N                   5              $-PARAMETER
 IE N                   7              $-PARAMETER
 IE N                   9              $-PARAMETER
 RE C                   1.0D+1         $-PARAMETER
 IE 1                   1
"""


def test_parameters_are_read_and_set_in_fixed_columns():
    assert sif.declared_parameters(TEXT, ()) == {"N": 9, "C": 10.0}
    changed = sif.with_parameters("P", TEXT, {"N": 12, "C": 1 / 3})
    fields = [line[24:36].strip() for line in changed.splitlines()[1:]]
    assert fields == ["5", "12", "12", "0.3333333333", "1"]


def test_a_class_with_no_constraints_counted_is_taken_for_bounds():
    assert (sif.classify("P", TEXT).constraints, sif.classify("P", TEXT).n) == ("bounds", 1461)
    assert sif.classify("P", TEXT.replace("1461-0", "1461-2")) is None
