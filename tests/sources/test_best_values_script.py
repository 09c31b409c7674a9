"""The script that makes and checks the table of least known values."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import boundbench as bb
from boundbench.sources import best_values

SCRIPTS = Path(__file__).parents[2] / "scripts"
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(SCRIPTS)
    SCRIPT = runpy.run_path(str(SCRIPTS / "best_values.py"))
    from best_search import rows, runs, search, starts
TABLE = rows.read(best_values.FILE)


@pytest.fixture(autouse=True)
def without_warnings():
    with np.errstate(all="ignore"):
        yield


SAMPLE = ["HS2", "LEVYMONT", "HADAMALS", "BRKMCC", "TORSION1", "MGH10LS", "VIBRBEAM"]


def test_a_sample_of_rows_replays_to_the_bit():
    assert SCRIPT["check"](best_values.FILE, SAMPLE) == 0


def test_hadamals_has_its_value_at_a_hadamard_matrix():
    x = rows.checked_point(bb.load_problem("HADAMALS"), TABLE["HADAMALS"])
    signs = np.sign(x).reshape(20, 20)
    assert np.array_equal(signs @ signs.T, 20 * np.eye(20))


@pytest.mark.parametrize("spelling", ["HS3", "BIGGSB1:N=300"])
def test_newtons_method_ends_a_small_or_banded_quadratic(spelling):
    problem = bb.load_problem(spelling)
    x = runs.replay(problem, [runs.Run("constant:3", "newton", 400)])
    assert rows.measure(problem, x)[1] < 1e-10


def test_a_row_that_is_off_by_one_bit_fails_the_check_and_is_not_merged(tmp_path, capsys):
    true, false = tmp_path / "true.csv", tmp_path / "false.csv"
    row = TABLE["HS2"]
    rows.write(true, {"HS2": row})
    rows.write(false, {"HS2": replace(row, f=float(np.nextafter(row.f, 0)))})
    assert SCRIPT["check"](false, ["HS2", "HS1"]) == 2
    assert "HS1: the table has no such row" in capsys.readouterr().out
    with pytest.raises(rows.ReplayError, match="HS2"):
        SCRIPT["merge"](true, false)
    assert rows.read(true) == {"HS2": row}


def test_a_merge_keeps_the_lower_row_either_way(tmp_path):
    low, high = TABLE["HS2"], search.Search(bb.load_problem("HS2"), None).row
    assert low.f < high.f
    for first, second in ((low, high), (high, low)):
        rows.write(tmp_path / "a.csv", {"HS2": first})
        rows.write(tmp_path / "b.csv", {"HS2": second})
        SCRIPT["merge"](tmp_path / "a.csv", tmp_path / "b.csv")
        assert rows.read(tmp_path / "a.csv") == {"HS2": low}


def searched(problem, trials, row=None):
    found = search.Search(problem, row)
    for _ in range(trials):
        found.try_next(seconds=60)
    return found.row


def test_the_search_leaves_a_local_minimum_and_goes_on_from_a_row():
    problem = bb.load_problem("LEVYMONT:N=20")
    first = searched(problem, 1)
    assert first.f > 1 > 1e-9 > first.stationarity
    later = searched(problem, 10, first)
    assert (later.f < 1e-20, later.trials) == (True, 11)
    rows.checked_point(problem, later)


def test_a_value_that_is_low_only_by_rounding_is_refused():
    def fg(x):
        # This is 0 but for its rounding, and exactly 0 near the start.
        noise = 1e14 * ((x[0] * 3) / 7 * 7 / 3 - x[0]) * (abs(x[0]) > 5)
        return noise, np.zeros(1)

    problem = bb.Problem("noise", fg, [1.0], hessp=lambda x, v: 0 * v)
    assert min(problem.f([x]) for x in np.linspace(5, 100, 99)) < -0.1
    assert searched(problem, 200).f == 0


def test_the_random_numbers_are_those_of_shake_128():
    # From `printf '7 1' | openssl dgst -shake128 -xoflen 8`, which gives the low byte first.
    digits = int.from_bytes(bytes.fromhex("1bd1c24fde685e8f"), "little")
    assert starts.Random(7).uniform(1).tolist() == [(digits >> 11) / 2**53]
