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
from boundbench.usercode.dependencies import UNSTEADY, Dependencies, Dependency, version_now
from boundbench.usercode.library_settings import worker_environment

Execute = Callable[[Iterable[Job]], Iterable[tuple[Job, Reply]]]

# All the reruns together may take `_BUDGET_SECONDS`, going by the times of the stored runs.
_BUDGET_SECONDS = 3.0
_RERUNS_PER_GROUP = 3
# Past `_ENOUGH_EVALUATIONS`, a rerun is unlikely to show more, so it gets a tenth of its time.
_ENOUGH_EVALUATIONS = 100
# A rerun is stopped when it has taken `_SLACK` times as long as the stored run, but not before
# `_LEAST_SECONDS`.
_SLACK, _LEAST_SECONDS = 5, 5.0
_FOUND_BY_PATH = ("file", "folder", "functions", "module")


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
    # `seen` is kept apart for each kind of process, since two plug-ins may each have a module
    # called helper.
    seen: dict[str, Dependencies] = defaultdict(dict)
    for job, reply in replies:
        seen[process_for(job)] |= reply.dependencies

    stale = {key for key, each in stored.items() if not _is_wanted(each, plan)}
    stale |= _with_changed_dependencies(plan, store, users, seen, note)
    for job, reply in replies:
        if reruns[job.name][0] not in stale and _differs(job, reply):
            subject = _subject(job)
            if subject is None:
                named, keys = "your problems", {k for k in users if is_users(plan.jobs[k].problem)}
            else:
                named, keys = subject, {k for k in users if _subject(plan.jobs[k]) == subject}
            stale |= keys
            note(
                f"A stored run of {named} did not repeat itself, so all are computed afresh."
                " If nothing has changed: keep no state between calls, and seed from rules.seed."
            )
    if killed := [run for key, (run, _) in users.items() if key not in stale and _was_killed(run)]:
        note(
            f"Runs of {listing(sorted({run.solver for run in killed}))} that crashed or were killed"
            " are reused, though they could not report what they had read. After changing such a"
            f" file, use --retry {' '.join(sorted({run.status for run in killed}))}."
        )
    return [key for key in stored if key in stale]


def _was_killed(run: Run) -> bool:
    return run.status == Status.CRASHED or (
        run.status == Status.TIME_LIMIT and "killed" in run.message
    )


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
    def change(name: str, item: Dependency, kind: str) -> str | None:
        now = seen[kind].get(name)
        # Only a worker can tell which of the session's values differ from the imported ones.
        is_unknown = now is None and name.removeprefix("module ") in plan.session.modules
        now = now or Dependency(version_now(name, item.place, environment), item.place)
        is_another = name.startswith("module") and now.place != item.place
        if is_another or now.version != item.version or item.version == UNSTEADY:
            return f"the {name}"
        return f"your settings in the {name}" if is_unknown or now.values != item.values else None

    @cache
    def changes(process: str, kind: str, has_moved: bool) -> list[str]:
        items = store.dependencies[process]
        # From another folder, the same code may find other files under the same names.
        if has_moved and any(name.startswith(_FOUND_BY_PATH) for name in items):
            return ["the working folder or the place of your file"]
        return [cause for name, item in items.items() if (cause := change(name, item, kind))]

    stale, causes, solvers = set(), dict[str, None](), dict[str, None]()
    for key, (run, record) in users.items():
        job = plan.jobs[key]
        has_moved = record.get("folders") != plan.identity(job)["folders"]
        if changed := changes(record.get("process", ""), process_for(job), has_moved):
            stale.add(key)
            causes |= dict.fromkeys(changed)
            solvers[run.solver] = None
    # A run that was killed may have read any of these, and could not report it.
    stale |= {key for key, (run, _) in users.items() if stale and _was_killed(run)}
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
        loaded = sorted({name for process in processes for name in store.dependencies[process]})
        # On a cluster, this machine's copy of a module says nothing of the one that is used.
        modules = tuple(
            module
            for kind, _, module in (name.partition(" ") for name in loaded)
            if kind in ("module", "package")
            and (plan.scheduler or module in plan.session.modules | plan.session.libraries)
        )
        seconds = _BUDGET_SECONDS / len(groups) / _RERUNS_PER_GROUP
        for key, rerun in islice(_most_informative(runs, seconds), _RERUNS_PER_GROUP):
            yield key, replace(plan.jobs[key], rerun=rerun._replace(modules=modules))


def _most_informative(runs: dict[str, Run], seconds: float) -> Iterator[tuple[str, Rerun]]:
    """Reruns of about `seconds` each. Those most likely to show a change come first."""
    whole = [
        key
        for key, run in runs.items()
        if run.status != Status.TIME_LIMIT
        and _fits(run.wall_seconds or 0, _evaluations(run), seconds)
    ]
    whole.sort(key=lambda key: -_evaluations(runs[key]))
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


def _evaluations(run: Run) -> int:
    return sum(getattr(run, count) or 0 for count in COUNT_COLUMNS)


def _fits(elapsed: float, evaluations: float, seconds: float) -> bool:
    return elapsed <= (seconds if evaluations <= _ENOUGH_EVALUATIONS else seconds / 10)


def _whole(run: Run) -> Rerun:
    rerun = Rerun("", max(_LEAST_SECONDS, _SLACK * (run.wall_seconds or 0)))
    return rerun._replace(expected=rerun.summary(run))


def _beginning(run: Run, seconds: float) -> Rerun | None:
    """A rerun up to the last row of the history within `seconds`, or else up to its first row."""
    if run.history is None or not len(run.history.progress):
        return None
    rows, wall = run.history.progress, run.wall_seconds or 0
    elapsed = rows["cpu_seconds"] * wall / (run.cpu_seconds or np.nan)
    spent = np.sum([rows[count] for count in COUNT_COLUMNS], axis=0)
    rows = rows[: max(sum(_fits(*each, seconds) for each in zip(elapsed, spent, strict=True)), 1)]
    until = float(spent[len(rows) - 1])
    allowed = _SLACK * float(np.fmin(elapsed[len(rows) - 1], wall))
    rerun = Rerun("", max(_LEAST_SECONDS, allowed), until)
    cut = replace(run, history=replace(run.history, progress=rows))
    return rerun._replace(expected=rerun.summary(cut))


def _differs(job: Job, reply: Reply) -> bool:
    assert job.rerun is not None
    return reply.run is None or job.rerun.summary(reply.run) != job.rerun.expected
