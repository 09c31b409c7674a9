"""A refusal or a note says what to do, and doing just that gives the right result."""

import json
import re
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest

import boundbench as bb
from boundbench.cli import main
from boundbench.errors import InputError
from boundbench.readers.cells import Meaning, meaning_of
from boundbench.table import table_of

RECORDS = [
    {"name": "A", "solver": "cg", "status": "optimal", "cpu_time": 0.4},
    {"name": "A", "solver": "qn", "status": "max_iter", "cpu_time": 0.5},
]


@pytest.fixture
def profile(tmp_path, capsys, monkeypatch):
    """Gives the number that each solver solved, or None for a refusal, and what was said."""
    monkeypatch.chdir(tmp_path)
    # The plots take most of the time, and are tested elsewhere.
    monkeypatch.setattr("boundbench.cli.profile.publish", summarise)

    def run(text, flags=""):
        Path("it's.txt").write_text(text, encoding="utf-8")
        code = main(["profile", "it's.txt", "--out", "out", *shlex.split(flags)])
        out, err = capsys.readouterr()
        return None if code else json.loads(out), err

    return run


def summarise(runs, options, out, as_json, **_):
    results = bb.Results(runs)
    print(*results.notes, file=sys.stderr)
    solved = dict.fromkeys((run.solver for run in runs), 0)
    for run in runs:
        solved[run.solver] += run.status == "solved"
    print(json.dumps(solved))


@pytest.mark.parametrize(
    "text",
    [
        "problem,cg,qn\nA,3,10001\nB,10001,8\nC,7,10001",
        "problem,solver,nit\nA,cg,3\nA,qn,10001\nB,cg,10001\nB,qn,80\nC,cg,70\nC,qn,10001",
    ],
)
def test_a_failure_written_as_the_limit_plus_one(profile, text):
    solved, said = profile(text)
    assert solved == {"cg": 3, "qn": 3}
    for flags in (re.search(r"give (--limit 10001)\.", said)[1], "--limit 1e4"):
        solved, said_then = profile(text, flags)
        assert solved == {"cg": 2, "qn": 1}
        assert "--limit" not in said_then


def test_the_limit_is_for_one_cost_of_a_table(profile):
    text = "problem,iterations,time\nA,501,2.5\nB,501,3.5\nC,90,0.5"
    assert "--limit is for one cost" in profile(text, "--limit 500")[1]
    flags = re.search(r"give (--metric .*501)\.", profile(text)[1])[1]
    assert profile(text, flags)[0] == {"it's": 1}
    for limit in ("0", "nan", "inf"):
        assert "must be a positive number" in profile(text, f"--limit {limit}")[1]
    store = Path(__file__).parents[1] / "data" / "format-2"
    with pytest.raises(InputError, match="is for tables") as refusal:
        bb.read_results(store, limit=5)
    table = re.search(r"give (.*) in place", str(refusal.value))[1]
    runs = bb.read_results(table, limit=1, metric="iterations")
    assert all(run.iterations < 1 for run in runs if run.status == "solved")
    assert any("limit of 1" in run.message for run in runs)


@pytest.mark.parametrize(
    ("status", "meaning"),
    [
        ("solved before the time limit", Meaning.MIXED),
        ("Optimal (infeasibility 1e-9)", Meaning.MIXED),
        ("success: matrix is non-singular", Meaning.MIXED),
        ("no error, solved in time", Meaning.MIXED),
        ("time limit, not solved", Meaning.FAILURE),
        ("failed to find an optimal point", Meaning.FAILURE),
        ("ConvergenceFailure: convergence not reached", Meaning.FAILURE),
        ("iteration limit reached without convergence", Meaning.FAILURE),
    ],
)
def test_words_that_point_both_ways(status, meaning):
    assert meaning_of(status, is_status=True) is meaning


@pytest.mark.parametrize("title", ["status", "Ausgang"])
def test_a_mixed_status_is_refused_and_can_be_listed_with_its_comma(profile, title):
    text = f'problem,solver,{title},time\nA,cg,"solved, it\'s within the limit",1\nA,qn,limit,2'
    solved, said = profile(text)
    assert solved is None
    assert profile(text, said.split("as in ")[1])[0] == {"cg": 1, "qn": 0}


def test_sizes_and_versions_are_kept_or_joined_and_no_timestamp_is_offered(profile):
    rows = [f"A,{size},cg,{version},ok" for size in "SL" for version in ("old", "new")]
    rows = [f"{row},1.{at},2020-01-01 09:0{at}" for at, row in enumerate(rows)]
    text = "\n".join(["problem,size,solver,version,status,time,timestamp", *rows])
    keep, join = re.search(r"with (--where.*), or join .* with (.*)", profile(text)[1]).groups()
    assert profile(text, keep)[0] == {"cg": 1}
    assert profile(text, join)[0] == {"cg old": 2, "cg new": 2}


def test_columns_without_a_header_go_by_number(profile):
    text = "A,cg,optimal,0.5,31\nA,qn,stalled,0.2,45\nB,cg,optimal,1.5,52\nB,qn,optimal,2.5,17"
    assert "--column problem=1" in profile(text)[1]
    roles = "--column problem=1 --column solver=2 --column status=3"
    assert "--metric: '4' or '5'" in profile(text, roles)[1]
    assert profile(text, f"{roles} --metric 4")[0] == {"cg": 2, "qn": 1}


@pytest.mark.parametrize(
    ("text", "advice", "mended"),
    [
        ("problem,n,cg,qn\nA,2,0.5,0.7\n,9,1.5,-", "fill the names down", ("\n,9", "\nB,9")),
        ("problem  cg  qn\nA  0.5  0.7\nB  1.5", "a dash marks a failure", ("1.5", "1.5  -")),
        (",c,q\n,g,n\nA,0.5,0.7\nB,1.5,-", "join the two rows", ("c,q\n,g,n", "cg,qn")),
        ("name,n,c,q\n,,g,n\nA,2,1,2\nB,5,3,-", "join the two rows", ("c,q\n,,g,n", "cg,qn")),
        ("A,0.5,LS\nB,1.5,0.7", "no header row", ("A,0.5,LS", "problem,cg,qn\nA,0.5,")),
    ],
)
def test_advice_on_editing_the_table(profile, text, advice, mended):
    assert advice in profile(text)[1]
    assert profile(text.replace(*mended))[0] == {"cg": 2, "qn": 1}


def test_two_rows_of_names_are_to_be_joined(profile):
    said = profile("problem,nlopt,nlopt,scipy\n,cg,qn,cg\nA,0.5,0.7,0.1")[1]
    assert "join them into one row that names each solver, as in 'scipy cg'" in said


def test_a_header_with_numbers_is_settled_by_its_first_title(profile):
    assert profile("Matrix,full,5\nA,0.5,0.7\nB,1.5,-")[0] == {"full": 2, "5": 1}
    text = "Matrix,full,5\nWood,0.5,0.7\nBeale,1.5,-"
    assert "write 'problem' in it" in profile(text)[1]
    assert profile(text.replace("Matrix", "problem"))[0] == {"full": 2, "5": 1}


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (",A,B,C\ncg,11,25,37\nqn,14,-,29", r"give (--transpose)"),
        ("solver,A,B\ncg,11,25\nqn,14,-\nlm,-,-", r"give (--transpose)"),
        ("solver,cg,qn\nA,11,14\nB,25,-\nC,37,29", r"problem, (--column \S+)"),
        (
            ","
            + ",".join(f"P{at}" for at in range(60))
            + "\ncg,3"
            + ",4" * 59
            + "\nqn,"
            + ",5" * 59,
            r"give (--transpose)",
        ),
    ],
    ids=["blank corner", "few problems", "names above", "past the limit"],
)
def test_advice_on_which_way_round_a_table_is(profile, text, advice):
    solved, said = profile(text, re.search(advice, profile(text)[1])[1])
    assert solved["cg"] == solved["qn"] + 1
    assert "--transpose" not in said


def test_a_negative_residual_may_fail_or_pass(profile):
    text = "problem,solver,nf,gap\nA,cg,5,-1\nA,qn,7,-1e-12\nB,cg,9,0\nB,qn,6,2"
    test = "--success 'gap<=1e-6' "
    fails, passes = re.findall(r"--success '.*?'", profile(text, test)[1])
    assert profile(text, test + fails)[0] == {"cg": 1, "qn": 0}
    assert profile(text, test + passes)[0] == {"cg": 2, "qn": 1}


def test_a_residual_overrules_a_status_unless_both_are_asked_for(profile):
    text = "problem,solver,status,nf,res\nA,cg,max_iter,5,0\nA,qn,ok,7,0\nB,cg,ok,9,0\nB,qn,ok,6,2"
    solved, said = profile(text, "--success 'res<1'")
    assert solved == {"cg": 2, "qn": 1}
    assert "passes 1 run that failed according to 'status'" in said
    for both in (re.search(r"add (.*)\.", said)[1], "--success ok"):
        assert profile(text, f"--success 'res<1' {both}")[0] == {"cg": 1, "qn": 1}


def test_a_bound_may_have_a_decimal_comma(profile):
    text = "problem;solver;nf;res\nA;cg;5;0,25\nA;qn;7;0,75"
    for bound in ("0,5", "0.5", "5,0e-1"):
        assert profile(text, f"--success 'res<={bound}'")[0] == {"cg": 1, "qn": 0}


def test_a_curve_is_refused_until_each_run_has_one_row(profile):
    rows = ["problem,solver,time,f", "A,cg,0.1,9.5", "A,cg,0.2,1.5", "A,qn,0.3,8.5", "A,qn,0.5,1.5"]
    assert "each run has several rows" in profile("\n".join(rows))[1]
    assert profile("\n".join(rows[::2]))[0] == {"cg": 1, "qn": 1}


def test_a_table_drawn_with_box_characters(profile):
    text = "╭────┬────╮\n│name│time│\n├────┼────┤\n│ A  │ 0.5│\n│ B  │  - │\n╰────┴────╯"
    assert profile(text)[0] == {"it's": 1}


@pytest.mark.parametrize("metric", [None, "itr", "f", "g"])
def test_whole_numbers_under_f_and_g_are_not_the_objective(tmp_path, metric):
    path = tmp_path / "counts.csv"
    path.write_text("problem,solver,itr,f,g\nA,cg,20,45,21\nA,qn,30,62,33")
    table = table_of(bb.read_results(path, metric=metric))
    assert "f" not in table.details


@pytest.mark.parametrize(
    "text", [json.dumps(RECORDS, indent=2), "\n".join(map(json.dumps, RECORDS))]
)
def test_the_lines_that_the_refusal_of_json_shows_read_it(profile, text):
    said = profile(text)[1]
    assert "JSON" in said
    names = {"pandas": pd, "boundbench": bb}
    exec(said.split("in Python: ")[1], names)
    assert [(run.status, run.cpu_seconds) for run in names["results"]] == [
        ("solved", 0.4),
        ("failed", 0.5),
    ]


def test_parquet_is_named(tmp_path):
    (tmp_path / "runs").write_bytes(b"PAR1\x15\x00\xffPAR1")
    with pytest.raises(InputError, match=r"Parquet.*pandas.read_parquet\("):
        bb.read_results(tmp_path / "runs")


def test_a_frame_keeps_its_index_its_gaps_and_its_durations():
    seconds = pd.DataFrame({"cg": [1.5, None], "qn": [2.5, 0.1]}, index=["A", "B"])
    for frame in (seconds, seconds.apply(pd.to_timedelta, unit="s")):
        runs = bb.read_results(frame)
        costs = {(r.problem, r.solver): r.extras["cost"] for r in runs if r.status == "solved"}
        assert costs == {("A", "cg"): 1.5, ("A", "qn"): 2.5, ("B", "qn"): 0.1}
    with pytest.raises(InputError, match="DataFrame 1 is empty"):
        bb.read_results(pd.DataFrame())
