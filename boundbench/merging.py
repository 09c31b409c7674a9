"""Whether runs of several origins belong together, and what they then have in common."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from boundbench.errors import InputError
from boundbench.metrics import COST, CPU_TIME, TIME, Metric
from boundbench.problem import Floats
from boundbench.run import Origin, Run, column_of, origin_of
from boundbench.solver_names import SOLVERS
from boundbench.stopping import Rules
from boundbench.support.text import listing
from boundbench.variation import Variation, variation_of


def place_of(run: Run) -> str:
    origin = origin_of(run)
    return origin.name if run.line is None else f"{origin.name}, line {run.line}"


def check_solver_names(groups: Mapping[Origin, list[Run]]) -> None:
    homes: dict[str, Origin] = {}
    for origin, runs in groups.items():
        names = column_of(runs, "solver")
        for solver in dict.fromkeys(names):
            home = homes.setdefault(solver, origin)
            if home is not origin and not (home.is_own and origin.is_own):
                raise InputError(
                    f"{place_of(runs[names.index(solver)])}: the solver {solver!r} is "
                    f"also in {home.name}; rename one of the two"
                )


def check_duplicates(
    runs: Sequence[Run], pairs: NDArray[np.intp], numbers: NDArray[np.intp]
) -> None:
    distinct, ranks = np.unique(numbers, return_inverse=True)
    cells = pairs * len(distinct) + ranks
    _, firsts, which = np.unique(cells, return_index=True, return_inverse=True)
    twice = np.flatnonzero(firsts[which] != np.arange(len(cells)))
    if len(twice):
        run, earlier = runs[twice[0]], runs[firsts[which[twice[0]]]]
        raise InputError(
            f"{place_of(run)}: the problem {run.problem!r} is repeated for the "
            f"solver {run.solver!r} (first in {place_of(earlier)})"
        )


def shared_metrics(costs: Mapping[Origin, Mapping[Metric, Floats]]) -> list[Metric]:
    named = {origin: list(each) for origin, each in costs.items() if list(each) != [COST]}
    if not named:
        return [COST]
    first, *others = named.values()
    shared = [metric for metric in first if all(metric in each for each in others)]
    if not shared:
        held = (f"{o.name} has {listing([m.title for m in each])}" for o, each in named.items())
        raise InputError(f"the inputs have no cost in common: {'; '.join(held)}")
    if len(shared) > 1 and len(named) < len(costs):
        unnamed = next(origin for origin in costs if origin not in named)
        offer = listing([metric.stem for metric in shared], "or")
        raise InputError(f"{unnamed.name} does not say which cost it holds; give --metric {offer}")
    clocks = {metric.stem for each in named.values() for metric in each if metric == TIME}
    # Beside CPU seconds, a plain time is in seconds too, but it may be the wall clock's.
    mixed = replace(TIME, floor=CPU_TIME.floor, unit=CPU_TIME.unit)
    return [mixed if metric == TIME and len(clocks) > 1 else metric for metric in shared]


def shared_variation(origins: Iterable[Origin]) -> Variation:
    first, *others = origins
    for other in others:
        if other.vary != first.vary:
            both = (
                "two experiments" if other.name == first.name else f"{first.name} and {other.name}"
            )
            raise InputError(
                f"{both} were varied differently (--vary {first.vary} and {other.vary}), "
                "so their runs do not compare"
            )
    return variation_of(first.vary)


def users_solvers_of(groups: Mapping[Origin, list[Run]]) -> list[str]:
    """Where it was not recorded, a solver of boundbench's runs is the user's by its name."""
    found: list[str] = []
    for origin, runs in groups.items():
        if origin.users_solvers is not None:
            found += origin.users_solvers
        elif origin.is_own:
            names = dict.fromkeys(column_of(runs, "solver"))
            found += [name for name in names if name.partition(":")[0].lower() not in SOLVERS]
    return found


def shared_rules(origins: Iterable[Origin]) -> Rules | None:
    known = [(origin.name, origin.rules) for origin in origins if origin.rules]
    for name, rules in known:
        first, theirs = known[0][0], asdict(known[0][1])
        for key, value in asdict(rules).items():
            if value != theirs[key]:
                both = "two experiments" if name == first else f"{first} and {name}"
                raise InputError(
                    f"{both} were run under different rules "
                    f"({key} {theirs[key]:g} and {value:g}), so their runs do not compare"
                )
    return known[0][1] if known else None


def notes_on_merging(
    costs: Mapping[Origin, Mapping[Metric, Floats]], metrics: list[Metric]
) -> list[str]:
    """What a reader should know. A file's folder is left out, since reports are passed on."""
    origins = list(costs)
    notes = list(dict.fromkeys(note for origin in origins for note in origin.notes))
    unnamed = [Path(origin.name).name for origin in origins if list(costs[origin]) == [COST]]
    if unnamed and metrics != [COST]:
        notes.append(f"The costs in {listing(unnamed)} are taken to be {metrics[0].title}.")
    without_rules = [Path(origin.name).name for origin in origins if origin.rules is None]
    if without_rules and len(origins) > 1 and any(origin.is_own for origin in origins):
        notes.append(f"The stopping rules behind {listing(without_rules)} are not known.")
    if TIME in metrics and len(origins) > 1:
        notes.append("Times from several inputs compare only if one machine and clock gave them.")
    return notes
