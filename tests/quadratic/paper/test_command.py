"""`boundbench quadratic`, as a user runs it."""

import csv
import os
import signal
import subprocess
import sys
from statistics import geometric_mean

import psutil
import pytest

from boundbench.cli import main
from boundbench.quadratic.paper.measure import measure
from boundbench.quadratic.paper.published import Method
from tests.helpers import all_gone, wait_until


@pytest.mark.slow
def test_table_1_agrees_with_the_paper(tmp_path, capsys):
    assert main(["quadratic", "--tables", "1", "1", "--out", str(tmp_path), "--jobs", "2"]) == 0
    assert {path.name for path in tmp_path.iterdir()} == {
        *("table1.csv", "table1.tex", "tables.tex", "quadratic.html"),
        *("agreement.png", "figure1.png", "figure2.png"),
    }
    rows = list(csv.DictReader((tmp_path / "table1.csv").read_text().splitlines()))
    assert len(rows) == 60
    first = rows[0]
    assert list(first.values())[:6] == ["1", "diagonal", "1e-6", "spectral-undelayed", "10", "20"]
    assert first["paper"] == "298.9"
    here = measure("diagonal", Method("spectral-undelayed", 10, 20))
    assert float(first["iterations"]) == pytest.approx(here.iterations["1e-6"])
    assert all(float(row["cg"]) < float(row["iterations"]) for row in rows)
    ratio = geometric_mean(float(row["iterations"]) / float(row["paper"]) for row in rows)
    assert ratio == pytest.approx(1, abs=0.1)
    printed = capsys.readouterr()
    assert f"{ratio:.2f}" in printed.out
    assert "[21/21]" in printed.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--tables", "2", "--out", "new"], "invalid choice"),
        (["--jobs", "0", "--out", "new"], "from 1 up"),
        ([], "--out"),
        (["--out", "file"], "it is a file"),
        (["--out", "taken"], "it is a folder"),
    ],
)
def test_bad_input_stops_before_any_work(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    (tmp_path / "taken" / "table6.csv").mkdir(parents=True)
    assert main(["quadratic", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "new").exists()


def test_help_loads_nothing_heavy():
    code = "import sys, boundbench.cli.quadratic; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("ending", "code", "last_words"),
    [("ctrl-c", 130, "interrupted"), ("dead worker", 1, "worker process failed"), ("kill", -9, "")],
)
@pytest.mark.slow
def test_an_early_end_keeps_finished_tables_and_leaves_no_worker(
    ending, code, last_words, tmp_path
):
    options = ["--tables", "1", "5", "--jobs", "2", "--out", str(tmp_path)]
    with subprocess.Popen(
        [sys.executable, "-m", "boundbench", "quadratic", *options],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell starts its background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as command:
        try:
            wait_until((tmp_path / "table1.tex").exists)
            workers = psutil.Process(command.pid).children()
            assert len(workers) == 2
            if ending == "ctrl-c":
                os.killpg(command.pid, signal.SIGINT)
            else:
                (command if ending == "kill" else workers[0]).kill()
            errors = command.communicate(timeout=60)[1]
        finally:
            command.kill()
    wait_until(lambda: all_gone(workers))
    assert command.returncode == code
    assert last_words in errors
    assert "Traceback" not in errors
    assert (tmp_path / "table1.csv").exists()
    assert not (tmp_path / "table5.csv").exists()
