"""The commands that make a study again from its output folder, and the files that they need."""

import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from boundbench.metrics import RECORDED, Metric
from boundbench.provenance import Setup, SolverSetup
from boundbench.publish.code_folder import CODE, CodeFolder, numbered
from boundbench.publish.options import PublishOptions
from boundbench.run import Origin, Run, by_origin
from boundbench.stopping import Rules
from boundbench.support.spelling import fits_pattern
from boundbench.support.text import capital, count, listing, printable
from boundbench.variation import variation_of

_RULES = ("tol", "max_iterations", "max_evaluations", "time_limit")


@dataclass(frozen=True)
class Rerun:
    """How to make a study again. It is what the report and `rerun.txt` say."""

    code: CodeFolder
    # For a POSIX shell in the output folder. There are none if some runs cannot be made again.
    commands: list[str]
    sentences: list[str]
    # Each solver with its options, for a folder that has no report.
    solvers: list[str]

    def write(self) -> list[str]:
        """Write the copies and `rerun.txt`, and return what the user should be told."""
        opening = ["To make this study again, run in this folder:", ""] * bool(self.commands)
        commands = [*self.commands, ""] * bool(self.commands)
        text = "\n".join([*opening, *commands, *self.sentences, "", *self.solvers, ""])
        self.code.write(text if self.commands or self.code.files else "")
        if self.code.name == CODE or not self.code.files:
            return []
        theirs, ours = (self.code.out / name for name in (CODE, self.code.name))
        return [f"{theirs} is yours, and is left as it is. The copy of your code is in {ours}."]


@dataclass(frozen=True)
class _Experiment:
    """The runs of one origin that a study has."""

    origin: Origin
    setup: Setup
    runs: list[Run]

    @cached_property
    def solvers(self) -> list[SolverSetup]:
        return [self.setup.solvers[name] for name in dict.fromkeys(r.solver for r in self.runs)]

    @cached_property
    def problems(self) -> dict[str, str]:
        return {run.problem: self.setup.problems[run.problem] for run in self.runs}

    @cached_property
    def excluded(self) -> list[str]:
        """The problems that the user's files give, and that the study does not have."""
        files = set(self.problems.values()) - {""}
        listed = self.setup.problems.items()
        return [name for name, each in listed if each in files and name not in self.problems]

    def files(self) -> dict[str, bytes]:
        versions = {name: each for one in self.solvers for name, each in one.files.items()}
        return {name: self.setup.contents[version] for name, version in versions.items()}

    def options(self) -> Iterator[str]:
        for name in dict.fromkeys(run.solver for run in self.runs):
            solver = self.setup.solvers[name]
            if listed := ", ".join(f"{key}={value}" for key, value in solver.options.items()):
                yield f"The options of {solver.spelling or name}: {listed}"

    def obstacles(self) -> Iterator[str]:
        if objects := [name for name, spelling in self.problems.items() if not spelling]:
            yield f"{listing(objects)} came as a bb.Problem object, and not as FILE.py:NAME"
        for name in self.excluded:
            if name.startswith(("-", "@")) or any(fits_pattern(p, name) for p in self.problems):
                yield f"--exclude cannot name the problem {name} alone"
        for solver in self.solvers:
            yield from solver.obstacles

    def command(self, code: str, out: str, flags: list[str], *, as_the_paper: bool) -> str:
        """It runs in the folder `code`, if there are any files, and writes to `out`."""
        has_files = any(solver.files for solver in self.solvers)
        out = "../" * len(Path(code).parts) * has_files + out
        # Without --fresh, a second try would reuse the runs of the first.
        words = [*self._selection(as_the_paper), *self._rules(), *flags, "--fresh", "--out", out]
        command = " ".join([*self._paths(), shlex.join(["boundbench", *words])])
        return f"(cd {shlex.quote(code)} && {command})" if has_files else command

    @property
    def is_whole_set(self) -> bool:
        left_out = self.setup.problems.keys() - self.problems.keys()
        return bool(self.setup.set) and left_out <= self.origin.unavailable.keys()

    @property
    def is_the_papers(self) -> bool:
        is_whole = self.is_whole_set and len(self.solvers) == len(self.setup.solvers)
        return bool(self.setup.reproduce) and is_whole

    def _selection(self, as_the_paper: bool) -> list[str]:
        if as_the_paper:
            return [*self.setup.reproduce, *self.setup.set[1:]]
        if self.is_whole_set:
            problems = ["--set", *self.setup.set]
        else:
            problems = ["--problems", *dict.fromkeys(self.problems.values())]
            problems += ["--exclude", *self.excluded] * bool(self.excluded)
        solvers = dict.fromkeys(solver.spelling for solver in self.solvers)
        return ["run", *problems, "--solvers", *solvers]

    def _rules(self) -> Iterator[str]:
        rules = self.origin.made_under or Rules()
        # The defaults are written out, since a later version may have others.
        for name in _RULES:
            yield from (f"--{name.replace('_', '-')}", _number(getattr(rules, name)))
        yield from ["--referee-stops"] * rules.referee_stops
        yield from ["--vary", rules.vary] * (rules.vary != Rules.vary)
        if last := max(run.repeat for run in self.runs):
            yield from ("--repeats", str(last + 1))
        yield from ["--source", self.setup.source] * (self.setup.source != "builtin")

    def _paths(self) -> Iterator[str]:
        # Octave works in the solver's folder, where a relative path would lead elsewhere.
        for variable, start in (("PYTHONPATH", ""), ("OCTAVE_PATH", '"$PWD"/')):
            folders = (each for solver in self.solvers for each in solver.paths.get(variable, ()))
            if joined := ":".join(start + shlex.quote(each) for each in dict.fromkeys(folders)):
                yield f'{variable}={joined}"${{{variable}:+:${variable}}}"'


def rerun_of(runs: Sequence[Run], options: PublishOptions, out: Path) -> Rerun:
    """`runs` are the chosen solvers' runs, before `options` have judged them again."""
    experiments, obstacles = [], []
    for origin, group in by_origin(runs).items():
        if setup := setup_of(origin, group):
            experiments.append(_Experiment(origin, setup, group))
        else:
            names = listing(list(dict.fromkeys(run.solver for run in group)))
            obstacles.append(f"the input does not record how the runs of {names} were made")
    # Two experiments may have two versions of one file, so each gets a folder.
    parts = dict(zip(_names_of(experiments), experiments, strict=True))
    files = {
        str(Path(part, name)): content
        for part, each in parts.items()
        for name, content in each.files().items()
    }
    code = CodeFolder(out, files, [path for each in experiments for path in each.setup.originals])
    obstacles += [obstacle for each in experiments for obstacle in each.obstacles()]
    sentences = [
        f"{code.name}/ has a copy of {count(len(files), 'file')} of the author's code, in the "
        f"version that made the runs: {listing(list(files), most=12)}."
    ] * bool(files)
    for part, each in parts.items():
        sentences += _lacking(each.solvers, f"{Path(code.name, part)}/")
    solvers = [printable(line) for each in experiments for line in each.options()]
    if obstacles:
        reasons = [f"{_opened(each)}." for each in dict.fromkeys(obstacles)]
        refusal = " ".join(["No command can be given that makes this study again.", *reasons])
        return Rerun(code, [], list(map(printable, [refusal, *sentences])), solvers)
    new = next(name for name in numbered("rerun") if _is_unused(out / name))
    commands, stores = _commands(parts, options, code.name, new)
    where = f"The runs are computed anew, into {new}/, and the figures have their default look."
    if len(stores) == 1:
        where += (
            " Given the original output folder and that one, the command profile says whether any"
            " status or count differs."
        )
    return Rerun(code, commands, list(map(printable, [where, *sentences])), solvers)


def setup_of(origin: Origin, runs: Iterable[Run]) -> Setup | None:
    """None if it was not recorded, or if a program has renamed the runs since."""
    setup = origin.setup
    if setup and all(run.solver in setup.solvers and run.problem in setup.problems for run in runs):
        return setup
    return None


def _commands(
    parts: dict[str, _Experiment], options: PublishOptions, code: str, new: str
) -> tuple[list[str], list[str]]:
    """The commands, and the folders in which they store runs."""
    first = next(iter(parts.values()))
    shared = [word for metric in options.metrics for word in ("--metric", _name_of(metric))]
    if options.same_minimum is not None:
        shared += ["--same-minimum", _number(options.same_minimum)]
    shared += ["--tie", _number(options.tie)] * bool(options.tie)
    as_the_paper = len(parts) == 1 and first.is_the_papers and options.check_claims
    as_the_paper = as_the_paper and options.drop_unsolved
    dropping = ["--drop-unsolved"] * options.drop_unsolved
    judging = _judging(first.origin, options)
    claims = ["--check-claims"] * options.check_claims
    stores = {part: str(Path(new, part)) for part in parts}
    is_enough = len(parts) == 1 and not judging and (as_the_paper or not claims)
    flags = shared + dropping * (not as_the_paper) if is_enough else ["--no-figures"]
    commands = [
        each.command(str(Path(code, part)), stores[part], flags, as_the_paper=as_the_paper)
        for part, each in parts.items()
    ]
    if not is_enough:
        words = [*stores.values(), *judging, *shared, *dropping, *claims, "--out", new]
        commands.append(shlex.join(["boundbench", "profile", *words]))
    return commands, list(stores.values())


def _judging(origin: Origin, options: PublishOptions) -> list[str]:
    """The flags of `profile` for the test that the study is judged by, if `run` has another."""
    if options.value_tol is not None:
        return ["--value-tol", _number(options.value_tol), *["--best-known"] * options.best_known]
    made = origin.made_under or Rules()
    tol = options.tol or (origin.rules or made).tol
    is_inexact = variation_of(made.vary).is_inexact
    return ["--tol", _number(tol)] * (tol != made.tol or is_inexact)


def _lacking(solvers: list[SolverSetup], folder: str) -> Iterator[str]:
    if data := sorted({name for solver in solvers for name in solver.data}):
        yield f"The code also used files that {folder} lacks: {listing(data, most=20)}."
    if variables := sorted({name for solver in solvers for name in solver.variables}):
        yield (
            "It names environment variables that were set, and whose values are not kept: "
            f"{listing(variables, most=20)}."
        )


def _names_of(experiments: list[_Experiment]) -> list[str]:
    """Several experiments are called after their folders."""
    names: list[str] = []
    for each in experiments:
        folder = each.origin.path.resolve().parent.name if each.origin.path else ""
        stem = re.sub(r"[^\w-]+", "-", folder).strip("-").lower() or "experiment"
        names.append(next(name for name in numbered(stem) if name not in names))
    return names if len(names) != 1 else [""]


def _name_of(metric: Metric) -> str:
    """As `--metric` takes it. The stem of a sum, or of a solver's own cost, has lost its signs."""
    return metric.stem if metric in RECORDED else metric.column


def _is_unused(folder: Path) -> bool:
    return not (folder.exists() or folder.is_symlink())


def _opened(clause: str) -> str:
    """As a sentence. A name keeps its letter case."""
    return capital(clause) if clause.startswith(("the ", "a ")) else clause


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")
