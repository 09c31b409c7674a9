"""Numba's cache of machine code, in boundbench's folder."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from boundbench.support.cache import cache_folder

# A program can assign these in `numba.config` as it runs, which no stamp of the settings shows.
_ASSIGNABLE = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Keeps apart code from different settings, and is proof against damage or a full disk."""

    def __init__(self, function: Callable[..., Any], stamp: str) -> None:
        folder = cache_folder(f"numba/{stamp}")
        # The setting is global, so it is put back for the user's own kernels.
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = before

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba's own method first imports its whole compiler, and SciPy's BLAS with it. That
            # is a third of a worker's start, and stored code needs only the runtime.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        numba.config.reload_config()
        settings = [repr(getattr(numba.config, name)) for name in _ASSIGNABLE]
        return (*super()._index_key(signature, codegen), *settings)
