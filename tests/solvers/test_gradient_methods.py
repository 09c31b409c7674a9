"""A user's step rule, on the compiled loop."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import minimize, rosen, rosen_der

import boundbench as bb
from boundbench.errors import InputError
from boundbench.solvers.gradient_methods import A1
from boundbench.solvers.steps import Move, SpectralStep
from tests.helpers import bowl

PROBLEM = "TORSION1:Q=8"
RULE = """
from __future__ import annotations
from dataclasses import dataclass
import boundbench as bb

@dataclass(frozen=True)
class Cyclic(bb.GradientMethod):
    cycle: int = 4
    shift: float = 0.0
    short: bool = False
    m: str = "Text"

    def next_step(self, k, move, step, t):
        assert type(self.shift) is float and self.m in ("Text", "007")
        return (move.bb2 if self.short else move.bb1) if (k - 1) % self.cycle == 0 else step

made = Cyclic(cycle=2)
"""


class Spectral(bb.GradientMethod):
    def next_step(self, k, move, step, t):
        return move.bb1


@dataclass(frozen=True)
class Cyclic(bb.GradientMethod):
    cycle: int = 4

    def next_step(self, k, move, step, t):
        return move.bb1 if (k - 1) % self.cycle == 0 else step


class WithARule(bb.GradientMethod):
    def step_rule(self):
        return SpectralStep(self)


def path(run):
    return run.status, run.iterations, run.f_evals, run.f, run.history.passes["iterations"].tolist()


@pytest.fixture
def rule(tmp_path):
    (tmp_path / "rule.py").write_text(RULE)
    return f"{tmp_path}/rule.py"


@pytest.mark.parametrize("problem", [PROBLEM, "HS38", "NCVXBQP3:N=100", "HADAMALS:N=4"])
@pytest.mark.parametrize("search", ["gll", "dai-zhang"])
def test_the_rule_of_spg_follows_spg(problem, search):
    built_in = path(bb.solve(problem, f"spg:search={search}"))
    for method in (Spectral, WithARule):
        assert path(bb.solve(problem, method(search=search))) == built_in


def test_the_two_searches_differ():
    assert path(bb.solve("HS38", Spectral)) != path(bb.solve("HS38", Spectral(search="dai-zhang")))


def test_a_class_an_instance_and_a_file_are_one_solver(rule):
    same = [Cyclic(cycle=6), f"{rule}:Cyclic:cycle=6,shift=-1,m=007", f"{rule}:made:CYCLE=6.0"]
    runs = bb.benchmark(PROBLEM, [*same, Cyclic, f"{rule}:Cyclic:short=true,memory=3"], jobs=1)
    assert [runs[0].solver, runs[3].solver] == ["Cyclic:cycle=6", "Cyclic"]
    assert [path(run) for run in runs[:3]] == [path(bb.solve(PROBLEM, each)) for each in same]
    assert len({str(path(run)) for run in runs}) == 3


def test_it_is_a_method_for_scipy_and_can_be_pickled(rule):
    methods = map(bb.scipy_method, [Cyclic(cycle=2), f"{rule}:Cyclic:cycle=2"])
    first, second = (
        minimize(rosen, [0, 0], jac=rosen_der, method=pickle.loads(pickle.dumps(method)))
        for method in methods
    )
    assert first.success and first.nfev == second.nfev and first.x == pytest.approx([1, 1], 1e-4)
    with pytest.raises(InputError, match="is not a GradientMethod"):
        bb.scipy_method(lambda problem, rules: None)


def test_the_steps_of_a_move():
    move = Move(ss=8.0, sy=2.0, yy=4.0, moved_gg=1.0, new_gg=1.0, stationarity=1.0, moved=True)
    assert (move.bb1, move.bb2, move._replace(sy=0.0).bb1) == (4, 0.5, np.inf)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("cycle=1.5", "cycle must be a whole number"),
        ("shift=far", "shift must be a number"),
        ("short=2", "short must be true or false"),
        ("memory=0", "memory must be a whole number from 1"),
        ("search=armijo", "search must be gll or dai-zhang"),
        ("cycles=2", "no option 'cycles'; valid options: memory, .*cycle"),
    ],
)
def test_a_bad_option_is_refused(rule, options, words):
    with pytest.raises(InputError, match=words):
        bb.solve(bowl(), f"{rule}:Cyclic:{options}")


def test_a_class_that_would_not_do_as_it_says_is_refused():
    class NoField(Spectral):
        memory = 3

    class NotAsked(A1):
        next_step = Spectral.next_step

    for method, words in (
        (bb.GradientMethod, "must define next_step or step_rule"),
        (NoField, "write it as `memory: int = ...`"),
        (NotAsked, "would not call its next_step"),
    ):
        with pytest.raises(InputError, match=words):
            bb.solve(bowl(), method)


@pytest.mark.parametrize(
    ("step", "words"),
    [(None, "gave None, which is not"), (-1.0, "negative step -1"), (np.float32(0.25), "within")],
)
def test_what_a_rule_gives_is_checked(step, words):
    class Constant(bb.GradientMethod):
        def step_rule(self):
            return self

        def first(self, *_):
            return step

        next = first

    assert words in bb.solve(bowl(), Constant).message
