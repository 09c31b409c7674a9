import functools
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from boundbench.usercode.fingerprints import fingerprint_of_imports, fingerprints_of

NOTEBOOK = """
import dataclasses, functools, numba, numpy as np, scipy.sparse
from scipy.optimize import minimize
STEP = 0.5
TAGS = {"a", "b", "c"}
MATRIX = scipy.sparse.eye_array(3, format="csr")
@dataclasses.dataclass
class Settings:
    rate: float = 1.0
    def scaled(self): return self.rate * 7
@numba.njit
def helper(x): return np.sin(x) + 11
def solve(problem, rules, settings=Settings()):
    return minimize, helper(problem.x0) * STEP * settings.scaled(), TAGS, MATRIX
"""


def fingerprint_of_object(value):
    return next(fingerprints_of([value])).digest


def of_notebook(source):
    scope = {"__name__": "__main__"}
    exec(source, scope)
    return fingerprint_of_object(scope["solve"])


@pytest.mark.slow
def test_the_same_code_has_the_same_fingerprint_in_every_process():
    script = (
        f"{NOTEBOOK}\nfrom boundbench.usercode.fingerprints import fingerprints_of\n"
        "print(*fingerprints_of([solve]))"
    )
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", "\n" * seed + script],
            env=os.environ | {"PYTHONHASHSEED": str(seed)},
        )
        for seed in (1, 2)
    }
    assert len(printed) == 1


@pytest.mark.parametrize(
    ("old", "new"),
    [("0.5", "0.6"), ("* 7", "* 8"), ("+ 11", "+ 12"), ("= 1.0", "= 2.0"), ("y(3", "y(4")],
)
def test_a_change_to_anything_that_a_function_reads_is_noticed(old, new):
    assert of_notebook(NOTEBOOK) == of_notebook(NOTEBOOK) != of_notebook(NOTEBOOK.replace(old, new))


def test_closures_and_partials_differ_by_their_values():
    def closure(data):
        return lambda: data

    big = np.zeros(10_000)
    other = big.copy()
    other[5_000] = 1
    for make in (closure, lambda data: functools.partial(closure, data)):
        same, again, different = map(fingerprint_of_object, map(make, (big, big.copy(), other)))
        assert same == again != different


def test_a_change_two_imports_away_is_noticed(tmp_path):
    (tmp_path / "near.py").write_text("def step():\n    import far\n")
    (tmp_path / "far.py").write_text("RATE = 1\n")
    before = fingerprint_of_imports("from near import step", tmp_path)
    (tmp_path / "unrelated.py").write_text("pass\n")
    assert fingerprint_of_imports("from near import step", tmp_path) == before
    (tmp_path / "far.py").write_text("RATE = 2\n")
    assert fingerprint_of_imports("from near import step", tmp_path) != before


WRAPPED = """
import functools
def base(problem, rules, memory=0): return memory
def configured(memory):
    def decorate(cls):
        cls.__memory__ = memory
        return cls
    return decorate
class Wrapper:
    def __init__(self, function, memory):
        functools.update_wrapper(self, function)
        self.memory = memory
    def __call__(self, *given): return self.__wrapped__(*given, self.memory)
"""


@pytest.mark.parametrize(
    "source",
    [
        "solve = base; solve.memory = VALUE",
        "solve = functools.update_wrapper(functools.partial(base, memory=VALUE), base)",
        "solve = Wrapper(base, VALUE)",
        "@configured(VALUE)\nclass Solver: pass\nsolve = Solver()",
        "@functools.wraps(functools.wraps)\ndef solve(): return VALUE",
    ],
)
def test_a_setting_on_a_function_or_in_a_wrapper_is_noticed(source):
    same, again, other = (of_notebook(WRAPPED + source.replace("VALUE", v)) for v in "112")
    assert same == again != other


def test_each_file_of_a_package_is_read_once(tmp_path, monkeypatch):
    (tmp_path / "kit").mkdir()
    for number in range(30):
        imports = "".join(f"import kit.part{other}\n" for other in range(30))
        (tmp_path / f"kit/part{number}.py").write_text(imports)
    read, usual = [], Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read.append(path) or usual(path))
    fingerprint_of_imports("import kit.part0", tmp_path)
    assert len(read) == 30
