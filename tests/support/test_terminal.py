import pytest

from boundbench.support.terminal import print_table, say

HEADER = ["solver", "status", "iters", "f evals", "g evals", "CPU s", "f", "stationarity"]
ROW = "a1-bb2:norms=free,h=20|evaluation limit|50000|499999|123456|12.3456|-1.234567891e+10|1.0e-06"


@pytest.mark.parametrize("width", [40, 80, 95, 200])
def test_no_word_or_number_is_cut(capsys, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    print_table(HEADER, [ROW.split("|")], left=(0, 1))
    say(" ".join(ROW.split("|") * 3))
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= width
    words = {word for word in printed.split() if word.strip("─")}
    assert words == {*" ".join(HEADER).split(), *ROW.replace("|", " ").split()}


def test_a_pipe_gets_each_row_on_one_line(capsys, monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)
    print_table(HEADER, [ROW.split("|")], left=(0, 1))
    assert capsys.readouterr().out.splitlines()[2].split() == ROW.replace("|", " ").split()
