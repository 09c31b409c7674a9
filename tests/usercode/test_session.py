"""A worker runs what the user has: `benchmark` agrees with `solve`, or says why it cannot."""

import json
import subprocess
import sys
from importlib.util import find_spec

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import boundbench as bb
from tests.helpers import bowl

CONFIG = """
import ctypes, enum, functools, math
MEMORY = 1
BACKEND = math
ADDRESS = ctypes.cast(ctypes.CDLL(None).abs, ctypes.c_void_p).value
@functools.cache
def nothing(): return ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)(ADDRESS)(0)
OPTIONS = {"extra": 0}
class Kind(enum.Enum):
    A = 1
class Settings:
    more = 0
    @property
    def twice(self): return 2 * self.more
def further(by=0): return by + further.bonus
further.bonus = 0
def total():
    others = Settings().twice + further() + nothing() + 10_000 * (BACKEND is not math)
    return MEMORY + OPTIONS["extra"] + others
"""
MINE = """
import config
def solve(problem, rules):
    for _ in range(config.total()):
        problem.f(problem.x0)
    return problem.x0
"""


def script(folder, text, **files):
    for name, content in files.items():
        (folder / f"{name}.py").write_text(content)
    (folder / "script.py").write_text(f"import json, numpy as np, boundbench as bb\n{text}")
    done = subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()], done.stderr


@pytest.mark.slow
def test_a_sweep_over_the_users_own_module_reaches_the_workers(tmp_path):
    printed, errors = script(
        tmp_path,
        """
import config, mine
def show():
    solvers = [mine.solve, "mine.py:solve", "mine:solve"]
    runs = [*bb.benchmark("HS1", solvers, out="out"), *(bb.solve("HS1", s) for s in solvers)]
    print([run.f_evals for run in runs])
config.MEMORY = 5
show()
config.OPTIONS["extra"], config.Settings.more, config.further.bonus = 10, 50, 1000
config.further.__defaults__, config.BACKEND = (2000,), np
show()
open("config.py", "a").write("def total(): return 1")
print(bb.benchmark("HS1", [mine.solve])[0].f_evals)
""",
        config=CONFIG,
        mine=MINE,
    )
    assert printed == [[5] * 6, [13115] * 6, 13115]
    assert "config.py has changed since it was imported" in errors


@pytest.mark.slow
def test_shared_objects_stay_shared_and_settings_in_odd_places_arrive(tmp_path):
    helper = """
import argparse, ctypes, threading, numpy as np
from numpy.ctypeslib import ndpointer
from state import STATE, OLD
LIBRARY, VECTOR = ctypes.CDLL(None), ndpointer(np.float64)
WORK = np.zeros((2, 3))
X, G = WORK
ARGUMENTS = argparse.Namespace(count=0, lock=threading.Lock())
class Rule:
    def __call__(self): return 0
    @staticmethod
    def more(): return 0
def solve(problem, rules):
    import state
    WORK[0], state.STATE["seen"] = 1, 10
    seen = X[0] + STATE["seen"] + ARGUMENTS.count + Rule()() + Rule.more()
    seen += OLD["m"] + state.OLD["m"]
    X[0], STATE["seen"] = 5, 5
    return problem.x0, LIBRARY.abs(int(seen))
"""
    printed, errors = script(
        tmp_path,
        """
import helper, state
helper.ARGUMENTS.count, state.OLD = 100, {"m": 200_000}
helper.Rule.__call__, helper.Rule.more = lambda self: 1000, staticmethod(lambda: 10_000)
print(bb.solve("HS1", helper.solve).iterations)
for _ in range(2):
    runs = bb.benchmark("HS1", [helper.solve, "helper:solve"], out="out", jobs=1)
    print([run.iterations for run in runs])
""",
        helper=helper,
        state='STATE, OLD = {"seen": 0}, {"m": 0}',
    )
    assert (printed, errors) == ([211_111, [211_111] * 2, [211_111] * 2], "")


def test_solve_has_one_thread_too():
    def counts_threads(problem, rules):
        return problem.x0, max(pool["num_threads"] for pool in threadpool_info())

    with threadpool_limits(2):
        assert bb.solve(bowl(), counts_threads).iterations == 1


def test_a_problem_that_differs_in_a_worker_is_refused(monkeypatch):
    def fg(x):
        return getattr(sys, "scale", 1.0) * (x @ x), 2 * x

    monkeypatch.setattr(sys, "scale", 3.0, raising=False)
    with pytest.raises(ValueError, match="not the same problem in both processes"):
        bb.benchmark([bb.Problem("p", fg, [1.0])], ["spg"])


@pytest.mark.slow
def test_a_plug_in_runs_under_its_own_name(tmp_path):
    mine = """
import multiprocessing, numba
@numba.njit(cache=True)
def twice(x): return 2 * x
def square(x): return x * x
def solve(problem, rules, pool=False):
    if not pool:
        return problem.x0, twice(2)
    with multiprocessing.get_context("spawn").Pool(1) as workers:
        nine = workers.apply(square, [3])
    return {"x": problem.x0, "nit": nine, "named": int(__name__ == "mine")}
"""
    printed, _ = script(
        tmp_path,
        """
runs = bb.benchmark("HS1", ["mine.py:solve", "mine.py:solve:pool=true"], jobs=1)
print(json.dumps([*(run.iterations for run in runs), runs[1].extras]))
import mine
print(mine.twice(4))
""",
        mine=mine,
    )
    assert printed == [[4, 9, {"named": 1}], 8]


@pytest.mark.slow
def test_a_file_in_a_package_or_named_like_a_library_works(tmp_path):
    (tmp_path / "kit").mkdir()
    (tmp_path / "kit/__init__.py").write_text("COUNT = 3")
    (tmp_path / "kit/mine.py").write_text("from . import COUNT\nsolve = lambda p, r: (p.x0, COUNT)")
    (tmp_path / "random.py").write_text(
        "import random\nsolve = lambda p, r: (p.x0, random.randint(4, 4))"
    )
    solvers = [f"{tmp_path}/kit/mine.py:solve", f"{tmp_path}/random.py:solve"]
    assert [run.iterations for run in bb.benchmark([bowl()], solvers)] == [3, 4]


def test_solve_gives_each_plug_in_the_helper_beside_it(tmp_path):
    for count in (1, 2):
        (tmp_path / str(count)).mkdir()
        (tmp_path / f"{count}/its_helper.py").write_text(f"COUNT = {count}")
        (tmp_path / f"{count}/mine.py").write_text(
            "def solve(p, rules):\n    import its_helper\n    return p.x0, its_helper.COUNT"
        )
    runs = [bb.solve(bowl(), f"{tmp_path}/{count}/mine.py:solve") for count in (1, 2, 1, 2)]
    assert [run.iterations for run in runs] == [1, 2, 1, 2]
    assert "mine" not in sys.modules


@pytest.mark.skipif(find_spec("jax") is None, reason="JAX is not installed")
def test_jax_keeps_its_precision_has_one_thread_and_compiles_off_the_clock(tmp_path):
    printed, _ = script(
        tmp_path,
        """
import jax, jax.numpy as jnp, psutil
jax.config.update("jax_enable_x64", True)
@jax.jit
def step(x, g, lower, upper):
    sum(range(30_000_000))  # as it is traced
    return jnp.clip(x - 0.2 * g, lower, upper)
def solve(problem, rules):
    x = problem.x0
    for _ in range(60):
        x = step(x, problem.g(x), problem.lower, problem.upper)
    return x
def multiplies(problem, rules):
    before = {each.id: each.user_time for each in psutil.Process().threads()}
    matrix = jnp.ones((1500, 1500))
    for _ in range(5):
        (matrix @ matrix).block_until_ready()
    spent = [each.user_time - before.get(each.id, 0) for each in psutil.Process().threads()]
    return {"x": problem.x0, "share": max(spent) / sum(spent)}
fg = jax.jit(jax.value_and_grad(lambda x: jnp.sum((x - 0.3) ** 2)))
problems = [bb.Problem(f"p{n}", fg, np.zeros(n), 0, 0.1) for n in (2, 3)]
runs = bb.benchmark(problems, [solve, "spg"], jobs=1)
print(json.dumps([[run.status, run.cpu_seconds < run.wall_seconds / 2] for run in runs[::2]]))
print(json.dumps([run.f == bb.solve(problems[0], "spg").f for run in runs[1:2]]))
print(bb.benchmark("HS1", [multiplies])[0].extras["share"])
""",
    )
    assert printed[:2] == [[["solved", True]] * 2, [True]]
    assert printed[2] > 0.8


@pytest.mark.skipif(find_spec("torch") is None, reason="PyTorch is not installed")
def test_pytorch_keeps_its_precision_and_has_one_thread(tmp_path):
    printed, _ = script(
        tmp_path,
        """
import torch
torch.set_default_dtype(torch.float64)
def solve(problem, rules):
    x = torch.tensor(problem.x0.tolist(), requires_grad=True)
    optimizer = torch.optim.SGD([x], lr=0.2)
    for _ in range(60):
        x.grad = torch.tensor(problem.g(x.detach().numpy()).tolist())
        optimizer.step()
        x.data.clamp_(0, 0.1)
    return x.detach(), torch.get_num_threads()
problem = bb.Problem("p", lambda x: (((x - 0.3) ** 2).sum(), 2 * (x - 0.3)), np.zeros(2), 0, 0.1)
(run,) = bb.benchmark([problem], [solve])
print(json.dumps([run.status, run.iterations]))
""",
    )
    assert printed == [["solved", 1]]
