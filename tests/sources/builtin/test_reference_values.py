import numpy as np
import pytest

import boundbench as bb
from tests.sources.reference import REFERENCE, assert_matches_reference


@pytest.mark.slow
@pytest.mark.parametrize("name", REFERENCE)
def test_a_bare_name_gives_the_values_of_the_fortran_cutest(name):
    assert_matches_reference(bb.load_problem(name), REFERENCE[name])


@pytest.mark.parametrize("name", ["TORSION1", "CHEBYQAD", "QRTQUAD", "SCOND1LS"])
def test_value_and_gradient_apart_equal_both_at_once(name):
    problem = bb.load_problem(name)
    here, there = problem.x0, problem.x0 + 1e-3
    f, g = problem.fg(here)
    assert problem.f(here) == f
    assert np.array_equal(problem.g(here), g)
    assert np.array_equal(problem.g(here), g)
    problem.f(there)
    assert np.array_equal(problem.g(here), g)


@pytest.mark.parametrize("name", ["TORSION1", "DEGTRID", "BDEXP", "MCCORMCK", "CHEBYQAD"])
@pytest.mark.parametrize("poison", [np.nan, np.inf])
def test_nan_and_infinity_propagate_and_leave_no_trace(name, poison):
    problem = bb.load_problem(name)
    f, g = problem.fg(problem.x0)
    x = problem.x0.copy()
    x[problem.n // 2 + 7] = poison
    bad_f, bad_g = problem.fg(x)
    assert not np.isfinite(bad_f)
    assert not np.isfinite(bad_g).all()
    assert problem.fg(problem.x0)[0] == f
    assert np.array_equal(problem.fg(problem.x0)[1], g)


def test_f_stays_accurate_where_a_multiplied_out_square_would_cancel():
    problem = bb.load_problem("DIXON3DQ:N=100")
    x = np.ones(100)
    x[[0, 50]] += 2.0**-40
    # (x₁ − 1)², and the two differences that hold x₅₁.
    assert problem.f(x) == 3 * 2.0**-80


def test_a_point_may_be_a_list_a_strided_view_or_read_only():
    problem = bb.load_problem("HS1")
    frozen = np.array([2.0, 3.0])
    frozen.flags.writeable = False
    for x in ([2, 3], np.array([2.0, 0.0, 3.0])[::2], frozen):
        assert problem.f(x) == pytest.approx(101)
    with pytest.raises(ValueError, match=r"x has shape \(3,\)"):
        problem.fg(np.ones(3))
