"""The rarer functions on a whole vector, within 0.51 units in the last place.

They stand in for the C library's, whose last bit differs from one processor to another. Each
reduces its argument, and sums a Taylor series in double-double arithmetic.
"""

import math
from fractions import Fraction
from functools import cache

import gmpy2

from boundbench.sources.builtin.codegen.text import INTEGERS, REALS, Text, Value
from boundbench.sources.builtin.codegen.wide import Wide

_PRECISE = gmpy2.context(precision=1300)
PI, LOG_2, _LOG_10 = (
    Fraction(*map(int, value.as_integer_ratio()))
    for value in (_PRECISE.const_pi(), _PRECISE.const_log2(), _PRECISE.log(10))
)
# Adding `ROUNDER` rounds to a whole number, and leaves that number in the low bits of the sum.
ROUNDER = 1.5 * 2.0**52
# Past `LARGEST_ANGLE`, three doubles no longer hold enough of π to reduce an angle.
LARGEST_ANGLE = 1e9

_ARTANH = [Fraction(1, 2 * k + 1) for k in range(15)]
_ARCTAN = [Fraction((-1) ** k, 2 * k + 1) for k in range(24)]
_EXP = [Fraction(1, math.factorial(k)) for k in range(16)]
_SIN = [Fraction((-1) ** k, math.factorial(2 * k + 1)) for k in range(10)]
_COS = [Fraction((-1) ** k, math.factorial(2 * k)) for k in range(11)]
# Below `_TINY`, sin, tan, sinh and tanh round to their argument.
_TINY = 2.0**-27


def log(text: Text, x: Value) -> Value:
    return _with_special_logs(text, x, _log(text, x).high)


def log10(text: Text, x: Value) -> Value:
    return _with_special_logs(text, x, (_log(text, x) * (1 / _LOG_10)).high)


def power(text: Text, x: Value, y: Value) -> Value:
    size = text.absolute(x)
    logarithm = _log(text, size)
    # Where the result is out of range, only the sign of this product matters.
    rough = text.multiply(y, _with_special_logs(text, size, logarithm.high))
    mantissa, exponent = _exp(logarithm * Wide(text, y))
    result = times_power_of_two(text, mantissa.high, text.bits(text.add(exponent, ROUNDER)))
    result = text.select(text.compare("ogt", rough, 710.0), math.inf, result)
    result = text.select(text.compare("olt", rough, -746.0), 0.0, result)
    result = text.select(text.compare("oeq", size, 1.0), 1.0, result)

    half = text.multiply(y, 0.5)
    is_whole = text.compare("oeq", text.intrinsic("trunc", y), y)
    is_odd = text.both(is_whole, text.compare("one", text.intrinsic("trunc", half), half))
    result = text.select(is_odd, text.intrinsic("copysign", result, x), result)
    is_negative = text.both(text.compare("olt", x, 0.0), text.compare("ogt", x, -math.inf))
    result = text.select(is_negative, text.select(is_whole, result, math.nan), result)
    result = text.select(text.compare("uno", x, y), math.nan, result)
    result = text.select(text.compare("oeq", x, 1.0), 1.0, result)
    return text.select(text.compare("oeq", y, 0.0), 1.0, result)


def sinh(text: Text, x: Value) -> Value:
    up, down, half_scale = _exponentials(text, x)
    return _odd(text, x, times_power_of_two(text, (up - down).high, half_scale))


def cosh(text: Text, x: Value) -> Value:
    up, down, half_scale = _exponentials(text, x)
    return times_power_of_two(text, (up + down).high, half_scale)


def tanh(text: Text, x: Value) -> Value:
    up, down, _ = _exponentials(text, x)
    return _odd(text, x, ((up - down) / (up + down)).high)


def sin(text: Text, x: Value) -> Value:
    return _odd(text, x, _sine_and_cosine(text, x)[0].high)


def cos(text: Text, x: Value) -> Value:
    return _sine_and_cosine(text, x)[1].high


def tan(text: Text, x: Value) -> Value:
    sine, cosine = _sine_and_cosine(text, x)
    return _odd(text, x, (sine / cosine).high)


def arcsin(text: Text, x: Value) -> Value:
    size = Wide(text, text.absolute(x))
    return _odd(text, x, _angle(size, ((1 - size) * (size + 1)).sqrt()).high)


def arccos(text: Text, x: Value) -> Value:
    size = Wide(text, text.absolute(x))
    angle = _angle(((1 - size) * (size + 1)).sqrt(), size)
    return angle.unless(text.compare("olt", x, 0.0), PI - angle).high


def arctan(text: Text, x: Value) -> Value:
    return arctan2(text, x, 1.0)


def arctan2(text: Text, y: Value, x: Value) -> Value:
    up, along = text.absolute(y), text.absolute(x)
    # Bring the larger of the two near 1. An infinity becomes 1, and a finite partner then 0.
    larger = text.intrinsic("maximum", up, along)
    scale = text.select(text.compare("ogt", larger, 2.0**300), 2.0**-600, 1.0)
    scale = text.select(text.compare("olt", larger, 2.0**-300), 2.0**600, scale)
    scale = text.select(text.compare("oeq", larger, math.inf), 0.0, scale)
    sides = [
        text.select(text.compare("oeq", each, math.inf), 1.0, text.multiply(each, scale))
        for each in (up, along)
    ]
    sides[1] = text.select(text.compare("oeq", larger, 0.0), 1.0, sides[1])
    angle = _angle(Wide(text, sides[0]), Wide(text, sides[1]))
    # A tiny angle is the quotient itself, and scaling may have lost its digits.
    quotient = text.divide(up, along)
    angle = angle.unless(text.compare("olt", quotient, 2.0**-60), Wide(text, quotient))
    is_behind = text.compare("olt", text.intrinsic("copysign", 1.0, x), 0.0)
    return text.intrinsic("copysign", angle.unless(is_behind, PI - angle).high, y)


def times_power_of_two(text: Text, x: Value, exponent: str) -> Value:
    """x·2^k, for k in the low bits of `exponent`. In two halves, as 2^k may be out of range."""
    half = text.integer("lshr", exponent, 1)
    for part in (half, text.integer("sub", exponent, half)):
        x = text.multiply(x, _power_of_two(text, part))
    return x


def _power_of_two(text: Text, exponent: str) -> Value:
    return text.from_bits(text.integer("shl", text.integer("add", exponent, 1023), 52))


def _odd(text: Text, x: Value, at_size: Value) -> Value:
    """An odd function of slope 1 at 0, from its value at |x|."""
    signed = text.multiply(at_size, text.intrinsic("copysign", 1.0, x))
    return text.select(text.compare("olt", text.absolute(x), _TINY), x, signed)


def _nearest_whole(text: Text, x: Value, factor: float) -> Value:
    return text.subtract(text.fma(x, factor, ROUNDER), ROUNDER)


def _log(text: Text, x: Value) -> Wide:
    """For a positive, finite x = m·2^k with m near 1, it is k·log 2 + 2 artanh((m − 1)/(m + 1))."""
    is_subnormal = text.compare("olt", x, 2.0**-1022)
    bits = text.bits(text.select(is_subnormal, text.multiply(x, 2.0**54), x))
    above_root_half = text.integer("sub", bits, text.bits(math.sqrt(0.5)))
    exponent = text.integer("ashr", above_root_half, 52)
    m = Wide(text, text.from_bits(text.integer("sub", bits, text.integer("shl", exponent, 52))))
    k = text.bind(f"sitofp {INTEGERS} {exponent} to {REALS}")
    k = text.subtract(k, text.select(is_subnormal, 54.0, 0.0))
    z = (m - 1) / (m + 1)
    return Wide(text, k) * LOG_2 + (z * (z * z).polynomial(_ARTANH, leading=3)).scaled(2.0)


def _with_special_logs(text: Text, x: Value, usual: Value) -> Value:
    result = text.select(text.compare("oeq", x, math.inf), x, usual)
    result = text.select(text.compare("oeq", x, 0.0), -math.inf, result)
    return text.select(text.compare("ult", x, 0.0), math.nan, result)


def _exp(x: Wide) -> tuple[Wide, Value]:
    """m and the whole number k, where eˣ = m·2^k."""
    k = _nearest_whole(x.text, x.high, float(1 / LOG_2))
    return (x - Wide(x.text, k) * LOG_2).polynomial(_EXP, leading=4), k


def _exponentials(text: Text, x: Value) -> tuple[Wide, Wide, str]:
    """e^|x| and e^−|x|, both divided by 2^k; and k − 1, in the low bits of an integer."""
    up, k = _exp(Wide(text, text.intrinsic("minimum", text.absolute(x), 711.0)))
    exponent = text.bits(text.fma(text.intrinsic("minimum", k, 100.0), -2.0, ROUNDER))
    down = (Wide(text, 1.0) / up).scaled(_power_of_two(text, exponent))
    return up, down, text.bits(text.add(k, ROUNDER - 1))


def _angle(up: Wide, along: Wide) -> Wide:
    """The angle of a point in the first quadrant, measured from the nearest multiple of π/4."""
    text = up.text
    is_steep = text.compare("ogt", up.high, along.high)
    small, large = up.unless(is_steep, along), along.unless(is_steep, up)
    is_diagonal = text.compare("ogt", small.high, text.multiply(large.high, math.sqrt(2) - 1))
    t = small.unless(is_diagonal, small - large) / large.unless(is_diagonal, small + large)
    angle = t * (t * t).polynomial(_ARCTAN, leading=3)
    angle = angle.unless(is_diagonal, angle + PI / 4)
    return angle.unless(is_steep, PI / 2 - angle)


def _sine_and_cosine(text: Text, x: Value) -> tuple[Wide, Wide]:
    """Both at |x|. The angle is first reduced to k·π/2 + r, with |r| at most π/4."""
    size = text.absolute(x)
    k = _nearest_whole(text, size, float(2 / PI))
    first = float(PI / 2)
    r = Wide(text, text.fma(k, -first, size)) - Wide(text, k) * (PI / 2 - Fraction(first))

    # Payne and Hanek's reduction, for which the digits of 1/(2π) are looked up by the exponent.
    is_huge = text.compare("ogt", size, LARGEST_ANGLE)
    huge = text.select(is_huge, size, LARGEST_ANGLE)
    text.declarations[_turns_source()] = None
    parts = [text.by_lane("turns", huge, float(part)) for part in range(3)]
    whole = _nearest_whole(text, parts[0], 2.0**-46)
    quarters = Wide(text, text.fma(parts[0], 2.0**-46, text.negate(whole)))
    quarters += Wide(text, text.multiply(parts[1], 2.0**-94))
    quarters += Wide(text, text.multiply(parts[2], 2.0**-142))
    r = r.unless(is_huge, quarters * (PI / 2))
    r = r.unless(text.compare("ueq", size, math.inf), Wide(text, math.nan))
    quadrant = text.bits(text.add(text.select(is_huge, whole, k), ROUNDER))

    square = r * r
    sine, cosine = r * square.polynomial(_SIN, leading=3), square.polynomial(_COS, leading=3)
    is_odd, is_opposite = (
        text.integer("icmp ne", text.integer("and", quadrant, bit), 0) for bit in (1, 2)
    )
    sine, cosine = sine.unless(is_odd, cosine), cosine.unless(is_odd, -sine)
    return sine.unless(is_opposite, -sine), cosine.unless(is_opposite, -cosine)


@cache
def _turns_source() -> str:
    """`turns(x, j)` is digit j after the point of x/(2π) in base 2⁴⁸, for x from 1e9 up."""
    # With x = m·2^e, the table is shifted so that its product with m has 224 bits after the point.
    return f"""
@turn.digits = private constant i1280 {int(2**1200 / (2 * PI))}
define internal double @turns(double %x, double %j) nounwind {{
  %bits = bitcast double %x to i64
  %fraction = and i64 %bits, {2**52 - 1}
  %m = or i64 %fraction, {2**52}
  %biased = lshr i64 %bits, 52
  %shift = sub i64 {1200 - 224 + 1075}, %biased
  %bytes = lshr i64 %shift, 3
  %place = getelementptr i8, ptr @turn.digits, i64 %bytes
  %window = load i256, ptr %place, align 1
  %rest = and i64 %shift, 7
  %rest.wide = zext i64 %rest to i256
  %digits = lshr i256 %window, %rest.wide
  %m.wide = zext i64 %m to i256
  %product = mul i256 %digits, %m.wide
  %j.whole = fptoui double %j to i64
  %skipped = mul i64 %j.whole, 48
  %down = sub i64 {224 - 48}, %skipped
  %down.wide = zext i64 %down to i256
  %moved = lshr i256 %product, %down.wide
  %digit = trunc i256 %moved to i48
  %result = uitofp i48 %digit to double
  ret double %result
}}"""
