"""Markdown, aligned text and workbooks."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from boundbench.errors import InputError

RIGHT = {"A": {"cg": 1.5, "qn": 2}, "B": {"cg": None, "qn": 4}}
FRAME = pd.DataFrame({"cg": [1.5, np.nan], "qn": [2, 4]}, pd.Index(["A", "B"], name="problem"))
WIDE = [["problem", "cg", "qn"], ["A", 1.5, 2], ["B", None, 4]]


def workbook(merge=(), **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cells in merge:
            sheet.merge_cells(cells)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "# Results\n\n---\n\nSee a | b.\n\n| problem | `cg` | qn |\n|:--|--:|:-:|\n"
        "| [A](a.html) | **1.5** | 2 |\n| B | — | **4** |\n\nBold is best, in 2 runs.\n",
        "problem | cg | qn\n--- | --- | ---\nA | 1.5 | 2\nB | | 4\n",
        "|problem|cg|qn|\n|-|-|-|\n|A|1.5|2|\n|B||4|\n",
        "+---------+-----+----+\n| problem | cg  | qn |\n+=========+=====+====+\n"
        "| A | 1.5 | 2 |\n+---------+-----+----+\n| B | - | 4 |\n+---------+-----+----+\n",
        "Run of 3 March\n\n problem    cg   qn\n ------- ----- ----\n A  0.15D+01  2\n B  ***  4\n",
        "scaled 1.2 1\nsolved 1 2\n=====\n 2 probs  cg  qn\n=====\nA 1.5 2\nB t 4\n=====\nt: time",
        "Problem name   cg    qn\nA              1,5   2\nB              n/a   4\n",
        "problem cg qn\nA 1,5 2\nB - 4\n",
        "# made today\n# problem cg qn\nA 1.5 2\nB nan 4\n",
        '"cg" "qn"\n"A" 1.5 2\n"B" NA 4\n',
        '"cg","qn"\n"A",1.5,2\n"B",NA,4\n',
        '"problem" "cg" "qn"\n"1" "A" 1.5 2\n"2" "B" NA 4\n',
        "```csv\nproblem,cg,qn\nA,1.5,2\nB,,4\n```\n",
        workbook(About=[["Times in seconds"]], Times=WIDE),
        FRAME.to_string(),
        FRAME.reset_index().to_string(),
        workbook(Times=[["Results"], [], *WIDE, ["mean", "=AVERAGE(B4:B5)", "=AVERAGE(C4:C5)"]]),
        workbook(
            merge=["A1:A2", "B1:C1", "D1:E1"],
            Runs=[
                ["problem", "cg", None, "qn"],
                [None, "time", "solved", "time", "solved"],
                ["A", 1.5, True, 2, True],
                ["B", 0.1, False, 4, True],
            ],
        ),
        workbook(
            merge=["A2:A3", "A4:A5"],
            Runs=[
                ["problem", "solver", "time"],
                *(["A", "cg", 1.5], [None, "qn", 2], ["B", "cg", "#N/A"], [None, "qn", 4]),
            ],
        ),
        workbook(
            cg=[["problem", "time"], ["A", 1.5]], qn=[["problem", "time"], ["A", 2], ["B", 4]]
        ),
    ],
    ids=lambda content: content[:20] if isinstance(content, str) else "workbook",
)
def test_each_format_gives_the_same_runs(read, cells, content):
    assert cells(read(content)) == RIGHT


@pytest.mark.parametrize(("header", "delimiter"), [("cg qn", " "), ("cg,qn", ","), ("cg,qn", " ")])
def test_numpy_writes_its_header_as_a_comment(read, cells, header, delimiter):
    text = io.StringIO()
    np.savetxt(text, FRAME, header=header, delimiter=delimiter)
    assert list(cells(read(text.getvalue())).values()) == list(RIGHT.values())


def test_where_chooses_among_sheets(read, cells):
    book = workbook(Iterations=[["problem", "cg", "qn"], ["A", 7, 8]], Times=WIDE)
    with pytest.raises(InputError, match="'Iterations' and 'Times'; choose with --where sheet="):
        read(book)
    assert cells(read(book, where={"sheet": "Times"})) == RIGHT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook(Times=[*WIDE, ["C", "=1+2", 3]]), "line 4: 'cg' has a formula whose result"),
        (workbook(Times=[*WIDE, ["C", "#DIV/0!", 3]]), "'#DIV/0!' is not a number"),
        (workbook(Times=WIDE)[:-40], "not a sound .xlsx workbook"),
        (workbook(), "the workbook is empty"),
        ("problem  cg  qn\nA  1  2\nB      4\nC  1  2", "line 3: the row has 2 of"),
        ("|a|b|\n|--|--|\n|x|1|\n\n|a|c|\n|--|--|\n|y|1|", "line 5: a second table"),
    ],
    ids=lambda content: content[:20] if isinstance(content, str) else "workbook",
)
def test_what_cannot_be_read_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_bare_table_that_starts_with_a_failure(read, cells):
    assert cells(read("# cg,qn\n,2.5\n1.5,4"))["p1"] == {"cg": None, "qn": 2.5}
