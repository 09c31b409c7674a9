import pickle
from dataclasses import replace

import pytest

import boundbench as bb
from boundbench.sources.builtin.frontend import s2mpj
from boundbench.sources.builtin.frontend.size import estimate_size
from boundbench.sources.builtin.source import BuiltinSource
from boundbench.sources.catalogue import catalogue
from boundbench.sources.selection import select
from boundbench.sources.spec import resolve
from tests.sources.reference import REFERENCE


def test_the_rule_selects_the_reference_problems():
    large, paper = select("large"), select("paper")
    assert {entry.name: (entry.n, entry.params) for entry in large.entries} == {
        name: (figures["n"], figures["params"]) for name, figures in REFERENCE.items()
    }
    assert paper.names == [name for name, figures in REFERENCE.items() if figures["in_paper_set"]]
    assert list(paper.unavailable) == ["BQPGAUSS", "GRIDGENA", "HOLMES", "ODNAMUR"]
    walls = {"WALL10", "WALL20", "WALL50", "WALL100"}
    assert large.unavailable.keys() == paper.unavailable.keys() | walls


def test_limits_on_n_include_their_ends():
    assert select("paper", min_n=100, max_n=400).names == ["CHEBYQAD", "HADAMALS"]


def test_spellings_of_one_size_agree():
    spelled = [
        resolve("TORSION1:Q=11"),
        resolve(" torsion1: q = 11.0"),
        resolve("Torsion1", {"q": 11}),
    ]
    assert [(spec.label, spec.params) for spec in spelled] == [
        ("TORSION1:Q=11", {"Q": 11, "C": 5.0})
    ] * 3
    assert resolve("TORSION1:Q=37").label == "TORSION1"


@pytest.mark.parametrize(
    ("spelling", "n"),
    [
        ("TORSION1:Q=11", 484),
        ("JNLBRNG1:PY=7", 700),
        ("MINSURFO:NX=3,NY=4", 32),
        ("MODBEALE:N/2=4", 8),
    ],
)
def test_parameters_are_set_by_name(spelling, n):
    assert bb.load_problem(spelling).n == n


@pytest.mark.parametrize(
    ("spelling", "cause"),
    [
        ("TORSOIN1", "did you mean TORSION1"),
        ("../s2mpjlib", "unknown problem"),
        ("HS71", "general constraints"),
        ("BQPGAUSS", "needs a CUTEst installation"),
        ("TORSION1:N=5", "valid parameters: Q, C"),
        ("HS1:N=5", "it has no parameters"),
        ("TORSION1:Q", "expected key=value"),
        ("TORSION1:Q=2,q=3", "given twice"),
        ("TORSION1:Q=0", "positive whole number"),
        ("TORSION1:Q=-3", "positive whole number"),
        ("TORSION1:Q=2.5", "positive whole number"),
        ("TORSION1:C=nan", "finite number"),
        ("TORSION1:Q=1000", "too large, at about 4,000,000 variables"),
        ("TORSION1:Q=1e300", "too large"),
        ("CHARDIS0:NP1=1000000", "too large"),
        ("CHARDIS0:NP1=5000", r"too large, at about 7\d,\d+,\d+ entries"),
        ("HARKERP2:N=100000", "too large"),
        ("BDEXP:N=3000000", "too large"),
        ("CHENHARK:N=10", "NFREE=2500.* cannot be built"),
    ],
)
def test_a_bad_problem_is_refused_with_the_cause(spelling, cause):
    with pytest.raises(ValueError, match=cause):
        bb.load_problem(spelling)


def test_the_size_estimate_follows_quadratic_growth():
    constructor = s2mpj.methods(s2mpj.read_definition("CHARDIS0"))["__init__"]
    # Each of the 999·1000/2 pairs has two elements, of two variables, used once.
    assert estimate_size(constructor, {"NP1": 1000}) == pytest.approx((2000, 499_500 * 6), rel=0.01)


def test_a_loaded_problem_travels_with_its_changes():
    problem = bb.load_problem("HS1")
    problem.x0[:] = 0.25
    copy = pickle.loads(pickle.dumps(problem))
    assert (copy.x0.tolist(), copy.f(copy.x0)) == ([0.25, 0.25], problem.f(problem.x0))


def test_qp_is_a_part_of_bound():
    qp = select("qp")
    assert set(qp.names) < set(select("bound").names)
    assert (len(qp.names), qp.unavailable) == (53, {})
    # The first is classed as a sum of squares, the second is nonconvex, and the third has no box.
    assert [name in qp.names for name in ("3PK", "NCVXBQP1", "TRIDIA")] == [True, True, False]


@pytest.mark.slow
def test_qp_holds_the_problems_whose_compiled_f_is_quadratic():
    found = [name for name in bb.problems("bound") if bb.load_problem(name).is_quadratic()]
    assert bb.problems("qp") == found


def test_an_installations_own_problems_are_loaded_to_tell_if_they_are_quadratic(monkeypatch):
    class Installation(BuiltinSource):
        def entries(self):
            return {name: replace(catalogue()[name], quadratic=None) for name in ("HS1", "HS3")}

    monkeypatch.setattr("boundbench.sources.selection.open_source", lambda _: Installation())
    assert select("qp").names == ["HS3"]
