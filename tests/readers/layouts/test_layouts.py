"""Long and wide CSV files."""

import math

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from boundbench.errors import InputError
from boundbench.metrics import metric_named
from boundbench.support import decoding as text

WIDE = "problem,Müller,b\nP1,0.0015,2\nP2,,1234.5\n"
LONG = (
    "problem,solver,status,time\n"
    "P1,Müller,solved,0.0015\nP1,b,solved,2\nP2,Müller,failed,7\nP2,b,solved,1234.5\n"
)
EXPECTED = {"P1": {"Müller": 0.0015, "b": 2}, "P2": {"Müller": None, "b": 1234.5}}

SAVED = {
    "clean": lambda s: s,
    "mark": lambda s: s.encode("utf-8-sig"),
    "utf-16": lambda s: s.encode("utf-16"),
    "utf-16 unmarked": lambda s: s.encode("utf-16-be"),
    "windows-1252": lambda s: s.encode("cp1252"),
    "crlf": lambda s: s.replace("\n", "\r\n"),
    "cr": lambda s: s.replace("\n", "\r"),
    "tabs": lambda s: s.replace(",", "\t"),
    "tabs and decimal commas": lambda s: s.replace(",", "\t").replace(".", ","),
    "semicolons": lambda s: s.replace(",", ";"),
    "decimal commas": lambda s: s.replace(",", ";").replace(".", ","),
    "declared delimiter": lambda s: "sep=;\n" + s.replace(",", ";"),
    "capitals": lambda s: s.replace("problem", "PROBLEM").replace("solve", "Solve"),
    "spaces": lambda s: s.replace(",", " ,  ").replace("\n", "\u00a0\n "),
    "empty rows": lambda s: "\n" + s.replace("\n", "\n\n,,\n"),
    "title": lambda s: "Results of March\n\n" + s,
    "title with a comma": lambda s: "Test, March\n" + s,
    "title with semicolons": lambda s: "Lauf, März;;\n" + s.replace(",", ";").replace(".", ","),
    "fortran": lambda s: s.replace("0.0015", "1.5D-03").replace("1234.5", "0.12345+004"),
    "thousands": lambda s: s.replace("1234.5", '"1,234.5"'),
    "trailing commas": lambda s: s.replace("\n", ",\n"),
    "row numbers": lambda s: "".join(f"{i or ''},{r}\n" for i, r in enumerate(s.splitlines())),
    "total": lambda s: s + "Total,,\n",
    "header again": lambda s: s + s.splitlines()[0],
}


@pytest.mark.parametrize("table", [WIDE, LONG], ids=["wide", "long"])
@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_reads_as_a_clean_one(read, cells, table, way):
    assert cells(read(SAVED[way](table))) == EXPECTED


@pytest.mark.parametrize(
    "table",
    [
        "Müller,problem,b,Remarks\n0.0015,P1,2,fine\n,P2,1234.5,\n",
        "problem,n,Müller,b\nP1,10,0.0015,2\nP2,20,NA,1234.5\n",
        "March\n,Müller,b\nP1,0.0015,2\nP2,-1,1234.5\n",
        "Function,Müller,b\nP1,0.0015,2\nP2,Inf,1234.5\n",
        "Algorithm,Instance,nfev\nMüller,P1,0.0015\nb,p1,2\nB,P2,1234.5\n",
        "problem,solver,success,cost\nP1,Müller,1,0.0015\nP1,b,TRUE,2\nP2,Müller,0,1\nP2,b,1,1234.5",
    ],
)
def test_other_layouts(read, cells, table):
    assert cells(read(table)) == EXPECTED


def test_a_bare_matrix(read, cells):
    expected = {"p1": {"solver 1": 1, "solver 2": None}, "p2": {"solver 1": None, "solver 2": 1}}
    assert cells(read("1,NaN\nNaN,1\n")) == expected


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", r"a\.csv, line 1: the file is empty"),
        ("\ufeff \n\n", r"a\.csv, line 1: the file is empty"),
        ("problem,a,b\n", "line 1: there are no runs"),
        (LONG + "\nP1,b,solved,3", r"line 7: .*'P1' is repeated .*'b' \(first in .*line 3\)"),
        (WIDE + "P1,1,2", "line 4: the problem 'P1' is repeated"),
        ("Fn,a,b\nP1,fast,2\nP2,1,2", "line 2, column 'a': 'fast' is not a number"),
        ('problem,solver,cost\n"P\n1",a,1\nP2,a,1..2', r"line 4, column 'cost': '1\.\.2' is not"),
        ("problem,a,a\nP1,1,2", "line 1: two columns are called 'a'"),
        ("problem,a,b\nP1,1,5,2,5", "line 2: 5 cells"),
        (WIDE + "P3,1", "line 4: the row has 2 of the table's 3 cells"),
        (WIDE + ",1,2", "line 4: the problem has no name"),
        ("P1,1,2\nP2,3,4", "line 1: there is no header"),
        ("a,b\n10,20\n30,15", "line 1: the first column may hold costs"),
        ("problem;a\nP1;1.234\nP2;56", "line 2, .*thousands or decimals"),
        ("problem\ta\nP1\t1,234", "line 2, .*thousands or decimals"),
        ("problem,solver,time,iter\nP1,a,1,2", "line 1: .*--metric: 'time' or 'iter'"),
        ("problem,solver,status,time\nP1,a,0,2", "line 2: is the status '0' a success"),
        ("problem,solver,status,time\nP1,a,solved,-1", "line 2: .*negative"),
        (WIDE.encode() + b"P\xe9,1,2", "line 4: the file is not all UTF-8"),
        ('problem,solver,cost,message\nP1,a,1,"oh\nP2,a,2,', "line 2: a quote is left open"),
        (b"PK\x03\x04", "save it as CSV"),
        ("Dear colleague", "line 1: found neither"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_place(read, table, message):
    with pytest.raises(InputError, match=message):
        read(table)


@pytest.mark.parametrize(
    ("table", "decimal", "value"),
    [
        ("problem;a\nP1;1,234", None, 1.234),
        ("problem;a\nP1;1.234\nP2;0,5", None, 1234),
        ("problem;a\nP1;1.234\nP2;0.5", None, 1.234),
        ("problem;a\nP1;1.234", "comma", 1234),
        ("problem\ta\nP1\t1,234", "point", 1234),
        ("problem,a\nP1,1.234\nP2,1D0", None, 1.234),
    ],
)
def test_the_decimal_mark(read, cells, table, decimal, value):
    assert cells(read(table, decimal=decimal))["P1"]["a"] == value


def test_statuses_are_matched_whole(read):
    flags = ["converged", "unconverged", "not converged", "Optimal", "suboptimal"]
    rows = "".join(f"P{row},a,{flag},1\n" for row, flag in enumerate(flags))
    results = read("problem,solver,status,time\n" + rows)
    assert results.solved.ravel().tolist() == [True, False, False, True, False]
    assert "'suboptimal' is taken for a failure" in results.notes[0]


def test_success_names_the_statuses(read, cells):
    results = read("problem,solver,exitflag,time\nP1,a,0,1\nP1,b,10,1", success=["0"])
    assert cells(results) == {"P1": {"a": 1, "b": None}}


def test_a_solved_run_without_a_cost_stays_solved(read, cells):
    assert math.isnan(cells(read("problem,solver,status,time\nP1,a,solved,"))["P1"]["a"])


@pytest.mark.parametrize(("name", "cost"), [("Time", 1), ("cpu_time", 2), ("iterations", 3)])
def test_metric_chooses_the_column(read, cells, name, cost):
    results = read("problem,solver,time,CPU time,nit\nP1,a,1,2,3", metrics=[metric_named(name)])
    assert cells(results) == {"P1": {"a": cost}}


def test_merging_takes_the_union_and_a_missing_run_is_a_failure(read, cells):
    results = read("problem,a\nHS1,1\nHS2,2", "problem,solver,time\nhs2,b,3\nHS3,b,4")
    assert cells(results) == {
        "HS1": {"a": 1, "b": None},
        "HS2": {"a": 2, "b": 3},
        "HS3": {"a": None, "b": 4},
    }
    assert results.notes[0] == "The costs in a.csv are taken to be time."


def test_names_that_differ_in_case_stay_apart_where_both_are_run(read):
    assert read("problem,a,A\nx,1,2\nX,3,4").statuses.shape == (2, 2)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("problem,b\nP9,1", r"b\.csv, line 2: the solver 'b' is also in .*a\.csv"),
        ("problem,solver,iterations\nP1,c,1", "no cost in common"),
    ],
)
def test_inputs_that_do_not_belong_together(read, second, message):
    with pytest.raises(InputError, match=message):
        read(LONG, second)


def test_a_column_states_families(read):
    assert read("problem,family,a\nP1,x,1\nP2,,2").families == {"P1": "x"}


def test_input_past_the_limits_is_refused(read, monkeypatch):
    with pytest.raises(InputError, match="51 solvers are past the limit of 50"):
        read("problem" + "".join(f",s{i}" for i in range(51)) + "\nP1" + ",1" * 51)
    with pytest.raises(InputError, match="limit of 1,000,000 runs"):
        read("problem,solver,cost\n" + "".join(f"P{i},s{i % 50},1\n" for i in range(20_001)))
    with pytest.raises(InputError, match="more lines than the limit"):
        read("problem,a\n" + "P,1\n" * 1_100_000)
    monkeypatch.setattr(text, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="past the limit"):
        read(WIDE)


PIECES = [
    *',,;\t\n\n" .-#',
    *("problem", "solver", "status", "solved", "time", "n", "Total", "a", "c", "1", "2.5", "NaN"),
    *("---\n", "algname: ", "success: ", "[", "sep="),
]


@settings(max_examples=300, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from([WIDE, LONG, "---\nalgname: x\n---\nP1 c 1\nP2 d 2\n", ""]),
    st.integers(0, 60),
    st.integers(0, 9),
    st.lists(st.sampled_from(PIECES), max_size=8).map("".join),
)
def test_a_damaged_file_is_read_or_refused_with_its_name(read, table, start, length, insert):
    try:
        results = read(table[:start] + insert + table[start + length :])
    except InputError as error:
        assert "a.csv" in str(error)
    else:
        assert not any((costs[results.solved] < 0).any() for costs in results.costs.values())
        assert all([*results.problems, *results.solvers])
