"""A compiled problem, and its cache: plain arrays in .npz files, with nothing pickled."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Self, TypeVar
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from boundbench.problem import Vector
from boundbench.sources.builtin.codegen.code import Code
from boundbench.support.cache import cache_folder, locked
from boundbench.support.files import replacing

Places = NDArray[np.int32]


@dataclass(frozen=True)
class Program:
    x0: Vector
    lower: Vector
    upper: Vector
    constant: float
    gradient: Code
    is_quadratic: bool
    # The Hessian has at least this many entries.
    least_entries: int


@dataclass(frozen=True)
class Pattern:
    """Where a matrix has entries, in SciPy's CSR form, sorted along each row."""

    indptr: Places
    indices: Places
    columns: int

    @classmethod
    def of(cls, matrix: Any) -> Self:
        matrix.sort_indices()
        indptr, indices = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        return cls(indptr=indptr, indices=indices, columns=matrix.shape[1])


@dataclass(frozen=True)
class Assembly:
    """A matrix whose entries are fixed sums of the values that some loops compute."""

    pattern: Pattern
    # A row for each entry, and a column for each value.
    sums: Pattern
    weights: Vector


@dataclass(frozen=True)
class HessianProgram:
    """The Hessian is JᵀSJ, where J = ∂z/∂x is the first n columns of Gᵈᵉᵖᵗʰ."""

    # Its output is the values, of which the caller sets the first to 1.
    values: Code
    # S, on and below its diagonal: each block's second derivatives in z, times its adjoint.
    curvature: Assembly
    # G: the derivatives of each intermediate sum in what it reads, below the identity on x.
    slopes: Assembly
    depth: int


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
