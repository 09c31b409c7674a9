"""Run an experiment: work out what is missing, have it computed, and record it."""

import secrets
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, nullcontext
from dataclasses import asdict

from boundbench.bench.notices import Notices, note
from boundbench.bench.plan import Plan, naming
from boundbench.bench.reuse import stale_keys
from boundbench.bench.store.records import Record, run_record
from boundbench.bench.store.store import Ledger
from boundbench.bench.workers.cluster import connect, run_on_cluster
from boundbench.bench.workers.host import usable_cores
from boundbench.bench.workers.messages import Job, Result
from boundbench.bench.workers.pool import run_locally
from boundbench.errors import InputError
from boundbench.support.progress import Progress
from boundbench.support.text import printable


def run_experiment(
    plan: Plan,
    ledger: Ledger,
    progress: Progress = lambda *_: nullcontext(lambda _: None),
    *,
    tells_errors: bool = True,
) -> int:
    """Make `plan` the ledger's latest experiment, and return the number of runs reused."""
    notices = Notices(plan)
    unavailable = dict(plan.unavailable)
    with ExitStack() as stack:
        execute = _executor(plan, ledger, stack)
        if stale := stale_keys(plan, ledger, execute, lambda words: note(printable(words))):
            ledger.add({"type": "discard", "keys": stale})
        _declare(plan, ledger, dict(unavailable))
        reused = [ledger.runs[key].run for key in plan.jobs if key in ledger.runs]
        missing = {job.name: key for key, job in plan.jobs.items() if key not in ledger.runs}
        for earlier in reused if tells_errors else []:
            notices.of_run(earlier)

        advance = stack.enter_context(progress(len(plan.jobs), len(reused)))
        command = secrets.token_hex(8)
        for job, result in execute(plan.jobs[key] for key in missing.values()):
            notices.of_loaded(result.loaded)
            if result.loaded:
                ledger.add({"type": "loaded", "process": result.process, "items": result.loaded})
            run, key = result.run, missing[job.name]
            if run is None:
                unavailable[job.problem.label] = naming(job.problem.label, result.fault)
                continue
            # A cluster makes a problem's runs again if its worker dies.
            is_new = key not in ledger.runs
            details: Record = {
                "key": key,
                "point": None if run.x is None else ledger.keep_point(run.x),
                "reusable": result.reusable,
                "command": command,
                "process": result.process,
                "host": "",
                "environment": {},
            }
            ledger.add(details | plan.identity(job) | result.origin | run_record(run))
            if is_new:
                advance(f"{run.problem} {run.solver}: {run.status}")
            if tells_errors:
                notices.of_run(run)
            if not result.repeats_itself:
                notices.of_randomness(run.solver)
    _declare(plan, ledger, unavailable)
    if not any(key in ledger.runs for key in plan.jobs):
        raise InputError(unavailable[plan.problems[0].label])
    return len(reused)


def _executor(
    plan: Plan, ledger: Ledger, stack: ExitStack
) -> Callable[[Iterable[Job]], Iterator[tuple[Job, Result]]]:
    """A function that has jobs done. Whatever it starts ends with `stack`."""
    client = stack.enter_context(closing(connect(plan.scheduler))) if plan.scheduler else None

    def execute(jobs: Iterable[Job]) -> Iterator[tuple[Job, Result]]:
        by_problem = defaultdict(list)
        for job in jobs:
            by_problem[job.problem.label].append(job)
        batches = list(by_problem.values())
        if client is None:
            results = run_locally(batches, plan.processes or usable_cores(), plan.session, note)
        else:
            stored = (ledger.runs[key] for key in plan.jobs if key in ledger.runs)
            hosts = {run.problem: record["host"] for run, record in stored}
            results = run_on_cluster(client, batches, hosts, plan.session, note)
        return stack.enter_context(closing(results))

    return execute


def _declare(plan: Plan, ledger: Ledger, unavailable: dict[str, str]) -> None:
    """Make this the experiment that the store shows."""
    record = {
        "type": "experiment",
        "rules": asdict(plan.rules),
        "keys": list(plan.jobs),
        "unavailable": unavailable,
    }
    if any((ledger.plan or {}).get(key) != value for key, value in record.items()):
        ledger.add(record)
