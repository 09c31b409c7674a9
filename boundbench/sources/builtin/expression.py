"""Scalar expressions: the form in which element and group functions are analysed and compiled."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeGuard

import numpy as np

from boundbench.problem import Vector
from boundbench.sources.builtin.rounded import numpy_function

# Operators go by the names of their NumPy functions.
_CHEAP = frozenset(
    {"add", "subtract", "multiply", "negative", "where", "absolute", "sign", "maximum", "minimum"}
    | {"equal", "not_equal", "less", "less_equal", "greater", "greater_equal"}
)
OPERATORS = (
    _CHEAP
    | {"divide", "power", "sqrt", "exp", "log", "log10"}
    | {"sin", "cos", "tan", "arcsin", "arccos", "arctan", "arctan2", "sinh", "cosh", "tanh"}
)


@dataclass(frozen=True, eq=False)
class Expression:
    """An operator on operands, or a leaf: the "input" or "parameter" numbered `index`."""

    operator: str
    operands: tuple[Term, ...] = ()
    index: int = 0

    def __add__(self, other: Term) -> Term:
        return apply("add", self, other)

    def __radd__(self, other: Term) -> Term:
        return apply("add", other, self)

    def __sub__(self, other: Term) -> Term:
        return apply("subtract", self, other)

    def __rsub__(self, other: Term) -> Term:
        return apply("subtract", other, self)

    def __mul__(self, other: Term) -> Term:
        return apply("multiply", self, other)

    def __rmul__(self, other: Term) -> Term:
        return apply("multiply", other, self)

    def __truediv__(self, other: Term) -> Term:
        return apply("divide", self, other)

    def __rtruediv__(self, other: Term) -> Term:
        return apply("divide", other, self)

    def __neg__(self) -> Term:
        return apply("negative", self)


Term = Expression | float


@dataclass(frozen=True, eq=False)
class Function:
    """A value, and its derivative in each input."""

    value: Term
    derivatives: tuple[Term, ...]

    @property
    def outputs(self) -> tuple[Term, ...]:
        return (self.value, *self.derivatives)


def input_(index: int) -> Expression:
    return Expression("input", index=index)


def parameter(index: int) -> Expression:
    return Expression("parameter", index=index)


def apply(operator: str, *operands: Term) -> Term:
    """The expression for `operator`, less any step that does nothing, or its value if known."""
    if not any(isinstance(operand, Expression) for operand in operands):
        return float(_compute(operator, operands))
    match operator, operands:
        case ("add" | "subtract", (term, 0)) | ("add", (0, term)):
            return term
        case ("multiply" | "divide" | "power", (term, 1)) | ("multiply", (1, term)):
            return term
        case "multiply", (term, -1) | (-1, term):
            return -term
        case "power", (_, 0):
            return 1.0
        case "where", (float(condition), chosen, otherwise):
            return chosen if condition else otherwise
    return Expression(operator, operands)


def in_order(outputs: Iterable[Term]) -> list[Expression]:
    """Every expression under `outputs`, once, after its operands."""
    seen: dict[Expression, None] = {}

    def visit(term: Term) -> None:
        if isinstance(term, Expression) and term not in seen:
            for operand in term.operands:
                visit(operand)
            seen[term] = None

    for output in outputs:
        visit(output)
    return list(seen)


def rewrite(outputs: Iterable[Term], replace: Callable[[Expression], Term | None]) -> list[Term]:
    """`outputs`, with the largest parts for which `replace` gives a term replaced by it."""

    @cache
    def visit(node: Expression) -> Term:
        if (replacement := replace(node)) is not None:
            return replacement
        if not node.operands:
            return node
        return apply(node.operator, *(visit(o) if is_symbolic(o) else o for o in node.operands))

    return [visit(output) if is_symbolic(output) else output for output in outputs]


def substitute(
    outputs: Iterable[Term], inputs: Sequence[Term], parameters: Sequence[Term]
) -> list[Term]:
    leaves = {"input": inputs, "parameter": parameters}
    return rewrite(
        outputs, lambda node: None if node.operands else leaves[node.operator][node.index]
    )


def is_symbolic(term: Term) -> TypeGuard[Expression]:
    return isinstance(term, Expression)


def leaves_under(outputs: Iterable[Term]) -> dict[Expression, frozenset[Expression]]:
    """The inputs and parameters on which each part of `outputs` depends."""
    leaves: dict[Expression, frozenset[Expression]] = {}
    for node in in_order(outputs):
        below = [leaves[operand] for operand in node.operands if is_symbolic(operand)]
        leaves[node] = frozenset().union(*below) if below else frozenset([node])
    return leaves


def costly_parts(outputs: Iterable[Term], with_quotients: bool = True) -> set[Expression]:
    """The parts that are quicker to fetch than to compute: they hold a function such as exp.

    `with_quotients` counts a quotient or a square root too.
    """
    cheap = _CHEAP if with_quotients else _CHEAP | {"divide", "sqrt"}
    costly: set[Expression] = set()
    for node in in_order(outputs):
        is_product = node.operator == "power" and node.operands[1] in range(2, 9)
        is_cheap = not node.operands or node.operator in cheap or is_product
        if not is_cheap or not costly.isdisjoint(node.operands):
            costly.add(node)
    return costly


def fixed_values(outputs: Iterable[Term], parameters: Sequence[Vector]) -> dict[Expression, Vector]:
    """The value, in every row, of each part of `outputs` that no input reaches."""
    known: dict[Expression, Vector] = {}
    for node in in_order(outputs):
        if node.operator == "parameter":
            known[node] = parameters[node.index]
        elif node.operands and all(isinstance(o, float) or o in known for o in node.operands):
            values = [known[o] if isinstance(o, Expression) else o for o in node.operands]
            known[node] = np.asarray(_compute(node.operator, values), dtype=np.float64)
    return known


def _compute(operator: str, values: Sequence[object]) -> Any:
    with np.errstate(all="ignore"):
        return numpy_function(operator)(*values)


SQUARE = Function(input_(0) * input_(0), (input_(0) + input_(0),))
IDENTITY = Function(input_(0), (1.0,))
