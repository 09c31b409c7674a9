"""The cache of compiled problems: plain arrays in .npz files, with nothing pickled."""

from collections.abc import Callable
from zipfile import BadZipFile

import numpy as np

from boundbench.cache import cache_folder, locked
from boundbench.files import replacing
from boundbench.sources.builtin.instructions import Program


def cached_program(key: str, build: Callable[[], Program]) -> Program:
    """The program stored under `key`. A missing or damaged one is built, by one process only."""
    path = cache_folder("problems") / f"{key}.npz"
    with locked(path):
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                return Program(**arrays)
        except (OSError, EOFError, BadZipFile, ValueError, TypeError, NotImplementedError):
            pass
        program = build()
        with replacing(path) as scratch, scratch.open("wb") as target:
            np.savez(target, **vars(program))
        return program
