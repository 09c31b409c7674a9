"""`tie`, and the wins in CPU time that are closer than the timing can tell."""

import csv
import json
import re

import numpy as np
import pytest

import boundbench as bb
from boundbench.analysis.claims import verdicts_of
from boundbench.analysis.study import study_of
from boundbench.cli import main
from boundbench.errors import InputError
from boundbench.publish import sentences
from boundbench.publish.options import choose_runs, options_of
from boundbench.run import ROW, History

COSTS = {"a": [100, 100, 100, None, None], "b": [110, 111, 95, 7, None]}


def timed(seconds, uncertainty):
    return {"cpu_seconds": seconds, "cpu_uncertainty": uncertainty}


def test_a_cost_within_the_share_is_a_win_and_the_curves_stay():
    costs = [[1.0, 1.1], [1.0, 1.11], [None, 5], [None, None]]
    plain, tied = bb.performance_profile(costs), bb.performance_profile(costs, tie=0.1)
    assert (plain.wins.tolist(), tied.wins.tolist()) == ([2, 1], [2, 2])
    assert np.array_equal(plain.rho, tied.rho)


@pytest.mark.parametrize("tie", [-0.1, 5, np.nan, np.inf, "0.1", True, None])
def test_a_bad_share_is_refused(experiment, tmp_path, tie):
    runs = experiment(COSTS)
    for call in (
        lambda: bb.performance_profile([[1]], tie=tie),
        lambda: runs.to_latex(tie=tie),
        lambda: runs.publish(tmp_path, tie=tie),
    ):
        with pytest.raises(InputError, match="share from 0 to 1"):
            call()


def test_every_output_counts_the_same_wins_and_states_the_share(experiment, tmp_path, capsys):
    experiment(COSTS).to_pandas().to_csv(tmp_path / "runs.csv", index=False)
    words = ["profile", str(tmp_path / "runs.csv"), "--out", str(tmp_path), "--metric=nf"]
    assert main([*words, "--tie=0.1", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["tie"], [each["wins"] for each in printed["solvers"].values()]) == (0.1, [3, 3])

    def first_row(name, *columns):
        row = next(csv.DictReader((tmp_path / "data" / name).read_text().splitlines()))
        return [row[column] for column in columns]

    assert first_row("solvers.csv", "wins", "tie") == ["3", "0.1"]
    assert first_row("pairs.csv", "wins", "losses", "ties", "tie") == ["1", "1", "2", "0.1"]
    page = (tmp_path / "report.html").read_text()
    assert re.findall(r"class=best>(\d+)", page) == ["100", "110", "100", "100", "95", "7"]
    assert "b and a were each within 10% of the least on 3 of 5" in page
    for name in ("wins", "pairs_evaluations", "appendix"):
        assert r"within 10\% of" in (tmp_path / f"latex/{name}.tex").read_text()
    table = experiment(COSTS).to_latex(tie=0.1)
    assert r"\textbf{110}" in table and r"\textbf{111}" not in table


def test_close_wins_are_counted_between_the_two_fastest(study):
    columns = {
        "a": [timed(1, 0.02), timed(1, 0.02), timed(1, None), timed(1, None), timed(1, 2), None],
        "b": [timed(1.03, 0.02), timed(1.05, 0.02), timed(1.1, 0.01), timed(1.3, None), None, None],
        "c": [timed(9, 0.01)] * 4 + [None] * 2,
    }
    assert sentences.close_wins(study(columns)) == [
        "On 2 of 6 problems, the win in CPU time is closer than the timing can tell."
    ]
    apart = columns | {"b": [None] * 6}
    assert sentences.close_wins(study(columns, apart))[0].startswith("On 1 of 6 problems")
    assert sentences.close_wins(study(COSTS)) == []


@pytest.mark.parametrize("test", [{"tol": 1e-2}, {"value_tol": 0.1}])
def test_times_from_histories_keep_their_uncertainty(experiment, test):
    def run(early, seconds):
        rows = np.ones(2, dtype=ROW)
        rows["f"], rows["stationarity"], rows["cpu_seconds"] = -1.5, [1e-3, 0], [early, seconds]
        return timed(seconds, 0.02) | {"history": History(0, rows, rows)}

    runs = experiment({"a": [run(1, 2)], "b": [run(1.01, 4)]})
    for options, close in (({}, 0), (test, 1)):
        table = choose_runs(runs, options_of({}, **options)).table
        (sentence,) = sentences.close_wins(study_of(table, drop_unsolved=False))
        assert sentence.startswith(f"On {close} of 1 problem")


@pytest.mark.parametrize(("uncertainty", "is_clear"), [(0.005, True), (0.05, False)])
def test_no_winner_is_named_by_less_than_the_timing_can_tell(study, uncertainty, is_clear):
    slower = [timed(1.03, uncertainty)] * 8
    columns = {"a1": [timed(1, uncertainty)] * 8, "spg": slower}
    found = study(columns | {"a1-bb1": slower, "a1-bb2": slower}, metric="cpu_time")
    said = sentences.who_was_cheapest(found, found.lead)
    assert said.endswith("a clear lead.") == ("cannot rule out" not in said) == is_clear
    assert verdicts_of(found)[3].outcome == ("supported" if is_clear else "inconclusive")


def test_the_uncertainty_is_kept_in_results_csv_and_is_no_cost(experiment, tmp_path, capsys):
    runs = experiment({"a": [timed(1, 0.025), timed(1, None)], "b": [timed(1.01, 0.0), 2]})
    runs.publish(tmp_path, metric="cpu_time")
    again = bb.read_results(tmp_path / "results.csv")
    assert [run.cpu_uncertainty for run in again] == [0.025, 0, None, None]
    assert main(["profile", str(tmp_path), "--out", str(tmp_path), "--metric=cpu_time"]) == 0
    for text in (capsys.readouterr().out, (tmp_path / "report.html").read_text()):
        assert "On 1 of 2 problems, the win in CPU time" in " ".join(text.split())
    with pytest.raises(InputError, match="not a cost"):
        runs.to_latex(metric="cpu_uncertainty")
    for results in (runs, again):
        with pytest.raises(InputError, match="has no cost") as refusal:
            results.to_latex(metric="flops")
        assert "cpu_uncertainty" not in str(refusal.value)
