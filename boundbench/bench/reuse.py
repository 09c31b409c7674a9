"""Which stored runs still hold.

A run's key covers what reading the code can tell. For a user's solver or problem that is not
enough, so what its worker loaded is looked at again, and a few of its runs are made again.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from boundbench.bench.plan import Plan
from boundbench.bench.specs import is_users
from boundbench.bench.store.store import Ledger, Stored
from boundbench.bench.workers.messages import Job, Result, Trial, process_for
from boundbench.history import COUNTS
from boundbench.run import Run
from boundbench.stopping import Status
from boundbench.support.text import listing
from boundbench.usercode.dependencies import ABSENT, Item, Loaded, same_values, version_now
from boundbench.usercode.library_settings import worker_environment
from boundbench.usercode.pickling import Packed

Execute = Callable[[Iterable[Job]], Iterable[tuple[Job, Result]]]

# For all the trials together, by the times that their runs took before.
_BUDGET_SECONDS = 3.0
_TRIALS_A_GROUP = 3
# A trial that takes this much longer than its run did has not gone the same way.
_SLACK, _LEAST_SECONDS = 5, 5.0


def stale_keys(
    plan: Plan, ledger: Ledger, execute: Execute, note: Callable[[str], None]
) -> list[str]:
    """The keys of the plan's stored runs that must be computed again."""
    stored = {key: ledger.runs[key] for key in plan.jobs if key in ledger.runs}
    _note_new_keys(plan, ledger, note)
    users = {
        key: each
        for key, each in stored.items()
        if plan.jobs[key].has_users_code and _is_wanted(each, plan)
    }
    trials = {job.name: (key, job) for key, job in _trials(plan, ledger, users)}
    results = list(execute(job for _, job in trials.values()))
    # By the kind of process: two plug-ins may each have a module called helper.
    seen: dict[str, Loaded] = defaultdict(dict)
    for job, result in results:
        seen[process_for(job)] |= result.loaded

    stale = {key for key, each in stored.items() if not _is_wanted(each, plan)}
    stale |= _with_changed_loads(plan, ledger, users, seen, note)
    doubtful = [
        (job, result)
        for job, result in results
        if trials[job.name][0] not in stale and _differs(job, result)
    ]
    # In a new process too: a solver may seed itself from the clock as it is imported.
    second = {job.name: result for job, result in execute(job for job, _ in doubtful)}
    has_changed: dict[str | None, bool] = {}
    for job, result in doubtful:
        repeats = _repeats_itself(job, result, second.get(job.name, result))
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
    """What a trial speaks for: a user's solver, or under a built-in one the user's problems."""
    return job.solver.label if is_users(job.solver) else None


def _is_wanted(stored: Stored, plan: Plan) -> bool:
    return bool(stored.record.get("reusable", True)) and stored.run.status not in plan.retry


def _note_new_keys(plan: Plan, ledger: Ledger, note: Callable[[str], None]) -> None:
    """Say why a run that seems to be in the store is not found there."""
    earlier = {
        (run.problem, run.solver, run.repeat): record for run, record in ledger.runs.values()
    }
    changed: dict[str, None] = {}
    for key, job in plan.jobs.items():
        if key not in ledger.runs and (record := earlier.get(job.name)):
            identity = plan.identity(job)
            if record.get("solver_fingerprint") != identity["solver_fingerprint"]:
                changed[job.solver.label] = None
            elif record.get("problem_fingerprint") != identity["problem_fingerprint"]:
                changed[job.problem.label] = None
            else:
                same_rules = record.get("rules") == identity["rules"]
                changed["the processor or compiler" if same_rules else "the rules"] = None
    if changed:
        note(f"Changed since the stored runs, which are computed afresh: {listing(list(changed))}.")


def _with_changed_loads(
    plan: Plan,
    ledger: Ledger,
    users: dict[str, Stored],
    seen: dict[str, Loaded],
    note: Callable[[str], None],
) -> set[str]:
    environment = worker_environment()

    @cache
    def has_changed(name: str, item: Item, kind: str) -> bool:
        now = seen[kind].get(name)
        if now is None:
            version = version_now(name, item, environment)
            # What a cluster's hosts loaded may not be on this machine at all.
            unseen = plan.scheduler and (version == ABSENT or name.startswith("variable"))
            now = item if unseen else item._replace(version=version)
            if name.removeprefix("module ") not in plan.session.modules:
                now = now._replace(values="")
        return now.version != item.version or not same_values(item, now)

    @cache
    def changes(process: str, kind: str) -> list[str]:
        items = ledger.loaded[process].items()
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


def _trials(plan: Plan, ledger: Ledger, users: dict[str, Stored]) -> Iterator[tuple[str, Job]]:
    """Each trial, with the key of its run."""
    # Each command's runs are tried, since the solver may have changed between two of them.
    groups: dict[tuple[str | None, str], dict[str, Run]] = defaultdict(dict)
    for key, (run, record) in users.items():
        groups[_subject(plan.jobs[key]), record.get("command", "")][key] = run
    for runs in groups.values():
        processes = {users[key].record.get("process", "") for key in runs}
        loaded = {name for process in processes for name in ledger.loaded[process]}
        modules = tuple(module for module in plan.session.modules if f"module {module}" in loaded)
        seconds = _BUDGET_SECONDS / len(groups) / _TRIALS_A_GROUP
        for key, trial in islice(_telling(runs, seconds), _TRIALS_A_GROUP):
            yield key, replace(plan.jobs[key], trial=trial._replace(modules=modules))


def _telling(runs: dict[str, Run], seconds: float) -> Iterator[tuple[str, Trial]]:
    """Trials of about `seconds` each, from the most telling."""
    whole = [
        key
        for key, run in runs.items()
        if run.status != Status.TIME_LIMIT and (run.wall_seconds or 0) <= seconds
    ]
    whole.sort(key=lambda key: -sum(getattr(runs[key], count) or 0 for count in COUNTS))
    # A solved run shows the most: its end is the solver's own doing.
    whole.sort(key=lambda key: runs[key].status != Status.SOLVED)
    others = [key for key in whole[1:] if runs[key].status != runs[whole[0]].status] or whole[1:]
    beginnings = {key: _beginning(run, seconds) for key, run in runs.items() if key not in whole}
    begun = [(key, trial) for key, trial in beginnings.items() if trial is not None]
    begun.sort(key=lambda each: -(each[1].until or 0))
    for key in whole[:1]:
        yield key, _whole(runs[key])
    yield from begun[:1]
    for key in others[:2]:
        yield key, _whole(runs[key])
    if not (whole or begun):
        # They were all long, and evaluated nothing. It still tells if one now ends at once.
        key = min(runs, key=lambda key: runs[key].wall_seconds or 0)
        quick = (runs[key].wall_seconds or 0) <= _BUDGET_SECONDS
        finished = quick and runs[key].status != Status.TIME_LIMIT
        limit = min(1.0, (runs[key].wall_seconds or 0) / 2)
        yield key, _whole(runs[key]) if finished else Trial(Status.TIME_LIMIT, limit)


def _whole(run: Run) -> Trial:
    trial = Trial("", max(_LEAST_SECONDS, _SLACK * (run.wall_seconds or 0)))
    return trial._replace(expected=trial.outcome(run))


def _beginning(run: Run, seconds: float) -> Trial | None:
    """Up to the last row of the history that came within `seconds`, or else the first."""
    if run.history is None or not len(run.history.progress):
        return None
    rows, wall = run.history.progress, run.wall_seconds or 0
    elapsed = rows["cpu_seconds"] * wall / (run.cpu_seconds or np.nan)
    rows = rows[: max(np.count_nonzero(elapsed <= seconds), 1)]
    until = sum(float(rows[count][-1]) for count in COUNTS)
    allowed = _SLACK * float(np.fmin(elapsed[len(rows) - 1], wall))
    trial = Trial("", max(_LEAST_SECONDS, allowed), until)
    cut = replace(run, history=replace(run.history, progress=rows))
    return trial._replace(expected=trial.outcome(cut))


def _outcome(job: Job, result: Result) -> str:
    assert job.trial is not None
    return job.trial.outcome(result.run) if result.run else result.fault


def _differs(job: Job, result: Result) -> bool:
    return job.trial is not None and _outcome(job, result) != job.trial.expected


def _repeats_itself(job: Job, first: Result, second: Result) -> bool:
    if any(isinstance(each, Packed) and each.is_unseeded for each in (job.problem, job.solver)):
        return False
    alike = _outcome(job, first) == _outcome(job, second)
    return alike and first.repeats_itself and second.repeats_itself
