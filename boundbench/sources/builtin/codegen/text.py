"""Write LLVM's text for arithmetic on vectors, a line at a time."""

import struct
from collections.abc import Callable, Sequence

from boundbench.sources.builtin.codegen.code import LANES

REALS = f"<{LANES} x double>"
INTEGERS = f"<{LANES} x i64>"
FLAGS = f"<{LANES} x i1>"

# The name of a vector of reals, or one number for all its lanes.
Value = str | float

# A function of two numbers, applied to each lane in turn.
_BY_LANE = """
define internal {reals} @each_{name}({reals} %a, {reals} %b) nounwind {{
entry:
  %left = alloca {reals}
  %right = alloca {reals}
  store {reals} %a, ptr %left
  store {reals} %b, ptr %right
  br label %lane
lane:
  %k = phi i64 [0, %entry], [%next, %lane]
  %left.k = getelementptr double, ptr %left, i64 %k
  %right.k = getelementptr double, ptr %right, i64 %k
  %first = load double, ptr %left.k
  %second = load double, ptr %right.k
  %answer = call double @{name}(double %first, double %second)
  store double %answer, ptr %left.k
  %next = add i64 %k, 1
  %more = icmp ult i64 %next, {lanes}
  br i1 %more, label %lane, label %done
done:
  %result = load {reals}, ptr %left
  ret {reals} %result
}}"""


class Text:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.declarations: dict[str, None] = {}
        # How many lanes of the current vector hold rows.
        self.lanes = str(LANES)
        # Keyed by text, so that a repeated subexpression is computed once.
        self.known: dict[str, str] = {}

    def write(self, *lines: str) -> None:
        self.lines += lines

    def fresh(self, instruction: str) -> str:
        """The name of the result of `instruction`, which runs here even if it has run before."""
        name = f"%t{len(self.lines)}"
        self.write(f"{name} = {instruction}")
        return name

    def bind(self, instruction: str) -> str:
        if instruction not in self.known:
            self.known[instruction] = self.fresh(instruction)
        return self.known[instruction]

    def arithmetic(self, operation: str, *operands: Value) -> str:
        return self.bind(f"{operation} {REALS} {', '.join(map(spelled, operands))}")

    def add(self, left: Value, right: Value) -> Value:
        if 0.0 in (left, right):
            return right if left == 0.0 else left
        return self.arithmetic("fadd", left, right)

    def subtract(self, left: Value, right: Value) -> str:
        return self.arithmetic("fsub", left, right)

    def multiply(self, left: Value, right: Value) -> str:
        return self.arithmetic("fmul", left, right)

    def divide(self, left: Value, right: Value) -> str:
        return self.arithmetic("fdiv", left, right)

    def negate(self, value: Value) -> Value:
        return -value if isinstance(value, float) else self.arithmetic("fneg", value)

    def absolute(self, value: Value) -> str:
        return self.intrinsic("fabs", value)

    def fma(self, left: Value, right: Value, summand: Value) -> str:
        """left·right + summand, rounded once. Without that instruction it is slow, but the same."""
        return self.intrinsic("fma", left, right, summand)

    def polynomial(self, coefficients: Sequence[float], x: Value) -> Value:
        result: Value = coefficients[-1]
        for coefficient in reversed(coefficients[:-1]):
            result = self.fma(result, x, coefficient)
        return result

    def both(self, left: str, right: str) -> str:
        return self.bind(f"and {FLAGS} {left}, {right}")

    def compare(self, relation: str, left: Value, right: Value) -> str:
        return self.arithmetic(f"fcmp {relation}", left, right)

    def select(self, flags: str, chosen: Value, otherwise: Value) -> str:
        sides = f"{REALS} {spelled(chosen)}, {REALS} {spelled(otherwise)}"
        return self.bind(f"select {FLAGS} {flags}, {sides}")

    def integer(self, operation: str, left: str, right: str | int) -> str:
        operand = f"splat (i64 {right})" if isinstance(right, int) else right
        return self.bind(f"{operation} {INTEGERS} {left}, {operand}")

    def bits(self, reals: Value) -> str:
        return self.bind(f"bitcast {REALS} {spelled(reals)} to {INTEGERS}")

    def from_bits(self, integers: str) -> str:
        return self.bind(f"bitcast {INTEGERS} {integers} to {REALS}")

    def call(self, result: str, name: str, *arguments: tuple[str, str]) -> str:
        """The instruction that calls `name` on pairs of a type and a value."""
        self.declarations[f"declare {result} @{name}({', '.join(t for t, _ in arguments)})"] = None
        return f"call {result} @{name}({', '.join(map(' '.join, arguments))})"

    def intrinsic(self, name: str, *operands: Value) -> str:
        arguments = [(REALS, spelled(operand)) for operand in operands]
        return self.bind(self.call(REALS, f"llvm.{name}.v{LANES}f64", *arguments))

    def by_lane(self, name: str, left: Value, right: Value) -> str:
        self.declarations[_BY_LANE.format(reals=REALS, name=name, lanes=LANES)] = None
        vectors = f"{REALS} {spelled(left)}, {REALS} {spelled(right)}"
        return self.bind(f"call {REALS} @each_{name}({vectors})")

    def function_call(self, write: Callable[..., Value], *operands: Value) -> str:
        """The instruction that calls a function, whose body `write(text, *operands)` writes."""
        body, names = Text(), [f"%operand{index}" for index in range(len(operands))]
        result = spelled(write(body, *names))
        name, listed = f"@vector_{write.__name__}", ", ".join(f"{REALS} {n}" for n in names)
        lines = [f"define internal {REALS} {name}({listed}) nounwind {{", *body.lines]
        self.declarations |= body.declarations
        self.declarations["\n".join([*lines, f"ret {REALS} {result}", "}"])] = None
        return f"call {REALS} {name}({', '.join(f'{REALS} {spelled(o)}' for o in operands)})"


def spelled(value: Value) -> str:
    if isinstance(value, str):
        return value
    return f"splat (double 0x{struct.pack('>d', value).hex()})"
