#!/usr/bin/env python3
"""Print the manual's tables on boxqn: python scripts/compare_boxqn.py FOLDER [FOLDER ...]

Each folder is the output of `boundbench run` with the solvers spg, lbfgsb and boxqn. If it has bbq
too, the table of docs/comparison.md is printed, and otherwise those of docs/boxqn.md.
"""

import csv
import sys
from collections.abc import Callable, Iterator
from hashlib import sha256
from pathlib import Path
from statistics import geometric_mean

import boundbench as bb
from boundbench.analysis.families import families_of
from boundbench.analysis.study import study_of
from boundbench.errors import InputError
from boundbench.metrics import CPU_TIME
from boundbench.publish.summary_tables import interval
from boundbench.table import table_of

SOLVERS = ["spg", "lbfgsb", "boxqn"]
# The published results of Hager and Zhang's ASA-CG 3.0.
ASA_CG = Path(__file__).parents[1] / "tests/data/asa_cg_published.csv"
# As in the profiles.
LEAST_SECONDS = 1e-4

# Of each problem that was solved.
Costs = dict[str, float]


def was_tuned_on(problem: str) -> bool:
    (family,) = families_of([problem], {})
    return sha256(family.encode()).digest()[0] % 2 == 0


def asa_cg_costs(sizes: dict[str, int | None]) -> Costs:
    """A problem that it solved at the start shows no evaluations, and is left out."""
    with ASA_CG.open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if sizes.get(row["problem"]) == int(row["n"])]
    costs = {row["problem"]: int(row["f_evals"]) + 2 * int(row["g_evals"]) for row in rows}
    return {problem: cost for problem, cost in costs.items() if cost}


def ratio(ours: Costs, theirs: Costs) -> str:
    ratios = [cost / theirs[problem] for problem, cost in ours.items() if problem in theirs]
    return f"{geometric_mean(ratios):.3g}" if ratios else "–"


def rows(runs: list[bb.Run]) -> Iterator[list[str]]:
    def costs(solver: str, cost: Callable[[bb.Run], float]) -> Costs:
        solved = [run for run in runs if run.solver == solver and run.status == "solved"]
        return {run.problem: cost(run) for run in solved}

    def values(run: bb.Run) -> float:
        return run.f_evals

    def seconds(run: bb.Run) -> float:
        return max(run.cpu_seconds, LEAST_SECONDS)

    def weighted(run: bb.Run) -> float:
        return run.f_evals + 2 * run.g_evals

    asa_cg = asa_cg_costs({run.problem: run.n for run in runs})
    for solver in SOLVERS:
        yield [
            solver,
            str(len(costs(solver, values))),
            ratio(costs(solver, values), costs("lbfgsb", values)),
            ratio(costs(solver, seconds), costs("lbfgsb", seconds)),
            ratio(costs(solver, seconds), costs("spg", seconds)),
            ratio(costs(solver, weighted), asa_cg),
        ]


def halves(runs: list[bb.Run]) -> dict[str, list[bb.Run]]:
    return {
        "tuned on": [run for run in runs if was_tuned_on(run.problem)],
        "not tuned on": [run for run in runs if not was_tuned_on(run.problem)],
    }


def print_against_bbq(runs: list[bb.Run]) -> None:
    print("| problems | CPU time of `bbq` over `boxqn`'s | `bbq` wins | `boxqn` wins |")
    print("|---|---|---|---|")
    for half, part in halves([run for run in runs if run.solver in ("boxqn", "bbq")]).items():
        pair = study_of(table_of(part, [CPU_TIME]), drop_unsolved=False).lead.pairs["bbq", "boxqn"]
        found = f"{pair.estimate.ratio:.2f} ({interval(pair.estimate)})"
        print(f"| {len(part) // 2} {half} | {found} | {pair.wins:g} | {pair.losses:g} |")


def print_table(set_name: str, runs: list[bb.Run]) -> None:
    header = [
        f"`{set_name}`",
        "solver",
        "solved",
        "evaluations over L-BFGS-B's",
        "CPU time over L-BFGS-B's",
        "CPU time over SPG's",
        "nf + 2ng over ASA-CG's",
    ]
    print(f"| {' | '.join(header)} |\n|---|---|{'---:|' * 5}")
    for half, part in halves(runs).items():
        title = f"{len({run.problem for run in part})} {half}"
        for cells in rows(part):
            print(f"| {' | '.join([title, *cells])} |")
            title = ""
    print()


def main(folders: list[str]) -> None:
    runs = [run for folder in folders for run in bb.read_results(folder) if run.repeat == 0]
    done = {(run.problem, run.solver) for run in runs}
    if missing := {(problem, solver) for problem, _ in done for solver in SOLVERS} - done:
        raise InputError("{} has no run of {}".format(*min(missing)))
    if any(solver == "bbq" for _, solver in done):
        print_against_bbq(runs)
        return
    for set_name in ("bound", "unconstrained", "large"):
        members = set(bb.problems(set_name))
        if part := [run for run in runs if run.problem in members]:
            print_table(set_name, part)


if __name__ == "__main__":
    try:
        main(sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
    except InputError as error:
        sys.exit(str(error))
