"""Which figures a second command draws again, and what `--no-figures` leaves in the folder."""

import subprocess
import sys

import pytest

from boundbench.cli import main
from boundbench.publish.options import PublishOptions
from boundbench.publish.plots import files
from boundbench.publish.publication import write_publication

COSTS = {"a": [1, 8, 3], "b": [2, 2, 2]}
PAIR = "pairs/evaluations_b_vs_a.png"


@pytest.fixture
def drawn(monkeypatch):
    plots = []

    def draw(plot, *rest, draw=files._draw):
        plots.append(plot)
        return draw(plot, *rest)

    monkeypatch.setattr(files, "_draw", draw)
    return plots


def contents(folder):
    found = (file for file in folder.rglob("*") if file.is_file())
    return {str(file.relative_to(folder)): file.read_bytes() for file in found}


def test_only_a_missing_or_edited_figure_is_drawn_again(experiment, tmp_path, drawn):
    experiment(COSTS).publish(tmp_path, metric="nf")
    first = contents(tmp_path)
    experiment(COSTS).publish(tmp_path, metric="nf")
    assert (drawn, contents(tmp_path)) == (["profile", "pair"], first)
    (tmp_path / PAIR).unlink()
    experiment(COSTS).publish(tmp_path, metric="nf")
    (tmp_path / "evaluations.png").write_bytes(b"cropped")
    experiment(COSTS).publish(tmp_path, metric="nf")
    assert (drawn[2:], contents(tmp_path)) == (["pair", "profile"], first)


@pytest.mark.parametrize(
    ("costs", "look"),
    [({"a": [1, 9, 3]}, {}), ({}, {"labels": {"a": "A"}}), ({}, {"formats": "svg"})],
)
def test_a_changed_figure_is_drawn_again(experiment, tmp_path, costs, look):
    experiment(COSTS).publish(tmp_path / "used", metric="nf")
    for folder in ("used", "new"):
        experiment(COSTS | costs).publish(tmp_path / folder, metric="nf", **look)
    assert contents(tmp_path / "used") == contents(tmp_path / "new")


def test_another_version_draws_again(experiment, tmp_path, drawn, monkeypatch):
    experiment({"a": [1]}).publish(tmp_path, metric="nf")
    monkeypatch.setattr(files, "_drawing_code", lambda: "newer")
    experiment({"a": [1]}).publish(tmp_path, metric="nf")
    assert drawn == ["profile", "profile"]


def test_no_figures_removes_our_figures_and_names_the_users(experiment, tmp_path, capsys):
    out, table = tmp_path / "out", tmp_path / "runs.csv"
    experiment(COSTS).to_pandas().to_csv(table, index=False)
    words = ["profile", str(table), "--metric", "nf", "--out", str(out)]
    assert main(words) == 0
    sheets = {name: data for name, data in contents(out).items() if name.endswith(".csv")}
    own = {"latex/wins.tex": b"edited", "photo.png": b"mine"}
    for name, data in own.items():
        (out / name).write_bytes(data)
    for removes in (True, False):
        capsys.readouterr()
        assert main([*words, "--no-figures"]) == 0
        printed = capsys.readouterr()
        assert {n: d for n, d in contents(out).items() if n[0] != "."} == sheets | own
        assert ("are removed" in printed.err) == removes
        assert f"out of date: {out / 'photo.png'} and {out / 'latex/wins.tex'}." in printed.err
        assert "report.html" not in printed.out
    assert main([*words, "--no-figures", "--format", "pdf"]) == 2


def test_no_figures_clears_the_wider_study_too(experiment, tmp_path, monkeypatch):
    (tmp_path / "picture").mkdir()
    picture = experiment({"a": [1]}).publish(tmp_path / "picture", metric="nf").parent
    png = (picture / "evaluations.png").read_bytes()
    monkeypatch.setattr(files, "_draw", lambda *_: [png])
    runs = experiment({name: [1, 2] for name in ("a1", "a1-bb1", "a1-bb2", "spg", "lbfgsb")})
    for figures in (True, False):
        write_publication(runs, PublishOptions(check_claims=True, figures=figures), tmp_path / "o")
        assert (tmp_path / "o/sensitivity/report.html").exists() == figures
    names = contents(tmp_path / "o")
    assert [name for name in names if not name.endswith(".csv")] == [".boundbench.json"]
    assert "sensitivity/data/solvers.csv" in names


def test_the_slow_libraries_are_imported_only_to_draw(experiment, tmp_path):
    experiment(COSTS).to_pandas().to_csv(tmp_path / "runs.csv", index=False)
    words = ["profile", str(tmp_path / "runs.csv"), "--metric", "nf", "--out", str(tmp_path / "o")]
    assert main(words) == 0
    code = (
        f"import sys; from boundbench.cli import main; assert main({words}) == 0;"
        "assert not {'matplotlib', 'scipy', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
