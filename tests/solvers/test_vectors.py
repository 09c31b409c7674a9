"""The vectors of a move, and a step for each variable."""

import copy

import numpy as np
import pytest

import boundbench as bb
from boundbench.solvers import kernels
from boundbench.solvers.steps import Move
from tests.helpers import bowl

VECTORS = ("x", "g", "s", "y", "lower", "upper")


def proposing(next_step, **options):
    method = type("Proposing", (bb.GradientMethod,), {"next_step": staticmethod(next_step)})
    return method(**options)


def giving(next_step, **options):
    """The same function as a `step_rule`."""

    class Giving(bb.GradientMethod):
        next = staticmethod(next_step)

        def step_rule(self):
            return self

        def first(self, start):
            return self.first_step(start.stationarity)

    return Giving(**options)


@pytest.mark.parametrize("change", ["free", "full"])
def test_vectors_that_a_rule_keeps_stay_those_of_their_iteration(change):
    problem, kept, fractions = bb.load_problem("TORSION1:Q=8"), [], set()

    def keep(k, move, step, t):
        kept.append((move, *(getattr(move, name) for name in VECTORS)))
        fractions.add(t == 1)
        return move.bb1

    run = bb.solve(problem, proposing(keep, gradient_change=change))
    assert run.status == "solved" and fractions == {True, False}
    old_x, old_g = problem.x0, problem.g(problem.x0)
    for move, x, g, s, y, lower, upper in kept:
        assert (g == problem.g(x)).all() and (s == x - old_x).all()
        assert (y == (g - old_g) * ((s != 0) | (change == "full"))).all()
        ss, sy, yy, _, new_gg, _, _ = move
        assert (ss, sy, yy, new_gg) == pytest.approx((s @ s, s @ y, y @ y, g @ g), rel=1e-9, abs=0)
        assert (lower == problem.lower).all() and (upper == problem.upper).all()
        assert move.x is x
        old_x, old_g = x, g
    assert (old_x == run.x).all()


@pytest.mark.parametrize("name", VECTORS)
def test_a_vector_is_read_only(name):
    run = bb.solve(bowl(), proposing(lambda k, move, step, t: getattr(move, name).fill(0)))
    assert run.status == "error" and "read-only" in run.message


@pytest.mark.parametrize("keep", [lambda move: move, copy.copy])
@pytest.mark.parametrize("name", VECTORS)
def test_a_vector_that_is_first_read_too_late_is_refused(name, keep):
    moves = []

    def late(k, move, step, t):
        moves.append(keep(move))
        if k == 2:
            getattr(moves[0], name)
        return move.bb1

    run = bb.solve("HS38", proposing(late))
    assert run.status == "error" and f"keep move.{name} itself" in run.message


def test_a_move_is_still_seven_numbers():
    move = Move(1, 2, 3, 4, 5, 6, True)
    assert (move, len(Move._fields)) == ((1, 2, 3, 4, 5, 6, True), 7)
    assert repr(move._replace(ss=8)).startswith("Move(ss=8,") and move._replace(ss=8).bb1 == 4


@pytest.mark.parametrize("curvature", ["max", "grow"])
@pytest.mark.parametrize("name", ["TORSION1:Q=8", "EXPLIN2:N=120,M=10", "HS38", "HS4"])
def test_a_vector_of_equal_steps_is_that_step(name, curvature):
    equal = proposing(
        lambda k, move, step, t: np.full(move.x.size, move.bb1), negative_curvature=curvature
    )
    vector, number = bb.solve(name, equal), bb.solve(name, f"spg:negative_curvature={curvature}")
    assert (vector.status, vector.f_evals) == ("solved", number.f_evals)
    assert (vector.x == number.x).all()


@pytest.mark.parametrize("method", [proposing, giving])
@pytest.mark.parametrize(
    "form", [list, np.array, np.float32, lambda steps: np.repeat(steps, 2)[::2]]
)
def test_the_inverse_of_a_diagonal_hessian_is_newtons_step(method, form):
    spectrum = 2.0 ** np.arange(11)
    problem = bb.Problem("q", lambda x: (x @ (spectrum * x) / 2, spectrum * x), np.ones(11))
    run = bb.solve(problem, method(lambda *_: form(1 / spectrum)))
    assert (run.status, run.iterations) == ("solved", 2)
    # Another signature would have been compiled during the timed run.
    assert len(kernels.project_scaled.signatures) == 1


@pytest.mark.parametrize(
    ("method", "taken"), [(proposing, [0.02, 0.1, 0.2]), (giving, [0.01, 0.1, 0.3])]
)
def test_the_next_call_is_given_the_vector_that_was_taken(method, taken):
    own, seen = np.empty(3), []

    def reuse(k, move, step, t):
        own[:] = [0.01, 0.1, 0.3] if k == 1 else 0.05
        seen.append(step)
        return own

    bb.solve(bowl(), method(reuse, alpha_min=0.02, alpha_max=0.2), max_iterations=3)
    assert seen[1].tolist() == taken and not seen[1].flags.writeable


@pytest.mark.parametrize("method", [proposing, giving])
@pytest.mark.parametrize(
    ("step", "words"),
    [
        ([1.0, 1.0], "length 2, for 3 variables"),
        ([1.0], "length 1, for 3 variables"),
        (np.ones((3, 1)), r"shape (3, 1)"),
        ([1, 0, 1], "0 at index 1"),
        ([1, 1, -2], "-2 at index 2"),
        ([1, np.nan, 1], "nan at index 1"),
        ([np.nan] * 3, "nan at index 0"),
        ([], "not a number or a vector"),
        ([True] * 3, "not a number or a vector"),
        ([1j] * 3, "not a number or a vector"),
    ],
)
def test_a_bad_vector_is_refused(method, step, words):
    run = bb.solve(bowl(), method(lambda *_: step))
    assert run.status == "error" and words in run.message


@pytest.mark.parametrize(("step", "words"), [([1, np.inf, 1], "inf at"), ([-1] * 3, "-1 at")])
def test_a_step_rule_gets_no_safeguard_for_its_vector(step, words):
    assert words in bb.solve(bowl(), giving(lambda *_: step)).message
    assert bb.solve(bowl(), proposing(lambda *_: step), max_iterations=3).status != "error"
