"""Made-up experiments, for the tests of the analysis and of what is published."""

from dataclasses import replace

import numpy as np
import pytest

from boundbench.analysis.study import study_of
from boundbench.metrics import metrics_asked
from boundbench.results import Results
from boundbench.run import Origin, Run
from boundbench.stopping import Rules, Status
from boundbench.table import table_of


@pytest.fixture(scope="session")
def experiment():
    """An experiment from a {solver: a run for each problem} for each repeat.

    A run is (iterations, evaluations, seconds), one number for all three, None for a failure, or
    a dict of the fields in which it differs from a run that costs 1.
    """

    def run(problem, solver, costs):
        if costs is None:
            return Run(problem, 9, solver, Status.ERROR, 1, 1, 1, 0.0, np.nan, np.inf, "x < y & z")
        if isinstance(costs, dict):
            return replace(run(problem, solver, 1), **costs)
        steps, values, seconds = costs if isinstance(costs, tuple) else (costs,) * 3
        return Run(problem, 9, solver, Status.SOLVED, steps, values, values, seconds, -1.5, 1e-7)

    def experiment(*repeats, name="the experiment", **setting):
        origin = Origin(name, solvers=list(repeats[0]), **{"rules": Rules()} | setting)
        runs = [
            replace(run(f"P{row + 1}", solver, costs), repeat=repeat, origin=origin)
            for repeat, columns in enumerate(repeats)
            for solver, column in columns.items()
            for row, costs in enumerate(column)
        ]
        return Results(runs)

    return experiment


@pytest.fixture(scope="session")
def study(experiment):
    def study(*repeats, drop_unsolved=False, metric=None, **setting):
        table = table_of(experiment(*repeats, **setting), metrics_asked(metric))
        return study_of(table, drop_unsolved=drop_unsolved)

    return study
