"""The compiled loop that carries out a problem's instructions. All problems share it.

The order of a vectorised sum depends on how close together its arrays lie. Here they are all parts
of one array, so the results are the same in every process.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from boundbench.jit import kernel
from boundbench.problem import Vector
from boundbench.sources.builtin import instructions as code

KERNEL_SIGNATURE = types.void(
    types.int64, types.CPointer(types.uint32), types.CPointer(types.float64)
)

Table = NDArray[np.int64]
Places = NDArray[np.uint32]

# Nothing here allocates, and counting references to every slice would outweigh a short run.
_plain = kernel(_nrt=False)
_summing = kernel(_nrt=False, reorder_sums=True)


@intrinsic  # type: ignore[untyped-decorator]
def _call(_typing: Any, address: Any, count: Any, places: Any, work: Any) -> Any:
    """Call the generated kernel at `address`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = zip(signature.args[2:], arguments[2:], strict=True)
        data = [context.make_array(kind)(context, builder, array).data for kind, array in arrays]
        passed = [arguments[1], *data]
        function = ir.FunctionType(ir.VoidType(), [value.type for value in passed])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), passed)
        return context.get_dummy_value()

    return types.void(address, count, places, work), generate


@_summing
def _sum(source: Vector, step: int, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += source[np.uint64(k * step)]
    return total


@_summing
def _dot(values: Vector, source: Vector, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += values[k] * source[k]
    return total


@_summing
def _quadratic(x: Vector, slope: Vector, linear: Vector, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += x[k] * (slope[k] + linear[k])
    return total / 2


@_summing
def _band(target: Vector, x: Vector, stiffness: Vector, distance: int, count: int) -> float:
    far, far_target = x[distance:], target[distance:]
    total = 0.0
    for k in range(count):
        gap = x[k] - far[k]
        force = stiffness[k] * gap
        target[k] += force
        total += force * gap
    for k in range(count):
        far_target[k] -= stiffness[k] * (x[k] - far[k])
    return total / 2


@_plain
def _run(instruction: Table, work: Vector) -> None:
    kind, count, start, down, origin, across, first, varies = instruction
    target, source, values = work[start:], work[origin:], work[first:]
    value = values[0]
    if kind == code.SET_RUN:
        if down == 1 and across == 1 and not varies:
            for k in range(count):
                target[k] = value * source[k]
        elif down == 1 and across == 0 and not varies:
            target[:count] = value * source[0]
        else:
            for k in range(count):
                product = values[np.uint64(k * varies)] * work[np.uint64(origin + k * across)]
                work[np.uint64(start + k * down)] = product
    elif down == 1 and across == 1:
        if varies:
            for k in range(count):
                target[k] += values[k] * source[k]
        else:
            for k in range(count):
                target[k] += value * source[k]
    elif down == 1 and across == 0:
        shared = source[0]
        if varies:
            for k in range(count):
                target[k] += values[k] * shared
        else:
            for k in range(count):
                target[k] += value * shared
    elif down == 0 and across == 1 and varies:
        target[0] += _dot(values, source, count)
    elif down == 0 and across > 0 and not varies:
        target[0] += value * _sum(source, across, count)
    else:
        for k in range(count):
            product = values[np.uint64(k * varies)] * work[np.uint64(origin + k * across)]
            work[np.uint64(start + k * down)] += product


@_plain
def _execute(program: Table, places: Places, work: Vector) -> float:
    f = 0.0
    for instruction in program:
        kind, count, start, _, origin, across, first, varies = instruction
        if kind == code.CALL:
            _call(start, count, places[origin:], work)
        elif kind == code.ADD_LISTED:
            targets, sources = places[start:], places[origin:]
            for k in range(count):
                work[targets[k]] += work[np.uint64(first + k * varies)] * work[sources[k]]
        elif kind == code.ADD_RUN or kind == code.SET_RUN:
            _run(instruction, work)
        else:
            target, source = work[start:], work[origin:]
            if kind == code.ZERO:
                target[:count] = 0.0
            elif kind == code.COPY:
                _copy(target, source, count)
            elif kind == code.SCALE:
                for k in range(count):
                    target[k] *= source[k]
            elif kind == code.SUM:
                f += _sum(source, 1, count)
            elif kind == code.QUADRATIC:
                f += _quadratic(work, source, work[first:], count)
            else:
                f += _band(target, source, work[first:], across, count)
    return f


@_plain
def _copy(target: Vector, source: Vector, count: int) -> None:
    for k in range(count):
        target[k] = source[k]


@_plain
def _holds(work: Vector, x: Vector) -> bool:
    differing = 0
    for k in range(x.size):
        differing += work[k] != x[k]
    return differing == 0


@_plain
def evaluate(
    x: Vector, gradient: Vector, reuse: bool, program: Table, places: Places, work: Vector
) -> float:
    """Return f, and fill `gradient` unless it is empty. With `reuse`, f is not wanted.

    The first row of `program` is its state: where the reverse program starts, where the gradient
    lies, and whether a forward pass awaits its reverse pass.
    """
    state = program[0]
    f = 0.0
    if not (reuse and state[2] and _holds(work, x)):
        _copy(work, x, x.size)
        f = _execute(program[1 : state[0]], places, work)
    state[2] = gradient.size == 0
    if gradient.size:
        _execute(program[state[0] :], places, work)
        _copy(gradient, work[state[1] :], x.size)
    return f
