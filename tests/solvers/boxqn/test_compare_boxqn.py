import runpy
from pathlib import Path

import boundbench as bb

SCRIPT = runpy.run_path(str(Path(__file__).parents[3] / "scripts/compare_boxqn.py"))


def run(problem, n, solver, cost, status="solved"):
    costs = {"iterations": 1, "f_evals": cost, "g_evals": cost, "cpu_seconds": cost**2}
    return bb.Run(problem=problem, n=n, solver=solver, status=status, f=0, stationarity=0, **costs)


def test_ratios_are_over_the_problems_that_both_solved():
    runs = [
        run("ALLINIT", 4, "boxqn", 73),
        run("ALLINIT", 4, "lbfgsb", 146),
        run("BDEXP", 7, "boxqn", 1),
        run("BDEXP", 7, "lbfgsb", 8),
        run("HS1", 3, "boxqn", 1),
        run("HS1", 3, "lbfgsb", 999, "stalled"),
    ]
    # ASA-CG took 31 + 2·21 on ALLINIT. The other two are at sizes that it did not run.
    assert list(SCRIPT["rows"](runs))[-1] == ["boxqn", "3", "0.25", "0.0625", "–", "3"]


def test_the_halves_are_those_of_the_tuning():
    halves = [sum(map(SCRIPT["was_tuned_on"], bb.problems(s))) for s in ("bound", "unconstrained")]
    assert halves == [92, 100]


def test_the_time_of_bbq_is_given_for_each_half(capsys):
    names = ["TORSION1", "BDEXP", "EXPLIN", "PENTDI"]
    tuned = [name for name in names if SCRIPT["was_tuned_on"](name)]
    runs = [run(name, 9, "boxqn", 1 if name in tuned else 4) for name in names]
    SCRIPT["print_against_bbq"](runs + [run(name, 9, "bbq", 2) for name in names])
    *_, on, off = capsys.readouterr().out.splitlines()
    assert on == f"| {len(tuned)} tuned on | 4.00 (–) | 0 | {len(tuned)} |"
    assert off == f"| {4 - len(tuned)} not tuned on | 0.25 (–) | {4 - len(tuned)} | 0 |"
