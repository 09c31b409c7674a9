"""The runs of the paper's experiment as they were recorded, to check a reproduction against.

scripts/record_reproduction.py writes a file for each reading of the paper, from a real run.
"""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.resources import files

from boundbench.run import Run
from boundbench.stopping import Rules, Status

COLUMNS = ("problem", "solver", "status", "iterations", "f_evals", "g_evals", "f")
FILES = {
    "full": files(__package__) / "recorded.csv",
    "free": files(__package__) / "recorded_norms_free.csv",
}


@dataclass(frozen=True)
class Agreement:
    equal: list[Run]
    # The time limit ended these before they could reach their recorded end.
    out_of_time: list[Run]
    # Each with its recorded row.
    different: list[tuple[Run, dict[str, str]]]


def row_of(run: Run) -> dict[str, str]:
    """As text, which holds f to the last bit."""
    return {column: str(getattr(run, column)) for column in COLUMNS}


def are_recorded_rules(rules: Rules) -> bool:
    """No recorded run reached the time limit, so that one rule may differ."""
    return replace(rules, time_limit=Rules.time_limit) == Rules()


def compare_with_recorded(runs: Sequence[Run], norms: str = "full") -> Agreement:
    """Further repeats and further solvers are passed over."""
    rows = csv.DictReader(FILES[norms].read_text(encoding="utf-8").splitlines())
    recorded = {(row["problem"], row["solver"], 0): row for row in rows}
    agreement = Agreement([], [], [])
    for run in runs:
        if (row := recorded.get((run.problem, run.solver, run.repeat))) is None:
            continue
        if row_of(run) == row:
            agreement.equal.append(run)
        elif run.status == Status.TIME_LIMIT and (run.f_evals or 0) <= int(row["f_evals"]):
            agreement.out_of_time.append(run)
        else:
            agreement.different.append((run, row))
    return agreement
