"""NumPy's functions, correctly rounded by MPFR, for the data of a problem.

NumPy's own and the C library's differ in the last bit from one processor to another.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import gmpy2
import numpy as np

_DOUBLE = gmpy2.ieee(64)
_MPFR_NAMES = {
    **{name: name for name in ("exp", "log", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2")},
    "power": "pow",
}


def numpy_function(name: str) -> Callable[..., Any]:
    """The rest of NumPy's functions, such as `divide` and `sqrt`, are correctly rounded already."""
    return partial(_rounded, name) if name in _MPFR_NAMES else getattr(np, name)


def _rounded(name: str, *operands: Any) -> Any:
    function = getattr(_DOUBLE, _MPFR_NAMES[name])
    if all(isinstance(each, float | int) for each in operands):
        return np.float64(float(function(*map(float, operands))))
    if name == "power" and np.all(operands[1] == 2):
        return np.multiply(*np.broadcast_arrays(operands[0], operands[0], operands[1])[:2])
    columns = np.broadcast_arrays(*operands)
    # MPFR takes microseconds, and rows often share their data. Bits keep −0 apart from 0.
    bits = np.column_stack([each.ravel() for each in columns]).astype(np.float64).view(np.int64)
    distinct, which = np.unique(bits, axis=0, return_inverse=True)
    values = [float(function(*row)) for row in distinct.view(np.float64).tolist()]
    return np.array(values)[which.ravel()].reshape(columns[0].shape)
