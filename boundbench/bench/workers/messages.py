"""What a worker process is asked, and what it answers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from boundbench.bench.referee.trace import Trace
from boundbench.bench.specs import ProblemSpec, SolverSpec, is_users
from boundbench.bench.timing import Timing
from boundbench.run import COUNT_COLUMNS, Run
from boundbench.solvers.plugins import Plugin
from boundbench.stopping import Rules, Status
from boundbench.usercode.dependencies import Dependencies
from boundbench.usercode.pickling import Pickled
from boundbench.usercode.probes import Probe
from boundbench.usercode.reference import UserCode


class Rerun(NamedTuple):
    """A stored run, or its beginning, that is made again to check that it has not changed."""

    expected: str
    seconds: float
    # If only the beginning is made, the rerun stops after `until` evaluations of all kinds.
    until: float | None = None
    # Modules that other runs imported. They are imported afterwards, to compare their values too.
    modules: tuple[str, ...] = ()

    def summary(self, run: Run) -> str:
        """The figures that must agree, as text, so that NaN equals NaN."""
        if self.until is not None:
            rows = run.history.progress[-1:] if run.history else None
            return (
                "" if rows is None else repr(rows[[*COUNT_COLUMNS, "f", "stationarity"]].tolist())
            )
        if run.status == Status.TIME_LIMIT:
            return run.status
        counts = [getattr(run, count) for count in COUNT_COLUMNS]
        return repr((run.status, run.iterations, counts, run.f, run.stationarity))


@dataclass(frozen=True)
class Job:
    """Make one run. `rules.seed` is the number of the repeat."""

    problem: ProblemSpec
    solver: SolverSpec
    rules: Rules
    rerun: Rerun | None = None
    # The calls that time the run again are not traced.
    is_traced: bool = False

    @property
    def name(self) -> tuple[str, str, int]:
        return self.problem.label, self.solver.label, self.rules.seed

    @property
    def has_users_code(self) -> bool:
        return is_users(self.problem) or is_users(self.solver)


@dataclass(frozen=True)
class Turns:
    """Time the short runs of one problem and repeat side by side. It follows their jobs."""

    problem: ProblemSpec
    repeat: int
    runs: tuple[tuple[Job, Run], ...]
    # Whether one of them still awaits its timing. If none does, no time may change.
    is_due: bool

    def after(self, finished: Iterable[tuple[Job, "Reply"]]) -> "Turns":
        """With the runs that have just been made."""
        new = tuple(
            (job, reply.run)
            for job, reply in finished
            if reply.run and reply.awaits_timing and job.rules.seed == self.repeat
        )
        return replace(self, runs=self.runs + new, is_due=self.is_due or bool(new))


class Turn(NamedTuple):
    """Make a solved run again to time it. The reply has a run only if it did the same `work`.

    `core` is where the last turn ended. The reply's value is where this one did.
    """

    job: Job
    work: tuple[object, ...]
    keeps_history: bool
    core: int | None


class Inspection(NamedTuple):
    """Load `subject`, and probe each user's problem that it gives for at most `seconds`."""

    subject: ProblemSpec | SolverSpec | UserCode
    seconds: float


class Call(NamedTuple):
    """Call a function of boundbench, and reply with its value."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]


Request = Job | Turn | Inspection | Call


def process_for(request: Request) -> str:
    """Each plug-in has a process of its own, so that no other sees what it imports or sets."""
    if isinstance(request, Call):
        return ""
    if isinstance(request, Turn):
        request = request.job
    subject = request.solver if isinstance(request, Job) else request.subject
    if isinstance(subject, Plugin):
        return f"plug-in {subject.code.file or subject.code.module}"
    return f"module {subject.module}" if isinstance(subject, Pickled) else ""


@dataclass(frozen=True)
class Reply:
    run: Run | None = None
    # Why the problem or the subject could not be loaded, or why the call failed.
    fault: str = ""
    # `reusable` is False if the solver could not be imported or set up, since the cause then lies
    # outside the run.
    reusable: bool = True
    # The host's name and its environment.
    host: dict[str, Any] = field(default_factory=dict)
    # `process` names the worker, and `dependencies` has those that it found since its last reply.
    process: str = ""
    dependencies: Dependencies = field(default_factory=dict)
    # For a `Turn`: False if the solver did other work this time.
    repeats_itself: bool = True
    awaits_timing: bool = False
    trace: Trace | None = None
    # For `Turns`: each run's timing by the name of its job, and the solvers that did other work.
    timings: dict[tuple[str, str, int], Timing | None] = field(default_factory=dict)
    unrepeated: list[str] = field(default_factory=list)
    probes: dict[str, Probe] = field(default_factory=dict)
    value: Any = None


class Report(NamedTuple):
    """A worker sends this before each stage that might never end, and once at the end."""

    # The reply to give if the worker now dies or hangs. None keeps the last one.
    reply: Reply | None
    # How long the worker may now be silent.
    seconds: float | None
    # Whether the cause of a death or a hang must be written into the reply.
    unfinished: bool = False
    # Whether the descriptor of the run's counters follows. Their deadline then applies.
    has_counters: bool = False
    final: bool = False
