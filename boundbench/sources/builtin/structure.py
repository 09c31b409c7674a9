"""The group-partially-separable form, in which CUTEst states every problem.

f(x) = ½xᵀHx + Σ_groups φ(aᵀx − b + Σ_elements w·e(x)) / scale
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from boundbench.problem import Indices, Vector
from boundbench.sources.builtin.expression import Function


@dataclass(frozen=True)
class Elements:
    """The elements of one type, a row each."""

    function: Function
    variables: Indices
    parameters: list[Vector] = field(default_factory=list)
    # The function's inputs are `mixing` times the row's variables, if given.
    mixing: Vector | None = None


@dataclass(frozen=True)
class Groups:
    """The groups that share one φ. A group in no such set has φ(t) = t."""

    function: Function
    rows: Indices
    parameters: list[Vector] = field(default_factory=list)


@dataclass(frozen=True)
class Structure:
    x0: Vector
    lower: Vector
    upper: Vector
    # A row for each group. The columns are the variables, then the elements, type by type.
    coefficients: csr_array
    constants: Vector
    scales: Vector
    elements: list[Elements] = field(default_factory=list)
    groups: list[Groups] = field(default_factory=list)
    hessian: csr_array | None = None


def sparse(rows: object, columns: object, values: object, shape: tuple[int, int]) -> csr_array:
    """A matrix from its entries, with repeated ones summed and zeros dropped."""
    row, column, value = np.broadcast_arrays(
        np.asarray(rows, dtype=np.int64),
        np.asarray(columns, dtype=np.int64),
        np.asarray(values, dtype=np.float64),
    )
    matrix = csr_array((value.ravel(), (row.ravel(), column.ravel())), shape=shape)
    matrix.eliminate_zeros()
    return matrix


def weighted_rows(matrix: csr_array, weights: Vector) -> csr_array:
    """Each row times its weight. SciPy's products may fuse this with a sum, as they do on ARM."""
    entries = matrix.data * np.repeat(weights, np.diff(matrix.indptr))
    return csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)
