import pickle

import numpy as np
import pytest
from scipy.optimize import Bounds, OptimizeWarning, minimize, rosen, rosen_der, shgo

import boundbench as bb

START, BOX = np.array([-1.2, 1.0]), [(None, 0.5), (-2, None)]


def run(**changes):
    given = {"fun": rosen, "jac": rosen_der, "bounds": BOX, "method": bb.scipy_method("a1-bb2")}
    return minimize(x0=START, **given | changes)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"bounds": Bounds([-np.inf, -2], [0.5, np.inf])},
        {"fun": lambda x: (rosen(x), rosen_der(x)), "jac": True},
        {"fun": lambda x, a: a * rosen(x), "jac": lambda x, a: a * rosen_der(x), "args": (1.0,)},
    ],
)
def test_it_makes_the_same_run_as_solve(changes):
    problem = bb.Problem(
        "p", lambda x: (rosen(x), rosen_der(x)), START, [-np.inf, -2], [0.5, np.inf]
    )
    result, expected = run(**changes), bb.solve(problem, "a1-bb2")
    assert (result.success, result.status) == (True, 0)
    assert result.x == pytest.approx([0.5, 0.25])
    assert (result.fun, result.jac.tolist()) == (expected.f, rosen_der(result.x).tolist())
    counts = expected.iterations, expected.f_evals, expected.g_evals
    assert (result.nit, result.nfev, result.njev) == counts


def test_no_bounds_and_scalar_bounds():
    assert run(bounds=None).x == pytest.approx([1, 1], abs=1e-4)
    assert run(bounds=Bounds(2, 3)).x == pytest.approx([2, 3])


def test_tol_maxiter_and_maxfun():
    assert run(bounds=None, tol=1e-1).nit < run(bounds=None, tol=1e-9).nit
    result = run(options={"maxiter": 2})
    assert (result.success, result.status, result.nit) == (False, 1, 2)
    result = run(options={"maxfun": 4})
    assert (result.status, result.nfev, result.fun) == (1, 4, rosen(result.x))


def test_both_forms_of_callback():
    points, values = [], []
    result = run(callback=lambda x: points.append(x) or True)
    assert (len(points), points[-1].tolist()) == (result.nit, result.x.tolist())

    def stop_at_three(intermediate_result):
        values.append(intermediate_result.fun)
        if len(values) == 3:
            raise StopIteration

    result = run(callback=stop_at_three)
    assert (result.success, result.status, result.nit) == (False, 99, 3)
    assert values == [rosen(x) for x in points[:3]]


def test_what_it_cannot_honour_is_not_ignored():
    with pytest.raises(ValueError, match="scipy's own"):
        bb.scipy_method("lbfgsb")
    with pytest.raises(ValueError, match="maxfun must be a number"):
        run(options={"maxfun": np.nan})
    with pytest.raises(ValueError, match="gradient has shape"):
        run(jac=lambda x: np.ones((2, 2)))
    with pytest.raises(ValueError, match="bounds only"):
        run(constraints={"type": "eq", "fun": sum})
    with pytest.warns(OptimizeWarning, match="workers") as caught:
        run(options={"workers": 2})
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("solver", ["a1-bb2", "boxqn"])
@pytest.mark.parametrize(
    "changes",
    [
        {"tol": 0},
        {"tol": np.float32(1e-7)},
        {"options": {"gtol": 0, "ftol": 0}},
        {"options": {"maxfun": np.inf, "maxiter": np.inf}},
        {"options": {"maxfun": 1e4, "maxiter": np.array([999.5])}},
        {"jac": lambda x: rosen_der(x)[:, None]},
        {"jac": lambda x: rosen_der(x)[None, :]},
        {"jac": lambda x: rosen_der(x).astype(np.float32)},
        {"jac": lambda x: list(rosen_der(x))},
        {"fun": lambda x: (np.array([[rosen(x)]]), rosen_der(x)[:, None]), "jac": True},
        {"jac": None},
        {"jac": "2-point", "options": {"finite_diff_rel_step": 1e-6}},
        {"jac": "3-point"},
        {"jac": False, "options": {"eps": [1e-6, 1e-7]}},
        {"jac": None, "bounds": [(0.5, 0.5), (None, None)]},
        {"bounds": [(None, np.array([0.5])), (np.array([[-2]]), np.inf)]},
        {"bounds": np.array([[-9, 0.5], [-9, 9]])},
        {"bounds": [(-9, 0.5)]},
        {"bounds": Bounds(-9, 0.5, keep_feasible=True)},
        {"constraints": None},
        {"options": {"maxls": 40}},
    ],
)
@pytest.mark.slow
def test_it_accepts_what_lbfgsb_accepts(solver, changes):
    ours, theirs = run(method=bb.scipy_method(solver), **changes), run(method="L-BFGS-B", **changes)
    assert ours.x == pytest.approx(theirs.x, abs=1e-4)
    assert ours.x == pytest.approx([0.5, 0.25], abs=1e-6)
    assert set(ours) == set(theirs)


def test_bounds_may_be_an_iterator():
    assert run(bounds=zip([-9, -9], [0.5, 9], strict=True)).x == pytest.approx([0.5, 0.25])


def test_gtol_overrides_tol():
    both = run(bounds=None, tol=1e-1, options={"gtol": 1e-9})
    assert run(bounds=None, tol=1e-1).nit < both.nit == run(bounds=None, tol=1e-9).nit


def test_differences_stay_in_the_box_and_are_counted():
    seen = []
    result = run(fun=lambda x: seen.append(x) or rosen(x), jac=None)
    assert (result.success, result.nfev) == (True, len(seen))
    assert max(x[0] for x in seen) == 0.5


def test_hess_inv_meets_the_last_secant_equation():
    points = []
    result = run(callback=points.append, bounds=None, options={"maxiter": 5})
    s, y = points[-1] - points[-2], rosen_der(points[-1]) - rosen_der(points[-2])
    assert result.hess_inv @ y == pytest.approx(s)
    assert (run(options={"maxiter": 0}).hess_inv.todense() == np.eye(2)).all()


@pytest.mark.parametrize("solver", ["bbq", "boxqn"])
def test_ftol_ends_a_run_as_a_success_only_if_it_is_given(solver):
    def ending(**options):
        lifted = {"fun": lambda x: 1e3 + rosen(x), "method": bb.scipy_method(solver)}
        return run(**lifted, bounds=None, options=options)

    early, full = ending(ftol=1e-4), ending()
    assert (early.success, "ftol" in early.message, early.nit < full.nit) == (True, True, True)
    assert np.abs(full.jac).max() <= 1e-6 < np.abs(early.jac).max()


@pytest.mark.parametrize("solver", ["bbq", "boxqn"])
def test_maxls_limits_a_search(solver):
    def values(**options):
        wrong = {"jac": lambda x: -rosen_der(x), "method": bb.scipy_method(solver)}
        result = run(**wrong, options=options)
        assert (result.success, result.status) == (False, 2)
        return result.nfev

    assert values(maxls=2) < values()


def test_it_can_be_pickled_and_serves_shgo():
    method = pickle.loads(pickle.dumps(bb.scipy_method("boxqn:memory=3")))
    assert run(method=method).fun.item() == pytest.approx(0.25)
    found = shgo(rosen, [(-2, 2)] * 2, minimizer_kwargs={"method": method})
    assert found.x == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.filterwarnings("error")
def test_a_hessian_is_passed_over():
    result = run(hess=lambda x: np.eye(2))
    assert result.success
    assert result.x == pytest.approx([0.5, 0.25])


@pytest.mark.parametrize("solver", ["spg", "boxqn"])
@pytest.mark.parametrize("jac", [None, lambda x: -np.ones(2)])
def test_an_unbounded_problem_is_named(solver, jac):
    method = bb.scipy_method(solver)
    result = run(fun=lambda x: -x.sum(), jac=jac, method=method, options={"maxiter": 3000})
    assert not result.success
    assert "unbounded" in result.message or result.status == 1
    assert solver == "spg" or "unbounded" in result.message
