"""Differentiate expressions, and find their degree as polynomials.

Second derivatives come from here. Those that the SIF files state are never used: some are wrong.
"""

import math
from collections.abc import Sequence

from boundbench.sources.builtin.expression import (
    Expression,
    Function,
    Term,
    apply,
    in_order,
    is_symbolic,
    rewrite,
)


def second_derivatives(function: Function) -> dict[tuple[int, int], Term]:
    """The entries (i, j) with j ≤ i that are not identically zero."""
    slopes = rewrite(function.derivatives, _one_sided)
    entries = {}
    for j in range(len(slopes)):
        for i, entry in enumerate(differentiate(slopes[j:], j), start=j):
            if entry != 0:
                entries[i, j] = entry
    return entries


def differentiate(outputs: Sequence[Term], index: int) -> list[Term]:
    """The derivatives of `outputs` in the input numbered `index`."""
    slopes: dict[Term, Term] = {}
    for node in in_order(outputs):
        inner = [slopes.get(operand, 0.0) for operand in node.operands]
        if node.operator == "input" and node.index == index:
            slopes[node] = 1.0
        elif any(slope != 0 for slope in inner):
            slopes[node] = _chain(node, inner)
    return [slopes.get(output, 0.0) for output in outputs]


def degree(term: Term, of_inputs: Sequence[float]) -> float:
    """The degree of `term` in variables in which its inputs have these degrees. It may be ∞."""
    degrees: dict[Term, float] = {}
    for node in in_order([term]):
        below = [degrees.get(operand, 0.0) for operand in node.operands]
        match node.operator, node.operands:
            case "input", _:
                degrees[node] = of_inputs[node.index]
            case _ if not any(below):
                pass
            case "add" | "subtract" | "negative", _:
                degrees[node] = max(below)
            case "multiply", _:
                degrees[node] = sum(below)
            case "divide", _ if not below[1]:
                degrees[node] = below[0]
            case "power", (_, float(exponent)) if exponent > 0 and exponent.is_integer():
                degrees[node] = below[0] * exponent
            case _:
                degrees[node] = math.inf
    return degrees.get(term, 0.0)


def times(left: Term, right: Term) -> Term:
    """The product. It is 0 if a factor is the constant 0, even where the other is infinite."""
    return 0.0 if left == 0 or right == 0 else left * right


def _one_sided(node: Expression) -> Term | None:
    """With sign(0) = 0, the slope of sign(t)·|t| at 0 would come out as 0. It is 1."""
    return _side(*rewrite(node.operands, _one_sided)) if node.operator == "sign" else None


def _side(term: Term) -> Term:
    return apply("where", apply("less", term, 0.0), -1.0, 1.0)


def _chain(node: Expression, inner: list[Term]) -> Term:
    match node.operator, node.operands, inner:
        case "add" | "subtract" | "negative", _, _:
            return apply(node.operator, *inner)
        case "multiply", (a, b), (da, db):
            return times(da, b) + times(a, db)
        case "divide", (_, b), (da, db):
            # By the reciprocal, which all the derivatives share: dividing is slow.
            return (da - times(node, db)) * apply("divide", 1.0, b)
        case "power", (a, b), (da, db):
            return times(_power_slope(a, b), da) + times(node * apply("log", a), db)
        case "arctan2", (a, b), (da, db):
            return (times(b, da) - times(a, db)) / (a * a + b * b)
        case "where", (condition, _, _), (_, da, db):
            return da if da == db else apply("where", condition, da, db)
        case "maximum" | "minimum", (a, _), (da, db):
            return apply("where", apply("equal", node, a), da, db)
        case _, (a,), (da,):
            return times(_slope(node, a), da)
    return 0.0  # a comparison


def _power_slope(base: Term, exponent: Term) -> Term:
    slope = exponent * apply("power", base, exponent - 1.0)
    # At a base of 0, an exponent of 0 would give 0·∞.
    return apply("where", exponent, slope, 0.0) if is_symbolic(exponent) else slope


def _slope(node: Expression, a: Term) -> Term:
    """The derivative of a function of one operand."""
    cosine_of_arc = apply("sqrt", (1.0 - a) * (1.0 + a))
    return {
        "absolute": _side(a),
        "sign": 0.0,
        "sqrt": 0.5 * (1.0 / node),
        "exp": node,
        "log": 1.0 / a,
        "log10": 1 / apply("log", 10.0) / a,
        "sin": apply("cos", a),
        "cos": -apply("sin", a),
        "tan": 1.0 + node * node,
        "arcsin": 1.0 / cosine_of_arc,
        "arccos": -1.0 / cosine_of_arc,
        "arctan": 1.0 / (1.0 + a * a),
        "sinh": apply("cosh", a),
        "cosh": apply("sinh", a),
        "tanh": apply("power", apply("cosh", a), -2.0),
    }[node.operator]
