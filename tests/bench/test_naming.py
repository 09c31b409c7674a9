"""Saying what to run: options of plug-ins, patterns, list files and the user's own problems."""

import pytest

import boundbench as bb
from boundbench.bench.plan import make_plan
from boundbench.solvers.plugins import as_plugin

OWN = """
import boundbench as bb
def bowl(name, centre):
    return bb.Problem(name, lambda x: ((x[0] - centre) ** 2, 2 * (x - centre)), [0.0], -5, 5)
one = bowl("first", 1)
several = [bowl("second", 2), bowl("third", 3)]
def made(): return bowl("fourth", 4)
def solve(problem, rules, *, at): return [at]
"""


def labels(problems, exclude=()):
    return [each.label for each in make_plan(problems, "spg", bb.Rules(), exclude=exclude).problems]


def test_options_are_typed(tmp_path):
    (tmp_path / "a:b.py").write_text("")
    plugin = as_plugin(f"{tmp_path}/a:b.py:solve:m=-3,tau=5e-1,on=True,off=false,mode=x.py,n=nan")
    assert repr(plugin.options) == repr(
        {"m": -3, "tau": 0.5, "on": True, "off": False, "mode": "x.py", "n": "nan"}
    )
    assert as_plugin("kit.mine:solve:data=x.py").options == {"data": "x.py"}


@pytest.mark.slow
def test_sets_patterns_and_exclusions():
    assert labels("paper") == bb.problems("paper") and len(bb.problems("large")) == 64
    assert labels(["torsion[12]", "HS1", "TORSION1"]) == ["TORSION1", "TORSION2", "HS1"]
    assert labels("TORSION[1-3]", exclude=["*2", "torsion3"]) == ["TORSION1"]
    assert labels(["TORSION1:Q=5", "HS1"], exclude="TORSION1") == ["HS1"]
    assert labels("TORSION[1]:Q=5") == ["TORSION1:Q=5"]
    assert len(labels("large", exclude="paper")) == 11


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.slow
def test_a_list_file(tmp_path, encoding):
    file = tmp_path / "list.txt"
    file.write_text('# mine\r\nHS1  # small\r\n\r\n hs3? \r\n"HS4",\r\n', encoding, newline="")
    assert labels(f"@{file}") == ["HS1", "HS38", "HS4"]
    assert labels(["HS1", "HS2"], exclude=f"@{file}") == ["HS2"]
    file.write_text("HS1\nTORSOIN1\n", encoding)
    with pytest.raises(ValueError, match=r"list.txt, line 2: unknown problem 'TORSOIN1'"):
        labels(f"@{file}")


def test_the_users_own_problems_and_options_from_one_file(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    problems = [f"{tmp_path}/own.py:{name}" for name in ("one", "several", "made")]
    solvers = {"spg": "spg", "guess": f"{tmp_path}/own.py:solve:at=2"}
    runs = bb.benchmark(problems, solvers, exclude="third", jobs=1)
    assert [(run.problem, round(run.x[0]), run.status == "solved") for run in runs] == [
        *[("first", 1, True), ("first", 2, False)],
        *[("second", 2, True)] * 2,
        *[("fourth", 4, True), ("fourth", 2, False)],
    ]
    assert bb.solve(problems[0], "spg").problem == "first"
