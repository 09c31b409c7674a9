"""What the projected-gradient loop tells a step rule of each iteration."""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from types import ModuleType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from boundbench.problem import Vector


class _Numbers(NamedTuple):
    ss: float
    sy: float
    yy: float
    moved_gg: float
    new_gg: float
    stationarity: float
    moved: bool


class Move(_Numbers):
    """What one iteration did: s = x₊ − x, and y = g₊ − g.

    Unless the method has `gradient_change="full"`, y is 0 where s is (the paper's ȳ).

    The vectors `x`, `g`, `s`, `y`, `lower` and `upper` are made when they are first read, which
    must be during the call that is given the move. They are read-only, and may be kept.

    Parameters
    ----------
    ss, sy, yy : float
        sᵀs, sᵀy and yᵀy.
    moved_gg : float
        ‖g‖² over the variables that moved.
    new_gg : float
        ‖g₊‖².
    stationarity : float
        ‖P(x₊ − g₊) − x₊‖∞.
    moved : bool
        Whether s ≠ 0.
    """

    # `_lent` is [x, g, x₊, g₊, lower, upper, whether y is full]. The loop empties it before it
    # overwrites x.
    _lent: Sequence[Any] = ()

    @property
    def bb1(self) -> float:
        """The long Barzilai–Borwein step, sᵀs/sᵀy. It is negative where the curvature is."""
        return ratio(self.ss, self.sy)

    @property
    def bb2(self) -> float:
        """The short Barzilai–Borwein step, sᵀy/yᵀy."""
        return ratio(self.sy, self.yy)

    @cached_property
    def x(self) -> Vector:
        """The new point, x₊."""
        _, _, new_x, *_ = self._lent or _too_late("x")
        return read_only(new_x.copy())

    @cached_property
    def g(self) -> Vector:
        """The gradient at the new point, g₊."""
        _, _, _, new_g, *_ = self._lent or _too_late("g")
        return read_only(new_g.copy())

    @cached_property
    def s(self) -> Vector:
        """The change in x."""
        x, _, new_x, *_ = self._lent or _too_late("s")
        return read_only(new_x - x)

    @cached_property
    def y(self) -> Vector:
        """The change in the gradient, as in `yy`."""
        x, g, new_x, new_g, _, _, full = self._lent or _too_late("y")
        if full:
            return read_only(new_g - g)
        loaded_kernels().free_change(x, g, new_x, new_g, y := np.empty(x.size))
        return read_only(y)

    @cached_property
    def lower(self) -> Vector:
        """The lower bounds."""
        *_, lower, _, _ = self._lent or _too_late("lower")
        return read_only(lower.view())

    @cached_property
    def upper(self) -> Vector:
        """The upper bounds."""
        *_, upper, _ = self._lent or _too_late("upper")
        return read_only(upper.view())


def _too_late(name: str) -> NoReturn:
    raise ValueError(
        f"move.{name} must first be read in the call that is given the move:"
        f" keep move.{name} itself for later iterations, and not the move"
    )


@cache
def loaded_kernels() -> ModuleType:
    """Imported on first use, so that naming a method does not import Numba."""
    from boundbench.solvers import kernels

    return kernels


def read_only(vector: Vector) -> Vector:
    vector.setflags(write=False)
    return vector


def ratio(numerator: float, denominator: float) -> float:
    """Division as in IEEE arithmetic, where Python would raise: a square can underflow to 0."""
    return numerator / denominator if denominator else numerator * math.inf
