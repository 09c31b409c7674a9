"""What the parent of the tests' forks imports."""

import gc
from contextlib import suppress

import numba

import boundbench.api
import boundbench.cli.summary
import boundbench.publish.html.report
import boundbench.publish.plots.layout  # noqa: F401
import tests.forks  # noqa: F401

with suppress(ImportError):
    import distributed  # noqa: F401

# Numba imports the other half of itself when it first compiles.
numba.njit(lambda: 0)()
gc.freeze()
