"""The store of runs, `runs.jsonl`: append-only, and held by one command at a time.

A "run" record is found by its key, a hash of all that is known beforehand to decide the run. An
"experiment" record lists the keys of one command's runs, and the last such record says what the
folder shows. A "loaded" record lists what a worker process loaded, and a "discard" record
withdraws the runs above it that have its keys.
"""

import csv
import fcntl
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Self

from boundbench.bench.store.points import Points, point_name
from boundbench.bench.store.records import Record, decode, encode, results_table, run_from
from boundbench.errors import InputError
from boundbench.problem import Vector
from boundbench.run import COLUMNS, FORMAT_1_COLUMNS, Experiment, Run
from boundbench.stopping import Rules
from boundbench.support.files import RESULTS, STORE, restore_cell, writable_folder, write_csv
from boundbench.usercode.dependencies import Item, Loaded


class Stored(NamedTuple):
    run: Run
    # Its record, without the history.
    record: Record


class Ledger:
    """The records of a store, in memory."""

    def __init__(self, records: Iterable[Record] = (), points: Points | None = None) -> None:
        self.runs: dict[str, Stored] = {}
        self.plan: Record | None = None
        self.loaded: dict[str, Loaded] = defaultdict(dict)
        self.extras: set[str] = set()
        self.points = points
        self.unsaved: dict[str, Vector] = {}
        for record in records:
            self._take(record)

    def add(self, record: Record) -> None:
        self._take(record)

    def keep_point(self, x: Vector) -> str:
        """The name by which a record refers to `x`."""
        name = point_name(x)
        self.unsaved[name] = x
        return name

    def experiment(self, *, with_points: bool = True) -> Experiment:
        """The latest experiment, as far as it has got."""
        if self.plan is None:
            return Experiment([])
        current = self._current()
        environments = [each.record["environment"] for each in current]
        return Experiment(
            runs=[self._with_point(each) if with_points else each.run for each in current],
            rules=Rules(**self.plan["rules"]),
            environments=list({str(each): each for each in environments if each}.values()),
            unavailable=dict(self.plan["unavailable"]),
        )

    def split_between_hosts(self) -> list[str]:
        """The problems of the latest experiment whose runs were not all made on one host."""
        places = {(run.problem, record["host"]) for run, record in self._current()}
        hosts = Counter(problem for problem, host in places if host)
        return sorted(problem for problem, number in hosts.items() if number > 1)

    def point_names(self) -> set[str]:
        return {record["point"] for _, record in self._current() if record.get("point")}

    def _with_point(self, stored: Stored) -> Run:
        name = str(stored.record.get("point") or "")
        if name in self.unsaved:
            return replace(stored.run, x=self.unsaved[name].copy())
        return replace(stored.run, x=self.points.load(name) if self.points else None)

    def _current(self) -> list[Stored]:
        keys = self.plan["keys"] if self.plan else []
        return [self.runs[key] for key in keys if key in self.runs]

    def _take(self, record: Record) -> None:
        if record["type"] == "run":
            slim = {key: value for key, value in record.items() if key != "history"}
            self.runs[record["key"]] = Stored(run_from(record), slim)
            self.extras.update(record.get("extras", ()))
        elif record["type"] == "loaded":
            items = record["items"].items()
            self.loaded[record["process"]] |= {name: Item(*item) for name, item in items}
        elif record["type"] == "discard":
            for key in record["keys"]:
                self.runs.pop(key, None)
        else:
            self.plan = record


class Store(Ledger):
    """A ledger on disk. The system releases its lock if the holder is killed.

    `holds_points` keeps in memory those points for which the folder has no room.
    """

    def __init__(self, folder: Path, *, holds_points: bool = False) -> None:
        self.path = writable_folder(folder) / STORE
        self.results = folder / RESULTS
        self.holds_points = holds_points
        further = _further_columns(self.results)
        try:
            self.file = self.path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"cannot write to {str(self.path)!r}: {error.strerror}") from None
        try:
            fcntl.flock(self.file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            with self.path.open("rb") as lines:
                super().__init__(decode(lines, self.path), Points(folder))
                size = lines.tell()
            if strangers := [name for name in further if name not in self.extras]:
                raise InputError(
                    f"{self.results} has a column {strangers[0]!r} that this folder's runs lack;"
                    " move it or choose another folder"
                )
        except BaseException as error:
            self.file.close()
            if isinstance(error, BlockingIOError):
                raise InputError(f"another command is using {str(folder)!r}; wait for it") from None
            raise
        self.torn = size > 0 and os.pread(self.file.fileno(), 1, size - 1) != b"\n"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.file.close()

    def add(self, record: Record) -> None:
        line = b"\n" * self.torn + encode(record)
        self.torn = True
        with _writing(self.path):
            while line:
                line = line[self.file.write(line) :]
            os.fsync(self.file.fileno())
        self.torn = False
        super().add(record)

    def keep_point(self, x: Vector) -> str:
        assert self.points is not None
        with _writing(self.points.folder):
            is_saved = self.points.save(x, self.point_names)
        return super().keep_point(x) if self.holds_points and not is_saved else point_name(x)

    def points_not_kept(self) -> int:
        """How many runs of the latest experiment returned a point that the folder lacks."""
        assert self.points is not None
        names = (record.get("point") for _, record in self._current())
        return sum(not self.points.has(str(name)) for name in names if name)

    def write_results(self, runs: Sequence[Run]) -> None:
        write_csv(self.results, *results_table(runs))


def read_experiment(folder: Path, *, with_points: bool = True) -> Experiment:
    """The latest experiment in `folder`, which another command may be writing."""
    path = folder / STORE
    try:
        with path.open("rb") as lines:
            ledger = Ledger(decode(lines, path), Points(folder))
    except OSError as error:
        raise InputError(f"cannot read {str(path)!r}: {error.strerror}") from None
    return ledger.experiment(with_points=with_points)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = "the finished runs are kept, and the same command resumes"
        raise OSError(f"cannot write to {path}: {error.strerror}; {advice}") from None


def _further_columns(path: Path) -> list[str]:
    """The columns after the usual ones, in a results.csv that is about to be replaced."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            header = next(csv.reader(file), [])
    except FileNotFoundError:
        return []
    except csv.Error:
        header = []
    except OSError as error:
        raise InputError(f"cannot use {str(path)!r}: {error.strerror}") from None
    if tuple(header[: len(FORMAT_1_COLUMNS)]) != FORMAT_1_COLUMNS:
        raise InputError(f"{path} was not written by boundbench; move it or choose another folder")
    return [restore_cell(name) for name in header if name not in COLUMNS]
