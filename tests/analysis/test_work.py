"""Costs that miss a solver's work, weighted costs, and what the sentences then say."""

import pytest

from boundbench.errors import InputError
from boundbench.metrics import metric_named, metrics_asked
from boundbench.publish import sentences
from boundbench.publish.notes import notes_on
from boundbench.stopping import Rules, Status


def runs(values, gradients, **fields):
    return [{"iterations": None, "f_evals": values, "g_evals": gradients} | fields] * 8


def conclusions(found):
    return {each.metric.stem: sentences.who_was_cheapest(found, each) for each in found.comparisons}


def test_a_solver_that_works_by_gradients_is_never_called_cheapest(study):
    found = study({"blind": runs(1, 900), "spg": runs(50, 40), "slow": runs(100, 80)})
    said = conclusions(found)
    assert list(said) == ["iterations", "evaluations", "gradients", "cpu_time"]
    assert said["evaluations"].endswith("misses the work of blind, so it ranks no solver.")
    assert "0.50 times as much as slow" in said["gradients"]
    assert not any(
        "blind was cheapest" in each or "each cheapest" in each for each in said.values()
    )
    assert found.lead.wins == {"blind": 0, "spg": 8, "slow": 0}
    assert any(note.startswith("blind took far more gradients") for note in notes_on(found))


@pytest.mark.parametrize(("gradients", "drawn"), [(30, False), (45, True)])
def test_gradients_are_profiled_when_they_rank_the_solvers_otherwise(study, gradients, drawn):
    found = study({"a": runs(50, gradients), "b": runs(60, 40)})
    assert ("gradients" in conclusions(found)) == drawn


def test_a_newton_solver_is_not_called_cheapest_without_a_word(study):
    columns = {"newton": runs(5, 5, hv_evals=200, h_evals=1), "spg": runs(50, 40)}
    assert "but it also took Hessians" in conclusions(study(columns))["evaluations"]
    assert "but it also took" in conclusions(study(columns, metric="nf+2ng"))["nf_2ng"]
    weighted = study(columns, metric="nf+2ng+nh")
    assert weighted.lead.costs[0].tolist() == [216, 130]
    assert "Hessian" not in " ".join([*conclusions(weighted).values(), *notes_on(weighted)])


def test_second_derivatives_compare_the_solvers_that_take_them(study):
    columns = {"cg": runs(5, 5, hv_evals=20), "lu": runs(5, 5, h_evals=4), "spg": runs(50, 40)}
    found = study(columns, metric="nh")
    assert found.lead.wins == {"cg": 0, "lu": 8}
    assert "spg took no second derivatives" in notes_on(found)[0]
    assert conclusions(found)["nh"].endswith(
        "a whole Hessian counts here as no more than one product."
    )


def test_further_numbers_can_be_profiled(study):
    columns = {name: runs(5, 5, extras={"backtracks": n}) for name, n in (("a", 0), ("b", 3))}
    found = study(columns | {"spg": runs(5, 5)}, metric="Backtracks")
    assert found.lead.profile.ratios[0].tolist() == [1, 3]
    assert found.lead.unknown_solvers == ["spg"]
    with pytest.raises(InputError, match=r"no cost 'backtrack'; it has .*backtracks"):
        study(columns, metric="backtrack")
    with pytest.raises(InputError, match="negative for a on P1"):
        study({"a": runs(5, 5, extras={"gain": -1})}, metric="gain")


def test_a_weighted_cost_has_one_meaning_however_it_is_spelled():
    assert metric_named("2*NG + nf") == metric_named("nfev+ng+ng") == metric_named("nf+2ng+0nh")
    assert metric_named("nf+2.5ng") != metric_named("nf+25ng")
    assert metric_named("0.5nf+ng").floor == 0.5


@pytest.mark.parametrize("name", ["nf-ng", "nf+", "-nf", "nf+2nx", "0nf", "nf*ng", "1e999nf"])
def test_a_faulty_sum_is_refused(name):
    with pytest.raises(InputError, match="is not a sum"):
        metrics_asked(name)


def test_the_runner_up_is_the_second_best_and_not_the_least_certain(study):
    found = study({"a": [10] * 8, "b": [11] * 8, "spg": [9, 9000, *[900] * 3, None, None, None]})
    assert found.lead.ranking == ["a", "b", "spg"]
    said = conclusions(found)["iterations"]
    assert "as much as b, the runner-up" in said
    assert said.endswith("over it. a shares too few solved problems with spg for an interval.")
    found = study({"a": [10] * 8, "b": [11] * 8, "spg": [5, 9000, *[12] * 4, None, None]})
    assert conclusions(found)["iterations"].endswith("not clearly of spg where both succeed.")


def test_overhead_is_named_where_it_decides_the_cpu_profile(study):
    lean = runs(9, 9, cpu_seconds=1.0, eval_seconds=0.9)
    heavy = runs(9, 9, cpu_seconds=5.0, eval_seconds=0.5)
    (note,) = [each for each in notes_on(study({"c": lean, "py": heavy})) if "overhead" in each]
    assert "CPU time of py (90%)" in note
    assert note.endswith("alone, py wins most often.")
    assert not any("overhead" in each for each in notes_on(study({"c": lean, "d": lean})))


@pytest.mark.parametrize(("seconds", "flagged"), [(2.4, True), (14.9, False)])
def test_a_time_limit_on_a_busy_machine_points_to_retry(study, seconds, flagged):
    late = runs(9, 9, status=Status.TIME_LIMIT, cpu_seconds=seconds, wall_seconds=15.0)
    assert ("--retry time_limit" in " ".join(notes_on(study({"a": late})))) == flagged


def test_the_referees_stopping_is_said(study):
    assert "--referee-stops" in notes_on(study({"a": [1]}, rules=Rules(referee_stops=True)))[0]
