"""exp, sin and cos on a whole vector, within 2 units in the last place of the C library's.

Each takes a multiple of a constant from its argument, and sums a Taylor series at the remainder.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import factorial

from boundbench.sources.builtin.codegen.code import LANES
from boundbench.sources.builtin.codegen.text import FLAGS, REALS, Text, Value

_LOG_2 = Fraction("0.693147180559945309417232121458176568075500134360255254120680")
_HALF_PI = Fraction("3.141592653589793238462643383279502884197169399375105820974944") / 2
# Adding this rounds to a whole number, and leaves that number in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52

# The first term left out is below 4e-18 of the result.
_EXP_SERIES = [1 / factorial(k) for k in range(14)]
_SIN_SERIES = [(-1) ** k / factorial(2 * k + 1) for k in range(1, 9)]
_COS_SERIES = [(-1) ** k / factorial(2 * k) for k in range(9)]

_EXP_OVERFLOWS, _EXP_VANISHES = 710.0, -746.0
# Past this, three doubles no longer hold enough of π, and the C library takes over.
_LARGEST_ANGLE = 1e9
_SELDOM = '!{!"branch_weights", i32 1, i32 10000}'


def exp(text: Text, x: Value) -> str:
    vanishes = text.compare("olt", x, _EXP_VANISHES)
    # Those lanes compute e⁰ meanwhile, since underflow is slow on many processors.
    x = text.select(vanishes, 0.0, x)
    x = text.select(text.compare("ogt", x, _EXP_OVERFLOWS), _EXP_OVERFLOWS, x)
    power, remainder = _reduce(text, x, _LOG_2, parts=2)
    result = _polynomial(text, _EXP_SERIES, remainder)
    # In two halves, since 2^power itself may be too large or too small for a double.
    half = text.integer("lshr", power, 1)
    for part in (half, text.integer("sub", power, half)):
        exponent = text.integer("shl", text.integer("add", part, 1023), 52)
        result = text.arithmetic("fmul", result, text.from_bits(exponent))
    return text.select(vanishes, 0.0, result)


def sin(text: Text, x: Value) -> str:
    # The series would lose the sign of −0.
    result = text.select(text.compare("oeq", x, 0.0), x, _sine(text, x, quarter_turns=0))
    return _unless_huge(text, "sin", x, result)


def cos(text: Text, x: Value) -> str:
    return _unless_huge(text, "cos", x, _sine(text, x, quarter_turns=1))


def _sine(text: Text, x: Value, quarter_turns: int) -> str:
    """sin(x + quarter_turns·π/2). The sine and cosine of one x share all but the last steps."""
    quadrant, r = _reduce(text, x, _HALF_PI, parts=3)
    square = text.arithmetic("fmul", r, r)
    cube = text.arithmetic("fmul", square, r)
    sine = text.intrinsic("fma", _polynomial(text, _SIN_SERIES, square), cube, r)
    cosine = _polynomial(text, _COS_SERIES, square)
    quadrant = text.integer("add", quadrant, quarter_turns)
    is_odd = text.integer("icmp ne", text.integer("and", quadrant, 1), 0)
    sign = text.integer("shl", text.integer("and", quadrant, 2), 62)
    return text.from_bits(text.integer("xor", text.bits(text.select(is_odd, cosine, sine)), sign))


def _reduce(text: Text, x: Value, unit: Fraction, parts: int) -> tuple[str, Value]:
    """k, in the low bits of an integer, and r, where x = k·unit + r and r is least."""
    shifted = text.intrinsic("fma", x, float(1 / unit), _ROUNDER)
    multiple = text.arithmetic("fsub", shifted, _ROUNDER)
    for _ in range(parts):
        leading = float(unit)
        x = text.intrinsic("fma", multiple, -leading, x)
        unit -= Fraction(leading)
    return text.bits(shifted), x


def _polynomial(text: Text, coefficients: Sequence[float], x: Value) -> Value:
    result: Value = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        result = text.intrinsic("fma", result, x, coefficient)
    return result


def _unless_huge(text: Text, name: str, x: Value, result: str) -> str:
    """`result`, but the C library's in the lanes where x is huge. It is called only if one is."""
    if result not in text.known:
        huge = text.compare("ogt", text.intrinsic("fabs", x), _LARGEST_ANGLE)
        any_huge = text.bind(text.call("i1", f"llvm.vector.reduce.or.v{LANES}i1", (FLAGS, huge)))
        test, slow, joined = (f"{role}{len(text.lines)}" for role in ("test", "slow", "joined"))
        text.write(f"br label %{test}", f"{test}:")
        text.write(f"br i1 {any_huge}, label %{slow}, label %{joined}, !prof {_SELDOM}", f"{slow}:")
        called = text.fresh(text.library_call(name, x))
        mixed = text.fresh(f"select {FLAGS} {huge}, {REALS} {called}, {REALS} {result}")
        text.write(f"br label %{joined}", f"{joined}:")
        text.known[result] = text.fresh(f"phi {REALS} [{result}, %{test}], [{mixed}, %{slow}]")
    return text.known[result]
