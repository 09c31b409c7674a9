"""Check a user's matrix and vectors, and turn the matrix into a product that works in place."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from boundbench.errors import InputError
from boundbench.problem import Vector
from boundbench.quadratic.descent import Product


class InPlaceOperator(LinearOperator):  # type: ignore[misc]
    """A symmetric operator whose `product` the loop calls directly, with nothing allocated."""

    def __init__(self, n: int, product: Product) -> None:
        super().__init__(np.float64, (n, n))
        self.product = product

    def _matvec(self, v: NDArray[Any]) -> NDArray[Any]:
        if np.iscomplexobj(v):
            return np.asarray(self._matvec(v.real) + 1j * self._matvec(v.imag))
        image = np.empty(self.shape[0])
        self.product(np.array(v, dtype=np.float64).ravel(), image)
        return image

    def _adjoint(self) -> "InPlaceOperator":
        return self


def checked_product(A: Any) -> tuple[Product, int]:
    """The product by A, and the order of A."""
    if isinstance(A, InPlaceOperator):
        return A.product, A.shape[0]
    if hasattr(A, "matvec") and hasattr(A, "shape"):
        n = _order(A.shape)
        operator = aslinearoperator(A)
        _require_real("A", np.dtype(operator.dtype))
        return lambda v, image: _apply(operator, v, image), n

    given = A if sparse.issparse(A) else _array("A", A)
    n = _order(given.shape)
    _require_real("A", given.dtype)
    if sparse.issparse(given):
        # A copy, because SciPy sorts the indices of the matrix that it is given.
        matrix = sparse.csr_array(given, dtype=np.float64, copy=True)
        _require_finite("A", matrix.data)
    else:
        matrix = given.astype(np.float64, copy=False)
        _require_finite("A", matrix)
    precision = np.finfo(given.dtype).eps if given.dtype.kind == "f" else 0.0
    _require_symmetric(matrix, tol=max(1e-10, 100 * float(precision)))
    return lambda v, image: np.copyto(image, matrix @ v), n


def checked_vector(name: str, values: ArrayLike, n: int) -> Vector:
    """`values` as a new vector of n finite numbers."""
    array = _array(name, values)
    _require_real(name, array.dtype)
    if array.shape != (n,):
        raise InputError(f"{name} has shape {array.shape}, but A of shape {n, n} needs {(n,)}")
    vector = array.astype(np.float64)
    _require_finite(name, vector)
    return vector


def _apply(operator: LinearOperator, v: Vector, image: Vector) -> None:
    # Copies both ways: a user's matvec may overwrite its argument, or reuse one array.
    answer = operator.matvec(v.copy())
    _require_real("the product by A", answer.dtype)
    image[:] = answer


def _array(name: str, values: ArrayLike) -> NDArray[Any]:
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has no shape: its rows differ in length") from None


def _order(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
        raise InputError(
            "A must be a square array, sparse matrix or LinearOperator that is not empty, "
            f"but its shape is {tuple(shape)}"
        )
    return int(shape[0])


def _require_real(name: str, dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {dtype.name}")


def _require_finite(name: str, values: Vector) -> None:
    finite = np.isfinite(values)
    if not finite.all():
        raise InputError(f"{name} has a non-finite entry: {values[~finite][0]}")


def _require_symmetric(matrix: Any, tol: float) -> None:
    """Allow a_ij and a_ji to differ by tol·√(a_ii·a_jj), so that no large row hides a fault."""
    diagonal = np.abs(matrix.diagonal())
    weights = 1 / np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max() or 1.0))
    with np.errstate(over="ignore"):
        gaps = abs(matrix - matrix.T) * weights * weights[:, np.newaxis]
    if gaps.max() > tol:
        i, j = np.unravel_index(gaps.argmax(), gaps.shape)
        raise InputError(
            f"A is not symmetric: A[{i}, {j}] is {matrix[i, j]}, but A[{j}, {i}] is {matrix[j, i]}"
        )
