import math
from itertools import pairwise

import pytest

from boundbench.solvers.line_searches import DaiZhang, LargestRecent
from boundbench.solvers.solver_options import A1Options, GradientOptions


def trials(search, values, f, slope=-1.0):
    """The values of t that the search tries, when the line answers with `values` in turn."""
    tried, answers = [], iter(values)
    accepted = search.search(lambda t: tried.append(t) or next(answers), f, slope)
    assert accepted == (tried[-1], values[-1])
    assert len(tried) == len(values)
    return tried


def after(values, search):
    """`search`, once it has accepted each of `values` as a unit step."""
    for f, value in pairwise(values):
        assert trials(search, [value], f) == [1]
    return search


@pytest.fixture(params=["spg", "dai-zhang"])
def search(request):
    return LargestRecent(GradientOptions()) if request.param == "spg" else DaiZhang(A1Options())


def test_sufficient_decrease_is_needed(search):
    assert trials(search, [-0.5e-4, -1.0], 0.0) == [1, pytest.approx(0.5 / (1 - 0.5e-4))]


def test_a_rejected_step_is_interpolated(search):
    assert trials(search, [1.0, -1.0], 0.0) == [1, 0.25]


def test_an_interpolation_below_a_tenth_is_replaced_by_halving(search):
    assert trials(search, [9.0, -1.0], 0.0) == [1, 0.5]


def test_an_interpolation_above_nine_tenths_is_replaced_by_halving():
    assert trials(DaiZhang(A1Options(sigma=0.9)), [-0.49, -1.0], 0.0) == [1, 0.5]


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf])
def test_a_value_that_is_not_finite_halves_the_step(search, value):
    assert trials(search, [value, value, -1.0], 0.0) == [1, 0.5, 0.25]


def test_the_lower_safeguard_is_absolute_in_spg_and_relative_in_dai_zhang():
    values = [1.0, 0.25, -1.0]  # the second parabola has its minimum at 1/16
    assert trials(LargestRecent(GradientOptions()), values, 0.0) == [1, 0.25, 0.125]
    assert trials(DaiZhang(A1Options()), values, 0.0) == [1, 0.25, 0.0625]


def test_spg_compares_with_the_largest_value_in_its_memory():
    assert trials(after([9, 5, 1], LargestRecent(GradientOptions(memory=3))), [8], 1) == [1]
    assert len(trials(after([9, 5, 1], LargestRecent(GradientOptions(memory=2))), [8, 4], 1)) == 2


def test_a_unit_step_meets_the_reference_and_a_shorter_one_the_recent_values_too():
    assert trials(after([9, 5, 1], DaiZhang(A1Options(memory=2))), [8], 1) == [1]
    search = after([9, 5, 1], DaiZhang(A1Options(memory=2)))
    assert len(trials(search, [10, 8, 4], 1)) == 3
    assert search.unit_steps == 0


@pytest.mark.parametrize(
    ("values", "reference"),
    [
        ([20, 10, 0, 1, 3, 2], 3),  # f_max − f_min = 20 > (8/3)·3, so f_c
        ([20, 10, 0, 1, 9, 2], 20),  # 20 < (8/3)·9, so f_max
        ([20, 10, 0, 3, 2], 20),  # only two steps since the best
    ],
)
def test_the_reference_is_reset_after_three_steps_without_a_new_best(values, reference):
    search = after([*values, -1], DaiZhang(A1Options()))
    assert (search.reference, search.since_best, search.candidate) == (reference, 0, -1)


@pytest.mark.parametrize(("steps", "reference"), [(41, 0), (42, -34)])
def test_the_reference_is_lowered_after_more_than_forty_unit_steps(steps, reference):
    # At f = −41, f_max is −34, and f_r − f = 41 ≥ (40/8)·7.
    assert after([-k for k in range(steps + 1)], DaiZhang(A1Options())).reference == reference


def test_the_reference_stays_where_it_is_already_close():
    assert after([-(2.0**k) for k in range(45)], DaiZhang(A1Options())).reference == -1
