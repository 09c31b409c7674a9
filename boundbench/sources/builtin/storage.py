"""The cache of compiled problems: records of plain arrays in .npz files, with nothing pickled."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar
from zipfile import BadZipFile

import numpy as np

from boundbench.support.cache import cache_folder, locked
from boundbench.support.files import replacing

Record = TypeVar("Record")

_DAMAGE = (OSError, EOFError, BadZipFile, ValueError, KeyError, TypeError, RuntimeError)


def cached(key: str, kind: type[Record], build: Callable[[], Record]) -> Record:
    """The record stored under `key`. A missing or damaged one is built, by one process only."""
    path = cache_folder("problems") / f"{key}.npz"
    with locked(path):
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                return kind(**_read(kind, arrays))
        except _DAMAGE:
            pass
        record = build()
        with replacing(path) as scratch, scratch.open("wb") as target:
            np.savez(target, **dict(_flattened(record)))
        return record


def _flattened(record: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in vars(record).items():
        if is_dataclass(value):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _read(kind: Any, arrays: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    values: dict[str, Any] = {}
    for field in fields(kind):
        if isinstance(field.type, type) and is_dataclass(field.type):
            values[field.name] = field.type(**_read(field.type, arrays, f"{prefix}{field.name}."))
        else:
            array = arrays[prefix + field.name]
            values[field.name] = array if array.ndim else array.item()
    return values
