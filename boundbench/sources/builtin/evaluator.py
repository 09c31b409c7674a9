"""Load a program's kernels, and evaluate it."""

import sys
from functools import cache
from hashlib import sha256
from types import ModuleType
from typing import Any

import numpy as np

from boundbench.cache import cache_folder, locked
from boundbench.files import write_text
from boundbench.jit import callback
from boundbench.problem import Vector
from boundbench.sources.builtin import instructions as code
from boundbench.sources.builtin.instructions import Program, padded
from boundbench.sources.builtin.machine import KERNEL_SIGNATURE, evaluate

_NO_GRADIENT = np.empty(0)


class Evaluator:
    """f and its gradient. Each call holds the GIL, so threads may share one evaluator."""

    def __init__(self, program: Program) -> None:
        addresses = np.array([_compiled(str(source)).address for source in program.kernels])
        state = [1 + len(program.forward), padded(program.x0.size), 0, 0, 0, 0, 0, 0]
        table = np.vstack([state, program.forward, program.reverse])
        calls = 1 + np.flatnonzero(program.forward[:, 0] == code.CALL)
        table[calls, 2] = addresses[table[calls, 2]]
        self._data = table, program.places, _on_cache_line(program.work)
        self.fg(program.x0)  # so that loading, and not the first use, pays for compiling

    def f(self, x: Vector) -> float:
        return evaluate(x, _NO_GRADIENT, False, *self._data)

    def g(self, x: Vector) -> Vector:
        gradient = np.empty(x.size)
        evaluate(x, gradient, True, *self._data)
        return gradient

    def fg(self, x: Vector) -> tuple[float, Vector]:
        gradient = np.empty(x.size)
        return evaluate(x, gradient, False, *self._data), gradient


@cache
def _compiled(source: str) -> Any:
    """Numba caches machine code only for a function in a file, so the source goes into one."""
    name = f"boundbench_kernel_{sha256(source.encode()).hexdigest()[:24]}"
    path = cache_folder("kernels") / f"{name}.py"
    with locked(path):
        if not path.exists() or path.read_bytes() != source.encode():
            write_text(path, source)
        module = sys.modules[name] = ModuleType(name)
        exec(compile(source, path, "exec"), vars(module))
        return callback(module.kernel, KERNEL_SIGNATURE)


def _on_cache_line(values: Vector) -> Vector:
    room = np.empty(values.size + 8)
    start = -room.ctypes.data % 64 // 8
    aligned = room[start : start + values.size]
    aligned[:] = values
    return aligned
