"""Write the Python source of one layer's kernel: a loop without branches, which can vectorise.

The source depends on the function's form alone, so problems share kernels.
"""

from collections.abc import Sequence

from boundbench.problem import Vector
from boundbench.sources.builtin.expression import Expression, Function, Term, fixed_values

_FORMS = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "negative": "-{}",
    "where": "{1} if {0} != 0 else {2}",
    "equal": "1.0 * ({} == {})",
    "not_equal": "1.0 * ({} != {})",
    "less": "1.0 * ({} < {})",
    "less_equal": "1.0 * ({} <= {})",
    "greater": "1.0 * ({} > {})",
    "greater_equal": "1.0 * ({} >= {})",
}
_LARGEST_UNROLLED_POWER = 16


def write_kernel(function: Function, parameters: Sequence[Vector]) -> tuple[str, list[Vector]]:
    """The source of `kernel(count, places, work)`, and the columns of data that it reads.

    `places` lists where in `work` the values go, where each input lies, and where each column
    of data lies. The kernel replaces each input by the derivative in it.
    """
    writer = _Writer(function, parameters)
    outputs = [writer.name(output) for output in function.outputs]
    width = len(outputs) + len(writer.columns)
    lines = [
        "import numpy as np",
        "from numpy import inf, nan",
        "def kernel(count, places, work):",
        *(f"    at{slot} = places[{slot}]" for slot in range(width)),
        *(f"    {line}" for line in writer.before_loop),
        "    for k in range(count):",
        *(f"        {name} = {text}" for text, name in writer.statements.items()),
        *(f"        work[at{slot} + k] = {name}" for slot, name in enumerate(outputs)),
    ]
    return "\n".join(lines) + "\n", writer.columns


class _Writer:
    def __init__(self, function: Function, parameters: Sequence[Vector]) -> None:
        self.fixed = fixed_values(function, parameters)
        self.first_column = len(function.outputs)
        self.columns: list[Vector] = []
        self.before_loop: list[str] = []
        # Keyed by text, so that a repeated subexpression is computed once.
        self.statements: dict[str, str] = {}
        self.names: dict[Expression, str] = {}
        self.column_names: dict[bytes, str] = {}

    def name(self, term: Term) -> str:
        if not isinstance(term, Expression):
            return f"({term!r})"
        if term not in self.names:
            self.names[term] = self._define(term)
        return self.names[term]

    def _define(self, node: Expression) -> str:
        if node in self.fixed:
            return self._column(self.fixed[node])
        if node.operator == "input":
            return self._bind(f"work[at{1 + node.index} + k]")
        if node.operator == "power":
            exponent = self._same_in_every_row(node.operands[1])
            if exponent and abs(exponent) <= _LARGEST_UNROLLED_POWER and (2 * exponent) % 1 == 0:
                return self._power(self.name(node.operands[0]), exponent)
        operands = [self.name(operand) for operand in node.operands]
        if node.operator in _FORMS:
            return self._bind(_FORMS[node.operator].format(*operands))
        return self._bind(f"np.{node.operator}({', '.join(operands)})")

    def _power(self, base: str, exponent: float) -> str:
        """A whole or half power by products and a root, many times as fast as `pow`."""
        if exponent < 0:
            return self._bind(f"1.0 / {self._power(base, -exponent)}")
        if exponent == 1:
            return base
        if exponent == 0.5:
            return self._bind(f"np.sqrt({base})")
        part = exponent % 1 or exponent // 2
        return self._bind(f"{self._power(base, exponent - part)} * {self._power(base, part)}")

    def _column(self, values: Vector) -> str:
        key = values.tobytes()
        if key not in self.column_names:
            slot = self.first_column + len(self.columns)
            if (values == values[0]).all():
                self.columns.append(values[:1])
                self.before_loop.append(f"c{slot} = work[at{slot}]")
                self.column_names[key] = f"c{slot}"
            else:
                self.columns.append(values)
                self.column_names[key] = self._bind(f"work[at{slot} + k]")
        return self.column_names[key]

    def _same_in_every_row(self, term: Term) -> float | None:
        if not isinstance(term, Expression):
            return term
        values = self.fixed.get(term)
        return float(values[0]) if values is not None and (values == values[0]).all() else None

    def _bind(self, text: str) -> str:
        return self.statements.setdefault(text, f"t{len(self.statements)}")
