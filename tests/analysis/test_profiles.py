import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal

import boundbench as bb
from boundbench.analysis.profiles import nested_ranking, steps

TABLES = arrays(
    float,
    array_shapes(min_dims=2, max_dims=2, max_side=6),
    elements=st.sampled_from([1.0, 2.0, 3.0, 7.0, 40.0, nan, inf, -1.0]),
)


def test_a_hand_worked_profile_with_a_tie_a_failure_and_a_problem_that_all_fail():
    profile = bb.performance_profile([[10, 20], [30, 30], [nan, 5], [80, 20], [nan, nan]])
    assert profile.ratios.tolist() == [[1, 2], [1, 1], [inf, 1], [4, 1], [inf, inf]]
    assert profile.wins.tolist() == [2, 3]
    assert profile.solved.tolist() == [3, 4]
    assert profile.tau.tolist() == [1, 2, 4]
    assert_allclose(profile.rho, [[0.4, 0.6], [0.4, 0.8], [0.6, 0.8]])
    assert_allclose(profile.at(3.99), [0.4, 0.8])
    assert_allclose(profile.at(inf), [0.6, 0.8])


def test_dropping_the_unsolved_changes_the_denominator():
    profile = bb.performance_profile([[1, 2], [nan, nan]], drop_unsolved=True)
    assert profile.rho.tolist() == [[1, 0], [1, 1]]


@pytest.mark.parametrize(
    ("costs", "floor", "ratios"),
    [
        ([[0, 0], [0, 5], [0, 1], [3, 6]], None, [[1, 1], [1, 5], [1, 1], [1, 2]]),
        ([[0, 0.5], [1.5, 3]], None, [[1, 2], [1, 2]]),
        ([[1e-9, 2e-9]], None, [[1, 2]]),
        ([[0, 5e-5], [0, 4e-4]], 1e-4, [[1, 1], [1, 4]]),
        ([[0, 0]], None, [[1, 1]]),
    ],
)
def test_zero_costs_are_floored_and_no_other_cost_is_shifted(costs, floor, ratios):
    assert_allclose(bb.performance_profile(costs, floor=floor).ratios, ratios)


def test_solvers_that_each_solve_one_half_never_rise_above_it():
    assert (
        bb.performance_profile([[1, nan], [nan, 1]]).at([1, 1e9, inf]).tolist() == [[0.5] * 2] * 3
    )


@pytest.mark.parametrize(
    ("costs", "wins", "solved"),
    [
        ([[3, 3], [4, 4]], [2, 2], [2, 2]),
        ([[3, nan], [4, None]], [2, 0], [2, 0]),
        ([[3], [inf], [-1]], [1], [1]),
        ([[nan, nan]], [0, 0], [0, 0]),
        ([[1e-300, 1e300]], [1, 0], [1, 1]),
        (np.ma.array([[1, 2]], mask=[[True, False]]), [0, 1], [0, 1]),
    ],
)
def test_degenerate_tables_are_results(costs, wins, solved):
    profile = bb.performance_profile(costs)
    assert (profile.wins.tolist(), profile.solved.tolist()) == (wins, solved)


@pytest.mark.parametrize("costs", [[], [[]], [1, 2], [[1, 2], [3]], [["a"]], [[1j]], None])
def test_what_is_no_table_of_costs_is_refused(costs):
    with pytest.raises(ValueError, match="costs must be"):
        bb.performance_profile(costs)


@pytest.mark.parametrize("floor", [0, -1, nan, inf, "1"])
def test_a_floor_must_be_positive(floor):
    with pytest.raises(ValueError, match="floor"):
        bb.performance_profile([[1]], floor=floor)


@given(TABLES, st.sampled_from([1, 1.5, 2, 7, 100]))
def test_the_profile_is_its_definition(costs, tau):
    within = np.zeros(costs.shape[1])
    for row in costs:
        best = min((cost for cost in row if 0 <= cost < inf), default=nan)
        within += [0 <= cost <= tau * best for cost in row]
    profile = bb.performance_profile(costs)
    assert_allclose(profile.at(tau), within / len(costs))
    corners, heights = steps(profile.ratios[:, 0])
    assert_array_equal(heights, profile.at(corners)[:, 0])


def test_nested_profiles_find_the_runner_up_that_the_winner_hides():
    # The second wins once and the third never; without the first, the third wins three times.
    costs = np.array([[1, 9, 2], [1, 9, 2], [1, 9, 2], [2, 1, 3]], dtype=float)
    assert bb.performance_profile(costs).wins.tolist() == [3, 1, 0]
    assert nested_ranking(costs) == [0, 2, 1]
