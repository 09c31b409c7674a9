"""Repeats: the mean profile, its band, and intervals in which a repeat is no further problem."""

import numpy as np
import pytest

from boundbench.analysis.claims import verdicts_of
from boundbench.analysis.problem_by_problem import medians
from boundbench.analysis.profiles import band
from boundbench.analysis.statistics import estimate_ratios
from boundbench.analysis.study import study_of
from boundbench.errors import InputError
from boundbench.publish.notes import notes_on
from boundbench.publish.results_csv import results_sheet
from boundbench.table import table_of

FAMILIES = [f"p{index}" for index in range(12)]


def test_the_profile_is_the_mean_of_the_repeats_and_the_band_their_range(study):
    found = study({"a": [1, 1], "b": [2, 4]}, {"a": [6, None], "b": [2, 4]})
    lead = found.lead
    assert (found.problem_count, found.solved) == (2, {"a": 1.5, "b": 2})
    assert lead.wins == {"a": 1, "b": 1}
    assert lead.profile.at([1, 3]).tolist() == [[0.5, 0.5], [0.75, 0.75]]
    low, high = band(lead.profile.ratios[:, 0], 2, np.array([1, 3]))
    assert (low.tolist(), high.tolist()) == ([0, 0.5], [1, 1])


def test_a_problem_weighs_the_same_however_many_of_its_repeats_were_solved(study):
    lead = study({"a": [1, 4], "b": [1, 1]}, {"a": [1, None], "b": [1, 1]}).lead
    estimate = lead.pairs["a", "b"].estimate
    assert (estimate.ratio, estimate.problems) == (pytest.approx(2), 2)


def test_equal_repeats_add_no_certainty():
    logs = np.random.default_rng(0).normal(size=12)
    (once,) = estimate_ratios([logs], FAMILIES)
    (often,) = estimate_ratios([np.repeat(logs, 5)], FAMILIES, 5)
    assert vars(often) == pytest.approx(vars(once))


def test_repeats_that_disagree_widen_the_interval():
    (estimate,) = estimate_ratios([np.tile([-0.9, -0.5, 0.5], 12)], FAMILIES, 3)
    assert estimate.low < estimate.ratio < 1 < estimate.high


def test_the_interval_covers_the_truth_with_noise_in_problems_and_in_repeats():
    generator = np.random.default_rng(1)
    logs = generator.normal(size=(400, 12, 1)) + generator.normal(size=(400, 12, 5))
    estimates = estimate_ratios(list(logs.reshape(400, -1)), FAMILIES, 5)
    assert 0.93 < np.mean([each.low < 1 < each.high for each in estimates]) < 0.995


def test_a_solver_with_one_run_stands_beside_each_repeat_of_another(experiment):
    ours = experiment({"a": [1]}, {"a": [9]}, {"a": [None]})
    table = table_of(ours + experiment({"b": [3]}))
    found = study_of(table, drop_unsolved=False)
    assert found.solved == {"a": pytest.approx(2 / 3), "b": 1}
    assert found.lead.wins == pytest.approx({"a": 1 / 3, "b": 2 / 3})
    assert "fewer than 3 repeats of b" in notes_on(found)[-1]
    assert medians(table, table.figures["iterations"]).tolist() == [[1, 3]]
    header, rows = results_sheet(table)
    written = [(row[2], row[header.index("repeat")]) for row in rows]
    assert written == [("a", 0), ("a", 1), ("a", 2), ("b", 0)]


def test_the_same_repeat_twice_is_refused(experiment):
    runs = experiment({"a": [1]}, {"a": [2]})
    with pytest.raises(InputError, match="'P1' is repeated"):
        table_of([*runs, runs[1]])


def test_one_failure_in_one_repeat_is_solving_fewer(study):
    others = {name: [100] * 10 for name in ("a1-bb1", "a1-bb2", "spg")}
    cheap = {"a1": [10] * 10} | others
    assert verdicts_of(study(cheap, cheap))[0].outcome == "supported"
    verdict = verdicts_of(study(cheap, cheap | {"a1": [10] * 9 + [None]}))[0]
    assert (verdict.outcome, verdict.solved) == ("inconclusive", 9.5)
    assert (verdict.evidence.wins, verdict.evidence.losses) == (9.5, 0.5)
    assert verdict.evidence.above == [(1, 10)]
