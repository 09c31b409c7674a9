"""Settings that hold for a whole process: those that a worker takes over, and those it resets."""

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

_THREAD_COUNTS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
    *("NUMBA_NUM_THREADS", "PJRT_NPROC"),
)
# JAX would otherwise compute on a thread of its own, beside Python's.
_JAX_DISPATCH = "jax_cpu_enable_async_dispatch"
# Whether glibc returns freed vectors to the system changes a NumPy solver's time severalfold. Left
# alone, that depends on what the process did before, and Dask's nanny makes it always do so.
_ALLOCATOR = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(256 << 20)}
# The nanny also sets this, in the user's own process too if that started the cluster.
_NANNYS_HASH_SEED = ("PYTHONHASHSEED", "6640")


def worker_environment() -> dict[str, str]:
    """This process's environment, with one thread for each library, and one way to allocate."""
    inherited = dict(item for item in os.environ.items() if item != _NANNYS_HASH_SEED)
    one_thread = dict.fromkeys(_THREAD_COUNTS, "1") | {_JAX_DISPATCH.upper(): "false"}
    return inherited | one_thread | _ALLOCATOR


class Library(NamedTuple):
    read: Callable[[Any], Any]
    apply: Callable[[Any, Any], None]
    # Whether what was read is the precision that a new process has.
    is_usual: Callable[[Any], bool]


def _read_jax(jax: Any) -> dict[str, Any]:
    plain = (bool, int, float, str, type(None))
    values = jax.config.values.items()
    return {key: value for key, value in values if type(value) in plain and key != _JAX_DISPATCH}


def _apply_jax(jax: Any, settings: dict[str, Any]) -> None:
    own = jax.config.values
    for key, value in settings.items():
        # Some are defined only once the parts of JAX that use them are imported.
        if key in own and own[key] != value:
            jax.config.update(key, value)


def _read_torch(torch: Any) -> str:
    return str(torch.get_default_dtype()).removeprefix("torch.")


def _apply_torch(torch: Any, dtype: str) -> None:
    torch.set_default_dtype(getattr(torch, dtype))


def _apply_mpmath(mpmath: Any, precision: int) -> None:
    mpmath.mp.prec = precision


LIBRARIES = {
    "jax": Library(_read_jax, _apply_jax, lambda read: not read.get("jax_enable_x64")),
    "torch": Library(_read_torch, _apply_torch, lambda dtype: dtype == "float32"),
    "mpmath": Library(lambda mpmath: mpmath.mp.prec, _apply_mpmath, lambda bits: bits == 53),
}


class Settings(NamedTuple):
    """The settings that a solver is likely to change. They are restored after each run."""

    floating_point: Any
    warning_filters: list[Any]
    directory: Path

    @classmethod
    def now(cls) -> Self:
        return cls(np.geterr(), list(warnings.filters), Path.cwd())

    def restore(self) -> None:
        np.seterr(**self.floating_point)
        warnings.resetwarnings()  # which also forgets what the old filters decided
        warnings.filters = list(self.warning_filters)
        with suppress(FileNotFoundError):
            os.chdir(self.directory)
