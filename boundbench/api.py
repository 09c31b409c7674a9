"""`problems`, `solve`, `benchmark` and `read_results`, and the parts that the commands share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias
from warnings import warn

from threadpoolctl import threadpool_limits

from boundbench.bench.plan import Plan, make_plan
from boundbench.bench.previous import changed_solvers
from boundbench.bench.problem_list import one_problem
from boundbench.bench.referee.trace import Trace
from boundbench.bench.referee.verdict import run_solver
from boundbench.bench.runner import run_plan
from boundbench.bench.setup import record_setup
from boundbench.bench.specs import as_function, in_use, is_users, named_solver
from boundbench.bench.store.store import MemoryStore, Store, read_store
from boundbench.errors import InputError
from boundbench.metrics import Metric, metrics_asked
from boundbench.problem import Problem
from boundbench.publish.changes import change_lines
from boundbench.publish.options import PublishOptions
from boundbench.publish.rerun import rerun_of
from boundbench.publish.results_csv import further_columns, results_sheet
from boundbench.readers.formats.frame import NamedFrame, is_frame
from boundbench.readers.read import read_tables
from boundbench.readers.reading_options import Options, reading_options
from boundbench.results import Results
from boundbench.run import Origin, Run, busy_machine_notes, origin_of
from boundbench.solvers.gradient_methods import GradientMethod
from boundbench.solvers.plugins import is_gradient_method, label_of
from boundbench.solvers.result import SolverFunction
from boundbench.sources.selection import select
from boundbench.sources.spec import LoadedProblem
from boundbench.stopping import Rules
from boundbench.support.files import RESULTS, STORE, write_csv
from boundbench.support.progress import progress_bar
from boundbench.support.terminal import note, say
from boundbench.support.text import printable
from boundbench.table import table_of, with_costs
from boundbench.usercode.session import remember_sources
from boundbench.versions import with_versions_apart

if TYPE_CHECKING:
    from pandas import DataFrame

Solver = str | SolverFunction | GradientMethod | type[GradientMethod]
Input: TypeAlias = "str | PathLike[str] | DataFrame"


def problems(
    name: str = "paper",
    *,
    min_n: int | None = None,
    max_n: int | None = None,
    source: str = "builtin",
) -> list[str]:
    """The names of the problems in a set.

    Parameters
    ----------
    name : {"paper", "large", "bound", "qp", "unconstrained"}
        The set.
    min_n, max_n : int, optional
        The least and the greatest number of variables.
    source : {"builtin", "pycutest"}
        The built-in CUTEst, or your installation of the Fortran one.

    Returns
    -------
    list of str
    """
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
    vary: str = Rules.vary,
    source: str = "builtin",
    trace: bool = False,
) -> Run:
    """Run one solver once, under the referee, in this process.

    Breakpoints and side effects work as usual. The limits are enforced only when the solver
    evaluates or returns, so use `benchmark` for a solver that may hang or crash.

    Parameters
    ----------
    problem : Problem or str
        Your own problem, a CUTEst name such as "TORSION1" or "TORSION1:Q=50", or "mine.py:name".
    solver : callable, GradientMethod or str
        A function `solve(problem, rules)`, a subclass or an instance of `GradientMethod`, a
        built-in name such as "spg" or "spg:memory=100", "mine.py:solve" or "mine.m".
    tol : float
        The run is solved if ‖P(x − g) − x‖∞ is at most this, at a feasible x with finite f.
    max_iterations : int
        The limit on the iterations that the solver counts or reports.
    max_evaluations : int
        The limit on each of the values, gradients, Hessian-vector products and Hessians.
    time_limit : float
        The limit on the wall time, in seconds.
    referee_stops : bool
        Whether the referee ends the run at the first evaluated point that passes the test.
    vary : str
        "start", "start=0.5", "noise=1e-6" or "float32" varies the problem, as in the first repeat
        of `benchmark`.
    source : {"builtin", "pycutest"}
        The built-in CUTEst, or your installation of the Fortran one.
    trace : bool
        Whether to keep `run.trace`, a DataFrame with a row for each iteration that the solver
        counts. That changes no count, but the run's CPU time does not compare with others.

    Returns
    -------
    Run
        What the solver raised, if anything, is its `exception`.
    """
    rules = Rules(
        tol, max_iterations, max_evaluations, time_limit, referee_stops=referee_stops, vary=vary
    )
    if isinstance(trace, str | PathLike):
        raise InputError(
            f"trace is True or False; for a file, use run.trace.to_csv({str(trace)!r})"
        )
    traced = Trace() if trace else None
    with ExitStack() as stack:
        loaded = stack.enter_context(one_problem(problem, source))
        if is_gradient_method(solver) or callable(solver):
            label, function, is_users_solver = label_of(solver), as_function(solver), True
        else:
            named = named_solver(solver)
            label, is_users_solver = named.label, is_users(named)
            function = stack.enter_context(in_use(named, once=True))
        # One thread, as in a worker: more threads would change the rounding.
        stack.enter_context(threadpool_limits(1))
        # Only a user's code starts processes. Any others here are no part of the run.
        children = is_users_solver or not isinstance(loaded, LoadedProblem)
        run = run_solver(
            loaded,
            function,
            label,
            rules,
            interruptible=True,
            counts_children=children,
            trace=traced,
        )
    remember_sources()
    for sentence in traced.notes if traced else []:
        note(printable(f"{label} {sentence}"))
    return replace(
        run,
        origin=Origin("bb.solve", rules, users_solvers=[label] * is_users_solver),
        trace=traced.to_pandas() if traced else None,
    )


def benchmark(
    problems: Problem | str | Iterable[Problem | str],
    solvers: Iterable[Solver] | Mapping[str, Solver],
    *,
    tol: float = Rules.tol,
    max_iterations: int = Rules.max_iterations,
    max_evaluations: int = Rules.max_evaluations,
    time_limit: float = Rules.time_limit,
    referee_stops: bool = False,
    vary: str = Rules.vary,
    repeats: int = 1,
    exclude: Problem | str | Iterable[Problem | str] = (),
    source: str = "builtin",
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    fresh: bool = False,
    retry: str | Iterable[str] = (),
) -> Results:
    """Run every solver on every problem, in worker processes that survive a hang or a crash.

    Parameters
    ----------
    problems : Problem, str, or a list of them
        A string is a CUTEst name ("TORSION1", "TORSION1:Q=50"), a pattern ("TORSION*"), a set
        ("paper", "large", "bound", "qp", "unconstrained"), a list file ("@list.txt") or
        "mine.py:name".
    solvers : list or dict
        Each is a function `solve(problem, rules)`, a subclass or an instance of `GradientMethod`,
        a built-in name such as "spg" or "spg:memory=100", "mine.py:solve" or "mine.m". A dict's
        keys are the names to give them.
    tol : float
        A run is solved if ‖P(x − g) − x‖∞ is at most this, at a feasible x with finite f.
    max_iterations : int
        The limit on the iterations that a solver counts or reports.
    max_evaluations : int
        The limit on each of the values, gradients, Hessian-vector products and Hessians.
    time_limit : float
        The limit on a run's wall time, in seconds.
    referee_stops : bool
        Whether the referee ends a run at the first evaluated point that passes the test.
    repeats : int
        How often to run each solver on each problem. Each repeat has its own `rules.seed`.
    vary : str
        How the repeats differ: in "rounding", in the "start" (or "start=0.5", for another radius
        than 0.1), in noise on f and g ("noise=1e-6"), or by single precision ("float32").
    exclude : Problem, str, or a list of them
        The problems to leave out, given as for `problems`.
    source : {"builtin", "pycutest"}
        The built-in CUTEst, or your installation of the Fortran one.
    jobs : int, optional
        The number of worker processes. The default is one for each physical core.
    scheduler : str, optional
        The address of a Dask scheduler, such as "tcp://host:8786", to run on a cluster.
    out : str or path, optional
        A folder to store the runs in. The runs already there are reused if nothing has changed.
        If a solver of yours has changed, a few lines compare it with its previous version.
        The folder also gets a copy of your code, and the command that makes the runs again.
    fresh : bool
        Whether to compute all the stored runs again.
    retry : str or list of str
        Compute again the stored runs that have these statuses, such as "time_limit".

    Returns
    -------
    Results
        The runs, problem by problem.
    """
    if not isinstance(out, str | PathLike | None):
        raise InputError(f"out must be the path of a folder, not {out!r}")
    plan = make_plan(
        problems,
        solvers,
        Rules(
            tol, max_iterations, max_evaluations, time_limit, referee_stops=referee_stops, vary=vary
        ),
        source=source,
        exclude=exclude,
        repeats=repeats,
        processes=jobs,
        scheduler=scheduler,
        fresh=fresh,
        retry=retry,
        is_stored=out is not None,
    )
    folder = None if out is None else Path(out)
    with experiment(plan, folder, for_command=False) as results:
        notes = rerun_of(results, PublishOptions(), folder).write() if folder else []
        for sentence in [*notes, *busy_machine_notes(results)]:
            note(sentence)
        return results


@contextmanager
def experiment(plan: Plan, out: Path | None, *, for_command: bool) -> Iterator[Results]:
    """Make the plan's runs and yield them. No other command can use `out` until the block ends.

    A command logs its progress, and does not load the runs' points.
    """
    further = further_columns(out / RESULTS) if out else []
    with Store(out, holds_points=not for_command) if out else MemoryStore() as store:
        if out and (added := [name for name in further if name not in store.extras]):
            raise InputError(
                f"{out / RESULTS} has a column {added[0]!r} that this folder's runs lack;"
                " move it or choose another folder"
            )
        size = (out / STORE).stat().st_size if out else 0
        reused = run_plan(plan, store, partial(progress_bar, logs=for_command))
        record_setup(plan, store)
        results = Results(store.latest_runs(with_points=not for_command))
        if out:
            write_csv(out / RESULTS, *results_sheet(table_of(results)))
        if out and reused and for_command:
            note(f"Reused {reused} of the {len(results)} runs from {out / STORE}")
        for sentence in store.notes():
            note(sentence)
        for name, reason in origin_of(results[0]).unavailable.items():
            # A set lacks the same few problems every time, which deserves no warning.
            if for_command or name in plan.unavailable:
                note(f"Left out: {reason}")
            else:
                warn(f"Left out: {reason}", stacklevel=4)
        if isinstance(store, Store):
            total = len({run.problem for run in results})
            for solver, pairs in changed_solvers(plan, store, size).items():
                text = "\n".join(map(printable, change_lines(solver, pairs, total)))
                say(f"{text}\n") if for_command else note(text)
        yield results


def read_results(
    *inputs: Input,
    metric: str | Iterable[str] | None = None,
    success: str | Iterable[object] | None = None,
    decimal: str | None = None,
    column: Mapping[str, object] | None = None,
    where: Mapping[str, object] | None = None,
    limit: float | None = None,
    transpose: bool = False,
) -> Results:
    """Read output folders and other tools' tables, as `boundbench profile` does.

    Parameters
    ----------
    *inputs : str, path or pandas.DataFrame
        Each is an output folder, which gives its runs with their histories and points, or a
        table: CSV, Excel, Markdown, aligned text or perprof-py's. A DataFrame is read
        as a table, and is the way in for JSON, Parquet and whatever else pandas reads.
        A solver whose runs differ between two folders takes each folder's name, as in "old/mine".
    metric : str or list of str, optional
        The costs to profile. By default all of a table's costs are kept.
    success : str or list, optional
        The statuses that mean solved, where they are not usual words such as "converged", or
        a test of a column's numbers, as in "gnorm<=1e-6".
    decimal : {"point", "comma"}, optional
        The decimal mark, where a number such as 1,234 is ambiguous.
    column : dict, optional
        The header for a role, as in {"status": "found"}. The roles are "problem", "solver",
        "status", "repeat" and "ignore".
    where : dict, optional
        Keep only the rows with these values, as in {"settings": "low"}.
    limit : float, optional
        A run whose cost reaches this has failed, for tables that give a failure such a cost.
    transpose : bool
        Whether a wide table has a row for each solver, and a column for each problem.

    Returns
    -------
    Results
        Its `notes` say how each table was understood.
    """
    options = reading_options(
        metrics_asked(metric),
        success=success,
        decimal=decimal,
        column=column,
        where=where,
        every_cost=True,
        limit=limit,
        transpose=transpose,
    )
    results = Results(read_inputs(inputs, options))
    table_of(results)  # Inputs that do not go together are refused now, and not at the first plot.
    return results


def read_inputs(
    inputs: Sequence[Input], options: Options, *, with_points: bool = True
) -> list[Run]:
    """The runs of stores and tables, in the order of `inputs`."""
    paths = _input_files(inputs)
    stores = [p for p in paths if isinstance(p, Path) and p.name == STORE and p.exists()]
    tables = [path for path in paths if path not in stores]
    if stores and (options.limit or (options.thresholds and not tables)):
        flag = "--limit" if options.limit else "--success"
        raise InputError(
            f"{flag} is for tables; give {stores[0].parent / RESULTS} in place of its store"
        )
    found: dict[Path | NamedFrame, list[Run]] = {
        path: _stored_runs(path, options.metrics, with_points) for path in stores
    }
    stored = [run for runs in found.values() for run in runs]
    found.update(zip(tables, read_tables(tables, options, stored), strict=True))
    return with_versions_apart([run for path in paths for run in found[path]])


def _stored_runs(path: Path, metrics: Sequence[Metric], with_points: bool) -> list[Run]:
    runs = read_store(path.parent, with_points=with_points)
    if not runs:
        raise InputError(f"{path} holds no runs")
    return with_costs(runs, metrics) if metrics else runs


def _input_files(inputs: Sequence[Input]) -> list[Path | NamedFrame]:
    """The file behind each input: for a folder, its store, or else its results.csv."""
    if not inputs:
        raise InputError("there is nothing to read; give an output folder or a table")
    paths: dict[Path | int, Path | NamedFrame] = {}
    for number, each in enumerate(inputs, 1):
        if is_frame(each):
            paths[number] = NamedFrame(f"DataFrame {number}", each)
            continue
        if not isinstance(each, str | PathLike):
            raise InputError(f"an input is a DataFrame or a path, not a {type(each).__name__}")
        path = given = Path(each)
        if given.is_dir():
            path = given / (STORE if (given / STORE).exists() else RESULTS)
            if not path.exists():
                raise InputError(f"the folder {given} has neither a {STORE} nor a {RESULTS}")
        if path.resolve() in paths:
            raise InputError(f"{given} is given twice")
        paths[path.resolve()] = path
    return list(paths.values())
