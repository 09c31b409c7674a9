"""From the problems that a user names, by set, pattern, list file or plug-in, to a list of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from boundbench.bench.specs import PluginProblem, ProblemPlan
from boundbench.bench.workers.messages import Inspection
from boundbench.bench.workers.worker import Crew
from boundbench.errors import InputError
from boundbench.problem import Problem
from boundbench.readers.text import read_bytes, text_of
from boundbench.sources.registry import open_source
from boundbench.sources.selection import SETS, select
from boundbench.sources.spec import resolve
from boundbench.support.spelling import fits_pattern
from boundbench.usercode.pickling import pack
from boundbench.usercode.reference import UserCode, split_reference

Named = str | Problem

_WILDCARDS = set("*?[")


@dataclass
class ProblemList:
    """`min_n` and `max_n` narrow the sets in it."""

    source: str
    crew: Crew
    probe_seconds: float
    min_n: int | None = None
    max_n: int | None = None
    plans: dict[str, ProblemPlan] = field(default_factory=dict)
    # Problems of a set that the source cannot supply, each with the reason.
    unavailable: dict[str, str] = field(default_factory=dict)

    def add(self, problems: Named | Iterable[Named]) -> None:
        for named, place in _unlisted(problems):
            try:
                for plan in self._plans_of(named):
                    if self.plans.setdefault(plan.label, plan) != plan:
                        raise InputError(
                            f"two problems are named {plan.label!r}; give each its own name"
                        )
            except InputError as error:
                raise InputError(f"{place}{error}") from None

    def exclude(self, problems: Named | Iterable[Named]) -> None:
        """A bare name stands for the problem at every size."""
        labels = [*self.plans, *self.unavailable]
        for named, place in _unlisted(problems):
            text = named.name if isinstance(named, Problem) else named
            if not isinstance(text, str):
                raise InputError(f"a problem is a name or a Problem, not {text!r}")
            matches = [label for label in labels if _matches(text, label)]
            if not matches and (text.lower() in SETS or ":" in text):
                others = ProblemList(self.source, self.crew, self.probe_seconds)
                others.add(text)
                matches = [each for each in labels if each in others.plans | others.unavailable]
            # A list may be kept for many studies, so it may name problems that this one lacks.
            if not matches and not (place and self._is_known(text)):
                raise InputError(f"{place}cannot exclude {text!r}: it matches no selected problem")
            for label in matches:
                self.plans.pop(label, None)
                self.unavailable.pop(label, None)

    def _is_known(self, text: str) -> bool:
        name = text.partition(":")[0]
        return any(_matches(name, known) for known in open_source(self.source).entries())

    def _plans_of(self, named: Named) -> list[ProblemPlan]:
        if isinstance(named, Problem):
            return [pack(named.name, named, [named, *vars(named).values()])]
        if not isinstance(named, str):
            raise InputError(f"a problem is a name or a Problem, not {named!r}")
        name, colon, parameters = named.partition(":")
        if named.strip().lower() in SETS:
            selection = select(named.strip(), self.source, self.min_n, self.max_n)
            self.unavailable |= selection.unavailable
            names = selection.names
        elif code := problem_code(named, self.source):
            result = self.crew.ask(Inspection(code, self.probe_seconds))
            if result.fault:
                raise InputError(f"{named}: {result.fault}")
            return [PluginProblem(label, code, probe) for label, probe in result.probes.items()]
        elif _WILDCARDS.intersection(name):
            entries = sorted(open_source(self.source).entries())
            names = [f"{each}{colon}{parameters}" for each in entries if _matches(name, each)]
            if not names:
                raise InputError(f"no problem matches {name!r}; `boundbench problems` lists them")
        else:
            names = [named]
        return [resolve(each, source=self.source) for each in names]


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
    """A problem's very name matches it, whatever signs it holds."""
    pattern = pattern.strip()
    return pattern.upper() == label.upper() or fits_pattern(label, pattern)


def _unlisted(
    problems: Named | Iterable[Named], within: tuple[Path, ...] = (), place: str = ""
) -> Iterator[tuple[Named, str]]:
    """Each item, with the lines of a list file in its place, and where in a file it stands."""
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
                yield from _unlisted(entry, (*within, path.resolve()), f"{path}, line {number}: ")
