"""Where compiled problems and kernels are kept."""

import os
from contextlib import AbstractContextManager
from pathlib import Path

from platformdirs import user_cache_path

from boundbench.support.files import writable_folder


def cache_folder(part: str) -> Path:
    """The folder `part` of the cache, which `BOUNDBENCH_CACHE` moves."""
    root = Path(os.environ.get("BOUNDBENCH_CACHE") or user_cache_path("boundbench"))
    return writable_folder(
        root.expanduser().absolute() / part, "cache folder (BOUNDBENCH_CACHE moves it)"
    )


def locked(entry: Path) -> AbstractContextManager[object]:
    """A lock on one entry of the cache. The system releases it if its holder is killed."""
    from filelock import FileLock  # slow to import, and most workers lock nothing

    return FileLock(entry.with_name(f"{entry.name}.lock"))
