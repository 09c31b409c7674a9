"""Arithmetic on eight numbers at a time, for Numba kernels whose sums must have one fixed order.

Left to itself, a compiler either adds one number at a time, which is slow, or lets the processor's
vector width decide the order, and so the rounding. Here entry i always goes to lane i mod 8, and
`total` adds the lanes in one way, so every processor gives the same bits:

    products = lanes(0.0)
    for start in range(0, x.size, LANES):
        i = block(start, x.size)
        products += x[i] * y[i]
    return total(products)

Past the end of an array, a block reads zeros and writes nothing. Lanes have + − * /, `abs` and the
comparisons, with one another or with a number. A comparison gives a mask, which has &, | and ~.
The functions of this module work only inside a kernel.
"""

import operator
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 8

_INDEX, _INT32 = ir.IntType(64), ir.IntType(32)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_ZEROS = _DOUBLES([0.0] * LANES)


class _Type(types.Type):  # type: ignore[misc]
    """Numba's type for lanes, for a mask or for a block."""


_LANES, _MASK, _BLOCK = _Type("lanes"), _Type("mask"), _Type("block")
_VECTOR = types.Array(types.float64, 1, "C", readonly=True)
_LLVM_TYPES = {
    _LANES: _DOUBLES,
    _MASK: ir.VectorType(ir.IntType(1), LANES),
    # Its first index, and the number of entries from there to the end.
    _BLOCK: ir.ArrayType(_INDEX, 2),
}


@register_model(_Type)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, own_type: _Type) -> None:
        super().__init__(manager, own_type, _LLVM_TYPES[own_type])


def _operation(result: Any, *kinds: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a function for kernels from one that emits its code, given LLVM's builder."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arguments = []
            for value, given, kind in zip(values, signature.args, kinds, strict=True):
                if kind == _VECTOR:
                    value = context.make_array(given)(context, builder, value).data
                elif kind == _LANES and given != _LANES:
                    value = _spread(builder, value)
                arguments.append(value)
            return emit(builder, *arguments)

        @wraps(emit)
        def typed(_context: Any, *given: Any) -> Any:
            # Numba converts each argument to the type given here, or refuses it.
            wanted = [
                types.float64 if kind == _LANES and each != _LANES else kind
                for each, kind in zip(given, kinds, strict=True)
            ]
            return result(*wanted), generate

        return intrinsic(typed)

    return decorate


@_operation(_BLOCK, types.int64, types.int64)
def block(builder: Any, start: Any, size: Any) -> Any:
    """The index of the eight entries from `start`, in arrays of `size` entries."""
    first = builder.insert_value(_LLVM_TYPES[_BLOCK](None), start, 0)
    return builder.insert_value(first, builder.sub(size, start), 1)


@_operation(_BLOCK, types.int64)
def whole(builder: Any, start: Any) -> Any:
    """As `block`, and quicker, for arrays that are padded to a multiple of eight entries."""
    first = builder.insert_value(_LLVM_TYPES[_BLOCK](None), start, 0)
    return builder.insert_value(first, _INDEX(LANES), 1)


@_operation(_LANES, _LANES)
def lanes(builder: Any, value: Any) -> Any:
    """The number `value` in every lane."""
    return value


@_operation(_LANES, _MASK, _LANES, _LANES)
def where(builder: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(mask, chosen, otherwise)


@_operation(_LANES, _LANES, _LANES, _LANES)
def clip(builder: Any, value: Any, lower: Any, upper: Any) -> Any:
    """Unlike min and max, this keeps a NaN."""
    value = builder.select(builder.fcmp_ordered("<", value, lower), lower, value)
    return builder.select(builder.fcmp_ordered(">", value, upper), upper, value)


@_operation(_LANES, _LANES)
def sqrt(builder: Any, value: Any) -> Any:
    return _call(builder, f"llvm.sqrt.v{LANES}f64", _DOUBLES, value)


@_operation(_LANES, _LANES, _LANES)
def larger(builder: Any, most: Any, value: Any) -> Any:
    """The larger of the two in each lane. A NaN in `value` is passed over."""
    return _larger(builder, most, value)


@_operation(types.float64, _LANES)
def largest(builder: Any, value: Any) -> Any:
    """The largest lane of what `larger` gave."""
    return _reduce(builder, value, partial(_larger, builder))


@_operation(types.float64, _LANES)
def total(builder: Any, value: Any) -> Any:
    """The sum of the lanes."""
    return _reduce(builder, value, builder.fadd)


@_operation(types.uint8, _MASK)
def to_bits(builder: Any, mask: Any) -> Any:
    """The mask as a byte, which an array can hold. It is 0 if the mask holds in no lane."""
    return builder.bitcast(mask, ir.IntType(LANES))


@_operation(_MASK, types.int64)
def to_mask(builder: Any, bits: Any) -> Any:
    """The mask in the lowest byte of `bits`."""
    return builder.bitcast(builder.trunc(bits, ir.IntType(LANES)), _LLVM_TYPES[_MASK])


@_operation(_LANES, _VECTOR, _BLOCK)
def _load(builder: Any, array: Any, index: Any) -> Any:
    address, left = _address(builder, array, index), builder.extract_value(index, 1)
    with builder.if_else(_is_whole(builder, left), likely=True) as (if_whole, if_last):
        with if_whole:
            whole, first = builder.load(address, align=8), builder.block
        with if_last:
            arguments = address, _INT32(8), _inside(builder, left), _ZEROS
            part = _call(builder, f"llvm.masked.load.v{LANES}f64.p0", _DOUBLES, *arguments)
            second = builder.block
    loaded = builder.phi(_DOUBLES)
    loaded.add_incoming(whole, first)
    loaded.add_incoming(part, second)
    return loaded


@_operation(types.void, _VECTOR, _BLOCK, _LANES)
def _store(builder: Any, array: Any, index: Any, value: Any) -> None:
    address, left = _address(builder, array, index), builder.extract_value(index, 1)
    with builder.if_else(_is_whole(builder, left), likely=True) as (if_whole, if_last):
        with if_whole:
            builder.store(value, address, align=8)
        with if_last:
            arguments = value, address, _INT32(8), _inside(builder, left)
            _call(builder, f"llvm.masked.store.v{LANES}f64.p0", ir.VoidType(), *arguments)


def _larger(builder: Any, most: Any, value: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", value, most), value, most)


def _reduce(builder: Any, value: Any, combine: Callable[[Any, Any], Any]) -> Any:
    """Combine the lower half of the lanes with the upper half, until one lane is left."""
    width = LANES
    while width := width // 2:
        halves = (_numbers(_INT32, range(first, first + width)) for first in (0, width))
        value = combine(*(builder.shuffle_vector(value, value, half) for half in halves))
    return builder.extract_element(value, _INT32(0))


def _address(builder: Any, array: Any, index: Any) -> Any:
    entry = builder.gep(array, [builder.extract_value(index, 0)])
    return builder.bitcast(entry, _DOUBLES.as_pointer())


def _is_whole(builder: Any, left: Any) -> Any:
    return builder.icmp_signed(">=", left, _INDEX(LANES))


def _inside(builder: Any, left: Any) -> Any:
    return builder.icmp_signed("<", _numbers(_INDEX, range(LANES)), _spread(builder, left))


def _absolute(builder: Any, value: Any) -> Any:
    return _call(builder, f"llvm.fabs.v{LANES}f64", _DOUBLES, value)


def _spread(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(ir.VectorType(scalar.type, LANES)(None), scalar, _INT32(0))
    return builder.shuffle_vector(first, first, _numbers(_INT32, [0] * LANES))


def _numbers(kind: Any, values: Any) -> Any:
    return ir.VectorType(kind, len(values))(list(values))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [each.type for each in arguments])
    function = builder.module.globals.get(name) or ir.Function(builder.module, signature, name)
    return builder.call(function, arguments)


def _overload(function: Any) -> Any:
    return overload(function, jit_options={"forceinline": True})


def _define_unary(function: Any, kind: _Type, emit: Callable[..., Any]) -> None:
    operation = _operation(kind, kind)(lambda builder, a: emit(builder, a))
    _overload(function)(lambda a: (lambda a: operation(a)) if a == kind else None)


def _define_binary(functions: list[Any], result: _Type, kind: _Type, emit: Any) -> None:
    operation = _operation(result, kind, kind)(lambda builder, a, b: emit(builder, a, b))
    for function in functions:
        _overload(function)(lambda a, b: (lambda a, b: operation(a, b)) if kind in (a, b) else None)


def _comparison(sign: str) -> Callable[..., Any]:
    """As in Python, only != holds for a NaN."""
    compare = ir.IRBuilder.fcmp_unordered if sign == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, a, b: compare(builder, sign, a, b)


_define_unary(abs, _LANES, _absolute)
_define_unary(operator.neg, _LANES, ir.IRBuilder.fneg)
_define_unary(operator.invert, _MASK, ir.IRBuilder.not_)
_define_binary([operator.add, operator.iadd], _LANES, _LANES, ir.IRBuilder.fadd)
_define_binary([operator.sub], _LANES, _LANES, ir.IRBuilder.fsub)
_define_binary([operator.mul], _LANES, _LANES, ir.IRBuilder.fmul)
_define_binary([operator.truediv], _LANES, _LANES, ir.IRBuilder.fdiv)
_define_binary([operator.and_], _MASK, _MASK, ir.IRBuilder.and_)
_define_binary([operator.or_], _MASK, _MASK, ir.IRBuilder.or_)
_define_binary([operator.lt], _MASK, _LANES, _comparison("<"))
_define_binary([operator.le], _MASK, _LANES, _comparison("<="))
_define_binary([operator.gt], _MASK, _LANES, _comparison(">"))
_define_binary([operator.ge], _MASK, _LANES, _comparison(">="))
_define_binary([operator.eq], _MASK, _LANES, _comparison("=="))
_define_binary([operator.ne], _MASK, _LANES, _comparison("!="))
_overload(operator.getitem)(lambda a, i: (lambda a, i: _load(a, i)) if i == _BLOCK else None)
_overload(operator.setitem)(
    lambda a, i, v: (lambda a, i, v: _store(a, i, v)) if i == _BLOCK and a.mutable else None
)
