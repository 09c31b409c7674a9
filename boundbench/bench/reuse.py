"""Which stored runs still hold.

A run's key covers what can be known without running anything. For a user's solver or problem that
is not enough. Its dependencies are checked too, and a sample of its runs is made again.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from boundbench.bench.plan import Plan
from boundbench.bench.specs import is_users
from boundbench.bench.store.store import MemoryStore, Stored
from boundbench.bench.workers.messages import Job, Reply, Rerun, process_for
from boundbench.run import COUNT_COLUMNS, Run
from boundbench.stopping import Status
from boundbench.support.text import listing
from boundbench.usercode.dependencies import (
    ABSENT,
    Dependencies,
    Dependency,
    same_values,
    version_now,
)
from boundbench.usercode.library_settings import worker_environment
from boundbench.usercode.pickling import Pickled

Execute = Callable[[Iterable[Job]], Iterable[tuple[Job, Reply]]]

# The time for all the reruns together, estimated from the times of the stored runs.
_BUDGET_SECONDS = 3.0
_RERUNS_PER_GROUP = 3
# A rerun is stopped when it has taken this many times as long as the stored run.
_SLACK, _LEAST_SECONDS = 5, 5.0


def stale_keys(
    plan: Plan, store: MemoryStore, execute: Execute, note: Callable[[str], None]
) -> list[str]:
    """The keys of the plan's stored runs that must be computed again."""
    stored = {key: store.runs[key] for key in plan.jobs if key in store.runs}
    _note_new_keys(plan, store, note)
    users = {
        key: each
        for key, each in stored.items()
        if plan.jobs[key].has_users_code and _is_wanted(each, plan)
    }
    reruns = {job.name: (key, job) for key, job in _reruns(plan, store, users)}
    replies = list(execute(job for _, job in reruns.values()))
    # Kept apart for each kind of process, since two plug-ins may each have a module called helper.
    seen: dict[str, Dependencies] = defaultdict(dict)
    for job, reply in replies:
        seen[process_for(job)] |= reply.dependencies

    stale = {key for key, each in stored.items() if not _is_wanted(each, plan)}
    stale |= _with_changed_dependencies(plan, store, users, seen, note)
    differing = [
        (job, reply)
        for job, reply in replies
        if reruns[job.name][0] not in stale and _differs(job, reply)
    ]
    # Try those again in a new process: a solver may seed itself from the clock at its import.
    second = {job.name: reply for job, reply in execute(job for job, _ in differing)}
    has_changed: dict[str | None, bool] = {}
    for job, reply in differing:
        repeats = _repeats_itself(job, reply, second.get(job.name, reply))
        has_changed[_subject(job)] = has_changed.get(_subject(job), True) and repeats
    for subject, changed in has_changed.items():
        named = "One of your problems" if subject is None else f"The solver {subject}"
        if not changed:
            note(
                f"{named} does not repeat itself, so its stored runs are reused without that check."
                " If it has changed, use --fresh (fresh=True)."
            )
        elif subject is None:
            note(f"{named} no longer gives the stored results, so all are computed afresh.")
            stale |= {key for key in users if is_users(plan.jobs[key].problem)}
        else:
            note(f"{named} no longer gives the stored results, so its runs are computed afresh.")
            stale |= {key for key in users if _subject(plan.jobs[key]) == subject}
    return [key for key in stored if key in stale]


def _subject(job: Job) -> str | None:
    """The user's solver that a rerun checks. None means that it checks the user's problems."""
    return job.solver.label if is_users(job.solver) else None


def _is_wanted(stored: Stored, plan: Plan) -> bool:
    return bool(stored.record.get("reusable", True)) and stored.run.status not in plan.retry


def _note_new_keys(plan: Plan, store: MemoryStore, note: Callable[[str], None]) -> None:
    """Say why a run that seems to be in the store is not found there."""
    earlier = {(run.problem, run.solver, run.repeat): record for run, record in store.runs.values()}
    changed: dict[str, None] = {}
    for key, job in plan.jobs.items():
        if key not in store.runs and (record := earlier.get(job.name)):
            identity = plan.identity(job)
            if record.get("solver_fingerprint") != identity["solver_fingerprint"]:
                changed[job.solver.label] = None
            elif record.get("problem_fingerprint") != identity["problem_fingerprint"]:
                changed[job.problem.label] = None
            elif record.get("referee_fingerprint") != identity["referee_fingerprint"]:
                changed["boundbench's referee"] = None
            else:
                same_rules = record.get("rules") == identity["rules"]
                changed["the processor or compiler" if same_rules else "the rules"] = None
    if changed:
        note(f"Changed since the stored runs, which are computed afresh: {listing(list(changed))}.")


def _with_changed_dependencies(
    plan: Plan,
    store: MemoryStore,
    users: dict[str, Stored],
    seen: dict[str, Dependencies],
    note: Callable[[str], None],
) -> set[str]:
    environment = worker_environment()

    @cache
    def has_changed(name: str, item: Dependency, kind: str) -> bool:
        now = seen[kind].get(name)
        if now is None:
            version = version_now(name, item.place, environment)
            # What a cluster's hosts loaded may not be on this machine at all.
            unseen = plan.scheduler and (version == ABSENT or name.startswith("variable"))
            now = item if unseen else item._replace(version=version)
            if name.removeprefix("module ") not in plan.session.modules:
                now = now._replace(values="")
        return now.version != item.version or not same_values(item, now)

    @cache
    def changes(process: str, kind: str) -> list[str]:
        items = store.dependencies[process].items()
        return [name for name, item in items if has_changed(name, item, kind)]

    stale, causes, solvers = set(), dict[str, None](), dict[str, None]()
    for key, (run, record) in users.items():
        if changed := changes(record.get("process", ""), process_for(plan.jobs[key])):
            stale.add(key)
            causes |= dict.fromkeys(f"the {name}" for name in changed)
            solvers[run.solver] = None
    if stale:
        note(
            f"Changed since the stored runs of {listing(list(solvers))}, which are computed"
            f" afresh: {listing(list(causes))}."
        )
    return stale


def _reruns(plan: Plan, store: MemoryStore, users: dict[str, Stored]) -> Iterator[tuple[str, Job]]:
    """Each rerun, with the key of its run."""
    # Each command gets a sample, since the solver may have changed between two commands.
    groups: dict[tuple[str | None, str], dict[str, Run]] = defaultdict(dict)
    for key, (run, record) in users.items():
        groups[_subject(plan.jobs[key]), record.get("command", "")][key] = run
    for runs in groups.values():
        processes = {users[key].record.get("process", "") for key in runs}
        loaded = {name for process in processes for name in store.dependencies[process]}
        modules = tuple(module for module in plan.session.modules if f"module {module}" in loaded)
        seconds = _BUDGET_SECONDS / len(groups) / _RERUNS_PER_GROUP
        for key, rerun in islice(_most_informative(runs, seconds), _RERUNS_PER_GROUP):
            yield key, replace(plan.jobs[key], rerun=rerun._replace(modules=modules))


def _most_informative(runs: dict[str, Run], seconds: float) -> Iterator[tuple[str, Rerun]]:
    """Reruns of about `seconds` each. Those most likely to show a change come first."""
    whole = [
        key
        for key, run in runs.items()
        if run.status != Status.TIME_LIMIT and (run.wall_seconds or 0) <= seconds
    ]
    whole.sort(key=lambda key: -sum(getattr(runs[key], count) or 0 for count in COUNT_COLUMNS))
    # A solved run shows the most, since the solver and not a limit ended it.
    whole.sort(key=lambda key: runs[key].status != Status.SOLVED)
    others = [key for key in whole[1:] if runs[key].status != runs[whole[0]].status] or whole[1:]
    beginnings = {key: _beginning(run, seconds) for key, run in runs.items() if key not in whole}
    begun = [(key, rerun) for key, rerun in beginnings.items() if rerun is not None]
    begun.sort(key=lambda each: -(each[1].until or 0))
    for key in whole[:1]:
        yield key, _whole(runs[key])
    yield from begun[:1]
    for key in others[:2]:
        yield key, _whole(runs[key])
    if not (whole or begun):
        # All the runs were long and evaluated nothing. One that now ends at once shows a change.
        key = min(runs, key=lambda key: runs[key].wall_seconds or 0)
        quick = (runs[key].wall_seconds or 0) <= _BUDGET_SECONDS
        finished = quick and runs[key].status != Status.TIME_LIMIT
        limit = min(1.0, (runs[key].wall_seconds or 0) / 2)
        yield key, _whole(runs[key]) if finished else Rerun(Status.TIME_LIMIT, limit)


def _whole(run: Run) -> Rerun:
    rerun = Rerun("", max(_LEAST_SECONDS, _SLACK * (run.wall_seconds or 0)))
    return rerun._replace(expected=rerun.summary(run))


def _beginning(run: Run, seconds: float) -> Rerun | None:
    """A rerun up to the last row of the history within `seconds`, or else up to its first row."""
    if run.history is None or not len(run.history.progress):
        return None
    rows, wall = run.history.progress, run.wall_seconds or 0
    elapsed = rows["cpu_seconds"] * wall / (run.cpu_seconds or np.nan)
    rows = rows[: max(np.count_nonzero(elapsed <= seconds), 1)]
    until = sum(float(rows[count][-1]) for count in COUNT_COLUMNS)
    allowed = _SLACK * float(np.fmin(elapsed[len(rows) - 1], wall))
    rerun = Rerun("", max(_LEAST_SECONDS, allowed), until)
    cut = replace(run, history=replace(run.history, progress=rows))
    return rerun._replace(expected=rerun.summary(cut))


def _summary(job: Job, reply: Reply) -> str:
    assert job.rerun is not None
    return job.rerun.summary(reply.run) if reply.run else reply.fault


def _differs(job: Job, reply: Reply) -> bool:
    return job.rerun is not None and _summary(job, reply) != job.rerun.expected


def _repeats_itself(job: Job, first: Reply, second: Reply) -> bool:
    if any(isinstance(each, Pickled) and each.is_unseeded for each in (job.problem, job.solver)):
        return False
    alike = _summary(job, first) == _summary(job, second)
    return alike and first.repeats_itself and second.repeats_itself
