"""An experiment before it runs. Its input is checked here, so that no mistake shows hours later."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from boundbench.bench.description import Describer, Description
from boundbench.bench.problem_list import Named, ProblemList
from boundbench.bench.specs import PluginProblem, ProblemSpec, SolverSpec, is_users, solver_specs_of
from boundbench.bench.store.records import Record, rules_record
from boundbench.bench.workers.messages import Inspection, Job
from boundbench.bench.workers.worker import Worker
from boundbench.errors import InputError, unknown_name
from boundbench.solvers.plugins import Plugin
from boundbench.sources.spec import CutestSpec
from boundbench.stopping import Rules, Status
from boundbench.support.digest import digest, digest_of_files
from boundbench.support.jit import compile_stamp
from boundbench.table import check_size
from boundbench.usercode.copies import Snapshots
from boundbench.usercode.pickling import Pickled
from boundbench.usercode.probes import ON_ONE_HOST, check_start
from boundbench.usercode.reference import UserCode
from boundbench.usercode.session import Session

# A first evaluation may compile, whatever the time limit is.
_LEAST_PROBE_SECONDS = 10.0
# With more repeats, the factor on f would grow past a change in rounding.
_MOST_REPEATS = 1000
_REFEREE_FILES = (
    *("bench/referee/*.py", "bench/workers/*.py", "bench/timing.py"),
    *("problem.py", "run.py", "stopping.py", "variation.py"),
    # A user's solver may run on the shared loop, or in Octave.
    *("solvers/*.py", "solvers/octave/*.py", "solvers/octave/*.m"),
)


@dataclass(frozen=True)
class Plan:
    """Every solver on every problem, `repeats` times."""

    problems: list[ProblemSpec]
    solvers: list[SolverSpec]
    rules: Rules
    repeats: int
    session: Session
    processes: int | None
    scheduler: str | None
    # Stored runs that ended in one of these ways are computed again.
    retry: frozenset[Status]
    # Problems that were selected and cannot be had, each with the reason.
    unavailable: Mapping[str, str]
    # These say how the experiment can be made again, as in `Setup`. They decide no run.
    source: str
    set: Sequence[str]
    problem_files: Mapping[str, UserCode]
    problem_descriptions: list[Description]
    solver_descriptions: Mapping[str, Description]
    snapshots: Snapshots
    reproduce: Sequence[str] = ()
    folder: Path = field(default_factory=Path.cwd)
    is_traced: bool = False

    @cached_property
    def jobs(self) -> dict[str, Job]:
        """Each by the key of its run, in the order in which the runs are reported."""
        repeats = [replace(self.rules, seed=repeat) for repeat in range(self.repeats)]
        jobs = (
            Job(problem, solver, rules, is_traced=self.is_traced)
            for problem in self.problems
            for solver in self.solvers
            for rules in repeats
        )
        stamp = compile_stamp()
        return {digest(job.name, self._keyed(job), stamp): job for job in jobs}

    def identity(self, job: Job) -> Record:
        """What the key of a run stands for, and a hash of where its relative paths lead."""
        specs = job.problem, job.solver
        files = [each.code.file for each in specs if isinstance(each, Plugin | PluginProblem)]
        return self._keyed(job) | {"folders": digest(self.folder, files)}

    def _keyed(self, job: Job) -> Record:
        return {
            "rules": rules_record(job.rules),
            "options": job.solver.settings(),
            "problem_fingerprint": self._problem_fingerprints[job.problem.label],
            "solver_fingerprint": self._solver_fingerprints[job.solver.label],
            "referee_fingerprint": referee_fingerprint(),
        }

    @cached_property
    def _problem_fingerprints(self) -> dict[str, str]:
        return {problem.label: problem.fingerprint() for problem in self.problems}

    @cached_property
    def _solver_fingerprints(self) -> dict[str, str]:
        return {solver.label: solver.fingerprint() for solver in self.solvers}


def make_plan(
    problems: Named | Iterable[Named],
    solvers: Any,
    rules: Rules,
    *,
    source: str = "builtin",
    exclude: Named | Iterable[Named] = (),
    min_n: int | None = None,
    max_n: int | None = None,
    repeats: int = 1,
    processes: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    retry: str | Iterable[str] = (),
    is_stored: bool = False,
) -> Plan:
    """If it `is_stored`, the files behind the functions that were given are looked for too."""
    if processes is not None and not (isinstance(processes, int) and processes > 0):
        raise InputError(f"the number of jobs must be positive, not {processes!r}")
    if not (isinstance(repeats, Integral) and 0 < repeats <= _MOST_REPEATS):
        raise InputError(
            f"the number of repeats must be from 1 to {_MOST_REPEATS}, not {repeats!r}"
        )
    is_several = isinstance(retry, Iterable) and not isinstance(retry, str)
    retried = frozenset(map(_status, retry if is_several else [retry] if retry else []))
    solver_specs = solver_specs_of(solvers)
    session = Session.now()
    seconds = max(rules.time_limit, _LEAST_PROBE_SECONDS)
    # The checks run in a worker, since a user's code may print or crash.
    with Worker(session, output=lambda _: None) as worker:
        listed = ProblemList(source, worker, seconds, min_n, max_n)
        listed.add(problems)
        selected = len(listed.specs)
        listed.exclude(exclude)
        problem_specs = list(listed.specs.values())
        if not problem_specs:
            raise InputError("there are no problems to run")
        check_size("the experiment", len(problem_specs) * int(repeats), len(solver_specs))

        to_check: list[ProblemSpec | SolverSpec]
        to_check = [solver for solver in solver_specs if isinstance(solver, Plugin)]
        if len(problem_specs) > 1 and scheduler is None:
            cutest = [problem for problem in problem_specs if isinstance(problem, CutestSpec)]
            to_check += [spec for spec in cutest if spec.label != spec.name]
        for subject in to_check:
            if fault := worker.ask(Inspection(subject, seconds)).fault:
                raise InputError(with_name(subject.label, fault))
        describer = Describer(worker, session, Snapshots(), imports_afresh=is_stored)
        solver_descriptions = {each.label: describer.describe_solver(each) for each in solver_specs}
        problem_descriptions = [describer.describe_problem(p) for p in problem_specs if is_users(p)]
        problem_specs = [_probed(problem, worker, seconds) for problem in problem_specs]
    has_users_code = any(map(is_users, [*problem_specs, *solver_specs]))
    return Plan(
        problems=problem_specs,
        solvers=solver_specs,
        rules=rules,
        repeats=int(repeats),
        session=session if has_users_code else Session(),
        processes=processes,
        scheduler=scheduler,
        retry=frozenset(Status) if fresh else retried,
        unavailable=listed.unavailable,
        source=source,
        set=listed.whole_set(problems) if selected == len(problem_specs) else [],
        problem_files=listed.files,
        problem_descriptions=problem_descriptions,
        solver_descriptions=solver_descriptions,
        snapshots=describer.snapshots,
    )


@cache
def referee_fingerprint() -> str:
    """A hash of the code that counts, times and judges a run, so that no run outlives a fix."""
    package = Path(__file__).parents[1]
    return digest_of_files(file for pattern in _REFEREE_FILES for file in package.glob(pattern))


def with_name(label: str, reason: str) -> str:
    """`reason`, with the problem or solver named in it."""
    return reason if label.partition(":")[0] in reason else f"{label}: {reason}"


def _status(word: object) -> Status:
    name = str(word).strip().lower().replace("-", "_")
    known = [status.value for status in Status if status != Status.FAILED]
    if name not in known:
        raise unknown_name("status", str(word), known, f"The statuses are {', '.join(known)}.")
    return Status(name)


def _probed(problem: ProblemSpec, worker: Worker, seconds: float) -> ProblemSpec:
    """Evaluate a user's problem in a worker, where a crash is harmless, and then compare here."""
    if not isinstance(problem, Pickled):
        return problem
    probes = worker.ask(Inspection(problem, seconds)).probes
    if problem.label not in probes:
        return problem
    probe = probes[problem.label]
    loaded = problem.load()
    with threadpool_limits(1):
        check_start(loaded, probe, "in your session", "in a worker", ON_ONE_HOST)
    return replace(problem, probe=probe)
