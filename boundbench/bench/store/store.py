"""The store of runs, `runs.jsonl`: append-only, and held by one command at a time.

A "run" record is found by its key, a hash of everything known beforehand to decide the run. An
"experiment" record lists the keys of one command's runs, and the last such record says what the
folder shows. A "loaded" record lists the dependencies of a worker process, and a "discard" record
withdraws the runs above it that have its keys. A "timing" record gives new times to runs above it.
A "setup" record says how the finished experiment above it can be made again, and a "source" record
holds one version of a user's file.
"""

import fcntl
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Self

from boundbench.bench.store.points import MOST_BYTES, Points, point_name
from boundbench.bench.store.records import (
    Record,
    decode,
    encode,
    run_from,
    setup_from,
    source_from,
    timings_from,
)
from boundbench.bench.timing import is_timed_by_turns, with_timing
from boundbench.errors import InputError
from boundbench.problem import Vector
from boundbench.provenance import Setup
from boundbench.run import Origin, Run
from boundbench.stopping import Rules
from boundbench.support.files import STORE, writable_folder
from boundbench.support.text import count, listing
from boundbench.usercode.copies import version_of
from boundbench.usercode.dependencies import Dependencies, Dependency


class Stored(NamedTuple):
    run: Run
    # Its record, without the history.
    record: Record


class MemoryStore:
    """The records of a store, in memory only."""

    def __init__(self, records: Iterable[Record] = (), points: Points | None = None) -> None:
        self.runs: dict[str, Stored] = {}
        self.experiment: Record | None = None
        self.dependencies: dict[str, Dependencies] = defaultdict(dict)
        self.setup: Record | None = None
        self.sources: dict[str, bytes] = {}
        self.extras: set[str] = set()
        self.timings = 0
        self.points = points
        self.unsaved: dict[str, Vector] = {}
        for record in records:
            self._take(record)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def add(self, record: Record) -> None:
        self._take(record)

    def keep_point(self, x: Vector) -> str:
        """The name by which a record refers to `x`."""
        name = point_name(x)
        self.unsaved[name] = x
        return name

    def latest_runs(self, *, with_points: bool = True, path: Path | None = None) -> list[Run]:
        """The runs of the latest experiment, as far as it has got. `path` is the file read."""
        if self.experiment is None:
            return []
        latest = self._latest()
        environments = [record["environment"] for _, record in latest]
        rules = Rules(**self.experiment["rules"])
        origin = Origin(
            str(path or "the experiment"),
            rules=rules,
            users_solvers=self.experiment.get("users_solvers"),
            path=path and path.absolute(),
            solvers=list(dict.fromkeys(run.solver for run, _ in latest)),
            environments=list({str(each): each for each in environments if each}.values()),
            unavailable=dict(self.experiment["unavailable"]),
            setup=self._setup(),
        )
        return [
            replace(run, origin=origin, x=self._point(record) if with_points else None)
            for run, record in latest
        ]

    def notes(self) -> list[str]:
        """What the user should know of how the latest experiment is stored."""
        notes = []
        if split := ", ".join(self.split_between_hosts()):
            notes.append(f"Resumed on another host, so CPU times may not compare on: {split}")
        if apart := self.timed_apart():
            notes.append(
                f"Different commands timed the solvers on {listing(apart)}, so their CPU times may"
                " not compare. --fresh (fresh=True) times them side by side."
            )
        if points := self.points:
            names = [record.get("point") for _, record in self._latest()]
            if lacking := sum(not points.has(str(name)) for name in names if name):
                notes.append(
                    f"{points.folder.parent} lacks the x of {count(lacking, 'run')}: it keeps"
                    f" {MOST_BYTES / 1e9:g} GB of points at most. --fresh (fresh=True) computes"
                    " them again."
                )
        return notes

    def split_between_hosts(self) -> list[str]:
        """The problems of the latest experiment whose runs were not all made on one host."""
        places = {(run.problem, record["host"]) for run, record in self._latest()}
        hosts = Counter(problem for problem, host in places if host)
        return sorted(problem for problem, number in hosts.items() if number > 1)

    def timed_apart(self) -> list[str]:
        """The problems of the latest experiment whose short runs were not timed side by side."""
        timings = defaultdict(set)
        for run, record in self._latest():
            if is_timed_by_turns(run):
                timings[run.problem, run.repeat].add(record.get("timing"))
        return list({problem: 0 for (problem, _), found in timings.items() if len(found) > 1})

    def point_names(self) -> set[str]:
        return {record["point"] for _, record in self._latest() if record.get("point")}

    def _setup(self) -> Setup | None:
        if self.setup is None:
            return None
        setup = setup_from(self.setup, self.sources)
        # A damaged line may have been removed.
        versions = {version for each in setup.solvers.values() for version in each.files.values()}
        is_whole = versions == setup.contents.keys()
        return replace(setup, is_timed_apart=bool(self.timed_apart())) if is_whole else None

    def _point(self, record: Record) -> Vector | None:
        name = str(record.get("point") or "")
        if name in self.unsaved:
            return self.unsaved[name].copy()
        return self.points.load(name) if self.points else None

    def _latest(self) -> list[Stored]:
        keys = self.experiment["keys"] if self.experiment else []
        return [self.runs[key] for key in keys if key in self.runs]

    def _take(self, record: Record) -> None:
        if record["type"] in ("run", "discard", "experiment"):
            self.setup = None
        if record["type"] == "run":
            slim = {key: value for key, value in record.items() if key != "history"}
            self.runs[record["key"]] = Stored(run_from(record), slim)
            self.extras.update(record.get("extras", ()))
        elif record["type"] == "timing":
            self.timings += 1
            for key, timing in timings_from(record).items():
                if key in self.runs:
                    run, slim = self.runs[key]
                    if timing:
                        run, slim = with_timing(run, timing), slim | {"timing": self.timings}
                    self.runs[key] = Stored(run, slim | {"awaits_timing": False})
        elif record["type"] == "loaded":
            items = record["items"].items()
            self.dependencies[record["process"]] |= {
                name: Dependency(*item) for name, item in items
            }
        elif record["type"] == "source":
            content = source_from(record)
            self.sources[version_of(content)] = content
        elif record["type"] == "setup":
            self.setup = record
        elif record["type"] == "discard":
            for key in record["keys"]:
                self.runs.pop(key, None)
        else:
            self.experiment = record


class Store(MemoryStore):
    """A store on disk. The system releases its lock if the holder is killed.

    `holds_points` keeps in memory those points for which the folder has no room.
    """

    def __init__(self, folder: Path, *, holds_points: bool = False) -> None:
        self.path = writable_folder(folder) / STORE
        self.holds_points = holds_points
        try:
            self.file = self.path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"cannot write to {str(self.path)!r}: {error.strerror}") from None
        try:
            fcntl.flock(self.file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            with self.path.open("rb") as lines:
                super().__init__(decode(lines, self.path), Points(folder))
                size = lines.tell()
        except BaseException as error:
            self.file.close()
            if isinstance(error, BlockingIOError):
                raise InputError(f"another command is using {str(folder)!r}; wait for it") from None
            raise
        # Whether the last line was cut short, so that the next record needs a new line.
        self.is_cut_short = size > 0 and os.pread(self.file.fileno(), 1, size - 1) != b"\n"

    def __exit__(self, *_: object) -> None:
        self.file.close()

    def add(self, record: Record) -> None:
        line = b"\n" * self.is_cut_short + encode(record)
        self.is_cut_short = True
        with _writing(self.path):
            while line:
                line = line[self.file.write(line) :]
            os.fsync(self.file.fileno())
        self.is_cut_short = False
        super().add(record)

    def keep_point(self, x: Vector) -> str:
        assert self.points is not None
        with _writing(self.points.folder):
            is_saved = self.points.save(x, self.point_names)
        return super().keep_point(x) if self.holds_points and not is_saved else point_name(x)


def read_store(folder: Path, *, with_points: bool = True) -> list[Run]:
    """The latest runs in `folder`, which another command may be writing."""
    path = folder / STORE
    try:
        with path.open("rb") as lines:
            store = MemoryStore(decode(lines, path), Points(folder))
    except OSError as error:
        raise InputError(f"cannot read {str(path)!r}: {error.strerror}") from None
    return store.latest_runs(with_points=with_points, path=path)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = "the finished runs are kept, and the same command resumes"
        raise OSError(f"cannot write to {path}: {error.strerror}; {advice}") from None
