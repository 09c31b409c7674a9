"""Run an experiment: work out what is missing, have it computed, and record it."""

import secrets
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, nullcontext
from functools import partial
from typing import Any

from boundbench.bench.notes import Notes
from boundbench.bench.plan import Plan, with_name
from boundbench.bench.referee.trace import Trace
from boundbench.bench.reuse import stale_keys
from boundbench.bench.specs import is_users
from boundbench.bench.store.records import Record, rules_record, run_record, timing_record
from boundbench.bench.store.store import MemoryStore
from boundbench.bench.timing import is_timed_by_turns
from boundbench.bench.workers.cluster import connect, run_on_cluster
from boundbench.bench.workers.host import usable_cores
from boundbench.bench.workers.messages import Job, Reply, Turns
from boundbench.bench.workers.pool import run_locally
from boundbench.errors import InputError
from boundbench.support.output import LimitedOutput
from boundbench.support.progress import Progress


def run_plan(
    plan: Plan,
    store: MemoryStore,
    progress: Progress = lambda *_: nullcontext(lambda _: None),
    *,
    prints_errors: bool = True,
    keep_trace: Callable[[str, Trace], object] = lambda *_: None,
) -> int:
    """Make `plan` the store's latest experiment, and return the number of runs reused.

    No store holds a trace, so `keep_trace` gets each one, after the name of its solver.
    """
    notes = Notes(plan)
    unavailable = dict(plan.unavailable)
    with ExitStack() as stack:
        execute = _executor(plan, store, stack)
        # The reruns of the check are over sooner than a second worker could start.
        if stale := stale_keys(plan, store, partial(execute, processes=1), notes.say):
            store.add({"type": "discard", "keys": stale})
        _record_experiment(plan, store, dict(unavailable))
        reused = [store.runs[key].run for key in plan.jobs if key in store.runs]
        keys = {job.name: key for key, job in plan.jobs.items()}
        for earlier in reused if prints_errors else []:
            notes.on_error(earlier)

        advance = stack.enter_context(progress(len(plan.jobs), len(reused)))
        command = secrets.token_hex(8)
        for job, reply in execute(_work_left(plan, store)):
            if isinstance(job, Turns):
                if reply.timings:
                    store.add(timing_record({keys[n]: each for n, each in reply.timings.items()}))
                for solver in reply.unrepeated:
                    notes.on_randomness(solver)
                continue
            notes.on_dependencies(reply.dependencies)
            plan.snapshots.read_all(reply.dependencies)
            if reply.dependencies:
                store.add({"type": "loaded", "process": reply.process, "items": reply.dependencies})
            run, key = reply.run, keys[job.name]
            if run is None:
                unavailable[job.problem.label] = with_name(job.problem.label, reply.fault)
                continue
            # A cluster makes a problem's runs again if its worker dies.
            is_new = key not in store.runs
            details: Record = {
                "key": key,
                "point": None if run.x is None else store.keep_point(run.x),
                "reusable": reply.reusable,
                "awaits_timing": reply.awaits_timing,
                "command": command,
                "process": reply.process,
                "host": "",
                "environment": {},
            }
            store.add(details | plan.identity(job) | reply.host | run_record(run))
            if reply.trace:
                keep_trace(run.solver, reply.trace)
            if is_new:
                advance(f"{run.problem} {run.solver}: {run.status}")
            if prints_errors:
                notes.on_error(run)
    _record_experiment(plan, store, unavailable)
    if not any(key in store.runs for key in plan.jobs):
        raise InputError(unavailable[plan.problems[0].label])
    return len(reused)


def _work_left(plan: Plan, store: MemoryStore) -> list[Job | Turns]:
    """The missing runs. Then, for each problem and repeat that gets a new run, the turns."""
    groups: dict[tuple[str, int], dict[str, Job]] = defaultdict(dict)
    for key, job in plan.jobs.items():
        groups[job.problem.label, job.rules.seed][key] = job
    work: list[Job | Turns] = [job for key, job in plan.jobs.items() if key not in store.runs]
    for (_, repeat), jobs in groups.items():
        stored = {key: store.runs[key] for key in jobs if key in store.runs}
        # A command may have been interrupted before it had timed its runs.
        awaiting = {key for key, each in stored.items() if each.record.get("awaits_timing")}
        if awaiting or len(stored) < len(jobs):
            runs = tuple(
                (jobs[key], run)
                for key, (run, _) in stored.items()
                if key in awaiting or is_timed_by_turns(run)
            )
            work.append(Turns(next(iter(jobs.values())).problem, repeat, runs, bool(awaiting)))
    return work


def _executor(
    plan: Plan, store: MemoryStore, stack: ExitStack
) -> Callable[..., Iterator[tuple[Any, Reply]]]:
    """A function that runs jobs, here or on the cluster. Its processes end with `stack`."""
    output = stack.enter_context(closing(LimitedOutput())).print
    client = stack.enter_context(closing(connect(plan.scheduler))) if plan.scheduler else None

    def execute(
        jobs: Iterable[Job | Turns], processes: int | None = plan.processes
    ) -> Iterator[tuple[Any, Reply]]:
        by_problem = defaultdict(list)
        for job in jobs:
            by_problem[job.problem.label].append(job)
        batches = list(by_problem.values())
        if client is None:
            replies = run_locally(batches, processes or usable_cores(), plan.session, output)
        else:
            stored = (store.runs[key] for key in plan.jobs if key in store.runs)
            hosts = {run.problem: record["host"] for run, record in stored}
            replies = run_on_cluster(client, batches, hosts, plan.session, output)
        return stack.enter_context(closing(replies))

    return execute


def _record_experiment(plan: Plan, store: MemoryStore, unavailable: dict[str, str]) -> None:
    """Make this the experiment that the store shows."""
    record = {
        "type": "experiment",
        "rules": rules_record(plan.rules),
        "keys": list(plan.jobs),
        "unavailable": unavailable,
        "users_solvers": [solver.label for solver in plan.solvers if is_users(solver)],
    }
    if any((store.experiment or {}).get(key) != value for key, value in record.items()):
        store.add(record)
