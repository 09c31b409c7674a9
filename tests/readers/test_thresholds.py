"""Success by a residual."""

from pathlib import Path

import pytest

import boundbench as bb
from boundbench.errors import InputError
from boundbench.run import column_of

DATA = Path(__file__).parents[1] / "data"
RIGHT = {"A": {"cg": None, "qn": 20}, "B": {"cg": 30, "qn": 40}}
LONG = "problem,solver,nf,gnorm\nA,cg,10,0.5\nA,qn,20,1e-7\nB,cg,30,0\nB,qn,40,1e-6"


@pytest.mark.parametrize(
    ("test", "solved"),
    [
        ("gnorm<=1e-6", [20, 30, 40]),
        ("gnorm<1e-6", [20, 30]),
        ("gnorm>=1e-6", [10, 40]),
        (" GNorm > 1D-6 ", [10]),
        ("gnorm≤0", [30]),
        (["gnorm<=1e-6", "nf<40"], [20, 30]),
    ],
)
def test_each_sign(read_runs, test, solved):
    runs = read_runs(LONG, success=test)
    assert [run.f_evals for run in runs if run.status == "solved"] == solved


@pytest.mark.parametrize("test", ["gnorm<=1e-6", "gnorm>=0"])
@pytest.mark.parametrize("cell", ["", "NaN", "-", "fail", "*"])
def test_a_run_without_a_number_fails(read, cells, cell, test):
    assert cells(read(LONG.replace("0.5", cell), success=test)) == RIGHT


@pytest.mark.parametrize(
    ("text", "test"),
    [
        (LONG.replace(",", ";").replace("0.5", "0,5").replace("1e-7", "1,5E-07"), "gnorm<=1e-6"),
        (LONG.replace("gnorm", "||pg||_inf"), "||pg||_inf<=1e-6"),
        (LONG.replace("gnorm", "crit"), "crit<=1e-6"),
        (LONG.replace("10,0.5", "-,0"), "gnorm<=1e-6"),
        (LONG.replace("gnorm", "f").replace("1e-7", "-12"), "f<=1e-6"),
        ("problem,solver,nf,flag\nA,cg,10,0\nA,qn,20,1\nB,cg,30,3\nB,qn,40,1", "flag>0"),
        ("problem,cg_nf,cg_res,qn_nf,qn_res\nA,10,0.5,20,0\nB,30,0,40,0", "res<=1e-6"),
        ("problem,cg,,qn,\n,nf,‖g‖,nf,‖g‖\nA,10,0.5,20,0\nB,30,0,40,0", "‖g‖<=1e-6"),
    ],
)
def test_any_column_of_numbers_serves(read, cells, text, test):
    assert cells(read(text, success=test)) == RIGHT


@pytest.mark.parametrize("status", ["gnorm<=1e-6", "NORM OF GRADIENT <= PGTOL"])
def test_a_status_that_looks_like_a_test_is_a_status(read, cells, status):
    rows = ["A,cg,10,0,other", *(f"{run},1,{status}" for run in ("A,qn,20", "B,cg,30", "B,qn,40"))]
    text = "\n".join(["problem,solver,nf,gnorm,status", *rows])
    table = read(text, success=[status, "REDUCTION OF F <= FACTR*EPSMCH"])
    assert (cells(table), table.notes) == (RIGHT, [])


@pytest.mark.parametrize(
    ("text", "test", "message"),
    [
        (LONG, "gnrom<=1e-6", "no table has a column 'gnrom'; the columns are .*'gnorm'"),
        ("problem,status,nf\nA,ok,1", ["ok", "gnorm<1"], "no table has a column 'gnorm'"),
        ("problem,cg,qn\nA,1,2", "gnorm<1", "no table has a column 'gnorm'"),
        (LONG, "gnorm<=10^-6", "expected <, <=, > or >= and a number"),
        (LONG, "gnorm=<1", "expected <, <=, > or >= and a number"),
        (LONG, "gnorm<=nan", "expected <, <=, > or >= and a number"),
        (LONG, "gnorm<=", "expected <, <=, > or >= and a number"),
        (LONG.replace("0.5", "big"), "gnorm<1", "line 2, column 'gnorm': 'big' is not a number"),
        ("problem,cg_nf,cg_res,qn_nf,qn_res\nA,10,0.5,20,0", "qn_res<1", "name 'res'"),
    ],
)
def test_a_test_that_cannot_be_made_is_refused(read, text, test, message):
    with pytest.raises(InputError, match=message):
        read(text, success=test)


def test_a_table_that_lacks_the_column_gets_a_note(read):
    table = read(LONG, "problem,nf,pgnorm\nA,5,0.5", success="gnorm<=1e-6")
    assert "b.csv: there is no column 'gnorm', so gnorm<=1e-6 is not tested." in table.notes


def test_a_store_keeps_its_verdicts(tmp_path):
    store, test = DATA / "format-1", "stationarity<=1e3"
    with pytest.raises(InputError, match=r"--success is for tables; give .*results\.csv"):
        bb.read_results(store, success=test)
    runs = bb.read_results(store / "results.csv", success=test)
    assert column_of(runs, "status")[:2] == ["solved", "crashed"]
    (tmp_path / "theirs.csv").write_text(LONG)
    runs = bb.read_results(store, tmp_path / "theirs.csv", success="gnorm<=1e-6", metric="nf")
    assert column_of(runs, "status")[0] == "iteration_limit"
    assert column_of(runs, "status")[-4:] == ["failed", "solved", "solved", "solved"]
