"""What a worker process is asked, and what it answers."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from boundbench.bench.specs import ProblemPlan, SolverPlan, is_users
from boundbench.history import COUNTS
from boundbench.run import Run
from boundbench.solvers.plugins import Plugin
from boundbench.stopping import Rules, Status
from boundbench.usercode.dependencies import Loaded
from boundbench.usercode.pickling import Packed
from boundbench.usercode.probes import Probe
from boundbench.usercode.reference import UserCode


class Trial(NamedTuple):
    """A stored run is made again, or its beginning, to see that it still goes the same way."""

    expected: str
    seconds: float
    # Where only the beginning is made: its evaluations, of all kinds.
    until: float | None = None
    # Imported afterwards, since other runs did so, to see what the session has changed in them.
    modules: tuple[str, ...] = ()

    def outcome(self, run: Run) -> str:
        """What must agree. It is text, so that NaN equals NaN."""
        if self.until is not None:
            rows = run.history.progress[-1:] if run.history else None
            return "" if rows is None else repr(rows[[*COUNTS, "f", "stationarity"]].tolist())
        if run.status == Status.TIME_LIMIT:
            return run.status
        counts = [getattr(run, count) for count in COUNTS]
        return repr((run.status, run.iterations, counts, run.f, run.stationarity))


@dataclass(frozen=True)
class Job:
    """`rules.seed` is the number of the repeat."""

    problem: ProblemPlan
    solver: SolverPlan
    rules: Rules
    trial: Trial | None = None

    @property
    def name(self) -> tuple[str, str, int]:
        return self.problem.label, self.solver.label, self.rules.seed

    @property
    def has_users_code(self) -> bool:
        return is_users(self.problem) or is_users(self.solver)


class Inspection(NamedTuple):
    """Load this, and probe the user's problems that it gives, for at most `seconds` each."""

    subject: ProblemPlan | SolverPlan | UserCode
    seconds: float


Request = Job | Inspection


def process_for(request: Request) -> str:
    """Each plug-in has a process of its own, so that no other sees what it imports or sets."""
    subject = request.solver if isinstance(request, Job) else request.subject
    if isinstance(subject, Plugin):
        return f"plug-in {subject.code.file or subject.code.module}"
    return f"module {subject.module}" if isinstance(subject, Packed) else ""


@dataclass(frozen=True)
class Result:
    run: Run | None = None
    # Why the problem, or the subject of an inspection, could not be loaded.
    fault: str = ""
    # False where the solver could not be imported or set up: the cause lies outside the run.
    reusable: bool = True
    # The host and its environment.
    origin: dict[str, Any] = field(default_factory=dict)
    # A name for the worker process, and what it has loaded since its last result.
    process: str = ""
    loaded: Loaded = field(default_factory=dict)
    # False if a second call in the same process went another way than the first.
    repeats_itself: bool = True
    probes: dict[str, Probe] = field(default_factory=dict)


class Report(NamedTuple):
    """Sent before each stage that might never end.

    If the worker dies, or is silent for `seconds` more, `result` stands, or else the last one.
    `unfinished` marks one that needs the cause written in. `has_tally` is followed by the
    descriptor of the run's tally, whose deadline then counts.
    """

    result: Result | None
    seconds: float | None
    unfinished: bool = False
    has_tally: bool = False
    final: bool = False
