"""Load compiled loops and run them. Each run holds the GIL, so threads may share the code."""

from inspect import signature
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from boundbench.errors import InputError
from boundbench.problem import Floats, Indices, Vector
from boundbench.sources.builtin.codegen.code import LANES, Code, Space
from boundbench.sources.builtin.codegen.native import load_kernel
from boundbench.support.jit import lean_kernel

_X, _V, _OUT = Space.X.value, Space.V.value, Space.OUT.value
# `state` holds the address of each space, and then two more numbers: the step at which the second
# phase starts, and whether the first phase has run at the x in `kept`.
_SECOND, _IS_READY = len(Space), len(Space) + 1

# A writable array passes for a read-only one, so one version serves both.
_READ_ONLY = types.Array(types.float64, 1, "C", readonly=True)
_ARGUMENT_TYPES = {
    "state": types.int64[::1],
    "steps": types.int64[:, ::1],
    "kept": types.float64[:, ::1],
    "x": _READ_ONLY,
    "v": _READ_ONLY,
    "out": types.float64[::1],
}


class LoadedCode:
    """The `state`, `steps` and `kept` that this module's functions take, and all they point to."""

    def __init__(self, code: Code, n: int) -> None:
        if numba.config.DISABLE_JIT:
            raise InputError("the built-in problems are compiled: unset NUMBA_DISABLE_JIT")
        objects = np.split(code.machine_code, code.kernel_ends)[:-1]
        kernels = zip(code.kernel_names.tolist(), map(bytes, objects), strict=True)
        addresses = np.array([load_kernel(*each) for each in kernels], dtype=np.int64)
        self._tables = code.tables
        self.steps = np.vstack([code.first, code.second])
        self.steps[:, 0] = addresses[self.steps[:, 0]]
        self.steps[:, 1] = code.tables.ctypes.data + code.tables.itemsize * self.steps[:, 1]
        self._arrays: dict[Space, NDArray[Any]] = {
            Space.WORK: _on_cache_line(code.sizes[Space.WORK]),
            Space.DATA: _on_cache_line(code.data.size),
            Space.LISTS: code.lists,
        }
        self._arrays[Space.DATA][:] = code.data
        self.state = np.zeros(_IS_READY + 1, dtype=np.int64)
        self.state[_SECOND] = len(code.first)
        for space, array in self._arrays.items():
            self.state[space] = array.ctypes.data
        self.kept = np.zeros((2, n))


def compile_now(*functions: Any) -> None:
    """Compile these functions of this module now, so that no timed call does."""
    for function in functions:
        if not function.signatures:
            names = signature(function).parameters
            function.compile(tuple(_ARGUMENT_TYPES[name] for name in names))
            function.disable_compile()


@lean_kernel
def run_whole(state: Indices, steps: Indices, x: Vector, out: Vector) -> float:
    """Run both phases, and return the sum of their totals."""
    state[_IS_READY] = False
    return _run(state, steps, x, out)


@lean_kernel
def run_first(state: Indices, steps: Indices, kept: Floats, x: Vector) -> float:
    """Run the first phase. The two rows of `kept` take x, and the output so far."""
    _copy(kept[0], x)
    state[_IS_READY] = True
    return _run(state, steps[: state[_SECOND]], x, kept[1])


@lean_kernel
def run_rest(state: Indices, steps: Indices, kept: Floats, x: Vector, out: Vector) -> None:
    """Give what `run_whole` would, but carry on from `run_first` if that has just run at x."""
    if state[_IS_READY] and _same(kept[0], x):
        _copy(out, kept[1])
        steps = steps[state[_SECOND] :]
    state[_IS_READY] = False
    _run(state, steps, x, out)


@lean_kernel
def run_again(
    state: Indices, steps: Indices, kept: Floats, x: Vector, v: Vector, out: Vector
) -> None:
    """Run the second phase on v, after the first unless that last ran at x."""
    if state[_SECOND] and not (state[_IS_READY] and _same(kept[0], x)):
        _copy(kept[0], x)
        state[_IS_READY] = True
        _run(state, steps[: state[_SECOND]], x, out)
    state[_V] = v.ctypes.data
    _run(state, steps[state[_SECOND] :], x, out)


@lean_kernel
def _run(state: Indices, steps: Indices, x: Vector, out: Vector) -> float:
    state[_X] = x.ctypes.data
    state[_OUT] = out.ctypes.data
    total = 0.0
    for step in steps:
        total += _call(step[0], step[1], step[2], state.ctypes.data)
    return total


@intrinsic  # type: ignore[untyped-decorator]
def _call(_typing: Any, address: Any, table: Any, segments: Any, bases: Any) -> Any:
    """Call the kernel at `address`."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [value.type for value in arguments[1:]])
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])

    return types.float64(address, table, segments, bases), generate


@lean_kernel
def _copy(target: Vector, source: Vector) -> None:
    for k in range(source.size):
        target[k] = source[k]


@lean_kernel
def _same(left: Vector, right: Vector) -> bool:
    """To the bit, since a function may tell −0 from 0."""
    differences = np.int64(0)
    for k in range(right.size):
        differences |= np.float64(left[k]).view(np.int64) ^ np.float64(right[k]).view(np.int64)
    return bool(differences == 0)


def _on_cache_line(size: int) -> Vector:
    room = np.zeros(size + LANES)
    start = -room.ctypes.data // room.itemsize % LANES
    return room[start : start + size]
