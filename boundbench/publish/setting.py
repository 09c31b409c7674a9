"""The solvers' options and the software behind a study, as far as its inputs record them."""

from boundbench.provenance import SolverSetup
from boundbench.run import by_origin
from boundbench.table import RunTable

MACHINE = ("CPU", "cores", "memory", "system")
# The referee and the problems run on these. A store lists other libraries that were installed too.
_ALWAYS_USED = (*MACHINE, "Python", "boundbench", "numpy", "numba")
_SOURCES = {"builtin": "optiprofiler", "pycutest": "pycutest"}
# For a store without a setup, whose solvers are known only by their names.
_OF_SCIPY = ("lbfgsb", "tnc", "cobyqa")


def solver_setups(table: RunTable) -> dict[str, SolverSetup]:
    setups = [origin.setup for origin in by_origin(table.all_runs()) if origin.setup]
    found = {name: each for setup in setups for name, each in setup.solvers.items()}
    return {name: found[name] for name in table.solvers if name in found}


def environments_used(table: RunTable) -> list[dict[str, str]]:
    """Each machine with its versions of the libraries that the table's runs used."""
    found = []
    for origin, runs in by_origin(table.all_runs()).items():
        solvers, libraries = dict.fromkeys(run.solver for run in runs), dict[str, str]()
        if setup := origin.setup:
            if any(setup.problems.get(run.problem) == run.problem for run in runs):
                libraries[_SOURCES[setup.source]] = ""
            for solver in (name for name in solvers if name in setup.solvers):
                libraries |= setup.solvers[solver].libraries
        elif any(solver.partition(":")[0] in _OF_SCIPY for solver in solvers):
            libraries["scipy"] = ""
        for each in origin.environments:
            wanted = dict.fromkeys(_ALWAYS_USED, "") | libraries
            used = {name: each.get(name) or version for name, version in wanted.items()}
            found.append({name: v for name, v in used.items() if v or name not in _ALWAYS_USED})
    # Two inputs that agree in all that both have are one environment.
    merged: list[dict[str, str]] = []
    for each in found:
        alike = (one for one in merged if all(one.get(key, v) == v for key, v in each.items()))
        if (same := next(alike, None)) is None:
            merged.append(each)
        else:
            same |= each
    return merged
