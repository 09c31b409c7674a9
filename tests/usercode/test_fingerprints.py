import functools
import importlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from boundbench.usercode.fingerprints import fingerprint_of, fingerprint_of_imports
from boundbench.usercode.pickling import pickle_for_worker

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
@numba.njit("f8(f8)")
def typed(x): return x
@numba.vectorize(["f8(f8)"])
def each(x): return x
@functools.cache
def cached(x: np.ndarray | None): return np.vectorize(typed)
def solve(problem, rules, settings=Settings(), more=(typed, each, cached, np.add)):
    return minimize, helper(problem.x0) * STEP * settings.scaled(), TAGS, MATRIX
"""


def of_notebook(source):
    scope = {"__name__": "__main__"}
    exec(source, scope)
    return fingerprint_of(scope["solve"])


@pytest.mark.slow
def test_the_same_code_has_the_same_fingerprint_in_every_process():
    script = (
        f"{NOTEBOOK}\nfrom boundbench.usercode.fingerprints import fingerprint_of\n"
        "print(fingerprint_of(solve))"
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
        same, again, different = map(fingerprint_of, map(make, (big, big.copy(), other)))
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
        "import numpy; solve = numpy.random.default_rng(2**127 + VALUE)",
        "import re; solve = re.compile('HSVALUE')",
        "import types; solve = types.MappingProxyType({'memory': VALUE})",
        "solve = {'memory': VALUE}.values()",
        "import types; solve = types.ModuleType('settings'); solve.memory = VALUE",
        "class solve: memory = property(None, lambda self, given: VALUE * given)",
        "class Meta(type): memory = VALUE\nclass solve(metaclass=Meta): pass",
        "class solve: memory: [int, float][VALUE - 1]",
        "import numba; solve = numba.njit(locals={'y': [numba.f4, numba.f8][VALUE - 1]})(base)",
        "import numba; solve = numba.njit(f'f{4 * VALUE}(f8)')(lambda x: x)",
        "solve = functools.cache(lambda: VALUE)",
    ],
)
def test_a_setting_in_a_wrapper_or_an_unusual_object_is_noticed(source):
    same, again, other = (of_notebook(WRAPPED + source.replace("VALUE", v)) for v in "112")
    assert same == again != other


def test_a_module_that_is_sent_with_a_function_counts_with_its_values(tmp_path, monkeypatch):
    (tmp_path / "sent").mkdir()
    (tmp_path / "sent/__init__.py").write_text("from . import config\nsolve = lambda: config.M")
    (tmp_path / "sent/config.py").write_text("M = 0")
    monkeypatch.syspath_prepend(tmp_path)
    sent, found = importlib.import_module("sent"), []
    try:
        for sent.config.M in (1, 1, 2):
            found.append(pickle_for_worker("", sent.solve, [sent.solve]).identity)
    finally:
        del sys.modules["sent"], sys.modules["sent.config"]
    assert found[0] == found[1] != found[2]


def test_each_file_of_a_package_is_read_once(tmp_path, monkeypatch):
    (tmp_path / "kit").mkdir()
    for number in range(30):
        imports = "".join(f"import kit.part{other}\n" for other in range(30))
        (tmp_path / f"kit/part{number}.py").write_text(imports)
    read, usual = [], Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read.append(path) or usual(path))
    fingerprint_of_imports("import kit.part0", tmp_path)
    assert len(read) == 30
