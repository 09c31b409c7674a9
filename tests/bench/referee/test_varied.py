"""`--vary`, from the problem that a solver gets to the files of a study."""

import csv
import json

import numpy as np
import pytest

import boundbench as bb
from boundbench.bench.referee.varied import as_in_repeat
from boundbench.errors import InputError
from tests.helpers import bowl, command, stored_runs


def varied(problem, vary, repeat=0):
    return as_in_repeat(problem, bb.Rules(seed=repeat, vary=vary))


def test_a_start_is_uniform_around_the_standard_one_and_in_the_box():
    x0 = np.repeat([0.0, -50.0, 2.0], 2000)
    problem = bb.Problem("flat", lambda x: (0.0, 0 * x), x0, upper=2.0)
    near, far, clipped = (varied(problem, "start").x0 - x0).reshape(3, -1)
    for step, radius in ((near, 0.1), (far, 5.0)):
        assert np.quantile(step / radius, [0, 0.25, 1]) == pytest.approx([-1, -0.5, 1], abs=0.06)
    assert clipped.max() == 0 and clipped.min() == pytest.approx(-0.2, abs=0.01)


def test_the_seed_comes_from_the_problem_and_the_repeat():
    cases = [("a", 0), ("a", 0), ("a", 1), ("b", 0)]
    starts = [tuple(varied(bowl(name), "start=0.5", repeat).x0) for name, repeat in cases]
    assert starts[0] == starts[1] and len(set(starts)) == 3


def test_a_start_is_drawn_again_where_f_is_not_finite():
    problem = bb.Problem("log", lambda x: (np.log(x).sum(), 1 / x), np.full(200, 1e-3))
    x0 = varied(problem, "start").x0
    assert x0.min() > 0 and 1e-4 < np.abs(x0 - 1e-3).max() < 2e-3


def test_noise_is_new_in_each_call_and_relative():
    problem = bb.Problem("steep", lambda x: (-200.0, np.array([0.0, 30.0])), [0, 0])
    noisy = varied(problem, "noise=1e-3")
    values, gradients = zip(*(noisy.fg(problem.x0) for _ in range(2000)), strict=True)
    assert (np.mean(values), np.std(values)) == pytest.approx((-200, 0.2), rel=0.05)
    assert np.std(gradients, axis=0) == pytest.approx([0.03, 0.03], rel=0.05)


def test_single_precision_rounds_the_point_and_the_values():
    x = np.array([0.1, 0.2, 0.3])
    f, g = bowl().fg(np.float32(x))
    rounded = varied(bowl(), "float32")
    assert rounded.f(x) == rounded.fg(x)[0] == float(np.float32(f)) != f
    assert rounded.g(x).tolist() == np.float32(g).tolist() != g.tolist()


@pytest.mark.parametrize("vary", ["start", "noise=0.1", "float32"])
def test_the_referee_and_the_history_have_the_exact_values(vary):
    minimiser = np.array([1, 0.5, -1])
    seen = []

    def solver(problem, rules):
        seen.extend([problem.x0.copy(), problem.fg(problem.x0 + 0.1), problem.fg(minimiser)])
        return minimiser

    run = bb.solve(bowl(), solver, vary=vary)
    assert (run.status, run.f, run.stationarity) == ("solved", bowl().f(minimiser), 0)
    assert run.history.start_f == bowl().f(seen[0]) and seen[0].any() == (vary == "start")
    assert run.history.progress["f"].tolist() == [bowl().f(seen[0] + 0.1), run.f]
    assert run.history.passes["stationarity"][-1] == 0


@pytest.mark.parametrize("vary", ["noise", "noise=0", "start=nan", "float32=1", "starts", "", None])
def test_a_bad_variation_is_refused(vary):
    with pytest.raises(InputError, match="--vary"):
        bb.Rules(vary=vary)


def test_varied_runs_resume_and_are_never_merged_with_others(tmp_path):
    problems = [bowl("a"), bowl("b")]
    runs = bb.benchmark(problems, ["spg", "bbq"], vary="start", repeats=2, out=tmp_path)
    starts = [run.history.start_f for run in runs]
    assert starts[:2] == starts[2:4] and len(set(starts)) == 4
    bb.benchmark(problems, ["spg", "bbq"], vary="START=1e-1", repeats=3, out=tmp_path)
    assert [record["format"] for record in stored_runs(tmp_path)] == [3] * 12
    plain = bb.benchmark(problems, ["a1"], out=tmp_path / "plain")
    assert {record["format"] for record in stored_runs(tmp_path / "plain")} == {2}
    for source in (tmp_path, tmp_path / "results.csv", runs.to_pandas()):
        assert bb.read_results(source).notes[-1].startswith("--vary start=0.1: each repeat")
        with pytest.raises(InputError, match=r"varied differently \(--vary start=0.1 and rounding"):
            bb.read_results(source, tmp_path / "plain/results.csv")
    mixed = (runs + plain).to_pandas()
    with pytest.raises(InputError, match="varied differently"):
        bb.read_results(mixed)
    assert len(bb.read_results(mixed, where={"vary": "rounding"})) == 2


def test_solvers_are_compared_from_one_start(tmp_path):
    def fg(x):
        return (x @ x - 1) ** 2 + x[0] / 2, 4 * (x @ x - 1) * x + 0.5

    problem = bb.Problem("two minima", fg, [0.1], -2, 2)
    solvers = ["spg:alpha_max=0.05", "bbq:alpha_max=0.05"]
    runs = bb.benchmark(problem, solvers, vary="start=0.9", repeats=8)
    assert len({round(run.f, 3) for run in runs}) == 2
    assert len(runs.select(same_minimum=True)) == 16
    lines = runs.plot_profile(value_tol=1e-3).lines
    assert [line.get_ydata()[-1] for line in lines] == [1, 1]


@pytest.mark.slow
def test_every_output_says_how_the_runs_were_varied(tmp_path):
    words = ["--solvers", "spg", "boxqn", "--vary", "noise=1e-4", "--max-iterations", "50"]
    done = command("run", "--problems", "HS[345]", *words, "--repeats=2", "--out", tmp_path)
    assert "--vary noise=0.0001" in done.stderr and "Solved means f ≤" in done.stderr
    assert "3 of 3 problems" in done.stdout and (tmp_path / "data_profile.png").exists()
    for table in tmp_path.rglob("*.csv"):
        assert {row["vary"] for row in csv.DictReader(table.open())} == {"noise=0.0001"}, table
    for file in [tmp_path / "report.html", *tmp_path.glob("latex/*.tex")]:
        said = (
            "noise of standard deviation $10^{-4}$" if file.stem == "setup" else "noise of 0.0001"
        )
        assert said in file.read_text() or file.name == "preview.tex", file
    done = command("profile", tmp_path, "--tol=1e-6", "--json", "--out", tmp_path / "again")
    assert json.loads(done.stdout)["vary"] == "noise=0.0001" and "Solved means" not in done.stderr
    assert "HS3, n = 2, noise of 0.0001" in command("solve", "HS3", *words).stdout
