"""`profile old new`, and `read_results` of several inputs with the same solver."""

import shutil
from dataclasses import replace

import pytest

import boundbench as bb
from boundbench.cli import main
from boundbench.stopping import Status
from boundbench.versions import with_versions_apart
from tests.helpers import bowl, results

OLD = {"mine": [4, 6, None], "spg": [(5, 5, 1.0)] * 3}
NEW = {"mine": [2, 6, 9], "spg": [(5, 5, 1.5)] * 3}


@pytest.fixture
def table(experiment, tmp_path):
    def table(name, *repeats):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        experiment(*repeats).to_pandas().to_csv(path, index=False)
        return path

    return table


def costs(runs):
    found = {}
    for run in runs:
        found.setdefault(run.solver, []).append(run.f_evals)
    return found


def test_a_changed_solver_takes_its_folders_name(table):
    runs = bb.read_results(table("old/results.csv", OLD).parent, table("new/results.csv", NEW))
    assert costs(runs) == {"old/mine": [4, 6, 1], "new/mine": [2, 6, 9], "spg": [5, 5, 5]}
    assert {run.cpu_seconds for run in runs.select(solvers="spg")} == {1.5}
    notes = " ".join(runs.notes)
    assert "not taken side by side" in notes
    assert "spg took 1.50 times as long in new as in old" in notes
    assert "Nothing differs" not in notes


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (["a/out/results.csv", "b/out/results.csv"], ["a/out/mine", "b/out/mine"]),
        (["monday.csv", "tuesday.csv"], ["monday/mine", "tuesday/mine"]),
        (["a/runs.csv", "b/runs.csv"], ["a/runs/mine", "b/runs/mine"]),
    ],
)
def test_names_have_as_much_of_the_path_as_tells_them_apart(table, files, names):
    assert list(costs(bb.read_results(*map(table, files, (OLD, NEW))))) == [*names, "spg"]


def test_of_three_folders_two_equal_ones_stand_once(table):
    runs = bb.read_results(table("a.csv", OLD), table("b.csv", NEW), table("c.csv", OLD))
    assert costs(runs) == {"b/mine": [2, 6, 9], "c/mine": [4, 6, 1], "spg": [5, 5, 5]}
    assert any("c/mine are the same in a and c" in note for note in runs.notes)


def test_a_problem_that_one_version_did_not_run_is_no_loss(table):
    runs = bb.read_results(table("a.csv", {"mine": [4, 6], "spg": [5, 5]}), table("b.csv", NEW))
    assert costs(runs) == {"a/mine": [4, 6], "b/mine": [2, 6], "spg": [5, 5]}
    assert "Left out, as not every version ran them: P3." in runs.notes


def test_equal_solvers_keep_every_problem_and_repeat(table):
    runs = bb.read_results(table("a.csv", OLD, NEW), table("b.csv", {"mine": [4]}))
    assert len(runs) == 12
    assert any("the same in the 1 run that they share" in note for note in runs.notes)


def test_counts_at_the_time_limit_are_no_difference(table):
    late = [{"mine": [1, {"status": Status.TIME_LIMIT, "f_evals": n}]} for n in (90, 99)]
    runs = bb.read_results(*map(table, ("a.csv", "b.csv"), late))
    assert costs(runs) == {"mine": [1, 99]}
    assert any("1 run that the time limit ended" in note for note in runs.notes)


def test_other_rules_or_sizes_are_refused_though_the_counts_agree(experiment):
    runs = experiment(OLD, name="a")
    with pytest.raises(ValueError, match="different rules"):
        with_versions_apart(runs + experiment(OLD, name="b", rules=bb.Rules(tol=1e-3)))
    with pytest.raises(ValueError, match="P1 has 10 variables, but 9"):
        with_versions_apart(runs + [replace(run, n=10) for run in experiment(OLD, name="b")])


def test_an_input_whose_runs_all_stand_in_another_is_not_overwritten(table, tmp_path):
    words = ["profile", "--no-figures", "--out", str(tmp_path / "old")]
    assert main([*words, str(table("a.csv", OLD))]) == 0
    before = results(tmp_path / "old")
    assert (
        main([*words, str(tmp_path / "old"), str(table("b.csv", OLD | {"spg": NEW["spg"]}))]) == 0
    )
    assert results(tmp_path / "old") == before


def test_nothing_differs_between_a_folder_and_its_copy(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bb.benchmark(bowl(), ["spg", "a1"], out="old")
    shutil.copytree("old", "new")
    for new in ("new", "new/results.csv"):
        assert main(["profile", "old", new, "--no-figures", "--out", "both"]) == 0
        said = "Nothing differs between old and new: the statuses and counts are the same in the 2"
        assert f"{said} runs." in capsys.readouterr().err
        assert [row["solver"] for row in results(tmp_path / "both")] == ["spg", "a1"]
