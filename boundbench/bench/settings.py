"""The process-wide settings that a solver is likely to change."""

import os
import warnings
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np


class Settings(NamedTuple):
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
        os.chdir(self.directory)
