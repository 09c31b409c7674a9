"""`reproduce` checks itself against the recorded runs."""

import csv
from dataclasses import replace

import pytest

import boundbench as bb
from boundbench.bench import recorded
from boundbench.cli.reproduce import print_agreement
from boundbench.paper import PAPER_SOLVERS, READINGS, reading_in
from tests.helpers import ONE_PLOT, command, results


@pytest.mark.parametrize("norms", READINGS)
def test_each_of_the_papers_runs_is_recorded(norms):
    rows = csv.DictReader(recorded.FILES[norms].read_text().splitlines())
    expected = [(problem, solver) for problem in bb.problems("paper") for solver in READINGS[norms]]
    assert [(row["problem"], row["solver"]) for row in rows] == expected


def test_a_slow_machine_is_told_from_a_true_difference(capsys):
    runs = [bb.solve("EXPLIN2", solver) for solver in PAPER_SOLVERS]
    runs[0] = replace(runs[0], f=runs[0].f * (1 + 2**-52))
    runs[1] = replace(runs[1], status=bb.Status.TIME_LIMIT, f_evals=3)
    runs[2] = replace(runs[2], status=bb.Status.TIME_LIMIT, f_evals=runs[2].f_evals + 1)
    print_agreement(recorded.compare_with_recorded(runs))
    said = " ".join(capsys.readouterr().out.split())
    assert "a1 on EXPLIN2 differs: f " in said
    assert "The time limit ended a1-bb1 on EXPLIN2 early" in said
    assert "a1-bb2 on EXPLIN2 differs: status time_limit" in said
    assert said.endswith("1 of 4 runs equal the recorded ones.")


@pytest.mark.slow
def test_each_reading_has_its_own_folder_and_record_and_names_the_other(tmp_path):
    total = 4 * len(bb.problems("paper", max_n=100))
    words = ["reproduce", "--max-n", 100, "--time-limit", 600, *ONE_PLOT]
    for norms, folder, other in (("full", "", "free"), ("free", "norms-free", "full")):
        done = command(*words, "--norms", norms, cwd=tmp_path)
        assert done.stdout.endswith(f"{total} of {total} runs equal the recorded ones.\n")
        out = tmp_path / "profiles" / folder
        for text in (" ".join(done.stdout.split()), (out / "report.html").read_text()):
            assert "The verdict turns on how the paper" in text
            assert f"boundbench reproduce --norms {other}" in text
    for norms, folder in (("full", "profiles"), ("free", "profiles/norms-free")):
        assert tuple(row["solver"] for row in results(tmp_path / folder)[:4]) == READINGS[norms]
    assert "reproduce --norms free --max-n 100" in (out / "rerun.txt").read_text()
    verdicts = list(csv.DictReader((out / "verdicts.csv").read_text().splitlines()))
    assert [row["variant"] for row in verdicts[::4]] == list(READINGS["free"][:3])


@pytest.mark.slow
def test_profile_keeps_the_reading_that_reproduce_was_given(tmp_path):
    words = ["--sensitivity", "--max-n", 100, "--max-iterations", 20, "--no-figures"]
    assert command("reproduce", "--norms", "free", *words, "--out", tmp_path).returncode == 0
    again = tmp_path / "again"
    done = command("profile", tmp_path, "--check-claims", "--no-figures", "--out", again)
    assert "boundbench reproduce --norms full" in done.stdout
    rows = csv.DictReader((again / "data/solvers.csv").read_text().splitlines())
    assert {row["solver"] for row in rows} == set(READINGS["free"])


def test_the_chosen_reading_leads_only_if_the_runs_have_it():
    both = [*READINGS["free"], *READINGS["full"]]
    assert (reading_in(both), reading_in(both, "free")) == ("full", "free")
    assert reading_in(READINGS["free"]) == reading_in(READINGS["free"][1:]) == "free"
    assert reading_in(PAPER_SOLVERS, "free") == reading_in(["mine"]) == "full"
