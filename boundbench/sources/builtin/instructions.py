"""A compiled problem: two short programs over one array of numbers, `work`.

The forward program finds x at the head of `work` and adds up f. The reverse program then
completes the gradient. An instruction is a row of

    code, count, target, target_step, source, source_step, values, values_step

where `target`, `source` and `values` are places in `work`, and k runs up to `count`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from boundbench.problem import Vector

ZERO = 0  # target[k] = 0
COPY = 1  # target[k] = source[k]
SCALE = 2  # target[k] *= source[k]
SET_RUN = 3  # target[k·step] = values[k·step] · source[k·step]
ADD_RUN = 4  # target[k·step] += values[k·step] · source[k·step]
ADD_LISTED = 5  # as ADD_RUN, at the places listed from places[target] and places[source]
CALL = 6  # the kernel numbered `target`, on the columns listed from places[source]
SUM = 7  # f += source[k]
QUADRATIC = 8  # f += x[k] · (source[k] + values[k]) / 2, with Hx + c at source and c at values
BAND = 9  # f += values[k] · (source[k] − source[k + source_step])² / 2; its gradient to target


@dataclass(frozen=True)
class Program:
    x0: Vector
    lower: Vector
    upper: Vector
    work: Vector
    places: NDArray[np.uint32]
    forward: NDArray[np.int64]
    reverse: NDArray[np.int64]
    # The Python source of each generated kernel.
    kernels: NDArray[np.str_]


def padded(count: int) -> int:
    """The room that `count` numbers take in `work`, whose parts start on cache lines."""
    return -(-count // 8) * 8
