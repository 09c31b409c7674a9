"""A user's step rule, on the compiled loop."""

import pickle
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import Bounds, minimize, rosen, rosen_der

import boundbench as bb
from boundbench.errors import InputError
from boundbench.solvers import kernels
from boundbench.solvers.abbmin import AbbMin
from boundbench.solvers.builtin import builtin_solver
from boundbench.solvers.gradient_methods import A1
from boundbench.solvers.line_searches import LargestRecent
from boundbench.solvers.steps import Move, SpectralStep
from tests.helpers import bowl

PROBLEM = "TORSION1:Q=8"
GRADIENT_METHODS = ["spg", "abbmin", "bbq", "a1", "a1-bb1", "a1-bb2"]
NONCONVEX = "EXPLIN2:N=120,M=10"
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
        ("gradient_change=all", "gradient_change must be free or full, not 'all'"),
        ("negative_curvature=norm", "negative_curvature must be max or grow, not 'norm'"),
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


@pytest.mark.parametrize("name", GRADIENT_METHODS)
def test_the_whole_change_in_the_gradient_alters_each_method_that_uses_yy(name):
    usual, free, full = (
        path(bb.solve(PROBLEM, name + option))
        for option in ("", ":gradient_change=free", ":gradient_change=full")
    )
    assert usual == free and full[0] == "solved"
    assert (full == free) == (name == "spg")


@pytest.mark.parametrize("name", GRADIENT_METHODS)
def test_each_method_takes_the_chosen_step_without_curvature(name):
    default = {"spg": "max", "abbmin": "grow", "bbq": "grow"}.get(name, "norm")
    flat = Move(ss=4, sy=0, yy=4, moved_gg=9, new_gg=25, stationarity=1, moved=True)
    steps = {"max": 1e30, "grow": 15, "norm": 0.2}
    chosen = {f":negative_curvature={key}": steps[key] for key in ("max", "grow", default)}
    for option, step in (chosen | {"": steps[default]}).items():
        assert builtin_solver(name + option).options.step_rule().next(1, flat, 3.0, 0.5) == step


@pytest.mark.parametrize("own", [-1.0, 0, np.nan, np.inf, np.array(-1.0)])
def test_a_step_that_is_not_positive_gives_way_to_the_chosen_one(own):
    class Fails(bb.GradientMethod):
        def next_step(self, k, move, step, t):
            return own

    methods = (
        Fails(),
        Fails(negative_curvature="grow"),
        Fails(alpha_max=9, negative_curvature="grow"),
    )
    assert [each.step_rule().next(1, None, 3.0, 0.5) for each in methods] == [1e30, 15, 9]


@pytest.mark.parametrize("option", ["gradient_change=full", "negative_curvature=max"])
def test_the_choices_hold_for_scipy(option):
    problem, method = bb.load_problem(NONCONVEX), bb.scipy_method(f"abbmin:{option}")
    box = Bounds(problem.lower, problem.upper)
    result = minimize(problem.f, problem.x0, jac=problem.g, bounds=box, method=method)
    assert result.nfev == bb.solve(problem, f"abbmin:{option}").f_evals
    assert result.nfev != bb.solve(problem, "abbmin").f_evals


@pytest.mark.parametrize("name", ["boxqn", "lbfgsb"])
@pytest.mark.parametrize("option", ["gradient_change=full", "negative_curvature=max"])
def test_other_solvers_refuse_the_choices(name, option):
    with pytest.raises(InputError, match=f"{name} has no option"):
        bb.solve(bowl(), f"{name}:{option}")


def test_the_choices_take_no_place_among_the_positional_arguments():
    assert Cyclic(3, 0.1, 1e-9, 1e9, None, 6).cycle == 6
    assert A1(3, 0.1, 1e-9, 1e9, None, 6).h == 6
    assert AbbMin(3, 0.1, 1e-9, 1e9, None, 0.3).tau == 0.3


def searching(search):
    class Searching(Spectral):
        def line_search(self):
            return SimpleNamespace(search=search)

    return Searching


@pytest.mark.parametrize("t", [1, 0.5, np.float32(0.5)])
def test_a_search_may_accept_an_earlier_trial_or_none(t):
    def earlier(line, f, slope):
        value = line(t)
        line(0.125)
        return t, value

    problem = bb.load_problem(PROBLEM)
    box, five = Bounds(problem.lower, problem.upper), {"maxiter": 5}
    methods = [lambda line, *_: (t, line(t)), earlier, lambda line, f, slope: (t, f)]
    runs = [bb.solve(problem, searching(each), max_iterations=5) for each in methods]
    assert [run.f_evals for run in runs] == [6, 11, 1]
    assert len(kernels.shorten.signatures) == 1
    for run, search in zip(runs, methods, strict=True):
        method = bb.scipy_method(searching(search))
        result = minimize(
            problem.f, problem.x0, jac=problem.g, bounds=box, method=method, options=five
        )
        assert (run.x == runs[0].x).all() and (result.x == run.x).all() and result.fun == run.f


def test_a_built_in_rule_takes_a_users_search():
    class WithSpgsSearch(A1):
        def line_search(self):
            return LargestRecent(self)

    own, named, usual = (
        path(bb.solve("HS38", each)) for each in (WithSpgsSearch, "a1:search=gll", "a1")
    )
    assert own == named != usual


@pytest.mark.parametrize("t", [-0.5, np.nan, np.inf])
def test_a_search_that_gives_a_bad_t_is_refused(t):
    for search in (lambda line, *_: (t, line(t)), lambda line, f, slope: (t, f)):
        assert f"the line search gave t = {t}" in bb.solve(bowl(), searching(search)).message
