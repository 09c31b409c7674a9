"""The private names of Numba that the kernels rely on."""

import inspect

import numba
import numpy as np
import pytest
from numba.core.caching import FunctionCache
from numba.core.errors import NumbaError

from boundbench.support.jit import kernel
from boundbench.support.kernel_cache import KernelCache


def allocates(n):
    return np.zeros(n).sum()


def test_the_option_that_turns_off_reference_counting_takes_effect():
    assert kernel()(allocates)(3) == 0
    with pytest.raises(NumbaError):
        numba.njit(_nrt=False)(allocates)(3)


def test_numba_has_the_methods_that_our_cache_overrides_and_uses_that_cache():
    for name in ("load_overload", "save_overload", "_index_key"):
        ours, theirs = (
            inspect.signature(getattr(each, name)) for each in (KernelCache, FunctionCache)
        )
        assert len(ours.parameters) == len(theirs.parameters)
    assert "/numba/" in kernel()(allocates).stats.cache_path
