import numpy as np
import pytest
from scipy.optimize import Bounds, OptimizeWarning, minimize, rosen, rosen_der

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
    with pytest.raises(ValueError, match="needs the gradient"):
        run(jac=None)
    with pytest.raises(ValueError, match="bounds only"):
        run(constraints={"type": "eq", "fun": sum})
    with pytest.warns(OptimizeWarning, match="ftol"):
        run(options={"ftol": 1})
