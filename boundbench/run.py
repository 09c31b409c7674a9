"""What is recorded of one solver on one problem: the run, its history and its origin."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import InitVar, dataclass, field, replace
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from boundbench.errors import InputError
from boundbench.metrics import COUNTS, PAPER_METRICS, Metric
from boundbench.problem import Vector
from boundbench.provenance import Setup
from boundbench.stopping import Rules, Status
from boundbench.support.text import count, listing, printable
from boundbench.variation import ROUNDING, Variation, variation_of

if TYPE_CHECKING:
    from pandas import DataFrame

# The fields of a run in results.csv, in runs.jsonl and in a DataFrame. Its extras follow them.
FORMAT_1_COLUMNS = (
    *("problem", "n", "solver", "status", "iterations", "f_evals", "g_evals", "cpu_seconds"),
    *("f", "stationarity", "message"),
)
COLUMNS = (
    *FORMAT_1_COLUMNS,
    *("hv_evals", "h_evals", "wall_seconds", "eval_seconds", "repeat", "cpu_uncertainty"),
)
TEXT_COLUMNS = ("problem", "solver", "status", "message")
FIGURE_COLUMNS = tuple(name for name in COLUMNS if name not in (*TEXT_COLUMNS, "repeat"))
COUNT_COLUMNS = tuple(metric.column for metric in COUNTS)

# A row of a history: the costs so far, and the values reached. NaN is a figure that is not known.
HISTORY_COLUMNS = (*COUNT_COLUMNS, "iterations", "cpu_seconds", "f", "stationarity")
ROW = np.dtype([(name, np.float64) for name in HISTORY_COLUMNS])
Rows = NDArray[np.void]

# With less CPU time than this share of the wall time, the machine was busy or the solver waited.
_LEAST_CPU_SHARE = 0.7


@dataclass(frozen=True, eq=False)
class History:
    """How f and the stationarity fell during a run, at feasible points.

    Both tables are NumPy record arrays, with the columns f_evals, g_evals, hv_evals, h_evals,
    iterations, cpu_seconds, f and stationarity.

    Attributes
    ----------
    start_f : float
        f(x0).
    progress : numpy.ndarray
        The least f and the least stationarity so far, at each evaluation that lowered either.
    passes : numpy.ndarray
        The first point at or below each power of ten of the stationarity, from 1000 down. A point
        that passes several powers at once has one row. This table is never thinned.
    thinned : bool
        Whether `progress` has only some of its rows, evenly spaced on a log scale.
    """

    start_f: float
    progress: Rows
    passes: Rows
    thinned: bool = False

    def __repr__(self) -> str:
        return f"History({len(self.progress)} rows)"


@dataclass(frozen=True)
class Origin:
    """The experiment or the file that some runs came from. Only `name` and `rules` are public."""

    name: str
    rules: Rules | None = None
    # The file that was read, which publishing must not overwrite.
    path: Path | None = None
    # Whether boundbench made the runs. If so, two solvers with one name are the same solver.
    is_own: bool = True
    # The costs that are profiled unless others are asked for.
    metrics: Sequence[Metric] = PAPER_METRICS
    # All its solvers, so that each keeps its colour when only some are selected.
    solvers: Sequence[str] = ()
    families: Mapping[str, str] = field(default_factory=dict)
    # One for each distinct machine and set of versions, as {"CPU": ..., "numpy": ..., ...}.
    environments: Sequence[dict[str, str]] = ()
    # Selected problems that could not be loaded, each with the reason.
    unavailable: Mapping[str, str] = field(default_factory=dict)
    # Sentences that the reader of a report must see.
    notes: Sequence[str] = ()
    # For a table, what each column was taken for and what was left out.
    reading: Sequence[str] = ()
    # How the repeats differ. The rules say so, but a table may say it without them.
    vary: str = ROUNDING
    # The solvers that are not built in. None if that was not recorded.
    users_solvers: Sequence[str] | None = None
    # How to make the runs again. None if that was not recorded.
    setup: Setup | None = None
    # The first `rules`, which stay here when the runs are judged at another tolerance.
    made_under: Rules | None = None

    def __post_init__(self) -> None:
        if self.rules:
            object.__setattr__(self, "vary", self.rules.vary)
            object.__setattr__(self, "made_under", self.made_under or self.rules)

    def __hash__(self) -> int:
        return hash((self.name, self.rules))

    def __repr__(self) -> str:
        return f"Origin({self.name!r}, rules={self.rules})"


_UNKNOWN_ORIGIN = Origin("the added runs")


@dataclass(frozen=True)
class Run:
    """One solver on one problem, as the referee saw it. None is a figure that is not known.

    Parameters
    ----------
    problem, solver : str
        Their names.
    n : int
        The number of variables.
    status : Status
        How the run ended. It equals its name as a string, such as "solved".
    iterations : int
        As the solver reported or counted them.
    f_evals, g_evals, hv_evals, h_evals : int
        The numbers of values, gradients, Hessian-vector products and Hessians.
    cpu_seconds : float
        The CPU time of the solve alone, without loading, compiling or the referee's checks.
    f, stationarity : float
        The value and ‖P(x − g) − x‖∞ at the returned point, computed by the referee.
    message : str
        Why the run ended.
    x : numpy.ndarray
        The returned point.
    wall_seconds : float
        The wall time of the solver's first call.
    eval_seconds : float
        The part of `cpu_seconds` that the problem's evaluations took.
    repeat : int
        The number of the repeat, from 0.
    extras : dict
        Further numbers that the solver returned, or further costs in another tool's table.
    traceback : str
        The traceback of the solver's error, if it raised one.
    history : History
        How f and the stationarity fell.
    exception : BaseException
        What the solver raised. Only `solve` keeps it.
    origin : Origin
        The experiment or file that the run came from, with its `name` and its `rules`. Runs that
        were made under different rules are never compared. None means that nothing is known.
    line : int
        For a run that was read from a table, its line in that file.
    cpu_uncertainty : float
        How far `cpu_seconds` may be off, as a share of it. It is not known if the run was timed
        only once.
    trace : pandas.DataFrame
        A row for each iteration, from `solve(trace=True)`. It is None otherwise.
    """

    problem: str
    n: int | None
    solver: str
    status: Status
    iterations: int | None
    f_evals: int | None
    g_evals: int | None
    cpu_seconds: float | None
    f: float | None
    stationarity: float | None
    message: str = ""
    x: Vector | None = field(default=None, repr=False, compare=False)
    hv_evals: int | None = None
    h_evals: int | None = None
    wall_seconds: float | None = field(default=None, compare=False)
    eval_seconds: float | None = field(default=None, compare=False)
    repeat: int = 0
    extras: dict[str, float] = field(default_factory=dict, hash=False)
    traceback: str = field(default="", repr=False, compare=False)
    # These are attributes and not fields, so that `asdict` gives plain data, as JSON needs.
    if TYPE_CHECKING:
        history: History | None = None
        exception: BaseException | None = None
        origin: Origin | None = None
        line: int | None = None
    else:
        history: InitVar[History | None] = None
        exception: InitVar[BaseException | None] = None
        origin: InitVar[Origin | None] = None
        line: InitVar[int | None] = None
    cpu_uncertainty: float | None = field(default=None, compare=False)
    if TYPE_CHECKING:
        trace: DataFrame | None = None
    else:
        trace: InitVar["DataFrame | None"] = None

        def __post_init__(self, history, exception, origin, line, trace):
            object.__setattr__(self, "history", history)
            object.__setattr__(self, "exception", exception)
            object.__setattr__(self, "origin", origin)
            object.__setattr__(self, "line", line)
            object.__setattr__(self, "trace", trace)

    def __getstate__(self) -> dict[str, object]:
        """Leave out the exception, since many cannot be pickled."""
        return vars(self) | {"exception": None}


def blank_run(problem: str, n: int | None, solver: str, repeat: int = 0) -> Run:
    """A failed run of which nothing is known yet."""
    unknown: dict[str, Any] = dict.fromkeys(FIGURE_COLUMNS) | {"n": n}
    return Run(problem=problem, solver=solver, status=Status.ERROR, repeat=repeat, **unknown)


def fields_of(run: Run) -> dict[str, Any]:
    return {column: getattr(run, column) for column in COLUMNS}


def extras_of(runs: Iterable[Run]) -> list[str]:
    """The names of the runs' further numbers."""
    return list(dict.fromkeys(name for run in runs for name in run.extras))


def column_of(runs: Sequence[Run], name: str) -> list[Any]:
    """A field or a further number of each run, with None where the run lacks it."""
    if name in COLUMNS:
        return list(map(attrgetter(name), runs))
    return [run.extras.get(name) for run in runs]


def origin_of(run: Run) -> Origin:
    return run.origin or _UNKNOWN_ORIGIN


def variation_in(run: Run) -> Variation:
    return variation_of(origin_of(run).vary)


def title_of(run: Run) -> str:
    """The run's problem, with its size and how it was varied."""
    parts = run.problem, run.n and f"n = {run.n}", variation_in(run).phrase
    return printable(", ".join(part for part in parts if part))


def by_origin(runs: Sequence[Run]) -> dict[Origin, list[Run]]:
    for run in runs:
        if not isinstance(run, Run):
            raise InputError(f"the results hold a {type(run).__name__}, which is not a run")
    groups: dict[Origin, list[Run]] = defaultdict(list)
    for origin, group in groupby(runs, origin_of):
        groups[origin] += group
    return dict(groups)


def lacked_cpu(run: Run) -> bool:
    """Whether the time limit ended a run that had the processor for well under that time."""
    if run.status != Status.TIME_LIMIT or run.cpu_seconds is None or run.wall_seconds is None:
        return False
    return run.cpu_seconds < _LEAST_CPU_SHARE * run.wall_seconds


def busy_machine_notes(runs: Iterable[Run], name: Callable[[str], str] = str) -> list[str]:
    """A note if some runs lacked the processor. `name` says what to call a solver."""
    short = [run for run in runs if lacked_cpu(run)]
    if not short:
        return []
    pairs = list(dict.fromkeys(f"{name(run.solver)} on {run.problem}" for run in short))
    return [
        f"The time limit ended {count(len(short), 'run')} that had the processor for only "
        f"part of that time, as on a busy machine: {listing(pairs, most=4)}. To compute such runs "
        'again, repeat the command that made them with --retry time_limit (retry="time_limit").'
    ]


def thinned(rows: Rows, most: int, coarsening: float = 1.1) -> Rows:
    """At most `most` of `rows`: the first, and the last of each equal step in log(evaluations)."""
    if len(rows) <= most:
        return rows
    spent = np.log(np.sum([rows[name] for name in COUNT_COLUMNS], axis=0))
    step = 1e-4
    while True:
        bins = np.floor(spent / step)
        kept = np.append(bins[1:] != bins[:-1], True)
        kept[0] = True
        if kept.sum() <= most:
            return np.asarray(rows[kept])
        step *= coarsening


def retimed(history: History, factor: float = 1.0) -> History:
    """`history` with its times multiplied by `factor`, to three digits."""

    def scaled(rows: Rows) -> Rows:
        rows = rows.copy()
        seconds = (rows["cpu_seconds"] * factor).tolist()
        rows["cpu_seconds"] = [float(f"{each:.3g}") for each in seconds]
        return rows

    return replace(history, progress=scaled(history.progress), passes=scaled(history.passes))
