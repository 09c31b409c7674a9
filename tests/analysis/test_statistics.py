import math

import numpy as np
import pytest
from numpy import inf
from scipy import stats

from boundbench.analysis.families import families_of
from boundbench.analysis.statistics import compare_pairs, estimate_ratios, shifted_geometric_means
from boundbench.publish import sentences
from boundbench.publish.notes import notes_on


def singles(count):
    return [f"p{index}" for index in range(count)]


def test_shifted_geometric_means_share_their_problems():
    costs = np.array([[10, 30, inf], [70, 80, inf], [1, inf, inf]])
    means, problems = shifted_geometric_means(costs, 10)
    assert problems == 2
    np.testing.assert_allclose(means, [30, 50, np.nan])


def test_a_pair_by_hand():
    costs = np.array([[1, 8], [4, 2], [3, 3], [5, inf], [inf, inf], [1, 4]])
    pairs = compare_pairs(costs, singles(6))
    pair = pairs[0, 1]
    assert (pair.wins, pair.losses, pair.ties, pair.both_failed) == (3, 1, 1, 1)
    assert (pair.estimate.ratio, pair.estimate.problems) == (pytest.approx(0.5), 4)
    assert math.isnan(pair.estimate.low)
    assert (pairs[1, 0].wins, pairs[1, 0].estimate.ratio) == (1, pytest.approx(2))


def test_the_interval_agrees_with_students_on_independent_normal_data():
    logs = np.random.default_rng(3).normal(-0.3, 0.5, 40)
    (estimate,) = estimate_ratios([logs], singles(40))
    expected = np.exp(stats.ttest_1samp(logs, 0).confidence_interval())
    assert [estimate.low, estimate.high] == pytest.approx(expected, rel=0.02)


def test_copies_of_a_problem_add_no_certainty():
    logs = np.random.default_rng(4).normal(size=10)
    (once,) = estimate_ratios([logs], singles(10))
    (copied,) = estimate_ratios([np.tile(logs, 12)], singles(10) * 12)
    assert (copied.low, copied.high) == pytest.approx((once.low, once.high))


@pytest.mark.parametrize("sizes", [[1] * 6, [13, 5, 4, 4, 2, 2, *[1] * 23]])
@pytest.mark.slow
def test_the_interval_covers_the_truth_95_times_in_100(sizes):
    family = np.repeat(np.arange(len(sizes)), sizes)
    samples = np.random.default_rng(5).normal(size=(600, len(sizes)))[:, family]
    estimates = estimate_ratios(list(samples), list(map(str, family)))
    assert 0.925 < np.mean([each.low < 1 < each.high for each in estimates]) < 0.985


def test_an_interval_depends_on_neither_other_solvers_nor_unsolved_problems_nor_order():
    costs = np.random.default_rng(6).lognormal(size=(20, 3))
    costs[3, :2] = inf
    names = singles(20)
    among = compare_pairs(costs, names)[0, 1].estimate
    rows = [row for row in range(19, -1, -1) if row != 3]
    alone = compare_pairs(costs[rows, :2], [names[row] for row in rows])[0, 1].estimate
    assert (alone.low, alone.high) == pytest.approx((among.low, among.high), rel=1e-12)


def test_families_come_from_names():
    groups = [
        "TORSION1 TORSIONF torsion2 TORSION1:Q=50 NOBNDTOR",
        "OBSTCLAE OBSTCLBU",
        "JNLBRNG1 JNLBRNGB",
        "NCVXBQP1 NCVXBQP3 CVXBQP1",
        "DIAGIQE DIAGNQB DIAGPQT",
        "DIXMAANA1 DIXMAANP",
        "EXPLIN EXPLIN2",
        "DEGTRID DEGTRID2",
        "PALMER1 PALMER5E",
        "lasso_10 lasso_100",
        "BDEXP BDEXP:N=100",
    ]
    loners = "DEGDIAG EXPQUAD HS1 HS2 p1 p2 problem_1 problem_2 1 2"
    groups += loners.split()
    found = [set(families_of(group.split(), {})) for group in groups]
    assert all(len(families) == 1 for families in found)
    assert len(set.union(*found)) == len(groups)
    assert families_of(["TORSION1", "x"], {"TORSION1": "mine"}) == ["mine", "X"]


def test_counts_are_floored_at_1_and_cpu_time_at_a_tenth_of_a_millisecond(study):
    comparisons = study({"a": [(0, 1, 0.0)], "b": [(3, 1, 4e-4)]}).comparisons
    assert [each.profile.ratios.tolist() for each in comparisons] == [[[1, 3]], [[1, 1]], [[1, 4]]]


def test_a_failure_never_wins_however_cheap(study):
    assert [each.wins for each in study({"a": [None], "b": [9]}).comparisons] == [
        {"a": 0, "b": 1}
    ] * 3


def test_a_solver_without_iteration_counts_is_left_out_of_that_profile_alone(study):
    found = study({"mine": [(None, 1, 1.0), None], "spg": [5, 5]})
    iterations, evaluations, _ = found.comparisons
    assert found.solved == {"mine": 1, "spg": 2}
    assert iterations.wins == {"spg": 2}
    assert evaluations.wins == {"mine": 1, "spg": 1}
    assert found.lead is evaluations
    assert "known for mine" in notes_on(found)[0]


def test_one_unknown_count_takes_its_problem_out_for_everyone(study):
    found = study({"mine": [(None, 1, 1.0), 2], "spg": [5, 5]})
    assert found.comparisons[0].problems == ["P2"]
    assert "on P1" in notes_on(found)[0]


@pytest.mark.parametrize(
    ("first", "second", "ending"),
    [
        ([1] * 8, [2] * 8, "0.50 times as much as b (95% interval 0.50 to 0.50): a clear lead."),
        ([1] * 8 + [None], [2] * 9, "a clear lead there, but b solved more."),
        ([1, 1, 1, 1, 1, 4, 4, 4], [2] * 8, "not a clear lead."),
        ([99] * 21 + [9999] * 19, [100] * 40, "on average, b costs less."),
        ([1, 1], [2, 2], "With 2 families of problems, no interval can be given."),
        ([1, None], [None, 1], "so there is no ratio."),
    ],
)
def test_the_answer_is_no_surer_than_the_evidence(study, first, second, ending):
    found = study({"a": first, "b": second})
    assert sentences.who_was_cheapest(found, found.lead).endswith(ending)
