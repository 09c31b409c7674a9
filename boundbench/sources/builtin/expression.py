"""Scalar expressions: the form in which element and group functions are analysed and compiled."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from boundbench.problem import Vector

# Operators go by the names of their NumPy functions.
OPERATORS = frozenset(
    {"add", "subtract", "multiply", "divide", "negative", "power", "where"}
    | {"equal", "not_equal", "less", "less_equal", "greater", "greater_equal"}
    | {"absolute", "sign", "maximum", "minimum", "sqrt", "exp", "log", "log10"}
    | {"sin", "cos", "tan", "arcsin", "arccos", "arctan", "arctan2", "sinh", "cosh", "tanh"}
)


@dataclass(frozen=True, eq=False)
class Expression:
    """An operator on operands, or a leaf: the "input" or "parameter" numbered `index`."""

    operator: str
    operands: tuple[Term, ...] = ()
    index: int = 0

    def __add__(self, other: Term) -> Expression:
        return Expression("add", (self, other))

    def __sub__(self, other: Term) -> Expression:
        return Expression("subtract", (self, other))

    def __mul__(self, other: Term) -> Expression:
        return Expression("multiply", (self, other))

    def __neg__(self) -> Expression:
        return Expression("negative", (self,))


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
    """The expression for `operator`, or its value where the operands are all numbers."""
    if any(isinstance(operand, Expression) for operand in operands):
        return Expression(operator, operands)
    return float(_compute(operator, operands))


def in_order(outputs: Sequence[Term]) -> Iterator[Expression]:
    """Every expression under `outputs`, once, after its operands."""
    seen: set[Expression] = set()

    def visit(term: Term) -> Iterator[Expression]:
        if isinstance(term, Expression) and term not in seen:
            seen.add(term)
            for operand in term.operands:
                yield from visit(operand)
            yield term

    for output in outputs:
        yield from visit(output)


def fixed_values(function: Function, parameters: Sequence[Vector]) -> dict[Expression, Vector]:
    """The value, in every row, of each part of `function` that no input reaches."""
    known: dict[Expression, Vector] = {}
    for node in in_order(function.outputs):
        if node.operator == "parameter":
            known[node] = parameters[node.index]
        elif node.operands and all(isinstance(o, float) or o in known for o in node.operands):
            values = [known[o] if isinstance(o, Expression) else o for o in node.operands]
            known[node] = np.asarray(_compute(node.operator, values), dtype=np.float64)
    return known


def _compute(operator: str, values: Sequence[object]) -> Any:
    function: Callable[..., Any] = getattr(np, operator)
    with np.errstate(all="ignore"):
        return function(*values)


SQUARE = Function(input_(0) * input_(0), (input_(0) + input_(0),))
