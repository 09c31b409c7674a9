import functools
import os
import subprocess
import sys

import numpy as np
import pytest

from boundbench.fingerprints import fingerprint_of_imports, fingerprint_of_object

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


def of_notebook(source):
    scope = {"__name__": "__main__"}
    exec(source, scope)
    return fingerprint_of_object(scope["solve"])


def test_the_same_code_has_the_same_fingerprint_in_every_process():
    script = (
        f"{NOTEBOOK}\nimport boundbench.fingerprints as f; print(f.fingerprint_of_object(solve))"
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
