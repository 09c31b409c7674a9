"""Numba, with the settings and the cache that every kernel shares.

Numba is imported on first use, so that `compile_stamp` stays cheap.
"""

import os
import sys
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

from boundbench.errors import InputError
from boundbench.support.digest import digest, digest_of_files

Function = TypeVar("Function", bound=Callable[..., Any])

# Settings whose names start like this leave the compiled code as it is. Any other may change it.
_HARMLESS = tuple(
    f"NUMBA_{name}"
    for name in (
        *("CACHE_", "DEBUG_CACHE", "NUM_THREADS", "THREADING_LAYER", "CUDA_", "DISABLE_CUDA"),
        *("DUMP_", "COLOR_SCHEME", "SHOW_HELP", "FULL_TRACEBACKS", "DISABLE_PERFORMANCE_WARNINGS"),
    )
)
_CONFIG_FILE = Path(".numba_config.yaml")


def compile_stamp() -> str:
    """A hash of what decides how compiled code rounds: the settings, compiler and processor."""
    relevant = {
        name: value
        for name, value in _settings().items()
        if name.startswith(("NUMBA_", "NPY_DISABLE_CPU", "NPY_ENABLE_CPU"))
        and not name.startswith(_HARMLESS)
    }
    return digest(sorted(relevant.items()), _compiler_and_processor(), _lanes_version())


def kernel(*, uses: ModuleType | None = None, **options: Any) -> Callable[[Function], Function]:
    """Compile a function on first use. For a sum that is quick and has one order, see `lanes`.

    Numba notices changes to a kernel's own file only. So a kernel takes functions and constants
    from no other file, except `lanes` and the module that it `uses`.
    """
    import numba

    from boundbench.support.kernel_cache import KernelCache

    used = digest_of_files([Path(str(uses.__file__))]) if uses else ""

    def decorate(function: Function) -> Function:
        # By NumPy's model, division by zero gives infinity or NaN, and raises nothing.
        compiled = numba.njit(error_model="numpy", **options)(function)
        compiled._cache = KernelCache(function, digest(compile_stamp(), used))
        return cast(Function, compiled)

    return decorate


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing. Counting references would outweigh a small problem."""
    return kernel(_nrt=False)(function)


def processor() -> tuple[str, str]:
    """The processor to compile for, and its features: this machine's, unless Numba is told."""
    settings, (name, features) = _settings(), _host()
    name = settings.get("NUMBA_CPU_NAME") or name
    return name, settings.get("NUMBA_CPU_FEATURES", "" if name.lower() == "generic" else features)


def _settings() -> dict[str, str]:
    return _settings_in_file() | dict(os.environ)


def _host() -> tuple[str, str]:
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return binding.get_host_cpu_name(), features


@cache
def _lanes_version() -> str:
    """The kernels of other files are compiled from this one too, which Numba does not notice."""
    return digest_of_files([Path(__file__).with_name("lanes.py")])


def _settings_in_file() -> dict[str, str]:
    """Numba reads these from the working directory. The environment overrides them."""
    if not _CONFIG_FILE.is_file():
        return {}
    import yaml

    try:
        listed = yaml.safe_load(_CONFIG_FILE.read_bytes()) or {}
        return {f"NUMBA_{name.upper()}": str(value) for name, value in listed.items()}
    except (OSError, yaml.YAMLError, AttributeError):
        raise InputError(f"cannot read Numba's settings from {_CONFIG_FILE}") from None


@cache
def _compiler_and_processor() -> list[str]:
    return [*map(version, ("numba", "llvmlite", "numpy")), sys.platform, *_host()]
