"""Inputs that hold the same solver's runs, as the folders from before and after an edit do."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations
from pathlib import Path
from statistics import geometric_mean

from boundbench.errors import InputError
from boundbench.merging import place_of, shared_rules, shared_variation, users_solvers_of
from boundbench.metrics import CPU_TIME
from boundbench.run import COUNT_COLUMNS, Origin, Run, by_origin, origin_of
from boundbench.stopping import Status
from boundbench.support.files import RESULTS, STORE
from boundbench.support.text import count, factor, listing


def is_cut_short(old: Run, new: Run) -> bool:
    """Whether the time limit ended both runs, so that their counts tell only of the machine."""
    return old.status == new.status == Status.TIME_LIMIT


def differ(old: Run, new: Run) -> bool:
    """Whether two runs differ in their status, or in a count that both have."""
    counts = ((getattr(old, name), getattr(new, name)) for name in ("iterations", *COUNT_COLUMNS))
    unequal = any(a != b for a, b in counts if a is not None and b is not None)
    return old.status != new.status or (unequal and not is_cut_short(old, new))


def but_for_time_limit(pairs: Iterable[tuple[Run, Run]]) -> str:
    """To follow a statement that the counts are the same."""
    short = sum(is_cut_short(*pair) for pair in pairs)
    return f", apart from the counts of {count(short, 'run')} that the time limit ended" * bool(
        short
    )


@dataclass(frozen=True, eq=False)
class _Version:
    """One solver's runs in one input, by problem and repeat."""

    solver: str
    origin: Origin
    runs: dict[tuple[str, int], Run]

    def shared_with(self, other: "_Version") -> list[tuple[Run, Run]]:
        return [(run, other.runs[cell]) for cell, run in self.runs.items() if cell in other.runs]

    def differs_from(self, other: "_Version") -> bool:
        return any(differ(*pair) for pair in self.shared_with(other))


def with_versions_apart(runs: list[Run]) -> list[Run]:
    """The runs, such that no two inputs give one solver's run on one problem.

    Of equal runs, those of the last input stay. A solver that differs takes its input's name.
    """
    runs = _with_reruns_matched(runs)
    groups = by_origin(runs)
    versions = _versions_of(groups) if len(groups) > 1 else {}
    couples = [pair for each in versions.values() for pair in combinations(each, 2)]
    couples = [(old, new) for old, new in couples if old.shared_with(new)]
    if not couples:
        return runs
    # Now, since an input whose runs all stand in a later one is not seen again.
    shared_variation(groups), shared_rules(groups)
    _check_sizes(couples)
    held = {version.origin for couple in couples for version in couple}
    folders = _short_names([origin for origin in groups if origin.is_own])
    # What each solver of each input is called, and the runs that another stands for.
    names: dict[tuple[Origin, str], str] = {}
    dropped: set[int] = set()
    problems: list[set[str]] = []
    alike: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for solver, each in versions.items():
        kinds = _kinds(each)
        for kind in kinds:
            name = f"{folders[kind[-1].origin]}/{solver}" if len(kinds) > 1 else solver
            names |= {(version.origin, solver): name for version in kind}
            repeated = [
                run for pair in combinations(kind, 2) for run, _ in pair[0].shared_with(pair[1])
            ]
            dropped.update(map(id, repeated))
            if repeated:
                alike[tuple(folders[version.origin] for version in kind)].append(name)
            if len(kinds) > 1:
                problems.append({problem for version in kind for problem, _ in version.runs})

    inputs = listing([name for origin, name in folders.items() if origin in held])
    notes = [] if problems else [_nothing_differs(inputs, couples, runs)]
    for same, solvers in alike.items():
        notes.append(
            f"The counts of {listing(solvers)} are the same in {listing(same)}, "
            f"so those runs stand once, with the times of {same[-1]}."
        )
    kept = [run for run in runs if id(run) not in dropped]
    # Or an edit would seem to have gained the problems that were added to the list.
    if problems and (common := set.intersection(*problems)):
        if uneven := set.union(*problems) - common:
            notes.append(f"Left out, as not every version ran them: {listing(sorted(uneven))}.")
        kept = [run for run in kept if run.problem not in uneven]
    if len(held & set(map(origin_of, kept))) > 1:
        notes.append(" ".join(_on_times(inputs, couples, folders)))
    return _renamed(kept, names, notes)


def _with_reruns_matched(runs: list[Run]) -> list[Run]:
    """A solver that was run again from `code/` takes the name that it had in the first study."""
    groups = by_origin(runs)
    setups = {origin: origin.setup.solvers for origin in groups if origin.setup}
    names: dict[tuple[Origin, str], str] = {}
    for (_, first), (origin, again) in permutations(setups.items(), 2):
        for name, solver in first.items():
            if solver.spelling in again.keys() - first.keys() and name not in again:
                names.setdefault((origin, solver.spelling), name)
    return _renamed(runs, names, []) if names else runs


def _versions_of(groups: dict[Origin, list[Run]]) -> dict[str, list[_Version]]:
    """For each solver, in the order of the inputs. Another tool's solver has only its name."""
    versions: dict[str, list[_Version]] = defaultdict(list)
    for origin, runs in groups.items():
        cells: dict[str, dict[tuple[str, int], Run]] = defaultdict(dict)
        for run in runs if origin.is_own else ():
            cells[run.solver][run.problem, run.repeat] = run
        for solver, each in cells.items():
            versions[solver].append(_Version(solver, origin, each))
    return versions


def _kinds(versions: list[_Version]) -> list[list[_Version]]:
    """One solver's versions, in groups that are equal."""
    if not any(old.differs_from(new) for old, new in combinations(versions, 2)):
        return [versions]
    kinds: list[list[_Version]] = []
    for version in versions:
        for kind in kinds:
            if any(map(version.shared_with, kind)) and not any(map(version.differs_from, kind)):
                kind.append(version)
                break
        else:
            kinds.append([version])
    return kinds


def _check_sizes(couples: list[tuple[_Version, _Version]]) -> None:
    for old, new in (pair for first, second in couples for pair in first.shared_with(second)):
        if old.n and new.n and old.n != new.n:
            raise InputError(
                f"{place_of(new)}: {new.problem} has {count(new.n, 'variable')}, but {old.n:,} in "
                f"{place_of(old)}, so their runs do not compare"
            )


def _short_names(origins: Sequence[Origin]) -> dict[Origin, str]:
    """Each input's folder, or a table's own name, with as much of its path as tells it apart."""
    paths = [Path(os.path.normpath(each.path or each.name)) for each in origins]
    homes = [
        path.parent if path.name in (STORE, RESULTS) else path.with_suffix("") for path in paths
    ]
    names = [origin.name for origin in origins]
    for index, home in enumerate(homes):
        others = homes[:index] + homes[index + 1 :]
        for depth in range(1, len(home.parts) + 1):
            if all(other.parts[-depth:] != home.parts[-depth:] for other in others):
                names[index] = str(Path(*home.parts[-depth:]))
                break
    return dict(zip(origins, names, strict=True))


def _nothing_differs(inputs: str, couples: list[tuple[_Version, _Version]], runs: list[Run]) -> str:
    shared = {
        (old.solver, old.problem, old.repeat): (old, new)
        for first, second in couples
        for old, new in first.shared_with(second)
    }
    held = {version.origin for couple in couples for version in couple}
    is_whole = len(shared) * len(held) == sum(origin_of(run) in held for run in runs)
    which = count(len(shared), "run") + " that they share" * (not is_whole)
    return (
        f"Nothing differs between {inputs}: the statuses and counts are the same in the {which}"
        f"{but_for_time_limit(shared.values())}."
    )


def _on_times(
    inputs: str, couples: list[tuple[_Version, _Version]], folders: dict[Origin, str]
) -> Iterator[str]:
    yield (
        f"The CPU times in {inputs} were not taken side by side, so a difference may be the "
        "machine's."
    )
    floor = CPU_TIME.floor or 0
    drifts = []
    for first, second in couples:
        ratios = [
            max(new.cpu_seconds, floor) / max(old.cpu_seconds, floor)
            for old, new in first.shared_with(second)
            if old.status == Status.SOLVED and old.cpu_seconds and new.cpu_seconds
        ]
        if ratios and not first.differs_from(second):
            drifts.append((geometric_mean(ratios), first, second))
    if drifts:
        ratio, first, second = max(drifts, key=lambda each: max(each[0], 1 / each[0]))
        yield (
            f"With equal counts, {first.solver} took {factor(ratio)} times as long in "
            f"{folders[second.origin]} as in {folders[first.origin]}."
        )


def _renamed(runs: list[Run], names: dict[tuple[Origin, str], str], notes: list[str]) -> list[Run]:
    renamed = []
    for origin, group in by_origin(runs).items():
        if not origin.is_own:
            renamed += group
            continue
        called = {run.solver: names.get((origin, run.solver), run.solver) for run in group}
        users = [called[each] for each in users_solvers_of({origin: group}) if each in called]
        if setup := origin.setup:
            solvers = {called[name]: each for name, each in setup.solvers.items() if name in called}
            setup = replace(setup, solvers=solvers, reproduce=())
        noted = replace(
            origin,
            solvers=list(called.values()),
            users_solvers=users,
            setup=setup,
            notes=[*origin.notes, *notes],
        )
        renamed += [replace(run, solver=called[run.solver], origin=noted) for run in group]
    return renamed
