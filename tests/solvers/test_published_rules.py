"""Rules from papers, on the compiled loop and in a plain NumPy loop that shares no code with it."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, minimize

import boundbench as bb

EXAMPLES = Path(__file__).parents[2] / "examples"
# Bounds that are met and left, shortened steps, and negative curvature.
PROBLEMS = ["TORSION1:Q=8", "OBSTCLAE:PX=12,PY=12", "EXPLIN2:N=120,M=10", "NCVXBQP3:N=100", "HS38"]
# Gradient methods amplify rounding, so two codes agree only for a while.
ITERATIONS = 25


def example(file, name):
    return runpy.run_path(str(EXAMPLES / file))[name]


class Abb(bb.GradientMethod):
    def next_step(self, k, move, step, t):
        return move.bb2 if move.bb2 < 0.5 * move.bb1 else move.bb1


class Plain:
    """All the points, values, gradients and steps so far. It has SPG's first step and search."""

    def __init__(self, problem, iterations, choose, search=None):
        self.problem, self.lower, self.upper = problem, problem.lower, problem.upper
        f, g = problem.fg(problem.x0)
        self.x, self.f, self.g, self.steps, self.t = [problem.x0], [f], [g], [], []
        self.f_evals = 1
        while (gap := self.stationarity()) > 1e-6 and len(self.t) < iterations:
            x, g = self.x[-1], self.g[-1]
            step = choose(self, 1 / gap)
            self.far = np.clip(x - step * g, self.lower, self.upper)
            t, f = (search or Plain.search)(self, g @ (self.far - x))
            self.steps.append(step)
            self.t.append(t)
            self.f.append(f)
            self.x.append(self.trial)
            self.g.append(problem.g(self.trial))

    def stationarity(self):
        x = self.x[-1]
        return np.abs(np.clip(-self.g[-1], self.lower - x, self.upper - x)).max()

    def value(self, t):
        self.f_evals += 1
        x = self.x[-1]
        self.trial = self.far if t == 1 else np.clip(x + t * (self.far - x), self.lower, self.upper)
        return self.problem.f(self.trial)

    def search(self, slope):
        t = 1
        while not (value := self.value(t)) <= max(self.f[-10:]) + 1e-4 * t * slope:
            q = -slope * t**2 / (2 * (value - self.f[-1] - t * slope))
            t = q if 0.1 <= q <= 0.9 * t else t / 2
        return t, value

    def changes(self):
        return self.x[-1] - self.x[-2], self.g[-1] - self.g[-2]


def spectral(run, first):
    if not run.t:
        return first
    s, y = run.changes()
    return s @ s / (s @ y) if s @ y > 0 else 1e30


def plain_abb(problem, iterations, full=True, grow=False):
    def choose(run, first):
        if not run.t:
            return first
        s, y = run.changes()
        y = y if full else y * (s != 0)
        if s @ y <= 0:
            return 10 * run.t[-1] * run.steps[-1] if grow else 1e30
        long, short = s @ s / (s @ y), s @ y / (y @ y)
        return short if short / long < 0.5 else long

    return Plain(problem, iterations, choose)


def plain_lmsd(problem, iterations, m=3):
    """With G = QR, T is QᵀAQ, and the columns of AG are the changes in g over the steps."""
    sweep = []

    def choose(run, first):
        if not run.t:
            return first
        if run.t[-1] < 1 or not sweep:
            inside = np.all([(run.lower < x) & (x < run.upper) for x in run.x[-m - 1 :]], axis=0)
            G = np.column_stack(run.g[-m - 1 :])[inside]
            AG = -np.diff(G) / np.multiply(run.t[-m:], run.steps[-m:])
            G = G[:, :-1]
            # The oldest gradients go until the rest are independent.
            while G.size and np.linalg.matrix_rank(G, 1e-6 * np.linalg.norm(G, 2)) < G.shape[1]:
                G, AG = G[:, 1:], AG[:, 1:]
            sweep.clear()
            if not G.size:
                return spectral(run, first)
            Q, R = np.linalg.qr(G)
            T = Q.T @ AG @ np.linalg.inv(R)
            values = np.linalg.eigvals(np.tril(T) + np.tril(T, -1).T)
            sweep.extend(sorted(1 / values[values > 0]))
        return sweep.pop(0) if sweep else spectral(run, first)

    return Plain(problem, iterations, choose)


def plain_sgp(problem, iterations):
    tau, shorts = 0.5, []

    def choose(run, first):
        nonlocal tau
        d = np.clip(np.minimum(run.x[-1] - run.lower, run.upper - run.x[-1]), 0.1, 10)
        if not run.t:
            return first * d
        s, y = run.changes()
        long = s @ (s / d**2) / (s @ (y / d)) if s @ (y / d) > 0 else 1e30
        shorts.append(s @ (d * y) / (y @ (d**2 * y)) if s @ (d * y) > 0 else 1e30)
        is_short = shorts[-1] / long <= tau
        tau *= 0.9 if is_short else 1.1
        return (min(shorts[-3:]) if is_short else long) * d

    return Plain(problem, iterations, choose)


def plain_zhang_hager(problem, iterations):
    def search(run, slope):
        mean, t = np.average(run.f[::-1], weights=0.85 ** np.arange(len(run.f))), 1
        while not (value := run.value(t)) <= mean + 1e-4 * t * slope:
            t /= 2
        return t, value

    return Plain(problem, iterations, spectral, search)


def assert_same_path(problem, method, plain):
    run = bb.solve(problem, method, max_iterations=ITERATIONS)
    assert (run.iterations, run.f_evals) == (len(plain.t), plain.f_evals)
    assert run.x == pytest.approx(plain.x[-1], rel=1e-5, abs=1e-7)


@pytest.fixture(params=PROBLEMS)
def problem(request):
    return bb.load_problem(request.param)


@pytest.mark.parametrize("change", ["free", "full"])
@pytest.mark.parametrize("curvature", ["max", "grow"])
def test_abb_under_each_choice(problem, change, curvature):
    plain = plain_abb(problem, ITERATIONS, full=change == "full", grow=curvature == "grow")
    assert_same_path(problem, Abb(gradient_change=change, negative_curvature=curvature), plain)


def test_limited_memory_steepest_descent(problem):
    assert_same_path(problem, example("lmsd.py", "Lmsd")(m=3), plain_lmsd(problem, ITERATIONS))


def test_scaled_gradient_projection(problem):
    assert_same_path(problem, example("sgp.py", "Sgp"), plain_sgp(problem, ITERATIONS))


def test_zhang_and_hagers_search(problem):
    method = example("zhang_hager.py", "ZhangHager")
    assert_same_path(problem, method, plain_zhang_hager(problem, ITERATIONS))


def test_a_sweep_ends_a_quadratic_with_as_many_eigenvalues_as_gradients():
    """Three gradients give the three eigenvalues, and a step for each removes its part of g."""
    spectrum = np.repeat([1.0, 2.0, 3.0], 4)
    problem = bb.Problem("q", lambda x: (x @ (spectrum * x) / 2, spectrum * x), np.ones(12))
    run = bb.solve(problem, example("lmsd.py", "Lmsd")(m=3), tol=1e-10)
    # Sweeps of one, one and two steps come first.
    assert run.status == "solved" and run.iterations <= 7


@pytest.mark.parametrize(
    "where", [("lmsd.py", "Lmsd"), ("sgp.py", "Sgp"), ("zhang_hager.py", "ZhangHager")]
)
def test_each_example_solves_and_is_the_same_method_for_scipy(where):
    problem, spelling = bb.load_problem(PROBLEMS[0]), f"{EXAMPLES / where[0]}:{where[1]}"
    run, box = bb.solve(problem, spelling), Bounds(problem.lower, problem.upper)
    result = minimize(
        problem.f, problem.x0, jac=problem.g, bounds=box, method=bb.scipy_method(spelling)
    )
    assert (run.status, result.nit, result.nfev) == ("solved", run.iterations, run.f_evals)
