"""examples/tao.py. All but the first test need petsc4py."""

import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array

import boundbench as bb

FILE = Path(__file__).parents[1] / "examples/tao.py"
TAO = f"{FILE}:solve"
needs_tao = pytest.mark.skipif(find_spec("petsc4py") is None, reason="needs petsc4py")
# One has a sparse Hessian and one a dense one, so that BNLS and BNTR both run.
both_methods = pytest.mark.parametrize("name", ["EXPLIN", "HS38"])
both_kinds = pytest.mark.parametrize("kind", ["hess", "hessp"])


def separable(fg, curvature, kind, *start_and_bounds):
    """Its matrix stores no zeros."""
    second = {
        "hess": lambda x: csr_array(np.diag(curvature(x))),
        "hessp": lambda x, v: curvature(x) * v,
    }
    return bb.Problem("separable", fg, *start_and_bounds, **{kind: second[kind]})


def test_without_petsc4py_the_error_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "petsc4py", None)
    with pytest.raises(ValueError, match="conda install -c conda-forge petsc4py"):
        bb.solve("HS4", f"{shutil.copy(FILE, tmp_path)}:solve")


@needs_tao
def test_a_sparse_hessian_is_a_matrix_and_a_dense_one_gives_products():
    sparse, dense = bb.solve("TORSION1:Q=5", TAO), bb.solve("HS38", TAO)
    assert (sparse.status, sparse.h_evals, sparse.hv_evals) == ("solved", sparse.iterations, 0)
    assert (dense.status, dense.h_evals) == ("solved", 1) and dense.hv_evals > dense.iterations


@needs_tao
@both_methods
@pytest.mark.parametrize("tol", [1e-2, 1e-9])
def test_it_stops_at_the_first_iterate_that_passes(name, tol):
    run = bb.solve(name, TAO, tol=tol, trace=True)
    passes = (run.trace.stationarity <= tol).tolist()
    assert run.status == "solved" and passes[-1] and not any(passes[:-1])
    stopped = bb.solve(name, TAO, tol=tol, referee_stops=True)
    assert (run.iterations, run.f_evals) == (stopped.iterations, stopped.f_evals)


@needs_tao
@both_methods
def test_the_limits_end_a_run(name):
    for limit in (0, 2):
        run = bb.solve(name, TAO, max_iterations=limit)
        assert (run.status, run.iterations) == ("iteration_limit", limit)
    run = bb.solve(name, TAO, max_evaluations=4)
    assert (run.status, run.f_evals, run.traceback) == ("evaluation_limit", 4, "")


@needs_tao
@both_kinds
def test_an_exception_in_a_callback_comes_out_as_itself(kind):
    def problem(exception):
        def fg(x):
            if x[0] != 1:
                raise exception
            return x @ x / 2, x

        return separable(fg, np.ones_like, kind, np.ones(3))

    assert bb.solve(problem(KeyError("mine")), TAO).message.startswith("KeyError: 'mine'")
    with pytest.raises(KeyboardInterrupt):
        bb.solve(problem(KeyboardInterrupt), TAO)


@needs_tao
@both_kinds
def test_fixed_variables_infinite_bounds_and_a_hessian_whose_pattern_grows(kind):
    def fg(x):
        return np.sum(x**4 / 4 - 8 * x), x**3 - 8

    box = [-np.inf, 5, 3, -np.inf], [np.inf, 5, np.inf, 1]
    run = bb.solve(separable(fg, lambda x: 3 * x**2, kind, [0, 5, 4, 0], *box), TAO)
    assert run.status == "solved" and run.x == pytest.approx([2, 5, 3, 1])


@needs_tao
@both_kinds
@pytest.mark.parametrize("outside", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_is_a_rejected_step(kind, outside):
    rejected = []

    def fg(x):
        if x.min() <= 0:
            rejected.append(x)
            return outside, np.full(x.size, outside)
        return np.sum(x - np.log(x)), 1 - 1 / x

    run = bb.solve(separable(fg, lambda x: x**-2, kind, [5, 10, 30]), TAO)
    assert run.status == "solved" and rejected
    assert bb.solve(separable(fg, np.ones_like, kind, [1, 1, -1]), TAO).status == "non_finite"


@needs_tao
def test_a_run_repeats():
    problem = bb.load_problem("HARKERP2")
    assert len({bb.solve(problem, TAO).x.tobytes() for _ in range(8)}) == 1
