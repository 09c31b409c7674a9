"""A bound-constrained problem: the box, the start, f and its derivatives."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from boundbench.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Vector = NDArray[np.float64]
# Of any shape.
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
SecondDerivative = Literal["hessp", "hess"]

# CUTEst's convention, which users' bounds often follow too.
INFINITE_BOUND = 1e20
# Of the largest entry. It admits rounding, in single precision too, and not a lone triangle.
_ASYMMETRY = 1e-6


class Problem:
    """Minimise f(x) over lower ≤ x ≤ upper, from x0.

    Parameters
    ----------
    name : str
        The problem's name in tables and figures.
    fg : callable
        `fg(x)` returns the value and the gradient.
    x0 : array_like
        The start. It is projected onto the box.
    lower, upper : array_like or float, optional
        The bounds. None means no bound, and so does a magnitude of 1e20 or more.
    f : callable, optional
        `f(x)` returns the value alone. Give it where that is cheaper than `fg`.
    hessp : callable, optional
        `hessp(x, v)` returns the Hessian at x times v.
    hess : callable, optional
        `hess(x)` returns the whole symmetric Hessian, as an array or a SciPy sparse matrix. It
        also serves for `hessp` if you give none.

    Attributes
    ----------
    name : str
    n : int
        The number of variables.
    x0, lower, upper : numpy.ndarray
        The projected start and the bounds, each of length n.
    best_f : float or None
        The least known value of f, for a CUTEst problem at its standard size. It need not be the
        global minimum. It is None for any other problem, for one that seems to be unbounded, and
        for the problem that a solver receives.
    """

    best_f: float | None = None
    # Whether the arguments of `count_iteration` are of any use.
    _is_traced = False

    # These defaults also serve a problem that an earlier version pickled without them.
    _product: Callable[[Vector, Vector], ArrayLike] | None = None
    _hessian: Callable[[Vector], Any] | None = None
    _kept_hessian: tuple[Vector, csr_array] | None = None

    def __init__(
        self,
        name: str,
        fg: Callable[[Vector], tuple[float, ArrayLike]],
        x0: ArrayLike,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        f: Callable[[Vector], float] | None = None,
        hessp: Callable[[Vector, Vector], ArrayLike] | None = None,
        hess: Callable[[Vector], Any] | None = None,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a problem's name must be text that is not empty, not {name!r}")
        if not callable(fg) or not (f is None or callable(f)):
            raise InputError(f"{name}: fg and f must be functions of x")
        if not all(given is None or callable(given) for given in (hessp, hess)):
            raise InputError(f"{name}: hessp must be a function of x and v, and hess one of x")
        self.name = name
        start = _real_array(name, "x0", x0)
        if start.ndim != 1 or start.size == 0:
            raise InputError(f"{name}: x0 must be a vector, but its shape is {start.shape}")
        self.n = start.size
        self.lower = _bound(name, "lower", lower, -np.inf, self.n)
        self.upper = _bound(name, "upper", upper, np.inf, self.n)
        _refuse(name, self.lower > self.upper, "the lower bound is above the upper bound")
        _refuse(name, np.isposinf(self.lower), "the lower bound is +inf")
        _refuse(name, np.isneginf(self.upper), "the upper bound is -inf")
        self.x0: Vector = np.clip(start, self.lower, self.upper)
        _refuse(name, np.isinf(self.x0), "x0 is infinite")
        self._value = f
        self._value_and_gradient = fg
        self._product = hessp
        self._hessian = hess
        self._kept: tuple[Vector, Vector] | None = None

    def f(self, x: ArrayLike) -> float:
        """The value at x.

        Parameters
        ----------
        x : array_like
            The point, of length n.
        """
        point = self._point(x)
        if self._value is not None:
            return self._scalar(self._value(point.copy()))
        value, gradient = self.fg(point)
        self._kept = point.copy(), gradient
        return value

    def g(self, x: ArrayLike) -> Vector:
        """The gradient at x, in a new array. It reuses the work of an `f(x)` just before it.

        Parameters
        ----------
        x : array_like
            The point, of length n.
        """
        kept, self._kept = self._kept, None
        point = self._point(x)
        if kept is not None and np.array_equal(kept[0], point):
            return kept[1]
        return self.fg(point)[1]

    def fg(self, x: ArrayLike) -> tuple[float, Vector]:
        """The value at x, and the gradient in a new array.

        Parameters
        ----------
        x : array_like
            The point, of length n.
        """
        self._kept_hessian = None
        # Copies both ways: the function may overwrite x, or reuse one gradient array.
        answer = self._value_and_gradient(self._point(x).copy())
        try:
            value, returned = answer
        except (TypeError, ValueError):
            raise InputError(f"{self.name}: fg must return the pair (f, gradient)") from None
        gradient = np.array(returned, dtype=np.float64)
        if gradient.shape != (self.n,):
            raise InputError(
                f"{self.name}: the gradient has shape {gradient.shape}, but x0 has ({self.n},)"
            )
        return self._scalar(value), gradient

    def hessp(self, x: ArrayLike, v: ArrayLike) -> Vector:
        """The Hessian at x times v, in a new array.

        Parameters
        ----------
        x : array_like
            The point, of length n.
        v : array_like
            The vector to multiply, of length n.
        """
        point, direction = self._point(x), self._point(v, "v")
        if self._product is None:
            return np.asarray(self._hessian_for_products(point) @ direction)
        product = np.array(self._product(point.copy(), direction.copy()), dtype=np.float64)
        if product.shape != (self.n,):
            raise InputError(
                f"{self.name}: hessp gives shape {product.shape}, but x0 has ({self.n},)"
            )
        return product

    def hess(self, x: ArrayLike) -> csr_array:
        """The Hessian at x, in a new symmetric CSR array. Stored zeros stay in its pattern.

        Parameters
        ----------
        x : array_like
            The point, of length n.
        """
        if self._hessian is None:
            raise InputError(f"{self.name} has no Hessian matrix: give bb.Problem hess=")
        return _symmetric_matrix(self.name, self._hessian(self._point(x).copy()), self.n)

    def count_iteration(self, /, x: ArrayLike | None = None, **columns: object) -> None:
        """Say that the solver has finished an iteration. Outside a run this does nothing.

        In a run, it gives the history its iterations, and lets the referee enforce their limit.
        The arguments serve a trace, and are not looked at in any other run.

        Parameters
        ----------
        x : array_like, optional
            The new iterate. Give it unless it is always where the solver takes its gradient.
        **columns : float or str
            Further columns of the trace, as in `count_iteration(radius=r)`.
        """

    def _count_iteration_at(self, x: Vector) -> None:
        """A user's subclass may override `count_iteration` with one that takes no arguments."""
        self.count_iteration()

    def _compile_second_derivatives(self, kind: SecondDerivative) -> None:
        """Do now all the compiling that a first call of `kind` would do, so that it is not timed.

        A user's problem has none to do.
        """

    def _add_evaluation_time(self, seconds: float) -> None:
        """In a run, count as evaluation time what it took to pass vectors to another program."""

    def _clocks_stopped(self) -> AbstractContextManager[None]:
        """In a run, stop its clocks for work that is not the solver's."""
        return nullcontext()

    def _time_to_give_up(self) -> float:
        """When another program that runs the solver is to be killed, on the monotonic clock."""
        return math.inf

    def _hessian_for_products(self, point: Vector) -> csr_array:
        """Products in a row at one x, as in conjugate gradients, share one matrix."""
        if self._hessian is None and type(self).hess is Problem.hess:
            raise InputError(
                f"{self.name} has no second derivatives: give bb.Problem hessp= or hess="
            )
        kept = self._kept_hessian
        if kept is None or not np.array_equal(kept[0], point):
            kept = self._kept_hessian = point.copy(), self.hess(point)
        return kept[1]

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, n={self.n})"

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_kept": None, "_kept_hessian": None}

    def _point(self, x: ArrayLike, role: str = "x") -> Vector:
        point = np.ascontiguousarray(x, dtype=np.float64)
        if point.shape != (self.n,):
            raise InputError(f"{self.name}: {role} has shape {point.shape}, but x0 has ({self.n},)")
        return point

    def _scalar(self, value: ArrayLike) -> float:
        if np.size(value) != 1:
            raise InputError(f"{self.name}: f must be one number, not of shape {np.shape(value)}")
        return float(np.asarray(value).item())


def _symmetric_matrix(name: str, given: Any, n: int) -> csr_array:
    # Imported here: SciPy is slow to import, and most problems never need it.
    from scipy.sparse import coo_array, csr_array, issparse

    try:
        if np.iscomplexobj(given):
            raise TypeError
        matrix = given if issparse(given) else np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: hess must return a real array or sparse matrix; give an operator as hessp="
        ) from None
    if matrix.shape != (n, n):
        raise InputError(f"{name}: hess gives shape {matrix.shape}, but x0 has ({n},)")
    if issparse(matrix):
        entries = coo_array(matrix, dtype=np.float64)
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        # With its zeros, so that the pattern is the same at every x.
        rows, columns = np.indices((n, n)).reshape(2, -1)
        values = matrix.ravel()
    both_ways = np.append(rows, columns), np.append(columns, rows)
    mean = csr_array((np.append(values, values) / 2, both_ways), shape=(n, n))
    skew = coo_array(csr_array((np.append(values, -values), both_ways), shape=(n, n)))
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    uneven = np.flatnonzero(np.abs(skew.data) > _ASYMMETRY * largest)
    if uneven.size:
        i, j = skew.row[uneven[0]], skew.col[uneven[0]]
        raise InputError(
            f"{name}: hess is not symmetric: entries ({i}, {j}) and ({j}, {i}) differ;"
            " return both triangles"
        )
    return mean


def _real_array(name: str, role: str, values: ArrayLike) -> Vector:
    try:
        array = np.asarray(values)
        if np.iscomplexobj(array):
            raise TypeError
        array = array.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name}: {role} must hold real numbers") from None
    _refuse(name, np.isnan(array), f"{role} is NaN")
    return array


def _bound(name: str, side: str, values: ArrayLike | None, absent: float, n: int) -> Vector:
    bound = _real_array(name, f"the {side} bound", absent if values is None else values)
    if bound.shape not in ((), (n,)):
        raise InputError(f"{name}: the {side} bound has shape {bound.shape}, but x0 has ({n},)")
    return np.full(n, np.where(bound * np.sign(absent) >= INFINITE_BOUND, absent, bound))


def _refuse(name: str, faulty: NDArray[np.bool_], fault: str) -> None:
    if faulty.any():
        raise InputError(f"{name}: {fault} at index {np.flatnonzero(faulty)[0]}")
