"""The store of runs, `runs.jsonl`: append-only, and held by one command at a time.

A "run" record is found by its key, a hash of all that decides the run. An "experiment" record
lists the keys of one command's runs, and the last such record says what the folder shows.
"""

import fcntl
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from boundbench.bench.records import COLUMNS, Record, decode, encode, run_fields, run_from
from boundbench.errors import InputError
from boundbench.files import RESULTS, STORE, writable_folder, write_csv
from boundbench.run import Experiment, Run
from boundbench.stopping import Rules


class Ledger:
    """The records of a store, in memory."""

    def __init__(self, records: Sequence[Record] = ()) -> None:
        self.runs: dict[str, Record] = {}
        self.plan: Record | None = None
        for record in records:
            self._take(record)

    def add(self, record: Record) -> None:
        self._take(record)

    def experiment(self) -> Experiment:
        """The latest experiment, as far as it has got."""
        if self.plan is None:
            return Experiment([])
        records = self._current()
        environments = {str(record["environment"]): record["environment"] for record in records}
        return Experiment(
            [run_from(record) for record in records],
            Rules(**self.plan["rules"]),
            list(environments.values()),
            dict(self.plan["unavailable"]),
        )

    def split_between_hosts(self) -> list[str]:
        """The problems of the latest experiment whose runs were not all made on one host."""
        places = {(record["problem"], record["host"]) for record in self._current()}
        return sorted(
            name for name, hosts in Counter(name for name, _ in places).items() if hosts > 1
        )

    def _current(self) -> list[Record]:
        keys = self.plan["keys"] if self.plan else []
        return [self.runs[key] for key in keys if key in self.runs]

    def _take(self, record: Record) -> None:
        if record["type"] == "run":
            self.runs[record["key"]] = record
        else:
            self.plan = record


class Store(Ledger):
    """A ledger on disk. The system releases its lock if the holder is killed."""

    def __init__(self, folder: Path) -> None:
        self.path = writable_folder(folder) / STORE
        self.results = folder / RESULTS
        _refuse_foreign_table(self.results)
        try:
            self.file = self.path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"cannot write to {str(self.path)!r}: {error.strerror}") from None
        try:
            fcntl.flock(self.file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self.file.seek(0)
            content = self.file.readall()
            super().__init__(decode(content, self.path))
        except BaseException as error:
            self.file.close()
            if isinstance(error, BlockingIOError):
                raise InputError(f"another command is using {str(folder)!r}; wait for it") from None
            raise
        self.torn = bool(content) and not content.endswith(b"\n")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.file.close()

    def add(self, record: Record) -> None:
        line = b"\n" * self.torn + encode(record)
        self.torn = True
        try:
            while line:
                line = line[self.file.write(line) :]
            os.fsync(self.file.fileno())
        except OSError as error:
            advice = "the finished runs are kept, and the same command resumes"
            raise OSError(f"cannot write to {self.path}: {error.strerror}; {advice}") from None
        self.torn = False
        super().add(record)

    def write_results(self, runs: Sequence[Run]) -> None:
        write_csv(self.results, COLUMNS, (list(run_fields(run).values()) for run in runs))


def read_experiment(folder: Path) -> Experiment:
    """The latest experiment in `folder`, which another command may be writing."""
    path = folder / STORE
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {str(path)!r}: {error.strerror}") from None
    return Ledger(decode(content, path)).experiment()


def _refuse_foreign_table(path: Path) -> None:
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            header = file.readline()
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"cannot use {str(path)!r}: {error.strerror}") from None
    if header.strip() != ",".join(COLUMNS):
        raise InputError(f"{path} was not written by boundbench; move it or choose another folder")
