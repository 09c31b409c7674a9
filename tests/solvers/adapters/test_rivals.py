import subprocess
import sys
from importlib.metadata import PackageNotFoundError

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess
from scipy.sparse import csr_array

import boundbench as bb
from boundbench.solvers import builtin
from tests.helpers import bowl

RIVALS = ["ipopt", "tron", "zerofpr", "nlopt-lbfgs"]


@pytest.mark.parametrize("solver", RIVALS)
def test_without_the_extra_the_name_gives_the_install_line(solver, monkeypatch):
    def absent(library):
        raise PackageNotFoundError(library)

    monkeypatch.setattr(builtin, "version", absent)
    libraries = ["ipyopt", "rol-python", "alpaqa", "nlopt"]
    listed = [f"{name}; extra == '{extra}'" for name in libraries for extra in ("dev", "rivals")]
    monkeypatch.setattr(builtin, "requires", lambda _: listed)
    with pytest.raises(ValueError, match=r'"\.\[rivals\]".*pip install "boundbench\[rivals\]"'):
        builtin.builtin_solver(solver)
    listed = [f"{line} and sys_platform == 'another'" for line in listed]
    with pytest.raises(ValueError, match="which has no wheel for"):
        builtin.builtin_solver(solver)


def test_a_fingerprint_follows_the_version_of_its_own_library(monkeypatch):
    solvers = [builtin.builtin_solver(name) for name in ("ipopt", "tron", "boxqn")]
    before = [solver.fingerprint() for solver in solvers]
    real = builtin.version
    monkeypatch.setattr(builtin, "version", lambda name: "9" if name == "ipyopt" else real(name))
    kept = [solver.fingerprint() in before for solver in solvers]
    assert kept == [False, True, True]


def test_naming_a_solver_imports_no_library():
    script = """if True:
        import contextlib, sys
        from boundbench.solver_names import SOLVERS
        from boundbench.solvers.builtin import builtin_solver
        for name in SOLVERS:
            with contextlib.suppress(ValueError):  # a rival may have no wheel
                builtin_solver(name).fingerprint()
        print(sorted({"numba", "scipy", "ipyopt", "pyrol", "alpaqa", "nlopt"} & set(sys.modules)))
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


@pytest.mark.parametrize(("solver", "counted"), [("ipopt", (False, True)), ("tron", (True, False))])
def test_newtons_methods_use_the_second_derivatives_that_they_should(solver, counted):
    run = bb.solve("TORSION1:Q=10", solver)
    assert (run.status, run.iterations < 15) == ("solved", True)
    assert (run.hv_evals > 0, run.h_evals > 0) == counted


@pytest.mark.parametrize("solver", ["ipopt", "tron"])
def test_a_problem_without_second_derivatives_says_how_to_give_them(solver):
    run = bb.solve(bowl(), solver)
    assert (run.status, "hess=" in run.message) == ("error", True)


def test_ipopt_takes_a_pattern_that_shrinks_and_refuses_one_that_grows():
    def problem(x0, hess):
        return bb.Problem("p", lambda x: (rosen(x), rosen_der(x)), x0, hess=hess)

    def thinning(x):
        return csr_array(rosen_hess(x) + (x[0] == 2) * 1e-300 * np.ones((3, 3)))

    thin, dense = (bb.solve(problem([2, 2, 2], h), "ipopt") for h in (thinning, rosen_hess))
    assert (thin.status, thin.iterations) == ("solved", dense.iterations)
    run = bb.solve(problem([0, 0, 0], lambda x: csr_array(rosen_hess(x))), "ipopt")
    assert (run.status, "one pattern" in run.message) == ("error", True)


def test_ipopt_ignores_an_options_file(tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("hessian_approximation limited-memory\n")
    monkeypatch.chdir(tmp_path)
    assert bb.solve("HS38", "ipopt").h_evals > 1


@pytest.mark.parametrize("solver", [*RIVALS, "boxqn", "cobyqa"])
def test_the_referee_can_end_the_run(solver):
    run = bb.solve("HS1", solver, referee_stops=True)
    assert (run.status, run.f_evals <= bb.solve("HS1", solver).f_evals) == ("solved", True)


def test_tron_may_take_n_conjugate_gradient_steps():
    """With ROL's own 20 it is no Newton's method on an ill-conditioned problem."""
    scales = np.logspace(0, 4, 100)
    problem = bb.Problem(
        "stiff",
        lambda x: (scales @ x**2 / 2, scales * x),
        np.ones(100),
        hessp=lambda x, v: scales * v,
    )
    assert bb.solve(problem, "tron", max_iterations=25).status == "solved"
    assert bb.solve(problem, "tron:cg_steps=20", max_iterations=25).status == "iteration_limit"


@pytest.mark.parametrize("solver", ["lbfgsb", "nlopt-lbfgs"])
def test_a_step_that_leaves_f_unchanged_does_not_end_the_run(solver):
    """Under so large a constant, f stops changing long before the gradient is small."""
    scales = np.arange(1.0, 21)
    problem = bb.Problem("high", lambda x: (1e9 + scales @ x**2 / 2, scales * x), np.ones(20))
    assert bb.solve(problem, solver).status == "solved"
