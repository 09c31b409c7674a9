"""Double-double arithmetic in LLVM's text: a number is the sum of two doubles, with 106 bits.

Only +, −, ×, / and fused multiply-add are used, which every processor rounds alike.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from boundbench.sources.builtin.codegen.text import Text, Value


@dataclass(frozen=True)
class Wide:
    """`high` is the nearest double, and `low` the rest. Nothing may overflow along the way."""

    text: Text
    high: Value
    low: Value = 0.0

    def __add__(self, other: Wide | Fraction | float) -> Wide:
        text, other = self.text, self._wide(other)
        # Knuth's exact sum of two doubles.
        total = text.add(self.high, other.high)
        part = text.subtract(total, self.high)
        own = text.subtract(self.high, text.subtract(total, part))
        error = text.add(own, text.subtract(other.high, part))
        return self._normalised(total, text.add(error, text.add(self.low, other.low)))

    def __neg__(self) -> Wide:
        return Wide(self.text, self.text.negate(self.high), self.text.negate(self.low))

    def __sub__(self, other: Wide | Fraction | float) -> Wide:
        return self + -self._wide(other)

    def __rsub__(self, other: Fraction | float) -> Wide:
        return -self + other

    def __mul__(self, other: Wide | Fraction | float) -> Wide:
        text, other = self.text, self._wide(other)
        product = text.multiply(self.high, other.high)
        error = text.fma(self.high, other.high, text.negate(product))
        for left, right in ((self.high, other.low), (self.low, other.high)):
            if 0.0 not in (left, right):
                error = text.fma(left, right, error)
        return self._normalised(product, error)

    def __truediv__(self, other: Wide) -> Wide:
        text = self.text
        quotient = text.divide(self.high, other.high)
        opposite = text.negate(quotient)
        rest = text.add(text.fma(opposite, other.high, self.high), self.low)
        rest = text.fma(opposite, other.low, rest)
        return self._normalised(quotient, text.divide(rest, other.high))

    def sqrt(self) -> Wide:
        text = self.text
        root = text.intrinsic("sqrt", self.high)
        rest = text.add(text.fma(text.negate(root), root, self.high), self.low)
        correction = text.divide(rest, text.add(root, root))
        return self._normalised(root, text.select(text.compare("oeq", root, 0.0), 0.0, correction))

    def scaled(self, power_of_two: Value) -> Wide:
        text = self.text
        return Wide(text, *(text.multiply(each, power_of_two) for each in (self.high, self.low)))

    def unless(self, flags: str, other: Wide | Fraction | float) -> Wide:
        """This number, but `other` in the lanes of `flags`."""
        text, other = self.text, self._wide(other)
        high = text.select(flags, other.high, self.high)
        return Wide(text, high, text.select(flags, other.low, self.low))

    def polynomial(self, coefficients: Sequence[Fraction], leading: int) -> Wide:
        """Only the `leading` terms are taken in double-double. The others must be small."""
        rest = self.text.polynomial([float(each) for each in coefficients[leading:]], self.high)
        result = Wide(self.text, rest)
        for coefficient in reversed(coefficients[:leading]):
            result = result * self + coefficient
        return result

    def _wide(self, number: Wide | Fraction | float) -> Wide:
        if isinstance(number, Wide):
            return number
        return Wide(self.text, float(number), float(Fraction(number) - Fraction(float(number))))

    def _normalised(self, large: Value, small: Value) -> Wide:
        text = self.text
        high = text.add(large, small)
        return Wide(text, high, text.subtract(small, text.subtract(high, large)))
