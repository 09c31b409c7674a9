"""`solve`, `benchmark` and `problems`."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from os import PathLike
from pathlib import Path
from warnings import warn

from threadpoolctl import threadpool_limits

from boundbench.bench.notices import note, remember_sources
from boundbench.bench.plan import make_plan
from boundbench.bench.problem_list import problem_code
from boundbench.bench.referee.verdict import judge
from boundbench.bench.runner import run_experiment
from boundbench.bench.specs import function_name, in_use, named_solver, problems_in
from boundbench.bench.store.points import MOST_BYTES
from boundbench.bench.store.store import Ledger, Store
from boundbench.errors import InputError
from boundbench.problem import Problem
from boundbench.results import Results
from boundbench.run import Run, lacked_cpu
from boundbench.solvers.result import SolverFunction
from boundbench.sources import load_problem
from boundbench.sources.selection import select
from boundbench.stopping import Rules
from boundbench.support.progress import progress_bar
from boundbench.support.text import count
from boundbench.usercode.session import users_modules

Solver = str | SolverFunction


def problems(
    name: str = "paper",
    *,
    min_n: int | None = None,
    max_n: int | None = None,
    source: str = "builtin",
) -> list[str]:
    """The names in the set "paper", "large", "bound" or "unconstrained"."""
    return select(name, source, min_n, max_n).names


def solve(
    problem: Problem | str,
    solver: Solver,
    *,
    tol: float = Rules.tol,
    max_iterations: int = Rules.max_iterations,
    max_evaluations: int = Rules.max_evaluations,
    time_limit: float = Rules.time_limit,
    referee_stops: bool = False,
    source: str = "builtin",
) -> Run:
    """Run one solver once, under the referee, in this process.

    Breakpoints and side effects work as usual, and what the solver raises is the run's
    `exception`. In return, the limits are enforced only when the solver evaluates or returns:
    `benchmark` is the one that survives a hang or a crash.
    """
    rules = Rules(tol, max_iterations, max_evaluations, time_limit, referee_stops=referee_stops)
    with ExitStack() as stack:
        loaded = problem if isinstance(problem, Problem) else _load(problem, source, stack)
        if callable(solver):
            label, function = function_name(solver), solver
        else:
            named = named_solver(solver)
            label, function = named.label, stack.enter_context(in_use(named))
        stack.enter_context(threadpool_limits(1))  # as in a worker: threads change the rounding
        run = judge(loaded, function, label, rules, interruptible=True)
    remember_sources(users_modules())
    return run


def _load(spelling: str, source: str, stack: ExitStack) -> Problem:
    code = problem_code(spelling, source) if isinstance(spelling, str) else None
    if code is None:
        return load_problem(spelling, source=source)
    first, *others = stack.enter_context(problems_in(code)).values()
    if others:
        raise InputError(f"{spelling} is {len(others) + 1} problems; use benchmark for several")
    return first


def benchmark(
    problems: Problem | str | Iterable[Problem | str],
    solvers: Iterable[Solver] | Mapping[str, Solver],
    *,
    tol: float = Rules.tol,
    max_iterations: int = Rules.max_iterations,
    max_evaluations: int = Rules.max_evaluations,
    time_limit: float = Rules.time_limit,
    referee_stops: bool = False,
    repeats: int = 1,
    exclude: Problem | str | Iterable[Problem | str] = (),
    source: str = "builtin",
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    fresh: bool = False,
    retry: str | Iterable[str] = (),
) -> Results:
    """Run every solver on every problem, in worker processes. The runs come problem by problem.

    A problem is a `Problem`, or anything that `boundbench run --problems` takes, such as a set's
    name or a pattern. A mapping gives the solvers names. With `out`, the runs are stored in that
    folder, and those already there are reused, unless `fresh` is set or their status is in `retry`.
    """
    if not isinstance(out, str | PathLike | None):
        raise InputError(f"out must be the path of a folder, not {out!r}")
    plan = make_plan(
        problems,
        solvers,
        Rules(tol, max_iterations, max_evaluations, time_limit, referee_stops=referee_stops),
        source=source,
        exclude=exclude,
        repeats=repeats,
        processes=jobs,
        scheduler=scheduler,
        fresh=fresh,
        retry=retry,
    )
    with ExitStack() as stack:
        store = None if out is None else stack.enter_context(Store(Path(out), holds_points=True))
        ledger = store or Ledger()
        run_experiment(plan, ledger, partial(progress_bar, logs=False))
        experiment = ledger.experiment()
        if store is not None:
            store.write_results(experiment.runs)
    for name, reason in experiment.unavailable.items():
        # A set lacks the same few every time, and the report names them.
        if name not in plan.unavailable:
            warn(f"Left out: {reason}", stacklevel=2)
    if plan.unavailable:
        note(f"Left out, as this source lacks them: {', '.join(plan.unavailable)}.")
    if store is not None and (lacking := store.points_not_kept()):
        note(
            f"{store.path.parent} lacks the x of {count(lacking, 'run')}: it keeps"
            f" {MOST_BYTES / 1e9:g} GB of points at most. fresh=True computes them again."
        )
    if starved := sum(map(lacked_cpu, experiment.runs)):
        note(
            f"{count(starved, 'run')} reached the time limit with little CPU time, as on a busy"
            ' machine. retry="time_limit" (--retry time_limit) computes them again.'
        )
    return Results._of(experiment)
