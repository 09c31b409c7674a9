"""Tables with a row for each solver."""

from pathlib import Path

import pandas as pd
import pytest

import boundbench as bb
from boundbench.errors import InputError
from boundbench.table import table_of

ROWS = "cg,11,25,37\nqn,14,-,29\n"
RIGHT = {"A": {"cg": 11, "qn": 14}, "B": {"cg": 25, "qn": None}, "C": {"cg": 37, "qn": 29}}
FRAME = pd.DataFrame(RIGHT)
STORE = Path(__file__).parents[2] / "data" / "format-2"


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        f"method,A,B,C\n{ROWS}",
        "Table 2\n\nSolver;A;B;C;mean\ncg;11,0;25;37;24,3\nqn;14;F;29;21,5",
        ",algorithm,A,B,C\n0,cg,11,25,37\n1,qn,14,,29",
        "solver,tol,A,B,C,notes\ncg,1e-6,11,25,37,\nqn,1e-6,14,,29,new",
    ],
)
def test_a_title_above_the_solvers_is_enough(read, cells, text, transpose):
    assert cells(read(text, transpose=transpose)) == RIGHT


@pytest.mark.parametrize(
    "text",
    [
        f",A,B,C\n{ROWS}",
        f"A,B,C\n{ROWS}",
        f"Problem,A,B,C\nn,2,10,50\n{ROWS}best,11,25,29",
        "|  | A | B | C |\n|--|--|--|--|\n| cg | **11** | 25 | 37 |\n| qn | 14 | - | 29 |",
        ",A,B,C\ncg_time,11,25,37\ncg_status,ok,ok,ok\nqn_time,14,3,29\nqn_status,ok,fail,ok",
    ],
)
def test_any_other_table_needs_the_option(read, cells, text):
    assert cells(read(text, transpose=True)) == RIGHT


def test_problems_that_have_numbers_or_no_names(read, cells):
    assert cells(read(f"method,1,2,3\n{ROWS}")) == dict(zip("123", RIGHT.values(), strict=True))
    assert list(cells(read(ROWS, transpose=True)).values()) == list(RIGHT.values())


def test_options_name_the_columns_of_either_way_round(read, cells):
    text = "method,tol,A,B,C\ncg,1,11,25,37\nqn,1,14,-,29\nlm,1,5,6,7\ncg,2,8,9,4"
    assert cells(read(text, where={"tol": 1}, column={"ignore": "lm"})) == RIGHT
    with pytest.raises(InputError, match="a solver has several rows"):
        read(text, transpose=True)
    joined = read(text, transpose=True, column={"solver": ["method", "tol"]})
    assert joined.solvers == ["cg 1", "qn 1", "lm 1", "cg 2"]


def test_a_frame_and_a_workbook(cells, tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        FRAME.to_excel(book, sheet_name="counts")
        (FRAME / 7).to_excel(book, sheet_name="times")
    assert cells(table_of(bb.read_results(FRAME, transpose=True))) == RIGHT
    runs = bb.read_results(path, transpose=True, where={"sheet": "counts"})
    assert cells(table_of(runs)) == RIGHT
    assert runs[0].origin.path == path


def test_the_file_is_still_known_as_an_input(read_runs, tmp_path):
    assert read_runs(f"method,A,B,C\n{ROWS}")[0].origin.path == tmp_path / "a.csv"


@pytest.mark.parametrize(
    "other",
    [
        "problem,lm\nA,5",
        "problem,solver,work\nA,lm,5",
        "problem,lm_time,lm_status,tr_time,tr_status\nA,5,ok,6,ok",
    ],
)
def test_tables_of_other_layouts_stay_as_they_are(read, cells, other):
    found = cells(read(f",A,B,C\n{ROWS}", other, transpose=True))
    assert list(found) == list(RIGHT)
    assert (found["A"]["cg"], found["A"]["lm"]) == (11, 5)


@pytest.mark.parametrize("ours", [STORE, STORE / "results.csv"])
def test_our_own_runs_stay_as_they_are(ours):
    theirs = pd.DataFrame({"HS4": [7]}, index=["cg"])
    runs = bb.read_results(ours, theirs, transpose=True, metric="nf")
    assert list(runs)[:-1] == list(bb.read_results(ours, metric="nf"))
    assert (runs[-1].problem, runs[-1].solver, runs[-1].f_evals) == ("HS4", "cg", 7)
    with pytest.raises(InputError, match="no input is one"):
        bb.read_results(ours, transpose=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("problem,time,status\nA,5,ok", "no input is one"),
        ("problem,cg_time,cg_ok,qn_time,qn_ok\nA,5,1,6,1", "no input is one"),
        ("method,A,,B,\n,nit,time,nit,time\ncg,1,2,3,4", "one column for each problem"),
        ("m,A,B\n5,11,25\n10,14,29", "write 'solver' above"),
        (",A,B,C\ncg,11,25,37\nqn,14", "line 3: the row has 2 of"),
        (",A,B,C\ncg,11,25,37\nqn,14,9,LS", r"\(transposed\), line 4, column 'qn': 'LS'"),
    ],
)
def test_what_cannot_be_transposed(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, transpose=True)
