"""`solve` and `benchmark`."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path
from warnings import warn

from boundbench.bench.contestants import function_name, named_solver, plan_problems, plan_solvers
from boundbench.bench.referee import judge
from boundbench.bench.runner import Plan, run_experiment
from boundbench.bench.store import Ledger, Store
from boundbench.problem import Problem
from boundbench.run import Run
from boundbench.solvers.outcome import SolverFunction
from boundbench.sources import load_problem
from boundbench.stopping import Rules

Solver = str | SolverFunction


def solve(
    problem: Problem | str,
    solver: Solver,
    *,
    tol: float = Rules.tol,
    max_iterations: int = Rules.max_iterations,
    max_evaluations: int = Rules.max_evaluations,
    time_limit: float = Rules.time_limit,
    source: str = "builtin",
) -> Run:
    """Run one solver once, under the referee, in this process.

    Breakpoints and side effects work as usual. In return, the limits are enforced only when the
    solver evaluates or returns: `benchmark` is the one that survives a hang or a crash.
    """
    rules = Rules(tol, max_iterations, max_evaluations, time_limit)
    if callable(solver):
        label, function = function_name(solver), solver
    else:
        named = named_solver(solver)
        label, function = named.label, named.load()
    loaded = problem if isinstance(problem, Problem) else load_problem(problem, source=source)
    return judge(loaded, function, label, rules, interruptible=True)


def benchmark(
    problems: Iterable[Problem | str],
    solvers: Iterable[Solver] | Mapping[str, Solver],
    *,
    tol: float = Rules.tol,
    max_iterations: int = Rules.max_iterations,
    max_evaluations: int = Rules.max_evaluations,
    time_limit: float = Rules.time_limit,
    source: str = "builtin",
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
) -> list[Run]:
    """Run every solver on every problem, in worker processes. The runs come problem by problem.

    A mapping gives the solvers names. With `out`, the runs go to `runs.jsonl` and `results.csv`
    in that folder, and those already there are reused, without their `x`.
    """
    rules = Rules(tol, max_iterations, max_evaluations, time_limit)
    plan = Plan(
        plan_problems(problems, source), plan_solvers(solvers), rules, jobs, scheduler, keep_x=True
    )
    with ExitStack() as stack:
        store = None if out is None else stack.enter_context(Store(Path(out)))
        experiment, fresh = run_experiment(plan, store or Ledger())
        if store is not None:
            store.write_results(experiment.runs)
    for reason in experiment.unavailable.values():
        warn(f"Left out: {reason}", stacklevel=2)
    points = {pair: result.run.x for pair, result in fresh.items() if result.run}
    return [replace(run, x=points.get((run.problem, run.solver))) for run in experiment.runs]
