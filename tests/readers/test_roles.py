"""What is a solver, what is a problem, and what is neither."""

import io

import numpy as np
import pandas as pd
import pytest

from boundbench.errors import InputError
from boundbench.metrics import ITERATIONS, TIME
from boundbench.readers.read import read_tables
from boundbench.readers.reading_options import reading_options
from boundbench.run import column_of
from boundbench.table import table_of

ROWS = ("HS1,4.5,6.1", "BDEXP,12.2,3.3", "QR3D,7.4,9.9", "TORSION,40.1,20.7")
RIGHT = {
    "HS1": {"cg": 4.5, "qn": 6.1},
    "BDEXP": {"cg": 12.2, "qn": 3.3},
    "QR3D": {"cg": 7.4, "qn": 9.9},
    "TORSION": {"cg": 40.1, "qn": 20.7},
}
WIDE = "\n".join(["problem,cg,qn", *ROWS, ""])


def with_column(title, values, at):
    rows = [line.split(",") for line in WIDE.splitlines()]
    for row, cell in zip(rows, [title, *values.split()], strict=True):
        row.insert(at, cell)
    return "\n".join(map(",".join, rows))


@pytest.mark.parametrize(
    ("title", "values", "at"),
    [
        ("No.", "1 2 3 4", 0),
        ("#", "1 2 3 4", 0),
        ("index", "0 2 5 9", 0),
        ("Unnamed: 0", "0 1 2 3", 0),
        ("#vars", "2 50 3 10", 1),
        ("n_constraints", "0 1 0 2", 1),
        ("nnz", "2 5 3 1", 3),
        ("Rows", "2 5 3 1", 1),
        ("tol", "1e-6 1e-6 1e-6 1e-6", 1),
        ("time limit", "60 60 60 60", 3),
        ("f*", "0 -3.5 1.2 0.1", 1),
        ("best known", "0 3.5 1.2 0.1", 3),
        ("best", "4.5 3.3 7.4 20.7", 3),
        ("speedup", "0.7 3.7 0.7 1.9", 3),
        ("class", "QBR2 SBR2 QBR2 OBR2", 1),
        ("set", "small small large large", 0),
        ("winner", "cg qn cg qn", 3),
    ],
)
def test_a_column_that_is_no_solver_is_left_out_and_named(
    read_runs, read, cells, title, values, at
):
    text = with_column(title, values, at)
    assert cells(read(text)) == RIGHT
    assert repr(title) in read_runs(text)[0].origin.reading[1]


@pytest.mark.parametrize(
    ("title", "values", "at"),
    [
        ("k", "1 2 3 4", 3),
        ("key", "3 7 8 12", 0),
        ("alpha", "0.5 0.5 0.5 0.5", 1),
        ("p", "2 50 3 10", 1),
        ("density", "0.1 0.5 0.3 0.2", 1),
        ("hard", "0 1 1 0", 3),
        ("portfolio", "4.5 3.3 7.4 20.7", 3),
        ("cg/qn", "0.738 3.697 0.747 1.937", 3),
        ("best", "1.5 2.5 0.5 0.25", 3),
    ],
)
def test_a_column_in_doubt_is_refused_until_a_flag_settles_it(read, cells, title, values, at):
    text = with_column(title, values, at)
    with pytest.raises(InputError, match=f"--column ignore={title}, or --column solver={title}"):
        read(text)
    assert cells(read(text, column={"ignore": title})) == RIGHT
    assert set(read(text, column={"solver": title}).solvers) == {"cg", "qn", title}


@pytest.mark.parametrize(
    "solvers",
    [
        *("CPU,GPU", "m=5,m=10", "primal,dual", "a_time,b_time", "Newton,gradient", "best,worst"),
        *(
            "tol=1e-3,tol=1e-6",
            "M,N",
            "N-M,PATH",
            "presolve,no presolve",
            "test,base",
            "run1,run2",
            "SPG (s),TRON (s)",
        ),
    ],
)
def test_solvers_whose_names_resemble_other_things(read, solvers):
    assert read(WIDE.replace("cg,qn", solvers)).solvers == solvers.split(",")


def test_solvers_named_by_letters(read):
    letters = list("abcdefghijklmnop")
    costs = np.random.default_rng(0).integers(10, 999, (5, len(letters)))
    rows = [f"P{row}," + ",".join(map(str, line)) for row, line in enumerate(costs)]
    assert read("\n".join([f"problem,{','.join(letters)}", *rows])).solvers == letters


@pytest.mark.parametrize(
    "mark", ["-", "--", "—", "n/a", "N/A", "*", "t", "F", ">3600", "fail", "timeout", "OOM", "T.O."]
)
def test_a_mark_in_place_of_a_cost_is_a_failure(read, cells, mark):
    assert cells(read(WIDE.replace("4.5", mark)))["HS1"] == {"cg": None, "qn": 6.1}


@pytest.mark.parametrize(
    "text",
    [
        WIDE + "Geometric mean,11.3,8.0\n# solved,4,4\nmax,40.1,20.7",
        WIDE + "shifted geomean (10s),1.4,1\nsolved (%),100%,100%",
        WIDE + "max,40.1,20.7",
        WIDE + "Mean over the set,16.05,10",
        WIDE + ",64.2,40",
        WIDE.replace("qn\n", "qn\nscaled,1.4,1\nsolved,4,4\n"),
        WIDE.replace("QR3D", "Subtotal,16.7,9.4\nQR3D"),
        "problem,solver,time\n"
        + "".join(f"{p},{s},{c}\n" for p, row in RIGHT.items() for s, c in row.items())
        + "mean,cg,16.05\nmean,qn,10",
    ],
)
def test_a_summary_is_no_problem(read_runs, read, cells, text):
    assert cells(read(text)) == RIGHT
    assert any("sum up" in line for line in read_runs(text)[0].origin.reading)


@pytest.mark.parametrize("row", ["Schnitt,16.05,10", "Average of some,3,4", "best,3,4"])
def test_a_row_in_doubt_is_refused(read, row):
    with pytest.raises(InputError, match=r"line 6: is .* a problem"):
        read(WIDE + row)


@pytest.mark.parametrize("name", ["MAXLIKA", "Sum Squares", "total_variation", "MEAN2", "max-3"])
def test_problems_whose_names_resemble_summaries(read, name):
    assert name in read(f"{WIDE}{name},3,4").problems


@pytest.mark.parametrize(
    "text",
    [
        "problem,n,cg_time,cg_status,qn_time,qn_status\nA,2,1,fail,2,ok\nB,5,3,ok,4,ok",
        "problem,Time (cg),Time (qn),Solved (cg),Solved (qn)\nA,1,2,0,1\nB,3,4,1,1",
        "problem,cg,cg failed,qn,qn failed\nA,1,1,2,0\nB,3,0,4,0",
        "problem,cg iter,cg CPU time,qn iter,qn CPU time\nA,-,-,7,2\nB,9,3,8,4",
        "problem,cg,,qn,\n,time,status,time,status\nA,1,fail,2,ok\nB,3,ok,4,ok",
        ",time,time,found,found\nsolver,cg,qn,cg,qn\nproblem,,,,\nA,1,2,False,True\nB,3,4,True,True",
        "Function,Verfahren,time\nA,cg,\nA,qn,2\nB,cg,3\nB,qn,4",
        "id,model,solver,time\n1,A,cg,t\n2,A,qn,2\n3,B,cg,3\n4,B,qn,4",
    ],
)
def test_other_ways_to_name_the_solvers(read, cells, text):
    expected = {"A": {"cg": None, "qn": 2}, "B": {"cg": 3, "qn": 4}}
    assert cells(read(text, metric="time")) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("problem,cg,qn,qn_status\nA,1,2,fail", "'qn_status'"),
        ("problem,cg,qn,qn_ok\nA,1,2,0\nB,3,4,0", "'qn_ok'"),
        ("problem,cg,qn,notes\nA,1,2,cg diverged", "--column ignore=notes"),
        ("problem,cg,qn,status\nA,1,2,failed", "--column solver=HEADER"),
        ("problem,limit,cg,qn\nA,60,60,2", "reaches the limit"),
        ("problem,cg,qn\nA,1.5*,2\nB,1,2", r"'1\.5\*' is not a number"),
        ("problem,cg,qn,lm\nA,10/12,7,3\nB,4/5,3,8", "'cg'"),
        ("A,cg,solved,1.5\nA,qn,solved,2.5", "no header row"),
        ("cg,qn\nabout 1,2.5\n3.5,2\n1.5,4", "'about 1' is not a number"),
        ("id,solver,time\n1,cg,2\n2,qn,3", "no two rows have the same 'id'"),
        ("A,F,1.5\nB,3,2.5", "no header row"),
        ("A,LS,1.5\nB,3,2.5", "no header row"),
        ("HS1,LS,NC\nHS2,3,2.5", "no header row"),
        ("nf,time\n,(s)\n40,1.5\n70,2.5", "line 2: .*part of the header"),
        ("A,t,fail\nB,3,2.5", "no header row"),
        ("\\begin{tabular}{lr}\nA & 1\n\\end{tabular}", "LaTeX, which is not read"),
        ("A & 1 & 2 \\\\\nB & 3 & 4 \\\\", "LaTeX, which is not read"),
        ("problem,n,cg,qn\nA,10,1,2\nA,20,3,4", "--column problem=problem --column problem=n"),
    ],
)
def test_other_doubts(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_cost_that_looks_like_a_limit_gets_a_note(read):
    assert "3600, stands 2 times" in read("problem,a,b\nA,3600,2\nB,5,3600").notes[0]


def test_a_file_for_each_solver(read, cells):
    first = "id,name,nvar,status,elapsed_time,neval_hess\n1,A,2,max_time,9,0\n2,B,3,first_order,1,0"
    second = "problem,iterations,time\nA,5,2\nB,7,3"
    expected = {"A": {"a": None, "b": 2}, "B": {"a": 1, "b": 3}}
    assert cells(read(first, second, metric="time")) == expected
    assert list(read(second).costs) == [ITERATIONS, TIME]


def test_files_without_names_are_matched_by_position(read, cells):
    table = read("# nfev, nit\n41, 20\n90, 33", "nfev,nit\n52,18\nNaN,NaN", metric="nfev")
    assert cells(table) == {"p1": {"a": 41, "b": 52}, "p2": {"a": 90, "b": None}}
    assert "by position" in table.notes[0]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("nf,nit\n41,20\n90,33", "nf,nit\n52,18", "its 2 problems.* the 1 of"),
        ("nf,nit\n41,20\n90,33", "problem,nf\nA,52\nB,18", "cannot be matched"),
        ("cg,qn\n4.1,2.5\n9.5,3.3", "lm,tr\n5.2,1.8", "cannot be matched"),
        ("nf,nit\n4,2\n9,3\n,\n8,5", "nf,nit\n5,1\n7,2\n6,4", "line 5: .*is skipped"),
    ],
)
def test_positions_that_may_not_match_are_refused(read, first, second, message):
    with pytest.raises(InputError, match=message):
        read(first, second, metric="nf")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", ["problem,solver,nf,f", "problem,n,cg,qn"])
def test_huge_figures_raise_no_warning(read, text):
    rows = ["A,1,10,1.7e308", "B,1,90,-1.7e308", "C,1,12,3e200", "D,1,11,2", "E,1,14,1"]
    assert len(read("\n".join([text, *rows])).problems) == 5


def test_files_of_one_name_take_their_folders_names(tmp_path):
    paths = [tmp_path / solver / "log.csv" for solver in ("cg", "qn")]
    for path in paths:
        path.parent.mkdir()
        path.write_text("problem,time\nA,1")
    assert [each[0].origin.solvers for each in read_tables(paths, reading_options())] == [
        ["cg"],
        ["qn"],
    ]


SWEEP = "problem,solver,tol,seed,time\n" + "".join(
    f"A,cg,{tol},{seed},{seed + shift}\n"
    for tol, shift in (("1e-3", 0), ("1e-6", 100))
    for seed in (10, 9)
)


def test_seeds_are_repeats_and_settings_are_not(read_runs):
    with pytest.raises(InputError, match=r"differ in 'tol' .* --where tol=1e-3"):
        read_runs(SWEEP)
    runs = read_runs(SWEEP, where={"tol": 1e-6})
    assert (column_of(runs, "repeat"), column_of(runs, "time")) == ([1, 0], [110, 109])
    runs = read_runs(SWEEP, column={"solver": ["solver", "tol"]})
    assert column_of(runs, "solver") == ["cg 1e-3"] * 2 + ["cg 1e-6"] * 2
    assert column_of(read_runs("problem,trial,a,b\nA,1,5,6\nA,2,7,8"), "repeat") == [0, 0, 1, 1]
    assert column_of(read_runs("problem,solver,run,time\nA,a,1,5\nA,b,2,6"), "repeat") == [0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"toll": 1}}, "--where: no table has a column 'toll'; the columns are"),
        ({"where": {"tol": 1}}, "no row has '1' under 'tol', which holds '1e-3' and '1e-6'"),
        ({"where": {"tol": 1e-3}, "column": {"ignore": "x"}}, "--column: no table has a column"),
        ({"column": {"slover": "tol"}}, "did you mean solver"),
        ({"column": {"solver": "tol", "ignore": "tol"}}, "two roles"),
    ],
)
def test_a_request_that_fits_no_table(read_runs, options, message):
    with pytest.raises(InputError, match=message):
        read_runs(SWEEP, **options)


def test_every_cost_is_kept_on_request(read_runs):
    text = "problem,solver,time,iter,fval\nA,cg,1.5,,-2\nA,qn,2.5,7,-3"
    runs = read_runs(text, every_cost=True)
    assert list(runs[0].origin.metrics) == [TIME, ITERATIONS]
    assert column_of(runs, "status") == ["solved", "solved"]
    assert column_of(runs, "f") == [-2, -3]


def test_a_gap_in_one_of_every_cost_is_a_doubt(read_runs):
    with pytest.raises(InputError, match="--column ignore=restarts"):
        read_runs("problem,solver,time,restarts\nA,cg,1.5,\nB,cg,2.5,70", every_cost=True)


OWN = (
    "problem,n,solver,status,iterations,f_evals,g_evals,cpu_seconds,f,stationarity,message,"
    "hv_evals,h_evals,wall_seconds,eval_seconds,repeat,failed,seed,tol\n"
    "A,2,mine,solved,3,4,4,0.1,0,0,the line search failed,0,0,0.2,0.05,0,1,7,0.1\n"
    "A,2,mine,stalled,5,6,6,0.1,1,1,,0,0,0.2,0.05,1,0,8,0.2\n"
    "A,2,spg,solved,7,8,8,0.1,0,0,,0,0,0.2,0.05,0,,,\n"
)


def test_a_number_that_a_solver_returned_is_a_figure_whatever_its_name(read_runs):
    runs = read_runs(OWN)
    assert runs[0].origin.is_own
    assert (column_of(runs, "status"), column_of(runs, "repeat")) == (
        ["solved", "stalled", "solved"],
        [0, 1, 0],
    )
    assert {"n", "f", "hv_evals", "wall_seconds", "failed", "seed", "tol"} <= set(
        table_of(runs).details
    )
    [costs] = table_of(read_runs(OWN, metric="failed")).costs.values()
    np.testing.assert_array_equal(costs, [[1, np.nan], [0, np.nan]])


@pytest.mark.parametrize("dropped", [[], ["n", "message", "g_evals", "iterations"]])
def test_the_uncertainty_of_a_time_is_read_back_and_is_no_cost(read_runs, dropped):
    frame = pd.read_csv(io.StringIO(OWN)).iloc[:, :16].assign(cpu_uncertainty=[0.25, None, 0])
    text = frame.drop(columns=dropped).to_csv(index=False)
    runs = read_runs(text, every_cost=True)
    assert column_of(runs, "cpu_uncertainty") == [0.25, None, 0]
    assert column_of(runs, "status") == ["solved", "stalled", "solved"]
    assert "cpu_uncertainty" not in [metric.column for metric in runs[0].origin.metrics]
    with pytest.raises(InputError, match="--metric takes") as refusal:
        read_runs(text, metric="memory")
    assert "'cpu_uncertainty'" not in str(refusal.value)


def test_requests_for_another_table_leave_our_own_whole(read_runs):
    theirs = "problem,solver,mode,info,nit\nA,x,low,0,1\nA,x,high,1,2"
    runs = read_runs(OWN, theirs, metric="iterations", success=0, where={"mode": "low"})
    assert column_of(runs, "status") == ["solved", "stalled", "solved", "solved"]


def test_a_small_column_under_one_letter_is_in_doubt(read):
    with pytest.raises(ValueError, match="is the column 'p' a solver"):
        read("problem,p,mine,theirs\nP1,2,100,200\nP2,7,300,210\nP3,4,120,400")


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (
            "problem,k,mine\nP1,1,17\nP2,2,5\nP3,3,40\nP4,4,9",
            "'k' is taken for a solver, though it",
        ),
        ("problem,solver,time\nP1,a,1\nP1,b,2\nP1,VBS,1", "'VBS' is taken for a solver"),
    ],
)
def test_what_may_be_no_solver_is_never_taken_for_one_silently(read, table, note):
    assert note in " ".join(read(table).notes)
