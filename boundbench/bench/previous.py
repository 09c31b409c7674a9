"""The previous version of each changed solver of the user's, from the records of a store.

That is the version in the last experiment that had the solver and was finished. A store in memory
does not have it: it forgets the runs that were discarded, and all experiments but the last.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

from boundbench.bench.plan import Plan
from boundbench.bench.specs import is_users
from boundbench.bench.store.records import Record, decode, run_from
from boundbench.bench.store.store import Store, Stored
from boundbench.run import Run
from boundbench.stopping import Status
from boundbench.versions import differ

# Two runs of a solver compare only if their records agree in these.
_CONDITIONS = ("rules", "problem_fingerprint", "referee_fingerprint")

# A solver's records, by problem and repeat.
Version = dict[tuple[str, int], Record]


def changed_solvers(plan: Plan, store: Store, size: int) -> dict[str, list[tuple[Run, Run]]]:
    """For each, its runs that compare, as they were and as they are.

    The plan has been run, and the store had `size` bytes before that.
    """
    users = {solver.label for solver in plan.solvers if is_users(solver)}
    if not users or size in (0, store.path.stat().st_size):
        return {}
    with store.path.open("rb") as file:
        previous = _last_versions(decode(file.read(size).splitlines(), store.path))
    pairs: dict[str, list[tuple[Record, Stored]]] = defaultdict(list)
    edited = set()
    for now in (store.runs[key] for key in plan.jobs if key in store.runs):
        run, version = now.run, previous.get(now.run.solver, {})
        old = version.get((run.problem, run.repeat))
        if old and all(old.get(name) == now.record.get(name) for name in _CONDITIONS):
            pairs[run.solver].append((old, now))
        first = next(iter(version.values()), now.record)
        if first.get("solver_fingerprint") != now.record["solver_fingerprint"]:
            edited.add(run.solver)

    # A user's problem may change where it is not probed. Another solver's counts then show it.
    altered = {
        now.run.problem
        for solver, each in pairs.items()
        for old, now in each
        if solver not in users | edited and differ(run_from(old), now.run)
    } & {problem.label for problem in plan.problems if is_users(problem)}
    changed = {}
    for solver in (each.label for each in plan.solvers if each.label in users):
        fair = [(old, now) for old, now in pairs[solver] if now.run.problem not in altered]
        if solver in edited or any(_shows_change(old, now, plan) for old, now in fair):
            changed[solver] = [(run_from(old), now.run) for old, now in fair]
    return changed


def _shows_change(old: Record, now: Stored, plan: Plan) -> bool:
    """A run is made again unasked when a module or a file that it used has changed."""
    if old.get("command") == now.record.get("command"):
        return False
    if old["status"] not in plan.retry:
        return True
    return Status.TIME_LIMIT not in (old["status"], now.run.status) and differ(
        run_from(old), now.run
    )


def _last_versions(records: Iterable[Record]) -> dict[str, Version]:
    """An experiment that was interrupted counts only for a solver that no earlier one had."""
    versions: dict[str, Version] = {}
    for runs, is_finished in _experiments(records):
        found: dict[str, Version] = defaultdict(dict)
        for run in runs:
            found[run["solver"]][run["problem"], run.get("repeat", 0)] = run
        versions = versions | found if is_finished else found | versions
    return versions


def _experiments(records: Iterable[Record]) -> Iterator[tuple[list[Record], bool]]:
    """The runs that the store showed at the end of each command, and whether those were all."""
    runs: dict[str, Record] = {}
    experiment: Record = {"keys": [], "unavailable": {}}
    gave_up = False
    for record in chain(records, [{"type": "discard", "keys": []}]):
        if record["type"] == "run":
            runs[record["key"]] = record | {"history": None}
        elif record["type"] == "timing":
            for key in record["runs"].keys() & runs.keys():
                runs[key]["awaits_timing"] = False
        elif record["type"] in ("discard", "experiment"):
            shown = [runs[key] for key in experiment["keys"] if key in runs]
            is_timed = not any(run.get("awaits_timing") for run in shown)
            yield shown, gave_up or (is_timed and len(shown) == len(experiment["keys"]))
            if record["type"] == "discard":
                gave_up = False
                for key in record["keys"]:
                    runs.pop(key, None)
            else:
                # A command that ends records its experiment again if some problem did not load.
                more = record["unavailable"].keys() > experiment["unavailable"].keys()
                gave_up, experiment = more and record["keys"] == experiment["keys"], record
