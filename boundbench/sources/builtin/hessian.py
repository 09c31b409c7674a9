"""Evaluate the Hessian matrix, on a pattern that is worked out once.

SciPy's own product would find the pattern again at each x, and drop the zeros from it.
"""

import copy
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, tril

from boundbench.problem import Indices, Vector
from boundbench.sources.builtin.codegen import runtime
from boundbench.sources.builtin.codegen.code import Space
from boundbench.sources.builtin.program import Assembly, HessianProgram, Pattern, Places
from boundbench.sources.source import MAX_HESSIAN_ENTRIES, HessianTooLargeError
from boundbench.support.jit import kernel

_NO_LIMIT = np.iinfo(np.int32).max


class Hessian:
    def __init__(self, program: HessianProgram, x0: Vector, is_constant: bool) -> None:
        self._loops = runtime.LoadedCode(program.values, x0.size)
        runtime.compile_now(runtime.run_whole)
        self._value_count = program.values.sizes[Space.OUT]
        self._curvature = _sums(program.curvature)
        pattern, self._mirror = _mirrored(program.curvature.pattern)
        self._chain = _ChainRule(program, pattern, x0.size) if program.depth else None
        if self._chain is not None:
            pattern = self._chain.pattern
        if pattern.indices.size > MAX_HESSIAN_ENTRIES:
            raise HessianTooLargeError
        # Evaluating it here also compiles what later calls need.
        self._first = _matrix(pattern, self._entries(x0))
        self._is_constant = is_constant

    def at(self, x: Vector) -> csr_array:
        # A tenth of the time of SciPy's constructor, which checks the pattern.
        matrix = copy.copy(self._first)
        matrix.indptr, matrix.indices = matrix.indptr.copy(), matrix.indices.copy()
        matrix.data = matrix.data.copy() if self._is_constant else self._entries(x)
        return matrix

    def _entries(self, x: Vector) -> Vector:
        values = np.empty(self._value_count)
        values[0] = 1.0
        runtime.run_whole(self._loops.state, self._loops.steps, x, values)
        curvature: Vector = (self._curvature @ values).take(self._mirror)
        return curvature if self._chain is None else self._chain.entries(values, curvature)


class _ChainRule:
    """From S, the second derivatives in z, to JᵀSJ, those in x."""

    def __init__(self, program: HessianProgram, curvature: Pattern, n: int) -> None:
        self._n = n
        self._slopes = _sums(program.slopes)
        jacobian = Pattern.of(eye_array(curvature.columns, n, format="csr"))
        self._levels = []
        for _ in range(program.depth):
            self._levels.append(_Product(program.slopes.pattern, jacobian))
            jacobian = self._levels[-1].pattern
        transposed, self._transposing = _taken(_numbered(jacobian).T)
        self._right = _Product(curvature, jacobian)
        self._left = _Product(transposed, self._right.pattern, lower=True)
        pattern, self._mirror = _mirrored(self._left.pattern)
        self.pattern: Pattern = pattern

    def entries(self, values: Vector, curvature: Vector) -> Vector:
        slopes, jacobian = self._slopes @ values, np.ones(self._n)
        for level in self._levels:
            jacobian = level.entries(slopes, jacobian)
        right = self._right.entries(curvature, jacobian)
        return self._left.entries(jacobian.take(self._transposing), right).take(self._mirror)


class _Factors(NamedTuple):
    """Two patterns, in a form that a kernel can take."""

    left_starts: Places
    left_columns: Places
    right_starts: Places
    right_columns: Places
    columns: int
    lower: bool


class _Product:
    """The product of two matrices with fixed patterns, or only its lower triangle."""

    def __init__(self, left: Pattern, right: Pattern, lower: bool = False) -> None:
        self._factors = _Factors(
            left_starts=left.indptr,
            left_columns=left.indices,
            right_starts=right.indptr,
            right_columns=right.indices,
            columns=right.columns,
            lower=lower,
        )
        most = (MAX_HESSIAN_ENTRIES + right.columns) // 2 if lower else _NO_LIMIT
        indptr, indices = _product_pattern(self._factors, most)
        if indices.size > most:
            raise HessianTooLargeError
        unsorted = Pattern(indptr=indptr, indices=indices, columns=right.columns)
        self.pattern = Pattern.of(_matrix(unsorted, np.ones(indices.size, dtype=bool)))

    def entries(self, left: Vector, right: Vector) -> Vector:
        own = self.pattern
        return _product_entries(self._factors, own.indptr, own.indices, left, right)


@kernel()
def _product_pattern(factors: _Factors, most: int) -> tuple[Places, Places]:
    """Its rows are not sorted. It gives up once it has more than `most` entries."""
    left_starts, left_columns, right_starts, right_columns, columns, lower = factors
    starts = np.zeros(left_starts.size, np.int32)
    found = np.empty(columns, np.int32)
    last_row = np.full(columns, -1, np.int32)
    count = 0
    for row in range(starts.size - 1):
        if count > most:
            break
        if count + columns > found.size:
            found = np.concatenate((found, found))
        width = row + 1 if lower else columns
        for middle in left_columns[left_starts[row] : left_starts[row + 1]]:
            if count - starts[row] == width:
                break
            for column in right_columns[right_starts[middle] : right_starts[middle + 1]]:
                if column < width and last_row[column] != row:
                    last_row[column] = row
                    found[count] = column
                    count += 1
        starts[row + 1] = count
    return starts, found[:count]


@kernel()
def _product_entries(
    factors: _Factors, starts: Places, places: Places, left: Vector, right: Vector
) -> Vector:
    """Gustavson's method. Unsigned indices spare Numba its test for negative ones."""
    left_starts, left_columns, right_starts, right_columns, columns, lower = factors
    entries = np.empty(places.size)
    sums = np.zeros(columns)
    for row in range(starts.size - 1):
        width = row + 1 if lower else columns
        for k in range(np.uint32(left_starts[row]), np.uint32(left_starts[row + 1])):
            middle, factor = np.uint32(left_columns[k]), left[k]
            for j in range(np.uint32(right_starts[middle]), np.uint32(right_starts[middle + 1])):
                column = np.uint32(right_columns[j])
                if column >= width:
                    break
                sums[column] += factor * right[j]
        for k in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):
            column = np.uint32(places[k])
            entries[k] = sums[column]
            sums[column] = 0.0
    return entries


def _matrix(pattern: Pattern, entries: object) -> csr_array:
    shape = pattern.indptr.size - 1, pattern.columns
    return csr_array((entries, pattern.indices, pattern.indptr), shape=shape)


def _sums(assembly: Assembly) -> csr_array:
    return _matrix(assembly.sums, assembly.weights)


def _numbered(pattern: Pattern) -> csr_array:
    """The matrix whose entries count from 1, since SciPy would drop a 0."""
    return _matrix(pattern, np.arange(1, pattern.indices.size + 1, dtype=np.int32))


def _taken(numbered: csr_array) -> tuple[Pattern, Indices]:
    """The pattern of a rearranged `_numbered` matrix, and where each entry came from."""
    matrix = csr_array(numbered)
    return Pattern.of(matrix), matrix.data.astype(np.int64) - 1


def _mirrored(lower: Pattern) -> tuple[Pattern, Indices]:
    """A symmetric pattern, and the place in its lower triangle of each entry."""
    numbered = _numbered(lower)
    return _taken(numbered + tril(numbered, k=-1).T)
