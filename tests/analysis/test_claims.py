import pytest

from boundbench.analysis.claims import verdicts_of
from boundbench.errors import InputError

SPG = [(100, 100, 1.0)] * 10


@pytest.fixture
def verdicts(study):
    """a1's verdicts in iterations, evaluations, by more in evaluations, and CPU time."""

    def verdicts(a1, spg=SPG):
        found = verdicts_of(study({"a1": a1, "a1-bb1": spg, "a1-bb2": spg, "spg": spg}))
        return " ".join(each.outcome for each in found if each.variant == "a1")

    return verdicts


@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        ((50, 25, 0.5), "supported supported supported supported"),
        ((50, 80, 2.0), "supported supported contradicted contradicted"),
        ((400, 200, 1.0), "contradicted contradicted contradicted inconclusive"),
        ((200, 100, 1.0), "contradicted inconclusive inconclusive inconclusive"),
        ((50, 50, 0.5), "supported supported inconclusive supported"),
    ],
)
def test_verdicts_follow_the_ratios(verdicts, costs, expected):
    assert verdicts([costs] * 10) == expected


def test_a_variant_that_fails_more_often_is_not_flattered(verdicts):
    assert set(verdicts([(5, 2, 0.1)] * 9 + [None]).split()) == {"inconclusive"}
    assert set(verdicts([(200, 400, 2.0)] * 9 + [None]).split()) == {"contradicted"}


def test_nor_is_the_baseline(verdicts):
    assert set(verdicts([(200, 400, 2.0)] * 10, [*SPG[1:], None]).split()) == {"inconclusive"}


def test_few_families_decide_nothing(verdicts):
    assert set(verdicts([(5, 2, 0.1)] * 5, SPG[:5]).split()) == {"inconclusive"}


def test_the_claims_need_the_papers_solvers(study):
    with pytest.raises(InputError, match="a1-bb1"):
        verdicts_of(study({"a1": SPG, "spg": SPG}))
