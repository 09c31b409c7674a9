import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import boundbench as bb
from boundbench.sources.builtin import source
from boundbench.sources.builtin.frontend import s2mpj
from boundbench.support import jit

USUAL = Path(os.environ["BOUNDBENCH_CACHE"])
LOAD = "import boundbench as bb; p = bb.load_problem('HS1'); print(p.f(p.x0))"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    bb.load_problem("HS1")  # the kernels, from the usual cache
    monkeypatch.setenv("BOUNDBENCH_CACHE", str(tmp_path))
    return tmp_path


@pytest.fixture
def builds(cache, monkeypatch):
    names, compile_ = [], source._compile
    monkeypatch.setattr(source, "_compile", lambda *a: names.append(a[0]) or compile_(*a))
    return names


def value():
    problem = bb.load_problem("HS1")
    return problem.f(problem.x0)


def test_a_problem_is_built_once_and_stored_without_pickles(cache, builds):
    assert (value(), value(), builds) == (909, 909, ["HS1"])
    (stored,) = cache.glob("problems/*.npz")
    with np.load(stored, allow_pickle=False) as arrays:
        assert not any(array.dtype.hasobject for array in arrays.values())


def test_a_changed_definition_is_noticed(builds, monkeypatch):
    assert value() == 909
    text = s2mpj.read_definition("HS1").replace("float(0.01)", "float(0.1)")
    monkeypatch.setattr(s2mpj, "read_definition", lambda _: text)
    assert value() == 99


def test_a_changed_translator_is_noticed(builds, monkeypatch):
    value()
    monkeypatch.setattr(source, "_translator", lambda: "another")
    assert (value(), builds) == (909, ["HS1", "HS1"])


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda old: old[:500], lambda old: old[:200] + b"\xff" * 8 + old[208:]],
    ids=["empty", "cut short", "overwritten"],
)
def test_a_damaged_entry_is_built_again(cache, builds, damage):
    value()
    (stored,) = cache.glob("problems/*.npz")
    stored.write_bytes(damage(stored.read_bytes()))
    assert (value(), len(builds)) == (909, 2)


@pytest.mark.slow
def test_two_processes_share_a_cache_that_a_third_died_writing(cache):
    shutil.copytree(USUAL / "numba", cache / "numba", ignore=shutil.ignore_patterns("*.tmp.*"))
    die = (
        "import numpy, os\n"
        "numpy.savez = lambda f, **_: (f.write(b'PK'), f.flush(), os.kill(os.getpid(), 9))\n"
    )
    assert subprocess.run([sys.executable, "-c", die + LOAD]).returncode == -signal.SIGKILL
    pair = [subprocess.Popen([sys.executable, "-c", LOAD], stdout=subprocess.PIPE) for _ in "ab"]
    assert [float(process.communicate()[0]) for process in pair] == [909, 909]
    assert len(list(cache.glob("problems/*.npz"))) == 1

    # A power cut can leave Numba's files empty.
    for compiled in cache.glob("numba/*/*/*.nb[ic]"):
        compiled.write_bytes(b"")
    assert float(subprocess.check_output([sys.executable, "-c", LOAD])) == 909


def test_a_cache_that_cannot_be_written_is_named(cache, monkeypatch):
    monkeypatch.setenv("BOUNDBENCH_CACHE", os.devnull)
    with pytest.raises(ValueError, match="BOUNDBENCH_CACHE moves it"):
        value()


SUM = """
import numpy as np
from boundbench.support.jit import kernel

@kernel()
def total(values):
    result = 0.0
    for k in range(values.size):
        result += values[k]
    return result

print(total(np.random.default_rng(0).normal(size=10_000)).hex(), len(total.stats.cache_hits))
"""


@pytest.mark.slow
def test_code_from_other_settings_is_never_reused(cache):
    (cache / "total.py").write_text(SUM)

    def run(before="", **settings):
        words = [sys.executable, "-c", f"{before}\nimport total"]
        return subprocess.check_output(words, cwd=cache, env=os.environ | settings).split()

    checked = run(NUMBA_BOUNDSCHECK="1")
    assigned = run("import numba; numba.config.LOOP_VECTORIZE = 0")
    plain = run()
    assert [hits for _, hits in (checked, assigned, plain)] == [b"0"] * 3
    assert run(NUMBA_NUM_THREADS="1") == [plain[0], b"1"]


def test_the_stamp_follows_the_settings_that_change_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plain = jit.compile_stamp()
    monkeypatch.setenv("NUMBA_CACHE_DIR", "elsewhere")
    assert jit.compile_stamp() == plain
    (tmp_path / ".numba_config.yaml").write_text("opt: 1")
    from_file = jit.compile_stamp()
    monkeypatch.setenv("NUMBA_OPT", "2")
    from_variable = jit.compile_stamp()
    monkeypatch.setattr(jit, "_compiler_and_processor", lambda: ["another"])
    assert len({plain, from_file, from_variable, jit.compile_stamp()}) == 4
    (tmp_path / ".numba_config.yaml").write_text("[opt")
    with pytest.raises(ValueError, match="cannot read Numba's settings"):
        jit.compile_stamp()
