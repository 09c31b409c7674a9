"""Work out, once its runs are made, how an experiment can be made again from a copy of its code."""

import os
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from boundbench.bench.description import Description, is_absolute
from boundbench.bench.needs import Needs, is_of_the_system
from boundbench.bench.plan import Plan
from boundbench.bench.specs import PluginProblem, SolverSpec
from boundbench.bench.store.records import source_record
from boundbench.bench.store.store import MemoryStore
from boundbench.provenance import SolverSetup
from boundbench.solvers.builtin import BuiltinSolver
from boundbench.solvers.octave.plugin import OctavePlugin
from boundbench.sources.spec import CutestSpec
from boundbench.support.spelling import join_spelling, value_of
from boundbench.usercode.copies import Layout, normal
from boundbench.usercode.dependencies import version_now
from boundbench.usercode.fingerprints import imported_names, words_in
from boundbench.usercode.installed import distributions_of
from boundbench.usercode.library_settings import LIBRARIES
from boundbench.usercode.pickling import Pickled
from boundbench.usercode.reference import UserCode

# A short string in a pickle, up to its first dot.
_PICKLED_NAME = re.compile(rb"\x8c.(\w+)[.\x94]", re.DOTALL)
# These are in every pickle, whatever the user's code imports.
_PICKLERS = {"boundbench", "cloudpickle"}


def record_setup(plan: Plan, store: MemoryStore) -> None:
    plan.snapshots.files.update(store.sources)
    needs = _needs(plan, store)
    layout = Layout(_folders(plan, needs))
    solvers = {
        spec.label: _solver_setup(plan, spec, needs[spec.label], layout) for spec in plan.solvers
    }
    problems = {spec.label: spec.label * isinstance(spec, CutestSpec) for spec in plan.problems}
    used = {spec.code for spec in plan.problems if isinstance(spec, PluginProblem)}
    for label, code in plan.problem_files.items():
        if code in used:
            problems[label] = _spelling_of(code, layout)
    record = {
        "type": "setup",
        "source": plan.source.lower(),
        "problems": problems,
        "set": list(plan.set),
        "reproduce": list(plan.reproduce),
        "solvers": {label: asdict(each) for label, each in solvers.items()},
        "originals": sorted({str(file) for each in needs.values() for file in each.versions}),
    }
    for version in (version for each in solvers.values() for version in each.files.values()):
        if version not in store.sources:
            store.add(source_record(plan.snapshots.files[version]))
    if any((store.setup or {}).get(key) != value for key, value in record.items()):
        store.add(record)


def _needs(plan: Plan, store: MemoryStore) -> dict[str, Needs]:
    processes: dict[str, dict[str, None]] = defaultdict(dict)
    for key, job in plan.jobs.items():
        if key in store.runs and job.has_users_code:
            processes[job.solver.label][store.runs[key].record.get("process", "")] = None
    needs = {}
    for label, solver in plan.solver_descriptions.items():
        reported = [store.dependencies[process] for process in processes[label]]
        for each in reported:
            plan.snapshots.read_all(each)
        own = [each.dependencies for each in (solver, *plan.problem_descriptions)]
        items = dict.fromkeys(item for each in (*own, *reported) for item in each.items())
        start = " ".join([solver.code.name if solver.code else "", *solver.texts.values()])
        needs[label] = Needs(items, start, plan.snapshots, plan.session)
    return needs


def _folders(plan: Plan, needs: dict[str, Needs]) -> Iterator[Path]:
    """Those within which files must keep their places."""
    for described in (*plan.solver_descriptions.values(), *plan.problem_descriptions):
        if described.code and described.code.file:
            yield from map(normal, described.code.folders)
    files = [file for each in needs.values() for file in each.versions]
    for each in needs.values():
        yield from (*each.roots, *each.octave_folders)
    yield from (file.parent for file in files)
    # The path from above the home folder would show the user's name.
    if plan.folder not in Path.home().parents and any(plan.folder in f.parents for f in files):
        yield plan.folder


def _solver_setup(plan: Plan, spec: SolverSpec, needs: Needs, layout: Layout) -> SolverSetup:
    described, contents = plan.solver_descriptions[spec.label], plan.snapshots.files
    files, obstacles = {}, list(needs.obstacles)
    for file, (version, *others) in sorted(needs.versions.items()):
        if others or version not in contents:
            where = "differs on the cluster, or " * bool(plan.scheduler)
            obstacles.append(f"{file.name} {where}was edited while the runs went on")
        else:
            files[layout.place(file)] = version
    if described.obstacle:
        obstacles.append(f"{spec.label} {described.obstacle}")
    sources = [contents[each].decode(errors="replace") for each in files.values()]
    packages = _packages_named(plan, spec, sources) & needs.packages.keys()
    obstacles += [
        f"the session had settings of its own in {name}"
        for name, settings in plan.session.libraries.items()
        if name in needs.packages and not LIBRARIES[name].is_usual(settings)
    ]
    if "raise" in plan.session.floating_point.values() and needs.packages:
        obstacles.append("the session had set NumPy to raise floating-point errors")

    paths = {key: text for key, text in described.texts.items() if is_absolute(text)}
    moved = {key: layout.place(normal(Path(text).expanduser())) for key, text in paths.items()}
    data = [each for each in needs.data if layout.holds(each) or not is_of_the_system(each)]
    name = _spelling_of(described.code, layout) if described.code else described.name
    return SolverSetup(
        spelling=name and join_spelling(name, {**described.texts, **moved}),
        options=_without_values_of(needs.variables, described),
        files=files,
        paths=_search_paths(plan, spec, needs, layout),
        libraries=_libraries(plan, spec, needs, packages),
        data=sorted({*map(layout.place, data), *moved.values()} - {"."}),
        variables=sorted(needs.variables),
        obstacles=list(dict.fromkeys(obstacles)),
    )


def _spelling_of(code: UserCode, layout: Layout) -> str:
    if code.file is None:
        return f"{code.module}:{code.name}"
    place = layout.place(normal(code.file))
    # At the start of a word, these signs would mean a flag, a list file and a home folder.
    place = f"./{place}" if place.startswith(("-", "@", "~")) else place
    return place if code.file.suffix == ".m" else f"{place}:{code.name}"


def _search_paths(
    plan: Plan, spec: SolverSpec, needs: Needs, layout: Layout
) -> dict[str, list[str]]:
    """The folders that the command would not search by itself."""
    own = plan.solver_descriptions[spec.label].code
    codes = [code for code in (own, *(each.code for each in plan.problem_descriptions)) if code]
    searched = [
        {*map(normal, code.folders)}
        if code.file
        else {r for r in needs.roots if _is_top(r, layout)}
        for code in codes
    ]
    given = [normal(Path(entry).absolute()) for entry in sys.path]
    uses = Counter(name for names in needs.roots.values() for name in names)
    python = [
        root for root in given if root in needs.roots and not all(root in s for s in searched)
    ]
    # The code put these on the path itself, perhaps by a path that holds only on this machine.
    python += [
        root
        for root, names in needs.roots.items()
        if not any(root in each for each in searched) and all(uses[name] == 1 for name in names)
    ]
    home = normal(spec.code.folders[0]) if isinstance(spec, OctavePlugin) else None
    octave = [folder for folder in needs.octave_folders if folder != home]
    folders = {"PYTHONPATH": dict.fromkeys(python), "OCTAVE_PATH": dict.fromkeys(octave)}
    return {variable: list(map(layout.place, each)) for variable, each in folders.items() if each}


def _is_top(folder: Path, layout: Layout) -> bool:
    return layout.place(folder) == "."


def _packages_named(plan: Plan, spec: SolverSpec, sources: list[str]) -> set[str]:
    """A worker imports packages of its own too, which are no part of the user's study."""
    names = {name for text in sources for name in (*imported_names(text), *words_in(text))}
    if code := plan.solver_descriptions[spec.label].code:
        names.add(code.module.partition(".")[0])
    for each in (spec, *plan.problems):
        if isinstance(each, Pickled):
            names |= {name.decode() for name in _PICKLED_NAME.findall(each.pickled)}
        elif isinstance(each, PluginProblem):
            names.add(each.code.module.partition(".")[0])
    return names - _PICKLERS


def _libraries(plan: Plan, spec: SolverSpec, needs: Needs, packages: set[str]) -> dict[str, str]:
    libraries: dict[str, str] = {}
    for name in sorted(packages):
        version, place, _ = needs.packages[name]
        is_same_here = not plan.scheduler or version_now("package", place, {}) == version
        found = distributions_of(Path(place)) if is_same_here else {}
        libraries |= found or {name: ""}
    if isinstance(spec, BuiltinSolver) and spec.options.library:
        libraries[spec.options.library] = ""
    if isinstance(spec, OctavePlugin):
        libraries["Octave"] = spec.octave_version
    return libraries | {f"Octave {name}": each for name, each in needs.octave_packages.items()}


def _without_values_of(variables: set[str], described: Description) -> dict[str, str]:
    """The options. A default may have been read from the environment, and then shows its name."""
    values = {str(value_of(text)): name for name in variables if (text := os.environ.get(name))}
    values |= {str(float(text)): name for text, name in values.items() if text.isdecimal()}
    return {
        key: f"${values[text]}" if text in values and key not in described.texts else text
        for key, text in described.options.items()
    }
