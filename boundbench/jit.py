"""Numba, with the settings that every kernel shares."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba

from boundbench.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


@contextmanager
def caching_kernels() -> Iterator[None]:
    """Kernels defined in this block keep their machine code in boundbench's cache.

    Numba's default, beside the source, is often read-only. The setting is global, so it is put
    back for the user's own kernels.
    """
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder("numba"))
    try:
        yield
    finally:
        numba.config.CACHE_DIR = before


def kernel(*, reorder_sums: bool = False, **options: Any) -> Callable[[Function], Function]:
    """Compile a function on first use, with IEEE results for division by zero.

    `reorder_sums` lets a sum be vectorised. It is the only fast-math flag in use: the others
    assume that NaN and infinity never occur.

    Numba notices changes to a kernel's own file only, so a kernel calls none from another file.
    """

    def decorate(function: Function) -> Function:
        fastmath = {"reassoc"} if reorder_sums else False
        with caching_kernels():
            jit = numba.njit(cache=True, error_model="numpy", fastmath=fastmath, **options)
            return cast(Function, jit(function))

    return decorate
