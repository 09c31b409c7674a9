"""Check what a step rule gave, before the compiled loop takes it as a step."""

import math
from numbers import Real
from typing import Any

import numpy as np

from boundbench.problem import Vector
from boundbench.solvers.move import loaded_kernels, read_only

# A step is one number for all the variables, or a vector with one for each.
Step = float | Vector


def as_step(value: object, n: int | None = None) -> Step:
    """What a step rule gave, as one of the two types that the loop is compiled for.

    Parameters
    ----------
    value : object
        It is refused unless it is a number that is not negative, or a positive and finite vector.
    n : int, optional
        The length that a vector must have.
    """
    step = as_numbers(value)
    if isinstance(step, float):
        if step < 0:
            raise ValueError(
                f"the step rule gave the negative step {step:g}; check move.sy > 0 first, and"
                " otherwise return the method's step_without_curvature(step, t)"
            )
        return step
    if n is not None and step.size != n:
        raise ValueError(f"the step rule gave a vector of length {step.size}, for {n} variables")
    if loaded_kernels().safeguard(step, -math.inf, math.inf) < step.size:
        raise bad_entry(step, (step > 0) & (step < math.inf))
    return read_only(step)


def as_numbers(value: object) -> Step:
    """A vector is copied, since the rule may write to its own again."""
    if isinstance(value, float) or (isinstance(value, Real) and not isinstance(value, bool)):
        return float(value)
    array = np.asarray(value)
    if array.dtype.kind not in "fiu" or not array.size:
        raise TypeError(f"the step rule gave {value!r}, which is not a number or a vector of them")
    if array.ndim > 1:
        raise ValueError(f"the step rule gave an array of shape {array.shape}, and not a vector")
    return array.astype(np.float64) if array.ndim else float(array)


def bad_entry(step: Any, is_good: Any) -> ValueError:
    index = int(np.argmin(is_good))
    return ValueError(
        f"the step rule gave a vector with {np.asarray(step)[index]:g} at index {index};"
        " every entry must be positive and finite"
    )
