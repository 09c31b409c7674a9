"""exp, sin and cos on a whole vector, within 2 units in the last place.

Each takes a multiple of a constant from its argument, and sums a Taylor series at the remainder.
"""

from fractions import Fraction
from math import factorial

from boundbench.sources.builtin.codegen import accurate
from boundbench.sources.builtin.codegen.accurate import LARGEST_ANGLE, LOG_2, PI, ROUNDER
from boundbench.sources.builtin.codegen.code import LANES
from boundbench.sources.builtin.codegen.text import FLAGS, REALS, Text, Value

# The first term left out is below 4e-18 of the result.
_EXP_SERIES = [1 / factorial(k) for k in range(14)]
_SIN_SERIES = [(-1) ** k / factorial(2 * k + 1) for k in range(1, 9)]
_COS_SERIES = [(-1) ** k / factorial(2 * k) for k in range(9)]

_EXP_OVERFLOWS, _EXP_VANISHES = 710.0, -746.0
_SELDOM = '!{!"branch_weights", i32 1, i32 10000}'


def exp(text: Text, x: Value) -> str:
    vanishes = text.compare("olt", x, _EXP_VANISHES)
    # Those lanes compute e⁰ meanwhile, since underflow is slow on many processors.
    x = text.select(vanishes, 0.0, x)
    x = text.select(text.compare("ogt", x, _EXP_OVERFLOWS), _EXP_OVERFLOWS, x)
    power, remainder = _reduce(text, x, LOG_2, parts=2)
    result = accurate.times_power_of_two(text, text.polynomial(_EXP_SERIES, remainder), power)
    return text.select(vanishes, 0.0, result)


def sin(text: Text, x: Value) -> str:
    # The series would lose the sign of −0.
    result = text.select(text.compare("oeq", x, 0.0), x, _sine(text, x, quarter_turns=0))
    return _unless_huge(text, "sin", x, result)


def cos(text: Text, x: Value) -> str:
    return _unless_huge(text, "cos", x, _sine(text, x, quarter_turns=1))


def _sine(text: Text, x: Value, quarter_turns: int) -> str:
    """sin(x + quarter_turns·π/2). The sine and cosine of one x share all but the last steps."""
    quadrant, r = _reduce(text, x, PI / 2, parts=3)
    square = text.arithmetic("fmul", r, r)
    cube = text.arithmetic("fmul", square, r)
    sine = text.intrinsic("fma", text.polynomial(_SIN_SERIES, square), cube, r)
    cosine = text.polynomial(_COS_SERIES, square)
    quadrant = text.integer("add", quadrant, quarter_turns)
    is_odd = text.integer("icmp ne", text.integer("and", quadrant, 1), 0)
    sign = text.integer("shl", text.integer("and", quadrant, 2), 62)
    return text.from_bits(text.integer("xor", text.bits(text.select(is_odd, cosine, sine)), sign))


def _reduce(text: Text, x: Value, unit: Fraction, parts: int) -> tuple[str, Value]:
    """k, in the low bits of an integer, and r, where x = k·unit + r and r is least."""
    shifted = text.intrinsic("fma", x, float(1 / unit), ROUNDER)
    multiple = text.arithmetic("fsub", shifted, ROUNDER)
    for _ in range(parts):
        leading = float(unit)
        x = text.intrinsic("fma", multiple, -leading, x)
        unit -= Fraction(leading)
    return text.bits(shifted), x


def _unless_huge(text: Text, name: str, x: Value, result: str) -> str:
    """`result`, but a slower function's in the lanes where x is huge. It runs only if one is."""
    if result not in text.known:
        huge = text.compare("ogt", text.intrinsic("fabs", x), LARGEST_ANGLE)
        any_huge = text.bind(text.call("i1", f"llvm.vector.reduce.or.v{LANES}i1", (FLAGS, huge)))
        test, slow, joined = (f"{role}{len(text.lines)}" for role in ("test", "slow", "joined"))
        text.write(f"br label %{test}", f"{test}:")
        text.write(f"br i1 {any_huge}, label %{slow}, label %{joined}, !prof {_SELDOM}", f"{slow}:")
        called = text.fresh(text.function_call(getattr(accurate, name), x))
        mixed = text.fresh(f"select {FLAGS} {huge}, {REALS} {called}, {REALS} {result}")
        text.write(f"br label %{joined}", f"{joined}:")
        text.known[result] = text.fresh(f"phi {REALS} [{result}, %{test}], [{mixed}, %{slow}]")
    return text.known[result]
