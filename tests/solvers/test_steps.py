import gc
import sys
from dataclasses import dataclass

import cloudpickle
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import boundbench as bb
from boundbench.solver_names import SOLVERS
from boundbench.solvers import kernels
from boundbench.solvers.abbmin import AbbMin
from boundbench.solvers.bbq import Bbq, terminating_step
from boundbench.solvers.builtin import builtin_solver
from boundbench.solvers.gradient_methods import GradientMethod
from boundbench.solvers.solver_options import A1Options, GradientOptions
from boundbench.solvers.steps import (
    AlternatingStep,
    Move,
    SpectralStep,
    bb1,
    bb2,
    geometric_mean,
    short_step,
)

# BB1 = 2, BB2 = 1/2, and their geometric mean is 1.
CURVED = Move(ss=4, sy=2, yy=4, moved_gg=9, new_gg=25, stationarity=0.25, moved=True)
FLAT = CURVED._replace(sy=0)


def measured(x, g, new_x, new_g, lower=-np.inf, upper=np.inf):
    vectors = np.array(np.broadcast_arrays(x, g, new_x, new_g, lower, upper), dtype=float)
    return Move(*kernels.measure(*vectors))


@given(st.integers(0, 2**32 - 1))
def test_the_short_step_is_the_rayleigh_quotient_on_a_quadratic(seed):
    random = np.random.default_rng(seed)
    spectrum, x = random.uniform(1, 50, 12), [random.normal(size=12)]
    steps = random.uniform(0.02, 0.2, 2)
    for step in steps:
        x.append(x[-1] - step * spectrum * x[-1])
    g = [spectrum * point for point in x]
    norms = [np.linalg.norm(gradient) for gradient in g]
    moves = [measured(x[k], g[k], x[k + 1], g[k + 1]) for k in (0, 1)]
    d = g[0] / norms[0] - g[1] / norms[1]
    expected = pytest.approx(d @ d / (d @ (spectrum * d)), rel=1e-8)
    assert short_step(*moves, steps[0], norms[0] / norms[1]) == expected

    # The rule must hand the formula the right iterations' figures, under either reading.
    for norms_option in ("full", "free"):
        rule = AlternatingStep(A1Options(h=1, s=9, norms=norms_option), lambda _: np.inf)
        rule.first(measured(x[0], g[0], x[0], g[0]))
        rule.next(1, moves[0], steps[0], 1.0)
        assert rule.next(2, moves[1], steps[1], 1.0) == expected


def test_a_variable_that_did_not_move_is_left_out_of_y():
    move = measured([0, 1], [3, 4], [2, 1], [4, 12], lower=[-9, 1])
    assert move == Move(ss=4, sy=2, yy=1, moved_gg=9, new_gg=160, stationarity=4, moved=True)
    assert np.isnan(measured([0, 0], 0, 0, [np.nan, 1]).stationarity)


@pytest.mark.parametrize(("long_step", "long"), [(geometric_mean, 1), (bb1, 2), (bb2, 0.5)])
def test_h_long_steps_alternate_with_s_short_ones(long_step, long):
    rule = AlternatingStep(A1Options(), long_step)
    rule.first(CURVED)
    # With ρ = 1 and α = 1/4, ᾱ = (2 − 7/4)/(1 − 1/2).
    taken = [rule.next(k, CURVED, 0.25, 1.0) for k in range(1, 25)]
    assert taken == [long] * 9 + [0.5] * 4 + [long] * 10 + [0.5]


def test_a_negative_short_step_gives_way_to_bb2():
    rule = AlternatingStep(A1Options(h=1), bb1)
    rule.first(CURVED._replace(new_gg=100))
    rule.next(1, CURVED, 0.5, 1.0)
    # With ρ = 2 and α = 1/2, ᾱ = (2 − 3)/1.
    assert rule.next(2, CURVED, 0.5, 1.0) == 0.5


@pytest.mark.parametrize(("norms", "step"), [("full", 1 / 5), ("free", 4)])
def test_without_curvature_the_step_is_an_inverse_norm_and_the_next_is_long(norms, step):
    rule = AlternatingStep(A1Options(h=1, norms=norms), bb1)
    assert rule.first(CURVED) == 4
    rule.next(1, CURVED, 0.25, 1.0)
    assert (rule.next(2, FLAT, 0.25, 1.0), rule.next(3, CURVED, 0.25, 1.0)) == (step, 2)


@pytest.mark.parametrize(("norms", "step_before", "rho"), [("full", 0.5, 1), ("free", 0.25, 1 / 2)])
def test_the_two_readings_differ_in_the_norms_and_the_step(norms, step_before, rho):
    rule = AlternatingStep(A1Options(h=1, norms=norms), lambda _: np.inf)
    rule.first(CURVED)
    rule.next(1, CURVED, 0.5, 0.5)
    after = CURVED._replace(moved_gg=36)
    assert rule.next(2, after, 9.0, 1.0) == short_step(CURVED, after, step_before, rho)


def test_spg_takes_bb1_within_its_safeguards():
    rule = SpectralStep(GradientOptions())
    assert (rule.first(CURVED), rule.next(1, CURVED, 1, 1), rule.next(1, FLAT, 1, 1)) == (
        4,
        2,
        1e30,
    )
    narrow = SpectralStep(GradientOptions(alpha_min=0.5, alpha_max=1.5, alpha_1=0.1))
    assert (narrow.first(CURVED), narrow.next(1, CURVED, 1, 1)) == (0.5, 1.5)


@pytest.mark.parametrize(
    "option",
    [
        "h=3",
        "s=0",
        "M=2",
        "sigma=0.5",
        "alpha_min=2",
        "alpha_max=0.003",
        "alpha_1=1e-5",
        "L=1",
        "P=1",
    ],
)
def test_every_option_changes_the_run(option):
    problem = bb.load_problem("EXTROSNB:N=10")
    changed, usual = (
        bb.solve(problem, name, max_iterations=2000) for name in (f"a1:{option}", "a1")
    )
    assert (changed.iterations, changed.f_evals) != (usual.iterations, usual.f_evals)


def test_a_label_has_one_spelling():
    assert builtin_solver("A1-BB2: Norms=FREE, m=5.0").label == "a1-bb2:memory=5,norms=free"


def with_steps(long, short):
    return CURVED._replace(ss=long, sy=1, yy=1 / short)


def test_abbmin_takes_the_least_of_three_short_steps_below_a_moving_threshold():
    rule = AbbMin().step_rule()
    # τ is 0.5, then 0.55, 0.5, 0.455 and 0.413.
    pairs = [(1, 0.5), (2, 1.08), (4, 1), (4, 1.25), (4, 1.7)]
    taken = [rule.next(1, with_steps(*pair), 1, 1) for pair in pairs]
    assert taken == pytest.approx([1, 0.5, 0.5, 1, 4])


@pytest.mark.parametrize("method", [AbbMin, Bbq])
def test_without_curvature_the_successors_lengthen_the_step_and_forget(method):
    rule = method().step_rule()
    assert rule.first(CURVED) == 4
    rule.next(1, with_steps(100, 1), 1, 1)
    assert rule.next(2, FLAT, 3, 0.5) == 15
    assert rule.next(3, with_steps(100, 2), 1, 1) == 2


def test_bbq_finds_the_largest_eigenvalue_of_a_quadratic_in_two_variables():
    spectrum, x = np.array([1.0, 40.0]), [np.array([30.0, 0.1])]
    for step in (0.01, 0.04):
        x.append(x[-1] - step * spectrum * x[-1])
    moves = [measured(x[k], spectrum * x[k], x[k + 1], spectrum * x[k + 1]) for k in (0, 1)]
    assert terminating_step(*moves) == pytest.approx(1 / 40)
    rule = Bbq(tau=1).step_rule()
    assert [rule.next(1, move, 1, 1) for move in moves][-1] == pytest.approx(1 / 40)
    assert terminating_step(moves[0], moves[0]) == np.inf


@dataclass(frozen=True)
class Cyclic(GradientMethod):
    cycle: int = 4

    def step_rule(self):
        return CyclicStep(self)


@dataclass
class CyclicStep:
    options: Cyclic

    def first(self, start):
        return self.options.first_step(start.stationarity)

    def next(self, k, move, step, t):
        renew = k % self.options.cycle == 0 and move.sy > 0
        return self.options.safeguarded(bb1(move)) if renew else step


def test_a_method_can_be_added_to_the_built_in_ones(monkeypatch):
    monkeypatch.setitem(sys.modules, "boundbench.solvers.cyclic", sys.modules[__name__])
    monkeypatch.setitem(SOLVERS, "cyclic", "cyclic:Cyclic")
    every, sixth, spg = (
        bb.solve("TORSION1:Q=5", name) for name in ("cyclic:cycle=1", "cyclic:cycle=6", "spg")
    )
    assert (sixth.status, every.f_evals) == ("solved", spg.f_evals)
    assert sixth.f_evals != spg.f_evals


def test_a_rule_may_keep_numbers_of_its_own_under_the_names_of_later_options():
    @dataclass(frozen=True)
    class Older(bb.GradientMethod):
        negative_curvature: float = 1e30
        fallback_step: float = -1.0

        def next_step(self, k, move, step, t):
            return move.bb1 if move.sy > 0 else self.fallback_step

    assert bb.solve("HS38", Older).f_evals == bb.solve("HS38", "spg").f_evals


def test_a_class_that_was_pickled_by_value_keeps_its_fields():
    @dataclass(frozen=True)
    class Scaled(bb.GradientMethod):
        factor: float = 0.5

    # With the original gone, as in another process, loading makes a new class.
    pickled = cloudpickle.dumps(Scaled)
    del Scaled
    gc.collect()
    assert cloudpickle.loads(pickled)().factor == 0.5
