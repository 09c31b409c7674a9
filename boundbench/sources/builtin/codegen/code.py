"""Compiled loops with their data, as plain arrays, and the builder that gathers them.

A step calls one kernel on a table with a row for each segment: see `kernel.write_kernel`.
"""

from dataclasses import dataclass
from enum import IntEnum
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from boundbench.problem import Indices, Vector
from boundbench.sources.builtin.codegen.native import compile_kernel

# A vector has `LANES` numbers on every processor, so that sums are taken in one order on all.
LANES = 8


class Space(IntEnum):
    """The arrays that a kernel reaches. The caller gives the first three anew with each call."""

    X = 0
    V = 1
    OUT = 2
    WORK = 3
    DATA = 4
    LISTS = 5


class Region(NamedTuple):
    space: Space
    start: int = 0


class Step(NamedTuple):
    kernel: int
    table: int
    segments: int


@dataclass(frozen=True)
class Code:
    """Steps in two phases. The second can be put off, or repeated."""

    first: Indices
    second: Indices
    tables: Indices
    data: Vector
    lists: NDArray[np.uint32]
    # How many numbers were reserved in each space.
    sizes: Indices
    kernel_names: NDArray[np.str_]
    kernel_ends: Indices
    machine_code: NDArray[np.uint8]


class CodeBuilder:
    def __init__(self) -> None:
        self._sizes = np.zeros(len(Space), dtype=np.int64)
        self._data = _ArrayPool(np.float64)
        self._lists = _ArrayPool(np.uint32)
        self._tables = _ArrayPool(np.int64)
        self._kernels: dict[str, int] = {}

    def reserve(self, count: int, space: Space = Space.WORK) -> Region:
        region = Region(space, int(self._sizes[space]))
        self._sizes[space] += _padded(count)
        return region

    def store(self, values: Vector) -> Region:
        return Region(Space.DATA, self._data.put(values))

    def listed(self, places: Indices) -> int:
        """Store a list, and return its start. It is padded, since a last vector reads past it."""
        return self._lists.put(np.append(places, np.full(LANES - 1, places[-1])))

    def step(self, source: str, table: Indices) -> Step:
        kernel = self._kernels.setdefault(source, len(self._kernels))
        return Step(kernel, self._tables.put(table.ravel()), segments=len(table))

    def finish(self, first: list[Step], second: list[Step]) -> Code:
        kernels = [compile_kernel(source) for source in self._kernels]
        return Code(
            first=np.array(first, dtype=np.int64).reshape(-1, len(Step._fields)),
            second=np.array(second, dtype=np.int64).reshape(-1, len(Step._fields)),
            tables=self._tables.joined(),
            data=self._data.joined(),
            lists=self._lists.joined(),
            sizes=self._sizes,
            kernel_names=np.array([name for name, _ in kernels], dtype=np.str_),
            kernel_ends=np.cumsum([len(code) for _, code in kernels], dtype=np.int64),
            machine_code=np.frombuffer(b"".join(code for _, code in kernels), dtype=np.uint8),
        )


class _ArrayPool:
    """Arrays laid end to end. Equal ones are stored once."""

    def __init__(self, dtype: type) -> None:
        self._dtype = dtype
        self._size = 0
        self._held: dict[bytes, tuple[int, NDArray[Any]]] = {}

    def put(self, values: NDArray[Any]) -> int:
        values = np.ascontiguousarray(values, dtype=self._dtype)
        key = sha256(values.data).digest()
        if key not in self._held:
            self._held[key] = self._size, values
            self._size += _padded(values.size)
        return self._held[key][0]

    def joined(self) -> NDArray[Any]:
        whole: NDArray[Any] = np.zeros(self._size, dtype=self._dtype)
        for start, values in self._held.values():
            whole[start : start + values.size] = values
        return whole


def _padded(count: int) -> int:
    """Each array starts on a whole vector."""
    return -(-count // LANES) * LANES
