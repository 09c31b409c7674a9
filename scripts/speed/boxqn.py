"""The CPU time of `boxqn` over that of `bbq`, on the `large` problems that both solve."""

from collections.abc import Sequence
from statistics import geometric_mean

from compare_boxqn import LEAST_SECONDS, was_tuned_on
from speed.common import show

import boundbench as bb
from boundbench.bench.referee.verdict import run_solver
from boundbench.solvers.builtin import builtin_solver

SOLVERS = ("boxqn", "bbq")
RULES = bb.Rules(time_limit=10)
# For each problem. It gets three turns at least.
SECONDS = 0.3


def ratio_on(name: str) -> float | None:
    """The solvers take turns, so that noise falls on both alike, and the least times count."""
    problem = bb.load_problem(name)
    times: dict[str, list[float]] = {solver: [] for solver in SOLVERS}
    while len(times["bbq"]) < 3 or sum(map(sum, times.values())) < SECONDS:
        for solver in SOLVERS:
            function = builtin_solver(solver).load()
            run = run_solver(problem, function, solver, RULES, keeps_history=False)
            if run.status != "solved":
                return None
            times[solver].append(max(run.cpu_seconds, LEAST_SECONDS))
    return min(times["boxqn"]) / min(times["bbq"])


def main(names: Sequence[str] = ()) -> dict[str, float]:
    ratios = {name: ratio for name in names or bb.problems("large") if (ratio := ratio_on(name))}
    halves = {
        "in all": list(ratios.values()),
        "tuned on": [ratio for name, ratio in ratios.items() if was_tuned_on(name)],
        "not tuned on": [ratio for name, ratio in ratios.items() if not was_tuned_on(name)],
    }
    for half, part in halves.items():
        if part:
            what = f"boxqn over bbq, {len(part)} {half}, faster on {sum(r < 1 for r in part)}"
            show(what, f"{geometric_mean(part):.2f}", "0.9")
    return ratios
