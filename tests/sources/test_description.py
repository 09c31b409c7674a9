import json

import pytest

import boundbench as bb
from tests.helpers import command


def test_one_problem_is_described_in_words_and_as_json():
    lines = command("problems", "torsion1:q=3").stdout.splitlines()
    assert [" ".join(line.split()) for line in lines] == [
        "problem TORSION1:Q=3",
        "n 36",
        "fixed 20",
        "with both bounds 16",
        "lower bounds from -0.4 to -0.2",
        "upper bounds from 0.2 to 0.4",
        "quadratic yes",
        "parameters Q=3,C=5.0",
        "least known f unknown",
    ]
    assert json.loads(command("problems", "HS2", "--json").stdout) == {
        **{"name": "HS2", "n": 2, "quadratic": False, "params": {}},
        **{"fixed": 0, "both_bounds": 0, "lower_only": 1, "upper_only": 0, "unbounded": 1},
        **{"lower_range": [1.5, 1.5], "upper_range": None},
        **{"best_f": bb.load_problem("HS2").best_f, "seems_unbounded": False},
    }


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("TORSOIN1", "did you mean TORSION1"),
        ("large", "--set large"),
        ("HS2 --max-n 5", "either a problem's name"),
    ],
)
def test_a_bad_request_gets_one_line(words, cause):
    done = command("problems", *words.split())
    (line,) = done.stderr.splitlines()
    assert (done.returncode, cause in line) == (2, True)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        # Sums of squares of linear terms, which CUTEst does not class as quadratic.
        ("3PK", True),
        ("PALMER1C", True),
        ("HARKERP2", True),
        ("ROSENBR", False),
        # All but a term of relative size 1e-12 is quadratic.
        ("PROBPENL", False),
    ],
)
def test_a_quadratic_is_known_by_its_form(name, expected):
    assert bb.load_problem(name).is_quadratic() == expected
