"""Write LLVM's text for arithmetic on vectors, a line at a time."""

import struct

from boundbench.sources.builtin.codegen.code import LANES

REALS = f"<{LANES} x double>"
INTEGERS = f"<{LANES} x i64>"
FLAGS = f"<{LANES} x i1>"

# The name of a vector of reals, or one number for all its lanes.
Value = str | float

# A function of the C library, on the first `%lanes` lanes of a vector.
_BY_LANE = """
define internal {reals} @each_{name}({reals} %a, {reals} %b, i64 %lanes) nounwind {{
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
  %answer = call double @{name}({arguments})
  store double %answer, ptr %left.k
  %next = add i64 %k, 1
  %more = icmp ult i64 %next, %lanes
  br i1 %more, label %lane, label %done
done:
  %result = load {reals}, ptr %left
  ret {reals} %result
}}
declare double @{name}({arguments})"""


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

    def compare(self, relation: str, left: Value, right: Value) -> str:
        return self.arithmetic(f"fcmp {relation}", left, right)

    def select(self, flags: str, chosen: Value, otherwise: Value) -> str:
        sides = f"{REALS} {spelled(chosen)}, {REALS} {spelled(otherwise)}"
        return self.bind(f"select {FLAGS} {flags}, {sides}")

    def integer(self, operation: str, left: str, right: str | int) -> str:
        operand = f"splat (i64 {right})" if isinstance(right, int) else right
        return self.bind(f"{operation} {INTEGERS} {left}, {operand}")

    def bits(self, reals: str) -> str:
        return self.bind(f"bitcast {REALS} {reals} to {INTEGERS}")

    def from_bits(self, integers: str) -> str:
        return self.bind(f"bitcast {INTEGERS} {integers} to {REALS}")

    def call(self, result: str, name: str, *arguments: tuple[str, str]) -> str:
        """The instruction that calls `name` on pairs of a type and a value."""
        self.declarations[f"declare {result} @{name}({', '.join(t for t, _ in arguments)})"] = None
        return f"call {result} @{name}({', '.join(map(' '.join, arguments))})"

    def intrinsic(self, name: str, *operands: Value) -> str:
        arguments = [(REALS, spelled(operand)) for operand in operands]
        return self.bind(self.call(REALS, f"llvm.{name}.v{LANES}f64", *arguments))

    def library_call(self, name: str, *operands: Value) -> str:
        """The instruction that applies the C library's `name` to each lane."""
        arguments = ", ".join(("double %first", "double %second")[: len(operands)])
        self.declarations[_BY_LANE.format(reals=REALS, name=name, arguments=arguments)] = None
        vectors = f"{REALS} {spelled(operands[0])}, {REALS} {spelled(operands[-1])}"
        return f"call {REALS} @each_{name}({vectors}, i64 {self.lanes})"


def spelled(value: Value) -> str:
    if isinstance(value, str):
        return value
    return f"splat (double 0x{struct.pack('>d', value).hex()})"
