"""Run an experiment: work out what is missing, have it computed, and record it."""

import sys
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property

from boundbench.bench.cluster import connect, run_on_cluster
from boundbench.bench.contestants import ProblemPlan, SolverPlan
from boundbench.bench.environment import usable_cores
from boundbench.bench.job import Job, Result
from boundbench.bench.local import run_locally
from boundbench.bench.records import Record, run_fields
from boundbench.bench.store import Ledger
from boundbench.bench.worker import Worker
from boundbench.digest import digest
from boundbench.errors import InputError
from boundbench.run import Experiment
from boundbench.solvers.plugins import Plugin
from boundbench.sources.recipe import Recipe
from boundbench.stopping import Rules

# Called with the number of runs and the number already done. It yields a function that is
# called with a few words for each run finished.
Progress = Callable[[int, int], AbstractContextManager[Callable[[str], None]]]
Pair = tuple[str, str]


@dataclass(frozen=True)
class Plan:
    """Every solver on every problem."""

    problems: Sequence[ProblemPlan]
    solvers: Sequence[SolverPlan]
    rules: Rules
    processes: int | None = None
    scheduler: str | None = None
    keep_x: bool = False
    keep_history: bool = False
    # Problems that were selected and cannot be had, each with the reason.
    unavailable: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.processes is not None and not (
            isinstance(self.processes, int) and self.processes > 0
        ):
            raise InputError(f"the number of jobs must be positive, not {self.processes!r}")
        # A mistake should show now, and not hours in. Only loading finds these ones.
        doubtful: list[ProblemPlan | SolverPlan]
        doubtful = [solver for solver in self.solvers if isinstance(solver, Plugin)]
        if len(self.problems) > 1 and self.scheduler is None:
            recipes = [problem for problem in self.problems if isinstance(problem, Recipe)]
            doubtful += [recipe for recipe in recipes if recipe.label != recipe.name]
        # In a worker, since a plug-in may print, or crash.
        with Worker(output=lambda _: None) as worker:
            for plan in doubtful:
                if fault := worker.fault_in(plan):
                    raise InputError(_naming(plan.label, fault))

    @cached_property
    def identities(self) -> dict[Pair, Record]:
        """For each problem and solver, the key of the run and what the key stands for."""
        rules = asdict(self.rules)
        solvers = [
            (solver.label, solver.settings(), solver.fingerprint()) for solver in self.solvers
        ]
        identities = {}
        for problem in self.problems:
            fingerprint = problem.fingerprint()
            for label, options, solver_fingerprint in solvers:
                identities[problem.label, label] = {
                    "key": digest(problem.label, fingerprint, label, solver_fingerprint, rules),
                    "rules": rules,
                    "options": options,
                    "problem_fingerprint": fingerprint,
                    "solver_fingerprint": solver_fingerprint,
                }
        return identities


def run_experiment(
    plan: Plan, ledger: Ledger, progress: Progress = lambda *_: nullcontext(lambda _: None)
) -> tuple[Experiment, dict[Pair, Result]]:
    """The whole experiment, and the results that were computed just now."""
    identities = plan.identities
    stored = {pair: ledger.runs.get(identity["key"]) for pair, identity in identities.items()}
    job = Job(plan.problems[0], plan.solvers[0], plan.rules, plan.keep_x, plan.keep_history)
    batches: dict[str, list[Job]] = defaultdict(list)
    for problem in plan.problems:
        for solver in plan.solvers:
            if stored[problem.label, solver.label] is None:
                batches[problem.label].append(replace(job, problem=problem, solver=solver))
    missing = list(batches.values())
    unavailable = dict(plan.unavailable)
    fresh: dict[Pair, Result] = {}

    with ExitStack() as stack:
        if plan.scheduler is None:
            results = run_locally(missing, plan.processes or usable_cores(), _pass_on)
        else:
            client = stack.enter_context(closing(connect(plan.scheduler)))
            hosts = {problem: record["host"] for (problem, _), record in stored.items() if record}
            results = run_on_cluster(client, missing, hosts, _pass_on)
        _declare(plan, ledger, dict(unavailable))
        done = len(identities) - sum(map(len, missing))
        advance = stack.enter_context(progress(len(identities), done))
        for job, result in stack.enter_context(closing(results)):
            problem_label, solver_label = pair = job.problem.label, job.solver.label
            if result.run is None:
                unavailable[problem_label] = _naming(job.problem.label, result.unavailable)
                continue
            details = identities[pair] | (result.origin or {})
            ledger.add({"type": "run"} | run_fields(result.run) | details)
            if pair not in fresh:
                advance(f"{problem_label} {solver_label}: {result.run.status}")
            fresh[pair] = result
    _declare(plan, ledger, unavailable)

    experiment = ledger.experiment()
    if not experiment.runs:
        raise InputError(unavailable[plan.problems[0].label])
    return experiment, fresh


def _declare(plan: Plan, ledger: Ledger, unavailable: dict[str, str]) -> None:
    """Make this the experiment that the store shows."""
    record = {
        "type": "experiment",
        "rules": asdict(plan.rules),
        "keys": [identity["key"] for identity in plan.identities.values()],
        "unavailable": unavailable,
    }
    if any((ledger.plan or {}).get(key) != value for key, value in record.items()):
        ledger.add(record)


def _naming(label: str, reason: str) -> str:
    """`reason`, with the problem or solver named in it."""
    return reason if label.partition(":")[0] in reason else f"{label}: {reason}"


def _pass_on(printed: str) -> None:
    """What a solver prints goes to standard error, above the progress bar and out of the JSON."""
    sys.stderr.write(f"{printed}\n")
