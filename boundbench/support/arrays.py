"""Arrays of numbers as text. It stands apart from text.py, so that `--help` needs no NumPy."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray


def per_value(show: Callable[[float], object], table: NDArray[np.float64]) -> NDArray[Any]:
    """`show` of each entry of `table`, called once for each distinct value."""
    values, which = np.unique(table, return_inverse=True)
    return np.array([show(value) for value in values.tolist()], dtype=object)[which]
