"""From Python 3.14, an annotation may name without quotes what only a type checker imports."""

import sys

import pytest

import boundbench as bb
from boundbench.usercode.pickling import pickle_for_worker
from tests.helpers import bowl

pytestmark = pytest.mark.skipif(sys.version_info < (3, 14), reason="it needs Python 3.14")

MINE = """
import functools, typing
from dataclasses import dataclass
import boundbench as bb
if typing.TYPE_CHECKING:
    import numpy.typing as npt
    from boundbench import Problem, Rules
    from boundbench.solvers.steps import Move
class Point(typing.NamedTuple):
    x: npt.NDArray
@dataclass
class Settings:
    first: npt.NDArray | None = None
    rest: list[Move] = ()
    more: int = 0
    @functools.cache
    def nothing(self: Settings | Move) -> Move: pass
@functools.cache
def down(k: Move) -> Move: return k and down(k - 1) + 1
def count(k: Move) -> Move: return k and count(k - 1) + 1
def logged(function):
    @functools.wraps(function)
    def wrapper(*given, **named): return function(*given, **named)
    return wrapper
SETTINGS = Settings()
@logged
def solve(problem: Problem, rules: Rules, times: int = 2) -> npt.NDArray:
    return Point(problem.x0).x, count(times) + SETTINGS.more
@dataclass(frozen=True)
class Rule(bb.GradientMethod):
    scale: float = 1.0
    last: Move | None = None
    def next_step(self, k: int, move: Move, step: float, t: float) -> float:
        return self.scale * move.bb1
"""
# A function with a cache is sent by its name, which a notebook's does not have.
NOTEBOOK = MINE.replace("    @functools.cache\n", "")


def notebook():
    scope = {"__name__": "__main__"}
    exec(NOTEBOOK, scope)
    return scope


def test_a_notebooks_function_and_rule_are_sent():
    scope = notebook()
    first, second = bb.benchmark([bowl()], [scope["solve"], scope["Rule"](scale=0.9)])
    assert (first.iterations, second.status) == (2, "solved")


@pytest.mark.parametrize("name", ["solve", "Rule"])
def test_the_fingerprint_stays_the_same(name):
    first, second = (pickle_for_worker(name, notebook()[name], []) for _ in range(2))
    assert first.identity == second.identity


def test_a_function_takes_options(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    assert bb.solve(bowl(), f"{tmp_path}/mine.py:solve:times=3").iterations == 3
    with pytest.raises(ValueError, match="its options are times"):
        bb.solve(bowl(), f"{tmp_path}/mine.py:solve:time=3")


def test_the_sessions_values_reach_such_a_module(tmp_path, monkeypatch, capsys):
    (tmp_path / "annotated.py").write_text(MINE)
    monkeypatch.syspath_prepend(tmp_path)
    import annotated

    monkeypatch.setitem(sys.modules, "annotated", sys.modules.pop("annotated"))
    annotated.SETTINGS.more = 10
    runs = bb.benchmark([bowl()], ["annotated:solve", annotated.solve, annotated.Rule])
    assert [run.iterations for run in runs[:2]] == [12, 12]
    assert (runs[2].status, capsys.readouterr().err) == ("solved", "")


def test_a_rule_takes_options(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    assert bb.solve(bowl(), f"{tmp_path}/mine.py:Rule:scale=0.9,memory=3").status == "solved"
    with pytest.raises(ValueError, match="scale must be a number"):
        bb.solve(bowl(), f"{tmp_path}/mine.py:Rule:scale=big")


def test_a_callback_is_called():
    seen = []

    def callback(intermediate_result: OptimizeResult):  # noqa: F821
        seen.append(intermediate_result.fun)

    method = bb.scipy_method("spg")
    method(lambda x: x @ x, [1.0, 2.0], jac=lambda x: 2 * x, callback=callback)
    assert seen
