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
