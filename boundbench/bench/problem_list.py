"""From the problems that a user names, by set, pattern, list file or plug-in, to a list of them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from boundbench.bench.specs import PluginProblem, ProblemSpec, problems_in
from boundbench.bench.workers.messages import Inspection
from boundbench.bench.workers.worker import Worker
from boundbench.errors import InputError
from boundbench.problem import Problem
from boundbench.sources import load_problem
from boundbench.sources.registry import open_source
from boundbench.sources.selection import SETS, select
from boundbench.sources.spec import LoadedProblem, resolve
from boundbench.support.decoding import read_bytes, text_of
from boundbench.support.spelling import fits_pattern
from boundbench.usercode.pickling import pickle_for_worker
from boundbench.usercode.reference import UserCode, split_reference

Named = str | Problem

_WILDCARDS = set("*?[")


@dataclass
class ProblemList:
    """The problems of one experiment. `min_n` and `max_n` narrow any set that is added."""

    source: str
    worker: Worker
    probe_seconds: float
    min_n: int | None = None
    max_n: int | None = None
    specs: dict[str, ProblemSpec] = field(default_factory=dict)
    # Problems of a set that the source cannot supply, each with the reason.
    unavailable: dict[str, str] = field(default_factory=dict)
    # The code behind each problem that a user's file gave, even if it was then excluded.
    files: dict[str, UserCode] = field(default_factory=dict)

    def add(self, problems: Named | Iterable[Named]) -> None:
        for named, place in _expanded(problems):
            try:
                for spec in self._specs_of(named):
                    if self.specs.setdefault(spec.label, spec) != spec:
                        raise InputError(
                            f"two problems are named {spec.label!r}; give each its own name"
                        )
            except InputError as error:
                raise InputError(f"{place}{error}") from None

    def exclude(self, problems: Named | Iterable[Named]) -> None:
        """A bare name stands for the problem at every size."""
        labels = [*self.specs, *self.unavailable]
        for named, place in _expanded(problems):
            text = named.name if isinstance(named, Problem) else named
            if not isinstance(text, str):
                raise InputError(f"a problem is a name or a Problem, not {text!r}")
            matches = [label for label in labels if _matches(text, label)]
            if not matches and (text.lower() in SETS or ":" in text):
                others = ProblemList(self.source, self.worker, self.probe_seconds)
                others.add(text)
                matches = [each for each in labels if each in others.specs | others.unavailable]
            # A list may be kept for many studies, so it may name problems that this one lacks.
            if not matches and not (place and self._is_known(text)):
                raise InputError(f"{place}cannot exclude {text!r}: it matches no selected problem")
            for label in matches:
                self.specs.pop(label, None)
                self.unavailable.pop(label, None)

    def whole_set(self, problems: object) -> list[str]:
        """If `problems` names one set: its name, and the flags that narrow it."""
        (only, *others) = problems if isinstance(problems, list | tuple) else [problems]
        name = only.strip().lower() if isinstance(only, str) else ""
        if others or name not in SETS:
            return []
        limits = {"--min-n": self.min_n, "--max-n": self.max_n}
        return [name, *(word for flag, n in limits.items() if n for word in (flag, str(n)))]

    def _is_known(self, text: str) -> bool:
        name = text.partition(":")[0]
        return any(_matches(name, known) for known in open_source(self.source).entries())

    def _specs_of(self, named: Named) -> list[ProblemSpec]:
        if isinstance(named, LoadedProblem):
            if replaced := named.replaced_functions():
                raise InputError(
                    f"{named.name}: its {replaced[0]} has been replaced, which a worker would not"
                    " see; make a bb.Problem of your own function instead"
                )
            if named.is_as_loaded(self.source):
                return [named.spec]
        if isinstance(named, Problem):
            return [pickle_for_worker(named.name, named, [named, *vars(named).values()])]
        if not isinstance(named, str):
            raise InputError(f"a problem is a name or a Problem, not {named!r}")
        name, colon, parameters = named.partition(":")
        if named.strip().lower() in SETS:
            selection = select(named.strip(), self.source, self.min_n, self.max_n)
            self.unavailable |= selection.unavailable
            names = selection.names
        elif code := problem_code(named, self.source):
            reply = self.worker.ask(Inspection(code, self.probe_seconds))
            if reply.fault:
                raise InputError(f"{named}: {reply.fault}")
            self.files |= dict.fromkeys(reply.probes, code)
            return [PluginProblem(label, code, probe) for label, probe in reply.probes.items()]
        elif _WILDCARDS.intersection(name):
            entries = sorted(open_source(self.source).entries())
            names = [f"{each}{colon}{parameters}" for each in entries if _matches(name, each)]
            if not names:
                raise InputError(f"no problem matches {name!r}; `boundbench problems` lists them")
        else:
            names = [named]
        return [resolve(each, source=self.source) for each in names]


@contextmanager
def one_problem(named: Named, source: str) -> Iterator[Problem]:
    """Load a single problem in this process."""
    code = problem_code(named, source) if isinstance(named, str) else None
    if code is None:
        yield named if isinstance(named, Problem) else load_problem(named, source=source)
        return
    with problems_in(code) as problems:
        if len(problems) > 1:
            raise InputError(f"{named} is {len(problems)} problems; use benchmark for several")
        yield next(iter(problems.values()))


def problem_code(spelling: str, source: str) -> UserCode | None:
    """The user's code that `spelling` names, if it is spelled so."""
    name, colon, _ = spelling.partition(":")
    if colon and name.strip().upper() in open_source(source).entries():
        return None
    reference = split_reference(spelling, "problem", "NAME")
    if reference is not None and reference[1]:
        raise InputError(f"{spelling!r}: your own problems take no parameters here")
    return reference and reference[0]


def _matches(pattern: str, label: str) -> bool:
    """A problem's exact name matches it, even if that holds a wildcard."""
    pattern = pattern.strip()
    return pattern.upper() == label.upper() or fits_pattern(label, pattern)


def _expanded(
    problems: Named | Iterable[Named], within: tuple[Path, ...] = (), place: str = ""
) -> Iterator[tuple[Named, str]]:
    """Each item, with a list file replaced by its lines. A line comes with its file and number."""
    is_many = isinstance(problems, Iterable) and not isinstance(problems, str)
    for named in problems if is_many else [problems]:  # type: ignore[union-attr]
        if not (isinstance(named, str) and named.startswith("@")):
            yield named, place  # type: ignore[misc]
            continue
        path = Path(named[1:]).expanduser()
        if path.resolve() in within:
            raise InputError(f"{place}{path} includes itself")
        text, _ = text_of(path, read_bytes(path))
        for number, line in enumerate(text.split("\n"), start=1):
            # A spreadsheet quotes a line that holds a comma, and may end each with one.
            if entry := line.partition("#")[0].strip().rstrip(",;\t ").strip("\"'").strip():
                yield from _expanded(entry, (*within, path.resolve()), f"{path}, line {number}: ")
