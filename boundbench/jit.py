"""Numba, with the settings and the cache that every kernel shares."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc

from boundbench.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives infinity or NaN, and raises nothing.
_OPTIONS = {"error_model": "numpy"}


def kernel(*, reorder_sums: bool = False, **options: Any) -> Callable[[Function], Function]:
    """Compile a function on first use.

    `reorder_sums` lets a sum be vectorised. It is the only fast-math flag in use: the others
    assume that NaN and infinity never occur.

    Numba notices changes to a kernel's own file only, so a kernel calls none from another file.
    """

    def decorate(function: Function) -> Function:
        fastmath = {"reassoc"} if reorder_sums else False
        compiled = numba.njit(fastmath=fastmath, **_OPTIONS, **options)(function)
        compiled._cache = _Cache(function)
        return cast(Function, compiled)

    return decorate


def callback(function: Callable[..., None], signature: Any) -> Any:
    """Compile a function now, for compiled code to call at its `.address`."""
    compiled: Any = CFunc(function, (signature.args, signature.return_type), {}, dict(_OPTIONS))
    compiled._cache = _Cache(function)
    compiled.compile()
    return compiled


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, in boundbench's folder, and proof against a damaged file or a full disk."""

    def __init__(self, function: Callable[..., Any]) -> None:
        # The setting is global, so it is put back for the user's own kernels.
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder("numba"))
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = before

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)
