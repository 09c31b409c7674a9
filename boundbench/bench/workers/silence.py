"""Flush or discard what a worker's solver prints, from Python or from native code."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_LIBC = ctypes.CDLL(None)


@contextmanager
def silenced() -> Iterator[None]:
    """Discard all output, so that the user sees what a solver prints only once."""
    flush()
    kept = os.dup(1)
    with Path(os.devnull).open("wb") as nowhere:
        for stream in (1, 2):
            os.dup2(nowhere.fileno(), stream)
    try:
        yield
    finally:
        flush()
        for stream in (1, 2):
            os.dup2(kept, stream)
        os.close(kept)


def flush() -> None:
    """Python's streams are unbuffered here. C's are not."""
    _LIBC.fflush(None)
